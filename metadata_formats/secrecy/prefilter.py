"""A quick test that spares most values the patterns. It is derived from the word table, so it misses no word."""

import re
import unicodedata

from metadata_formats.secrecy.words import SIGN_ROLES, SIMPLIFIED, pattern, without_invisible, words_of

_SIGNS = words_of(*SIGN_ROLES)
# Folding makes no letter or Chinese character out of these, except from the variants in the table.
_UNUSUAL = pattern(
    "[^\x00-\x7f\xa0-\xa9\xb0-\xb9\xbb-\u012f\u0134-\u013e\u0141-\u0148\u014a-\u017e\u0370-\u052f\u2010-\u2027\u2190-\u22ff"
    "\u3000-\u3030\u4e00-\u9fff\uff01-\uff20]"
)
_MARKUP = re.compile(r"&#?\w+;|</?[a-zA-Z]")
# Chinese in GB 2312 or UTF-8 that was decoded as Latin-1.
_MISREAD = re.compile("[\xb0-\xf7](?:[\xa1-\xfe]{3}|[\x80-\xbf\u0152-\u0192\u02c6\u02dc\u2013-\u2122]{2})")
_ASCII, _NOT_ASCII = bytes(range(128)), bytes(range(128, 256))
_STEM = 5
#: How far a phrase may reach on either side of its stem.
_REACH = 60


def _shortest(words: list[str]) -> list[str]:
    """Without the words that contain another, since a search for that one finds them too."""
    return [word for word in words if not any(other != word and other in word for other in words)]


def _forms(character: str) -> str:
    return character + "".join(variant for variant, simplified in SIMPLIFIED.items() if simplified == character)


def _chinese_pattern() -> re.Pattern[str]:
    """Each alternative begins with a literal, which lets `re` skip quickly to the next candidate."""
    words = _shortest([word for word in _SIGNS if not word.isascii()])
    rests: dict[str, list[str]] = {}
    for word in words:
        for first in _forms(word[0]):
            rests.setdefault(first, []).append("".join(rf"\s*+[{_forms(character)}]" for character in word[1:]))
    return pattern("|".join(f"{first}(?:{'|'.join(each)})" for first, each in rests.items()))


def _english_patterns() -> list[tuple[str, re.Pattern[str]]]:
    """Stems, each with a pattern for the phrases that hold it. A stem is the start of a phrase's longest word."""
    signs = _shortest([word for word in _SIGNS if word.isascii()])
    phrases: dict[str, list[str]] = {}
    for sign in sorted(signs, key=len):
        stem = next((known for known in phrases if known in sign), max(sign.split(), key=len)[:_STEM])
        phrases.setdefault(stem, []).append(r"[\s_-]*+".join(sign.split()))
    return [(stem, pattern("|".join(each))) for stem, each in phrases.items()]


_CHINESE = _chinese_pattern()
_ENGLISH = _english_patterns()


def _has_english_sign(lowered: str) -> bool:
    for stem, phrases in _ENGLISH:
        if stem in lowered:
            at = -1
            while (at := lowered.find(stem, at + 1)) >= 0:
                if phrases.search(lowered, max(0, at - _REACH), at + _REACH):
                    return True
    return False


def has_sign(text: str) -> bool:
    """True if the text may hold a secrecy word as it stands: in either script, and in any case or width."""
    if text.isascii():
        return _has_english_sign(text.lower())
    # The ASCII and the rest are searched apart, since a Western abstract has little of one and a Chinese of the other.
    data = text.encode(errors="ignore")
    rest = data.translate(None, _ASCII).decode()
    if _CHINESE.search(rest) or _has_english_sign(data.translate(None, _NOT_ASCII).lower().decode()):
        return True
    if not _UNUSUAL.search(rest):
        return False
    plain = unicodedata.normalize("NFKC", without_invisible(text))
    return plain != text and has_sign(plain)


def may_be_marked(text: str) -> bool:
    """False only if the text holds no secrecy word, however it is escaped or encoded. Values may be joined."""
    if ("&" in text or "<" in text) and _MARKUP.search(text):
        return True
    if text.isascii():
        return _has_english_sign(text.lower())
    return has_sign(text) or bool(text.encode("latin-1", "ignore").translate(None, _ASCII) and _MISREAD.search(text))
