"""The character set of an ISO 2709 record. Records often declare a wrong one, so the bytes decide."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import partial

Decoder = Callable[[bytes], str]

DECLARES_GB18030 = b"\x1fBGB18030\x1e"
"""Field 030 as we write it. A few characters of GB18030 can be valid UTF-8 too: 学位 reads as ѧλ."""

# Two characters or more that do not run on into a Latin word, as Vietnamese in MARC-8 does.
_CHINESE_WORD = re.compile(rb"(?<![\x81-\xfe])(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){2}(?![a-z])")
# UTF-8 within text that is not: three Chinese characters, or a Latin letter between two plain ones.
_UTF8_WORD = re.compile(rb"(?:[\xe4-\xe9][\x80-\xbf]{2}){3}|[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]")
# Bytes that Windows-1252 lacks; and MARC-8's ligatures, which romanised Russian has.
_NOT_LATIN1 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|\xeb[A-Za-z]\xec|\xfa[A-Za-z]\xfb")
# Bytes that MARC-8 lacks, and an accent at the end of a word.
_NOT_MARC8 = re.compile(rb"[\xc9-\xdf\xfc\xfd\xff]|(?<=[A-Za-z])[\xe0-\xfe](?![A-Za-z\xa1-\xfe])")
# Without the marks of romanisation, for which Unicode has no single letters.
_ACCENTED = re.compile(rb"[\xe0-\xee\xf0-\xf3\xf5-\xfb][A-Za-z]")
_ACCENTED_LETTER = re.compile("[\xc0-\u017f\u01cd-\u01dc\u0218-\u021b\u1e00-\u1eff]")
_LETTERS = re.compile(r"[^\x00-\x7f]")


class UnknownCharset(ValueError):
    pass


def _attempt(data: bytes, encoding: str) -> str | None:
    with suppress(UnicodeDecodeError):
        return data.decode(encoding)
    return None


def _share_of_common(text: str | None, repertoire: str, first: bytes, last: bytes) -> float:
    if text is None:
        return -1
    letters = _LETTERS.findall(text[:2000])
    return sum(first <= letter.encode(repertoire, "ignore") <= last for letter in letters) / max(len(letters), 1)


def _chinese(data: bytes) -> tuple[str, float]:
    """The likelier encoding, and the share of everyday characters that it gives: negative if the bytes are invalid.

    Most Big5 is valid GB18030 too, but only the right reading is made of everyday characters.
    """
    mainland = _attempt(data, "gb18030")
    as_gb = _share_of_common(mainland, "gb2312", b"\xb0\xa1", b"\xd7\xf9")
    if as_gb > 0.8:
        return "gb18030", as_gb
    # Traditional characters in GB18030 are everyday ones by Big5's measure.
    as_gb = max(as_gb, _share_of_common(mainland, "big5", b"\xa4\x40", b"\xc6\x7e"))
    as_big5 = _share_of_common(_attempt(data, "cp950"), "big5", b"\xa4\x40", b"\xc6\x7e")
    return ("cp950", as_big5) if as_big5 > max(as_gb, 0.5) else ("gb18030", as_gb)


def _marc8(data: bytes) -> str:
    from pymarc.marc8 import marc8_to_unicode

    return marc8_to_unicode(data, hide_utf8_warnings=True)


def _is_latin1(data: bytes) -> bool:
    """True if the bytes make no sense as MARC-8, in which an accent precedes a letter that takes it."""
    if b"\x1b" in data or _NOT_LATIN1.search(data):
        return False
    if _NOT_MARC8.search(data):
        return True
    letters = [unicodedata.normalize("NFC", _marc8(pair)) for pair in _ACCENTED.findall(data)]
    unknown = sum(not _ACCENTED_LETTER.fullmatch(letter) for letter in letters)
    return 2 * unknown > len(letters)


def _is_broken_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    return bool(_UTF8_WORD.search(data)) and len(_LETTERS.findall(text)) - faults >= 2 * faults


def decoder_for(data: bytes, *, may_be_marc8: bool) -> Decoder:
    """`data` is the record's fields. A record in doubt is refused, since a garbled secrecy mark goes unseen."""
    text = _attempt(data, "utf-8")
    was_converted = text is not None and DECLARES_GB18030 in data and _UTF8_WORD.search(data)
    if DECLARES_GB18030 in data and not was_converted and _attempt(data, "gb18030") is not None:
        return partial(bytes.decode, encoding="gb18030")
    if text is not None:
        return _marc8 if may_be_marc8 and b"\x1b" in data and data.isascii() else bytes.decode
    if _is_broken_utf8(data):
        raise UnknownCharset("its UTF-8 has invalid bytes")
    # In the single-byte sets an accent precedes its letter, and such a pair is valid GB18030 as well.
    # CCFC, known by its upper-case codes, uses none of them.
    encoding, share = _chinese(data)
    if (share > 0.5 and _CHINESE_WORD.search(data)) or (share >= 0 and b"\x1fA" in data):
        return partial(bytes.decode, encoding=encoding)
    if may_be_marc8 and (b"\x1b" in data or not re.search(rb"[\x81-\xfe]{6}", data)):
        return partial(bytes.decode, encoding="cp1252") if _is_latin1(data) else _marc8
    raise UnknownCharset("its text is not UTF-8, GB18030, Big5 or MARC-8")
