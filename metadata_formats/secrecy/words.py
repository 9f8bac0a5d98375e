"""The table of secrecy words, and the folded form in which text is compared with it."""

import re
import unicodedata
from functools import cache
from typing import cast

from metadata_formats import chinese
from metadata_formats.vocabularies import table


def _load() -> dict[str, tuple[str, ...]]:
    words: dict[str, tuple[str, ...]] = {}
    for row in table("secrecy"):
        words[row["role"]] = (*words.get(row["role"], ()), *row["words"].split(";"))
    return words


WORDS = _load()
#: Every mark holds a word of one of these roles.
SIGN_ROLES = ("level", "hint", "closed", "open", "label", "ended")
#: The simplified form of each variant character.
SIMPLIFIED = {pair[0]: pair[1] for pair in WORDS["traditional"]}
HAN = "\u3400-\u9fff"

_VARIANT = re.compile(f"[{''.join(SIMPLIFIED)}]")
_INVISIBLE = re.compile("[\x80-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_SPACES = re.compile(r"[^\S\n](?:[^\S\n]+|(?<! ))")
_SPACED_OUT = re.compile(r"(?<!\w)[^\W\x00-\u33ff](?: [^\W\x00-\u33ff])+(?![^\W\x00-\u33ff])")


class _LazyPattern:
    def __init__(self, source: str) -> None:
        self._source = source

    def __getattr__(self, name: str) -> object:
        setattr(self, name, attribute := getattr(re.compile(self._source), name))
        return attribute


def pattern(source: str) -> re.Pattern[str]:
    """A pattern that is compiled on first use. Compiling them all would add 0.2 s to the start of every process."""
    return cast(re.Pattern[str], _LazyPattern(source))


def words_of(*roles: str) -> list[str]:
    """The words of these roles, longest first."""
    return sorted(dict.fromkeys(word for role in roles for word in WORDS[role]), key=len, reverse=True)


def any_of(*roles: str) -> str:
    """A pattern for any word of these roles in folded text. English words may be joined, as in camel case."""
    words = words_of(*roles)
    patterns = [re.escape(word) for word in words if not word.isascii()]
    if english := ["[ _-]?".join(map(re.escape, word.split())) for word in words if word.isascii()]:
        patterns.append(f"(?<![a-z])(?:{'|'.join(english)})(?![a-z])")
    return f"(?:{'|'.join(patterns)})"


@cache
def _split_word() -> re.Pattern[str]:
    return re.compile("|".join(" ?".join(word) for word in words_of(*SIGN_ROLES) if not word.isascii()))


def _without_spaces(found: re.Match[str]) -> str:
    return found[0].replace(" ", "")


def _simplified(text: str) -> str:
    """OpenCC is slow, so it is spared text that GB 2312, which has no traditional characters, can hold."""
    text = _VARIANT.sub(lambda variant: SIMPLIFIED[variant[0]], text)
    try:
        "".join(re.findall(r"[^\W\x00-\u33ff]+", text)).encode("gb2312")
    except UnicodeError:
        return chinese.fold(text)
    return text


def without_invisible(text: str) -> str:
    return _INVISIBLE.sub("", text)


def fold(text: str) -> str:
    """Lower case, half-width forms, simplified characters and single spaces. Cover pages' 机 密 becomes 机密."""
    if text.isascii():
        return _SPACES.sub(" ", text.lower()).strip()
    # NFKC would make two full stops of the vertical colon, which Taiwan's input methods offer.
    text = _simplified(without_invisible(unicodedata.normalize("NFKC", text.replace("︰", ":").replace("∶", ":"))))
    text = _SPACES.sub(" ", text.lower()).strip()
    return _split_word().sub(_without_spaces, _SPACED_OUT.sub(_without_spaces, text)) if " " in text else text
