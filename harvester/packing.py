"""A record's original XML, compressed for keeping."""

import zstandard


def _dictionary(content: bytes | None) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(content, zstandard.DICT_TYPE_RAWCONTENT) if content else None


def pack(original: bytes, content: bytes | None = None) -> bytes:
    """A record's `content` repeats most of its original, which shrinks to a quarter by referring to it.

    The two must then change together. Unpacking with any other content fails, by the checksum.
    """
    return zstandard.ZstdCompressor(3, _dictionary(content), write_checksum=True).compress(original)


def unpack(data: bytes, content: bytes | None = None) -> bytes:
    return zstandard.ZstdDecompressor(_dictionary(content)).decompress(data)
