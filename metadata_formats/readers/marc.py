"""The MARC family."""

from metadata_formats.readers.reader import Reader

READERS: tuple[Reader, ...] = ()
