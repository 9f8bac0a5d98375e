"""`clean` is in metadata_formats.cleaning."""

from metadata_formats.cleaning import clean as clean
