"""Materials science datasets."""

from metadata_formats.readers.reader import Reader

READERS: tuple[Reader, ...] = ()
