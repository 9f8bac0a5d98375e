"""The tree of degree disciplines, and finding a text's place in it."""

import re
from functools import lru_cache

from metadata_formats.chinese import HAN, fold
from metadata_formats.disciplines import chinese, english
from metadata_formats.disciplines.catalogue import NO_DISCIPLINE, Discipline, by_code, text_key, tree
from metadata_formats.disciplines.matches import Match, Rule, deepest, trusted
from metadata_formats.disciplines.suggestions import suggest

__all__ = [
    "NO_DISCIPLINE",
    "Discipline",
    "Match",
    "Rule",
    "by_code",
    "explain",
    "explain_unit",
    "match_discipline",
    "suggest",
    "text_key",
    "tree",
]

LONGEST = 300
_LIST = re.compile(r"[;|\n]")
_SPACE_IN_A_WORD = re.compile(r"(?:(?<=\b\w) (?=\w\b))")


def _in_part(text: str, professional: bool) -> list[Match]:
    if HAN.search(text):
        return chinese.read_name(_SPACE_IN_A_WORD.sub("", text), professional)
    return chinese.read_name(text, professional) or english.read(text)


@lru_cache(maxsize=8192)
def explain(text: str, professional: bool = False) -> tuple[Match, ...]:
    """The disciplines that a text names, each with the rule that found it."""
    parts = _LIST.split(fold(text)) if len(text) <= LONGEST else []
    return tuple(deepest(trusted([match for part in parts for match in _in_part(part.strip(), professional)])))


@lru_cache(maxsize=8192)
def explain_unit(text: str, *, must_say_so: bool = False, guess: bool = True) -> tuple[Match, ...]:
    """The disciplines that a department teaches.

    With `must_say_so`, only a name with a word such as Department or 系 counts. Without `guess`, only a listed name.
    """
    if len(text) > LONGEST:
        return ()
    text = fold(text)
    if not HAN.search(text):
        return tuple(english.read(text, guess=guess, only_units=must_say_so))
    if chinese.is_unit(text):
        return tuple(chinese.read_unit(text))
    return () if must_say_so else tuple(match for match in explain(text) if not match.is_guess)


def match_discipline(text: str, *, professional: bool = False) -> list[Discipline]:
    """The disciplines that a text names; none if it cannot be placed.

    A name that is both academic and professional is academic, unless `professional` says that the
    degree is a professional one.
    """
    return [match.discipline for match in explain(text, professional)]
