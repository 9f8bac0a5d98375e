"""Turns the pieces of a page into text when its declared encoding is wrong, for all of them or for some."""

import codecs
import re
from collections import Counter
from collections.abc import Sequence
from functools import cache

MIXED = "utf-8 with windows-1252"
# Servers declare the older, smaller member of a family and then use characters of the larger one.
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "big5": "cp950", "iso8859-1": "cp1252", "ascii": "utf-8"}
_CHINESE = ("gb18030", "cp950", "big5hkscs")
_PLAUSIBLE = 0.6
_SAMPLE = 20_000
_STRAY = re.compile("[\udc80-\udcff]+")
# A database column that counts bytes cuts its last character in half.
_HALF_CHARACTER = re.compile(rb"(?<=[\xe0-\xef][\x80-\xbf]{2})[\xe0-\xef][\x80-\xbf]?(?=<|\.\.\.|$)")
# Java's "modified UTF-8" writes each half of a surrogate pair as a character.
_SURROGATE_PAIR = re.compile(rb"\xed[\xa0-\xaf][\x80-\xbf]\xed[\xb0-\xbf][\x80-\xbf]")


def codec_named(label: str | None) -> str:
    try:
        name = codecs.lookup(label or "utf-8").name
        usable = b"<a>".decode(name) == "<a>"
    except (LookupError, ValueError):
        usable = False
    return _SUPERSETS.get(name, name) if usable else "utf-8"


def _decoded(data: bytes, codec: str) -> str | None:
    if codec == MIXED:
        return _STRAY.sub(lambda run: "".join(map(_windows_1252, run[0])), _utf8_with_strays(data))
    try:
        return data.decode(codec)
    except UnicodeDecodeError:
        return None


def _utf8_with_strays(data: bytes) -> str:
    data = _HALF_CHARACTER.sub("\ufffd".encode(), data)
    data = _SURROGATE_PAIR.sub(lambda pair: join_surrogates(pair[0].decode("utf-8", "surrogatepass")).encode(), data)
    return data.decode("utf-8", "surrogateescape")


def join_surrogates(text: str) -> str:
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _windows_1252(stray: str) -> str:
    return bytes([ord(stray) & 0xFF]).decode("cp1252", "replace")


@cache
def _weight(character: str) -> float:
    """1 for punctuation and the everyday characters of GB 2312 and Big5; less for rarer ones."""
    simplified, traditional = character.encode("gb2312", "ignore"), character.encode("big5", "ignore")
    if b"\xa1" <= simplified < b"\xa4" or b"\xb0" <= simplified < b"\xd8":
        return 1
    if b"\xa1" <= traditional < b"\xc6\x7f":
        return 0.95
    return 0.4 if "\u3400" <= character <= "\u9fff" or character >= "\U00020000" else 0


def _plausibility(data: bytes, codec: str) -> float:
    """From 0 to 1: Chinese comes in runs of everyday characters, and Western accents stand among letters."""
    if codec == MIXED:
        text = _utf8_with_strays(data)[:_SAMPLE]
        total = sum(not character.isascii() for character in text)
        odd = sum(_oddness(text, run) for run in _STRAY.finditer(text))
        # Two legacy bytes now and then form a UTF-8 character by chance, nearly always beside a stray.
        odd += 2 * len(re.findall("[\udc80-\udcff][\x80-\u07ff]|[\x80-\u07ff][\udc80-\udcff]", text))
        # Western text is mostly ASCII, whereas a Chinese name misread as Western is mostly not.
        strays = sum(map(len, _STRAY.findall(text)))
        crowded = strays > 2 and 2 * strays >= len(re.sub(r"(^|<)[^<>]*>", "", text))
        return (0.4 if crowded else 0.9) * (1 - odd / max(total, 1))
    runs = re.findall(r"[^\x00-\x7f]+", (_decoded(data, codec) or "")[:_SAMPLE])
    score = sum(sum(map(_weight, run)) * (1 if len(run) > 1 else 0.65) for run in runs)
    return score / max(sum(map(len, runs)), 1)


