"""`text_of` is in metadata_formats.xml_text."""

from metadata_formats.xml_text import text_of as text_of
