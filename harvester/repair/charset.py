"""Detects the character set of bytes that are not UTF-8. Harvested pages, imported files and settings all use it."""

import codecs
import re
from collections.abc import Callable
from itertools import islice

CHINESE = ("gb18030", "cp950", "big5hkscs")
WESTERN = "cp1252"
_JAPANESE, _KOREAN = "cp932", "cp949"
_OTHERS = ("cp1251", "cp1253", "cp1256")
# The library samples its input evenly, so it would miss a few Chinese lines in a long English file.
_NON_ASCII_TEXT = re.compile(rb"[^<>\x00-\x1f\x80-\xff]{0,20}+[\x80-\xff][^<>\x00-\x1f]*")
_MAX_SAMPLES = 200
# One character among Latin letters, digits or spaces proves nothing: the °C of Windows-1252 is a character of Big5.
_CJK_WORD = re.compile(r"[^\x00-\x7f]{2,}+(?![a-z])|(?<![A-Za-z0-9 ])[^\x00-\x7f](?![A-Za-z0-9 ])")
_KANA_WORD = re.compile("[ぁ-ヶー]{3}")
_SPACE_IN_KOREAN = re.compile("[가-힣] (?=[가-힣])")


def wide_codec(head: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec of a file that begins with these bytes, or None if it has neither."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte-order mark, the zero bytes of ASCII characters show the order.
    codec = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    text = head.decode(codec, "replace")
    return codec if head.count(0) > 3 and ("\n" in text or text[0] == "<") and "\0" not in text else None


def _commonness(character: str, codec: str) -> float:
    """Rate from 0 to 1 how usual a character is in this encoding. GB 2312 and Big5 put their common ones first."""
    gb2312 = character.encode("gb2312", "ignore")
    if codec == "gb18030" and (b"\xa1" <= gb2312 < b"\xa4" or b"\xb0" <= gb2312 < b"\xd8"):
        return 1
    if b"\xa1" <= character.encode("big5", "ignore") < b"\xc6\x7f":
        return 0.7 if codec == "gb18030" else 0.98
    return 0.4 if "\u3400" <= character <= "\u9fff" or character >= "\U00020000" else 0


def _chinese_score(text: str, codec: str) -> float:
    """Return the mean commonness of the non-ASCII characters, plus a bonus for a possible secrecy mark."""
    return _mean_rating(text, lambda character: _commonness(character, codec)) + (0.15 if "密" in text else 0)


def _mean_rating(text: str, rate: Callable[[str], float]) -> float:
    """Return the mean rating of the non-ASCII characters. One that stands alone among Latin letters is rated 0."""
    total = sum(map(rate, "".join(_CJK_WORD.findall(text))))
    return total / max(len(text) - len(text.encode("ascii", "ignore")), 1)


def _is_japanese(text: str, chinese_score: float) -> bool:
    """True if text decoded as Shift-JIS has a word in kana, or has common kanji and is unlikely to be Chinese."""
    # Punctuation, kana and the kanji of JIS level 1 have these codes.
    share = _mean_rating(text, lambda character: b"\x81" <= character.encode(_JAPANESE, "ignore") < b"\x98\x73")
    has_word = re.search("[\u3040-\u9fff]{2}", text)
    return bool(_KANA_WORD.search(text) or (has_word and share >= 0.7 and chinese_score < 0.65))


def _is_korean(text: str) -> bool:
    """True if text decoded as EUC-KR is Hangul words with spaces between them.

    Half of the common characters of GB 2312 have the codes of Hangul, so a few syllables prove nothing.
    """
    syllables = {character for character in text if b"\xb0" <= character.encode(_KOREAN, "ignore") < b"\xc9"}
    share = _mean_rating(text, syllables.__contains__)
    return share >= 0.9 and len(syllables) >= 12 and len(_SPACE_IN_KOREAN.findall(text)) >= 2


def detect_encoding(data: bytes, expected: str | None = None) -> str | None:
    """Return the codec of a whole file or record that is not UTF-8, or None if no known encoding gives sensible text.

    `expected` decides a close case. It comes from outside the bytes, such as an HTTP header or the rest of a page.
    """
    from charset_normalizer import from_bytes

    sample = b"\n".join(text[0] for text in islice(_NON_ASCII_TEXT.finditer(data), _MAX_SAMPLES))
    known = [*CHINESE, WESTERN, _JAPANESE, _KOREAN, *_OTHERS]
    # The default threshold sometimes discards the right reading of a short text, and leaves a wrong one.
    matches = from_bytes(sample, cp_isolation=known, threshold=2, preemptive_behaviour=False, enable_fallback=False)
    readings = {codec: match for match in matches for codec in match.could_be_from_charset}
    texts = {codec: str(match)[:1000] for codec, match in readings.items()}
    # The library finds short GB18030 and Big5 equally good, and takes Big5: the secrecy mark 机密 would become 儂躇.
    scores = {
        codec: _chinese_score(texts[codec], codec) + (0.1 if codec == expected else 0)
        for codec in CHINESE
        if codec in readings
    }
    chinese_score = max(scores.values(), default=0)
    if _is_japanese(texts.get(_JAPANESE, ""), chinese_score):
        return _JAPANESE
    if _is_korean(texts.get(_KOREAN, "")) and "密" not in texts.get("gb18030", ""):
        return _KOREAN
    best = next((match for match in matches if match.encoding not in (_JAPANESE, _KOREAN)), None)
    if best and best.encoding in _OTHERS and best.coherence > 0.2 and chinese_score < 0.8:
        return best.encoding
    if chinese_score >= 0.5:
        return max(scores, key=scores.__getitem__)
    return WESTERN if WESTERN in readings and readings[WESTERN].chaos <= 0.5 else None
