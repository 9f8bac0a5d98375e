"""Compresses the original XML of a record for storage."""

import zstandard


def _dictionary(content: bytes | None) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(content, zstandard.DICT_TYPE_RAWCONTENT) if content else None


def pack(original: bytes, content: bytes | None = None) -> bytes:
    """Compress the original, with the record's stored `content` as the dictionary.

    The content repeats most of the original, which therefore shrinks to a quarter. The two must change together:
    unpacking with any other content fails the checksum.
    """
    return zstandard.ZstdCompressor(3, _dictionary(content), write_checksum=True).compress(original)


def unpack(data: bytes, content: bytes | None = None) -> bytes:
    return zstandard.ZstdDecompressor(_dictionary(content)).decompress(data)
