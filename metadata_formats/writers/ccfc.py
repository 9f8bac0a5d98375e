"""CCFC."""

from metadata_formats.writers.format import Format

FORMATS: tuple[Format, ...] = ()