def _oddness(text: str, run: re.Match[str]) -> float:
    beside = text[max(run.start() - 1, 0) : run.start()] + text[run.end() : run.end() + 1]
    in_word = any(character.isalnum() for character in beside)
    length = len(run[0])
    if length == 1:
        return 1 if _windows_1252(run[0]) in "¤¦¨¬¯¸\ufffd" else 0
    return length * (0.1 if in_word and length <= 3 else 1)


def _guess(data: bytes, favourite: str | None) -> str | None:
    """The codec that reads the bytes best. The page's favourite settles a close call."""
    scores = {codec: _plausibility(data, codec) for codec in (*_CHINESE, MIXED)}
    best = max(scores, key=lambda codec: scores[codec] + (0.25 if codec == favourite else 0))
    if scores[best] >= _PLAUSIBLE or (best == favourite and scores[best] > 0.3):
        return best
    from charset_normalizer import from_bytes

    text = b" ".join(run for run in re.split(rb"<[^<>]*>", data) if not run.isascii())
    match = from_bytes(text, cp_isolation=["cp1251", "cp932", "cp1250", "cp1253", "cp1256"]).best()
    if match and match.coherence > 0.2:
        return match.encoding
    return best if scores[best] > 0.3 else None


def _decode_damaged(piece: bytes, favourite: str | None) -> tuple[str | None, str | None]:
    """One field of a record may be in a legacy encoding while the others are sound."""
    fields = piece.split(b"<")
    sound = [_decoded(field, "utf-8") for field in fields]
    codec = _guess(b"<".join(field for field, text in zip(fields, sound, strict=True) if text is None), favourite)
    if codec is None:
        return None, None
    texts = [
        text if text is not None and not _misread(field, text, codec) else _decoded(field, codec)
        for field, text in zip(fields, sound, strict=True)
    ]
    return (None if None in texts else "<".join(text or "" for text in texts)), codec


def _misread(data: bytes, as_utf8: str, codec: str | None) -> bool:
    """Short Chinese text can be valid UTF-8 by chance: 谢伟 in GBK reads as лΰ."""
    if codec not in _CHINESE or data.isascii() or max(as_utf8) > "\u07ff":
        return False
    in_western_word = re.search("[A-Za-z][\xc0-\u017f]|[\xc0-\u017f][A-Za-z]|[\u0410-\u044f]{4}", as_utf8)
    return not in_western_word and _plausibility(data, codec) >= _PLAUSIBLE


def decode(pieces: Sequence[bytes], declared: str, sent_as: str) -> list[tuple[str | None, bool]]:
    """Each piece's text, or None if no encoding reads it, and whether the declared encoding had to be left.

    `declared` is the document's own codec; `sent_as` is that of the HTTP header.
    """
    if declared != "utf-8":
        # A single-byte codec reads anything, so only a multi-byte one can be shown to be wrong.
        multibyte = declared in _CHINESE
        texts = [_decoded(piece, declared) for piece in pieces]
        return [
            (text, False)
            if text is not None and not (multibyte and _is_utf8_chinese(piece))
            else (_decoded(piece, "utf-8") or _decode_damaged(piece, None)[0], True)
            for piece, text in zip(pieces, texts, strict=True)
        ]
    texts = [_decoded(piece, "utf-8") for piece in pieces]
    damaged = [piece for piece, text in zip(pieces, texts, strict=True) if text is None]
    if sent_as not in ("utf-8", "cp1252") and all(_decoded(piece, sent_as) for piece in damaged):
        return [
            (text, False) if text is not None else (piece.decode(sent_as), True)
            for piece, text in zip(pieces, texts, strict=True)
        ]
    votes = Counter(_decode_damaged(piece, None)[1] for piece in damaged[:25])
    favourite = votes.most_common(1)[0][0] if len(damaged) > 2 else None
    whole_page = favourite and len(damaged) > sum(not piece.isascii() for piece in pieces) / 2
    results: list[tuple[str | None, bool]] = []
    for piece, text in zip(pieces, texts, strict=True):
        if text is None:
            results.append((_decode_damaged(piece, favourite)[0], True))
        elif favourite and whole_page and _misread(piece, text, favourite):
            results.append((_decoded(piece, favourite), True))
        else:
            results.append((text, False))
    return results


def _is_utf8_chinese(piece: bytes) -> bool:
    return re.search("[\u4e00-\u9fff]{2}", _decoded(piece, "utf-8") or "") is not None
