"""Decodes the records of a page whose declared encoding is wrong, and repairs stray bytes in UTF-8."""

import codecs
import re
from collections.abc import Sequence

from harvester.repair.charset import CHINESE, WESTERN, detect_encoding

# Servers declare the older, smaller member of a family and then use characters of the larger one.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "iso8859-1": "cp1252", "ascii": "utf-8"}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# This many invalid bytes in a row are a word in another encoding, and the word may be a secrecy mark.
_STRAY_WORD = re.compile("[\udc80-\udcff]{4}")
# A database column that counts bytes cuts its last character in half.
_HALF_CHARACTER = re.compile(rb"(?<=[\xe0-\xef][\x80-\xbf]{2})[\xe0-\xef][\x80-\xbf]?(?=<|\.\.\.|$)")
# Java's "modified UTF-8" writes each half of a surrogate pair as a character.
_SURROGATE_PAIR = re.compile(rb"\xed[\xa0-\xaf][\x80-\xbf]\xed[\xb0-\xbf][\x80-\xbf]")
# Short Chinese text can be valid UTF-8 by chance (谢伟 in GBK reads as лΰ), but it hardly ever gives these.
_REAL_UTF8 = re.compile(
    "[\u0800-\ud7ff\ue000-\U0010ffff]|[A-Za-z][\xc0-\u017f]|[\xc0-\u017f][A-Za-z]|[\u0410-\u044f]{4}"
)


def codec_named(label: str | None) -> str:
    """Return the codec for a declared encoding, or UTF-8 if the name is missing or unknown."""
    try:
        name = codecs.lookup(label or "utf-8").name
        usable = b"<a>".decode(name) == "<a>"
    except (LookupError, ValueError):
        usable = False
    return _SUPERSETS.get(name, name) if usable else "utf-8"


def join_surrogates(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _try_decode(data: bytes, codec: str) -> str | None:
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return None


def _decode_as_declared(piece: bytes, codec: str) -> str | None:
    # UTF-8 is often valid in a Chinese encoding too.
    if codec in CHINESE and re.search("[\u4e00-\u9fff]{2}", _try_decode(piece, "utf-8") or ""):
        return None
    return _try_decode(piece, codec)


def _utf8_with_stray_bytes(data: bytes) -> str:
    """Decode as UTF-8. Each invalid byte is kept as a lone surrogate."""
    data = _HALF_CHARACTER.sub("\ufffd".encode(), data)
    data = _SURROGATE_PAIR.sub(lambda pair: join_surrogates(pair[0].decode("utf-8", "surrogatepass")).encode(), data)
    return data.decode("utf-8", "surrogateescape")


def _repair_stray_bytes(text: str) -> str | None:
    """Read each stray byte as Windows-1252. Return None if the bytes may be a word in another encoding."""
    if _STRAY_WORD.search(text):
        return None
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) & 0xFF]).decode(WESTERN, "replace"), text)


def _is_mostly_utf8(text: str) -> bool:
    stray_bytes = len(_STRAY_BYTE.findall(text))
    return len(_REAL_UTF8.findall(text)) >= max(2 * stray_bytes, 1)


def _decode_record(record: bytes, expected: str | None) -> str | None:
    """Decode a record field by field. Some fields may be UTF-8; we assume that the others share one encoding."""
    fields = [(field, _utf8_with_stray_bytes(field)) for field in record.split(b"<")]
    codec = detect_encoding(b"<".join(field for field, text in fields if not _is_mostly_utf8(text)), expected)
    texts = []
    for field, text in fields:
        if codec in (None, WESTERN) or _is_mostly_utf8(text):
            decoded = _repair_stray_bytes(text)
        else:
            decoded = _try_decode(field, codec)
        if decoded is None:
            return None
        texts.append(decoded)
    return "<".join(texts)


def decode(pieces: Sequence[bytes], declared: str, http_codec: str) -> list[tuple[str | None, bool]]:
    """Return each piece's text (None if no encoding reads it), and whether it needed another encoding.

    `declared` is the document's own codec; `http_codec` is that of the HTTP header.
    """
    texts = [_decode_as_declared(piece, declared) for piece in pieces]
    failed = [piece for piece, text in zip(pieces, texts, strict=True) if text is None]
    if not failed:
        return [(text, False) for text in texts]
    header_is_right = http_codec not in ("utf-8", WESTERN) and all(
        _decode_as_declared(piece, http_codec) for piece in failed
    )
    page_codec = http_codec if header_is_right else detect_encoding(b"".join(failed))
    most_failed = len(failed) > max(2, sum(not piece.isascii() for piece in pieces) / 2)
    valid_by_chance = declared == "utf-8" and page_codec in CHINESE and most_failed
    results: list[tuple[str | None, bool]] = []
    for piece, text in zip(pieces, texts, strict=True):
        if text is None and header_is_right:
            results.append((piece.decode(http_codec), True))
        elif text is None:
            results.append((_try_decode(piece, "utf-8") or _decode_record(piece, page_codec), True))
        elif valid_by_chance and not piece.isascii() and not _REAL_UTF8.search(text):
            results.append((_decode_record(piece, page_codec), True))
        else:
            results.append((text, False))
    return results
