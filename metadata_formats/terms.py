"""The one table of terms and encoding schemes, over which readers and writers are defined."""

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
    """The one to show: that of WH/T 68, or else of the basic set, or else our own."""


def _given(cell: str) -> str | None:
    return None if cell == "-" else cell


TERMS = {
    row["name"]: Term(
        row["name"],
        row["element"],
        row["simple_dc"],
        _given(row["basic_label"]),
        _given(row["thesis_label"]),
        row["english_label"],
        frozenset(row["schemes"].split()),
        _given(row["thesis_label"]) or _given(row["basic_label"]) or row["own_label"],
    )
    for row in table("terms")
}
DC_ELEMENTS = tuple(name for name, term in TERMS.items() if term.simple_dc == name)
_SCHEMES = table("schemes")


def family(element: str) -> tuple[str, ...]:
    """An element and its refinements."""
    return tuple(name for name, term in TERMS.items() if term.element == element)


def scheme_names(prefix: str) -> dict[str, str]:
    """The schemes that a format has, each with its name there."""
    return {row["name"]: row[prefix] for row in _SCHEMES if _given(row[prefix])}


def name_key(name: str) -> str:
    """Sources vary the case, spacing and punctuation of the names of terms and schemes."""
    return re.sub(r"[\W_]", "", name).casefold()


_NAMED = {
    name_key(word): name
    for name, term in TERMS.items()
    for word in (term.basic_label, term.chinese_label, name)
    if word
}


def term_named(word: str) -> str | None:
    """The term with this name, or with this Chinese label."""
    return _NAMED.get(name_key(word))


_SPELLINGS = {
    name_key(spelling): row["name"]
    for row in _SCHEMES
    for spelling in (row["name"], row["thesis"], *row["other_spellings"].split(";"))
    if name_key(spelling)
}


@lru_cache(maxsize=1024)
def scheme_named(spelling: str) -> str | None:
    """The scheme meant by a name, a QName or a URI."""
    # WH/T 68 glosses some names, as in "URI(统一资源标识符)" and "DCMI Period;period".
    guesses = (spelling, re.split("[:/#]", spelling.rstrip("/"))[-1], re.split("[(（;]", spelling)[0])
    return next(filter(None, (_SPELLINGS.get(name_key(guess)) for guess in guesses)), None)
