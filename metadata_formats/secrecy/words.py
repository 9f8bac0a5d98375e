"""The table of secrecy words, the folded form in which text is compared with it, and the types of the results.

A quick test lets most values skip the slow patterns. It is built from the table, so it misses no word.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import product
from typing import Literal, NamedTuple, cast

import metadata_formats.text
from metadata_formats.secrecy.garbled import GarbledWords, has_lost_word, without_ascii
from metadata_formats.vocabularies import table

#: The roles of the trigger words. Every mark contains a trigger word.
TRIGGER_ROLES = ("level", "hint", "closed", "open", "label", "ended")
HAN = "\u3400-\u9fff"

_INVISIBLE = re.compile("[\x80-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_SPACES = re.compile(r"[^\S\n](?:[^\S\n]+|(?<! ))")  # Any white space except one plain space or a line break.
_SPACED_CHARACTERS = re.compile(r"(?<!\w)[^\W\x00-\u33ff](?: [^\W\x00-\u33ff])+(?![^\W\x00-\u33ff])")  # 机 密 论 文

_MARKUP = re.compile(r"&#?\w+;|</?[a-zA-Z]")  # &#23494; or <b>, which may hide a trigger word.
# Chinese in GB 2312 or UTF-8 that was decoded as Latin-1.
_MOJIBAKE = re.compile("[\xb0-\xf7](?:[\xa1-\xfe]{3}|[\x80-\xbf\u0152-\u0192\u02c6\u02dc\u2013-\u2122]{2})")
_ASCII, _NOT_ASCII = bytes(range(128)), bytes(range(128, 256))
_STEM_LENGTH = 5
#: How far a phrase may reach on either side of its stem.
_PHRASE_REACH = 60
#: No result is cached for a longer text, so that the caches stay small.
LONGEST_CACHED = 4000

Result = Literal["public", "doubtful", "classified"]
PUBLIC: Result = "public"
DOUBTFUL: Result = "doubtful"
CLASSIFIED: Result = "classified"
#: The place of a doubt that was raised because part of a record could not be checked.
UNCHECKED = "unchecked"


def _load_words() -> dict[str, tuple[str, ...]]:
    words: dict[str, tuple[str, ...]] = {}
    for row in table("secrecy"):
        words[row["role"]] = (*words.get(row["role"], ()), *row["words"].split(";"))
    return words


WORDS = _load_words()
#: The simplified form of each variant character.
SIMPLIFIED = {pair[0]: pair[1] for pair in WORDS["traditional"]}

_VARIANT = re.compile(f"[{''.join(SIMPLIFIED)}]")


class _LazyPattern:
    def __init__(self, source: str) -> None:
        self._source = source

    def __getattr__(self, name: str) -> object:
        setattr(self, name, attribute := getattr(re.compile(self._source), name))
        return attribute


def pattern(source: str) -> re.Pattern[str]:
    """Return a pattern that is compiled on first use. Compiling all of them at import would take 0.2 s."""
    return cast(re.Pattern[str], _LazyPattern(source))


def words_of(*roles: str) -> list[str]:
    """Return the words of these roles, longest first."""
    return sorted(dict.fromkeys(word for role in roles for word in WORDS[role]), key=len, reverse=True)


def any_of(*roles: str) -> str:
    """Return a pattern for any word of these roles in folded text. English words may be joined, as in camel case."""
    words = words_of(*roles)
    patterns = [re.escape(word) for word in words if not word.isascii()]
    if english := ["[ _-]?".join(map(re.escape, word.split())) for word in words if word.isascii()]:
        patterns.append(f"(?<![a-z])(?:{'|'.join(english)})(?![a-z])")
    return f"(?:{'|'.join(patterns)})"


@cache
def _word_with_spaces() -> re.Pattern[str]:
    """Return a pattern for a Chinese trigger word with spaces inside it: 保密 级别."""
    return re.compile("|".join(" ?".join(word) for word in words_of(*TRIGGER_ROLES) if not word.isascii()))


def _without_spaces(match: re.Match[str]) -> str:
    return match[0].replace(" ", "")


def _simplify(text: str) -> str:
    """Convert to simplified characters. OpenCC is slow, so text that fits GB 2312 (simplified only) skips it."""
    text = _VARIANT.sub(lambda variant: SIMPLIFIED[variant[0]], text)
    try:
        "".join(re.findall(r"[^\W\x00-\u33ff]+", text)).encode("gb2312")
    except UnicodeError:
        return metadata_formats.text.fold(text)
    return text


def remove_invisible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def fold(text: str) -> str:
    """Convert to lower case, half-width forms, simplified characters and single spaces: 機 密 becomes 机密."""
    if text.isascii():
        return _SPACES.sub(" ", text.lower()).strip()
    # NFKC would turn the vertical colon, which Taiwan's input methods offer, into two full stops.
    text = _simplify(remove_invisible(unicodedata.normalize("NFKC", text.replace("︰", ":").replace("∶", ":"))))
    text = _SPACES.sub(" ", text.lower()).strip()
    return (
        _word_with_spaces().sub(_without_spaces, _SPACED_CHARACTERS.sub(_without_spaces, text)) if " " in text else text
    )


_TRIGGER_WORDS = words_of(*TRIGGER_ROLES)
# A character that may fold into part of a trigger word, such as the full-width Ｓ. The ranges listed here never
# do, except for the variants in the table.
_NEEDS_FOLDING = pattern(
    "[^\x00-\x7f\xa0-\xa9\xb0-\xb9\xbb-\u012f\u0134-\u013e\u0141-\u0148\u014a-\u017e\u0370-\u052f\u2010-\u2027\u2190-\u22ff"
    "\u3000-\u3030\u4e00-\u9fff\uff01-\uff20]"
)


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


def _in_every_script(words: list[str]) -> Iterator[str]:
    return ("".join(spelling) for word in words for spelling in product(*map(_variants_of, word)))


def _garbled_words() -> GarbledWords:
    """Return the finder of garbled trigger words. The telltales are a short part of each one, and the levels."""
    chinese = [word for word in _TRIGGER_WORDS if not word.isascii()]
    parts = ["密" if "密" in word else word[-2:] for word in _drop_longer_words(chinese)]
    levels = [word for word in WORDS["level"] if len(word) == 2]
    short = [word for word in chinese if len(word) <= 3]
    return GarbledWords(_in_every_script(parts + levels), _in_every_script(short))


GARBLED = _garbled_words()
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
    if _CHINESE_TRIGGER.search(non_ascii):
        return True
    if non_ascii != text and _has_english_trigger(data.translate(None, _NOT_ASCII).lower().decode()):
        return True
    if not _NEEDS_FOLDING.search(non_ascii):
        return False
    plain = unicodedata.normalize("NFKC", remove_invisible(text))
    return plain != text and has_trigger_word(plain)


def may_be_marked(text: str) -> bool:
    """False only if the text has no trigger word, however it is escaped or encoded. It may be several values joined."""
    return _may_be_marked_cached(text) if len(text) < LONGEST_CACHED else _may_be_marked(text)


def _may_be_marked(text: str) -> bool:
    if has_lost_word(text) or (("&" in text or "<" in text) and _MARKUP.search(text)):
        return True
    if text.isascii():
        return _has_english_trigger(text.lower())
    if has_trigger_word(text):
        return True
    # A long Western text has few other characters, so those are searched first.
    others = without_ascii(text)
    return bool(GARBLED.pattern.search(others) or (_MOJIBAKE.search(others) and _MOJIBAKE.search(text)))


# A value is tested when it is normalised, and again when its record is screened. This holds the values of one chunk.
_may_be_marked_cached = lru_cache(maxsize=8192)(_may_be_marked)


class Doubt(NamedTuple):
    """A wording that may be a secrecy mark."""

    place: str
    """The term that holds it, or "set", "about", "oai_dc", "file" or "unchecked"."""
    wording: str
    """The clause that raised the doubt. It is the same string for the same wording in any record."""


class Assessment(NamedTuple):
    result: Result = PUBLIC
    doubts: tuple[Doubt, ...] = ()
    """Empty unless the result is doubtful."""


class Mark(NamedTuple):
    """What one clause says about secrecy."""

    result: Result
    wording: str
    """The clause, folded."""
    level: str | None = None
    """The same statement as the value of a secrecy field. A classified mark always has one."""
