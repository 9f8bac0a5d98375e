"""Chooses the decoder of an ISO 2709 record: UTF-8, GB18030, Big5, or MARC-8 where the leader declares it."""

import re
import unicodedata
from collections.abc import Callable
from functools import partial

from oaihub_messages import CodedError

Decoder = Callable[[bytes], str]
#: Takes a record's text and the codec to prefer in a close case. Returns a codec, or None if none fits.
Detector = Callable[[bytes, str | None], str | None]

DECLARES_GB18030 = b"\x1fBGB18030\x1e"
"""Field 030 as oaihub writes it. It is needed because GB18030 text can also be valid UTF-8: 学位 reads as ѧλ."""

_CHINESE_CODECS = ("gb18030", "cp950", "big5hkscs")
# Two double-byte characters with no Latin letter after them. In Vietnamese MARC-8, such a letter follows.
_CHINESE_WORD = re.compile(rb"(?<![\x81-\xfe])(?:[\x81-\xfe][\x40-\x7e\x80-\xfe]){2}(?![a-z])")
# A sure sign of UTF-8: three Chinese characters, or an accented letter between two ASCII letters.
_UTF8_WORD = re.compile(rb"(?:[\xe4-\xe9][\x80-\xbf]{2}){3}|[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]")
# Bytes that Windows-1252 lacks; and MARC-8's ligatures, which romanised Russian has.
_NOT_LATIN1 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|\xeb[A-Za-z]\xec|\xfa[A-Za-z]\xfb")
# Bytes that MARC-8 lacks, and an accent at the end of a word.
_NOT_MARC8 = re.compile(rb"[\xc9-\xdf\xfc\xfd\xff]|(?<=[A-Za-z])[\xe0-\xfe](?![A-Za-z\xa1-\xfe])")
# A MARC-8 accent and its letter. It excludes the accents of romanisation, for which Unicode has no single letters.
_ACCENTED = re.compile(rb"[\xe0-\xee\xf0-\xf3\xf5-\xfb][A-Za-z]")
_ACCENTED_LETTER = re.compile("[\xc0-\u017f\u01cd-\u01dc\u0218-\u021b\u1e00-\u1eff]")
_NON_ASCII = re.compile(r"[^\x00-\x7f]")


class UnknownCharset(CodedError, ValueError):
    """The character set of a record cannot be determined."""


def _is_valid(data: bytes, codec: str) -> bool:
    try:
        data.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def _decode_marc8(data: bytes) -> str:
    from pymarc.marc8 import marc8_to_unicode

    return marc8_to_unicode(data, hide_utf8_warnings=True)


def _is_latin1(data: bytes) -> bool:
    """True if the bytes make no sense as MARC-8, in which an accent precedes a letter that takes it."""
    if b"\x1b" in data or _NOT_LATIN1.search(data):
        return False
    if _NOT_MARC8.search(data):
        return True
    letters = [unicodedata.normalize("NFC", _decode_marc8(pair)) for pair in _ACCENTED.findall(data)]
    unknown = sum(not _ACCENTED_LETTER.fullmatch(letter) for letter in letters)
    return 2 * unknown > len(letters)


def _is_broken_utf8(data: bytes) -> bool:
    text = data.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    return bool(_UTF8_WORD.search(data)) and len(_NON_ASCII.findall(text)) - faults >= 2 * faults


def decoder_for(data: bytes, detect_encoding: Detector, *, declares_marc8: bool) -> Decoder:
    """Return the decoder for a record's fields, or raise `UnknownCharset`.

    It does not guess, because a garbled secrecy mark would be missed. MARC-8 is tried last, because Chinese library
    systems declare it in the leader whatever they write.
    """
    is_utf8 = _is_valid(data, "utf-8")
    if DECLARES_GB18030 in data and not (is_utf8 and _UTF8_WORD.search(data)) and _is_valid(data, "gb18030"):
        return partial(bytes.decode, encoding="gb18030")
    if is_utf8:
        return _decode_marc8 if declares_marc8 and b"\x1b" in data and data.isascii() else bytes.decode
    if _is_broken_utf8(data):
        raise UnknownCharset("iso2709.invalid_utf8", "its UTF-8 has invalid bytes")
    is_ccfc = b"\x1fA" in data  # Only CCFC has upper-case subfield codes.
    if is_ccfc or _CHINESE_WORD.search(data):
        codec = detect_encoding(re.sub(rb"\x1f.", b"\n", data), "gb18030" if is_ccfc else None)
        if codec in _CHINESE_CODECS:
            return partial(bytes.decode, encoding=codec)
    if declares_marc8 and (b"\x1b" in data or not re.search(rb"[\x81-\xfe]{6}", data)):
        return partial(bytes.decode, encoding="cp1252") if _is_latin1(data) else _decode_marc8
    raise UnknownCharset("iso2709.unknown_charset", "its text is not UTF-8, GB18030, Big5 or MARC-8")
