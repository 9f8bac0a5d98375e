"""A discipline with the method that found it, and the filters that choose among several."""

import re
from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from metadata_formats.disciplines.catalogues import Discipline, tree
from metadata_formats.record import Statement
from metadata_formats.text import HAN

MAX_DISCIPLINES = 3
"""Evidence that names more disciplines than this is ignored as too vague."""

INFERRED = "inferred from "
"""How the basis of a discipline begins if the source named no programme or department for it."""
INFERRED_MARK = "（推断）"
"""Follows an inferred discipline in the formats that have no place for a basis."""
INFERRED_MARK_IN_ENGLISH = " (inferred)"

_HUMAN_MEDICINE = ("1001", "1002")
_PLANTS = re.compile(r"\b(?:plant(?!ar)|pflanzen|vegeta|rostlin|vaxt|phyto|f[iy]to)")
_ANIMALS = re.compile(r"\b(?:animal|veterin|tier|kleintier|zvirat)")
_DISEASES = re.compile("path?olog")


def is_inferred(statement: Statement) -> bool:
    return statement.term == "discipline" and (statement.basis or "").startswith(INFERRED)


class Method(Enum):
    """How a text led to a discipline. The values are shown to operators."""

    OVERRIDE = "settled by an operator"
    CODE = "code"
    CATALOGUE = "catalogue name"
    VARIANT = "variant of a catalogue name"
    IN_USE = "name in use"
    ENGLISH = "English name"
    EUROPEAN = "name in another language"
    TYPO = "catalogue name with one slip"
    WORD = "key word"


_OFFICIAL = (Method.OVERRIDE, Method.CODE, Method.CATALOGUE, Method.VARIANT)
_GUESSED = (Method.TYPO, Method.WORD)
_FOREIGN = (Method.ENGLISH, Method.EUROPEAN, Method.WORD)


class Match(NamedTuple):
    discipline: Discipline
    method: Method
    words: str
    """The part of the text that decided."""
    joint: bool = False
    """Whether it is one of the subjects of a joint department, of which a thesis may belong to only one."""

    @property
    def is_official(self) -> bool:
        return self.method in _OFFICIAL

    @property
    def is_guess(self) -> bool:
        return self.method in _GUESSED

    @property
    def is_foreign(self) -> bool:
        return self.method in _FOREIGN and not HAN.search(self.words)

    @property
    def reason(self) -> str:
        return f"{self.method.value} “{self.words}”"

    def basis(self, term: str) -> str:
        return f"{term}: {self.reason}"


def deepest(matches: Iterable[Match]) -> list[Match]:
    """Drop repeated disciplines, and the ancestors of others."""
    first: dict[Discipline, Match] = {}
    for match in matches:
        first.setdefault(match.discipline, match)
    return [match for own, match in first.items() if not any(own != other and own.contains(other) for other in first)]


def joint_subjects(matches: list[Match]) -> list[Match]:
    """Mark matches as the subjects of one joint department, cut to the first level or the widest of them."""
    first: dict[Discipline, Match] = {}
    for match in matches:
        first.setdefault(match.discipline.first_level, match)
    widest = [each for each in first if not any(other != each and other.contains(each) for other in first)]
    found = [first[each]._replace(discipline=each, joint=len(widest) > 1) for each in widest]
    return found if len(found) <= MAX_DISCIPLINES else []


def for_organism(discipline: Discipline, name: str) -> Discipline:
    """Move a medical subject out of medicine if its name, in plain lower case, is about plants or animals."""
    if discipline.code[:4] not in _HUMAN_MEDICINE:
        return discipline
    if _PLANTS.search(name):
        return tree()["0904" if _DISEASES.search(name) else "0710"]
    return tree()["0906"] if _ANIMALS.search(name) else discipline


def prefer_narrow(matches: list[Match]) -> list[Match]:
    """Drop a foreign programme beside a field whose name ends with the programme's: Physics beside Geophysics."""
    names = {match: match.words.lower() for match in matches if match.is_foreign and not match.joint}
    broad = {
        match.discipline
        for match, name in names.items()
        for other, longer in names.items()
        if longer != name and longer.endswith(name) and other.discipline.first_level != match.discipline.first_level
        if not other.discipline.is_category and not match.discipline.is_category
    }
    return [match for match in matches if match not in names or match.discipline not in broad]


def prefer_listed(matches: list[Match]) -> list[Match]:
    """Drop guesses outside a listed name's first level: they are mostly that name again, in another language."""
    listed = {match.discipline.first_level for match in matches if not (match.is_guess or match.discipline.is_category)}
    return [match for match in matches if not listed or not match.is_guess or match.discipline.first_level in listed]


def prefer_official(matches: list[Match]) -> list[Match]:
    """Drop matches outside an officially named discipline: beside it, they are mostly research directions."""
    official = [match.discipline for match in matches if match.is_official]
    if all(discipline.is_category for discipline in official):
        return matches
    return [
        match for match in matches if match.is_official or any(each.contains(match.discipline) for each in official)
    ]
