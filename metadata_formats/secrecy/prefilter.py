"""A quick test that lets most values skip the slow patterns. It is built from the word table, so it misses no word."""

import re
import unicodedata

from metadata_formats.secrecy.words import SIMPLIFIED, TRIGGER_ROLES, pattern, remove_invisible, words_of

_TRIGGER_WORDS = words_of(*TRIGGER_ROLES)
# A character that may fold into part of a trigger word, such as the full-width Ｓ. The ranges listed here never
# do, except for the variants in the table.
_NEEDS_FOLDING = pattern(
    "[^\x00-\x7f\xa0-\xa9\xb0-\xb9\xbb-\u012f\u0134-\u013e\u0141-\u0148\u014a-\u017e\u0370-\u052f\u2010-\u2027\u2190-\u22ff"
    "\u3000-\u3030\u4e00-\u9fff\uff01-\uff20]"
)
_MARKUP = re.compile(r"&#?\w+;|</?[a-zA-Z]")  # &#23494; or <b>, which may hide a trigger word.
# Chinese in GB 2312 or UTF-8 that was decoded as Latin-1.
_MOJIBAKE = re.compile("[\xb0-\xf7](?:[\xa1-\xfe]{3}|[\x80-\xbf\u0152-\u0192\u02c6\u02dc\u2013-\u2122]{2})")
_ASCII, _NOT_ASCII = bytes(range(128)), bytes(range(128, 256))
_STEM_LENGTH = 5
#: How far a phrase may reach on either side of its stem.
_PHRASE_REACH = 60


def _drop_longer_words(words: list[str]) -> list[str]:
    """Drop each word that contains another word, since a search for the shorter one finds both."""
    return [word for word in words if not any(other != word and other in word for other in words)]


def _variants_of(character: str) -> str:
    return character + "".join(variant for variant, simplified in SIMPLIFIED.items() if simplified == character)


def _chinese_pattern() -> re.Pattern[str]:
    """Return a pattern for the Chinese trigger words. Each alternative begins with a literal, which makes `re` fast."""
    words = _drop_longer_words([word for word in _TRIGGER_WORDS if not word.isascii()])
    endings_by_first: dict[str, list[str]] = {}
    for word in words:
        for first in _variants_of(word[0]):
            endings_by_first.setdefault(first, []).append(
                "".join(rf"\s*+[{_variants_of(character)}]" for character in word[1:])
            )
    return pattern("|".join(f"{first}(?:{'|'.join(endings)})" for first, endings in endings_by_first.items()))


def _english_patterns() -> list[tuple[str, re.Pattern[str]]]:
    """Return each stem with a pattern for the phrases that contain it. A stem starts a phrase's longest word."""
    words = _drop_longer_words([word for word in _TRIGGER_WORDS if word.isascii()])
    phrases: dict[str, list[str]] = {}
    for word in sorted(words, key=len):
        stem = next((known for known in phrases if known in word), max(word.split(), key=len)[:_STEM_LENGTH])
        phrases.setdefault(stem, []).append(r"[\s_-]*+".join(word.split()))
    return [(stem, pattern("|".join(sources))) for stem, sources in phrases.items()]


_CHINESE_TRIGGER = _chinese_pattern()
_ENGLISH_TRIGGERS = _english_patterns()


def _has_english_trigger(lowered: str) -> bool:
    for stem, phrases in _ENGLISH_TRIGGERS:
        if stem in lowered:
            position = -1
            while (position := lowered.find(stem, position + 1)) >= 0:
                if phrases.search(lowered, max(0, position - _PHRASE_REACH), position + _PHRASE_REACH):
                    return True
    return False


def has_trigger_word(text: str) -> bool:
    """True if the text may contain a trigger word, in either Chinese script and in any case or width."""
    if text.isascii():
        return _has_english_trigger(text.lower())
    # ASCII and other characters are searched separately, since most abstracts have few of one kind.
    data = text.encode(errors="ignore")
    non_ascii = data.translate(None, _ASCII).decode()
    if _CHINESE_TRIGGER.search(non_ascii) or _has_english_trigger(data.translate(None, _NOT_ASCII).lower().decode()):
        return True
    if not _NEEDS_FOLDING.search(non_ascii):
        return False
    plain = unicodedata.normalize("NFKC", remove_invisible(text))
    return plain != text and has_trigger_word(plain)


def may_be_marked(text: str) -> bool:
    """False only if the text has no trigger word, however it is escaped or encoded. It may be several values joined."""
    if ("&" in text or "<" in text) and _MARKUP.search(text):
        return True
    if text.isascii():
        return _has_english_trigger(text.lower())
    return has_trigger_word(text) or bool(
        text.encode("latin-1", "ignore").translate(None, _ASCII) and _MOJIBAKE.search(text)
    )
