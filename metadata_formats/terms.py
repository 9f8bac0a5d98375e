"""The terms and encoding schemes that all readers and writers share."""

import re
from functools import lru_cache
from typing import NamedTuple

from metadata_formats.vocabularies import table


class Term(NamedTuple):
    name: str
    element: str
    """The element that it refines, or its own name."""
    simple_dc: str
    basic_label: str | None
    """Its label in the basic set; None if that standard lacks it."""
    thesis_label: str | None
    """Its label in WH/T 68; None if that standard lacks it."""
    english_label: str
    schemes: frozenset[str]
    chinese_label: str
    """The label to show: that of WH/T 68, or else of the basic set, or else oaihub's own."""


def _optional(cell: str) -> str | None:
    return None if cell == "-" else cell


TERMS = {
    row["name"]: Term(
        row["name"],
        row["element"],
        row["simple_dc"],
        _optional(row["basic_label"]),
        _optional(row["thesis_label"]),
        row["english_label"],
        frozenset(row["schemes"].split()),
        _optional(row["thesis_label"]) or _optional(row["basic_label"]) or row["own_label"],
    )
    for row in table("terms")
}
DC_ELEMENTS = tuple(name for name, term in TERMS.items() if term.simple_dc == name)
_SCHEMES = table("schemes")


def family(element: str) -> tuple[str, ...]:
    """Return the names of an element and its refinements."""
    return tuple(name for name, term in TERMS.items() if term.element == element)


def scheme_names(prefix: str) -> dict[str, str]:
    """Return the schemes of a format, each with its name in that format."""
    return {row["name"]: row[prefix] for row in _SCHEMES if _optional(row[prefix])}


def name_key(name: str) -> str:
    """Return a key for comparing names of terms and schemes. Sources vary their case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", name).casefold()


_TERM_BY_KEY = {
    name_key(word): name
    for name, term in TERMS.items()
    for word in (term.basic_label, term.chinese_label, name)
    if word
}


def term_named(word: str) -> str | None:
    """Return the term that has this name or this Chinese label."""
    return _TERM_BY_KEY.get(name_key(word))


_SCHEME_BY_KEY = {
    name_key(spelling): row["name"]
    for row in _SCHEMES
    for spelling in (row["name"], row["thesis"], *row["other_spellings"].split(";"))
    if name_key(spelling)
}


@lru_cache(maxsize=1024)
def scheme_named(spelling: str) -> str | None:
    """Return the scheme that a name, a QName or a URI refers to."""
    # WH/T 68 glosses some names, as in "URI(统一资源标识符)" and "DCMI Period;period".
    guesses = (spelling, re.split("[:/#]", spelling.rstrip("/"))[-1], re.split("[(（;]", spelling)[0])
    return next(filter(None, (_SCHEME_BY_KEY.get(name_key(guess)) for guess in guesses)), None)
