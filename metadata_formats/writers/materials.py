"""Materials science datasets."""

from metadata_formats.writers.format import Format

FORMATS: tuple[Format, ...] = ()
