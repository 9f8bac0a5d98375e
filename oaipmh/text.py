"""Text files as editors save them."""

import codecs

from harvester.repair import encodings


def wide_codec(head: bytes) -> str | None:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, the zeros of ASCII characters show the order of bytes.
    codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = head.decode(codec, "replace")
    return codec if head.count(0) > 3 and "\n" in text and "\0" not in text else None


def decode(data: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark; else the code page in which it reads best."""
    if wide := wide_codec(data):
        return data.decode(wide, "replace")
    [(text, _)] = encodings.decode([data.removeprefix(codecs.BOM_UTF8)], "utf-8", "utf-8")
    return data.decode("gb18030", "replace") if text is None else text
