"""The table of secrecy words, and the folded form in which text is compared with it."""

import re
import unicodedata
from functools import cache
from typing import cast

from metadata_formats import chinese
from metadata_formats.vocabularies import table


def _load_words() -> dict[str, tuple[str, ...]]:
    words: dict[str, tuple[str, ...]] = {}
    for row in table("secrecy"):
        words[row["role"]] = (*words.get(row["role"], ()), *row["words"].split(";"))
    return words


WORDS = _load_words()
#: The roles of the trigger words. Every mark contains a trigger word.
TRIGGER_ROLES = ("level", "hint", "closed", "open", "label", "ended")
#: The simplified form of each variant character.
SIMPLIFIED = {pair[0]: pair[1] for pair in WORDS["traditional"]}
HAN = "\u3400-\u9fff"

_VARIANT = re.compile(f"[{''.join(SIMPLIFIED)}]")
_INVISIBLE = re.compile("[\x80-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_SPACES = re.compile(r"[^\S\n](?:[^\S\n]+|(?<! ))")  # Any white space except one plain space or a line break.
_SPACED_CHARACTERS = re.compile(r"(?<!\w)[^\W\x00-\u33ff](?: [^\W\x00-\u33ff])+(?![^\W\x00-\u33ff])")  # 机 密 论 文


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
        return chinese.fold(text)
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
