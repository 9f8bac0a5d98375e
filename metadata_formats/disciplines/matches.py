"""A placement with the rule that made it, and choosing among several."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from metadata_formats.disciplines.catalogue import Discipline

MOST_JOINED = 3
"""Evidence for more disciplines than this says too little about any one thesis."""


class Rule(Enum):
    """How a text led to a discipline. The values are shown to operators."""

    SETTLED = "settled by an operator"
    CODE = "code"
    CATALOGUE = "catalogue name"
    VARIANT = "variant of a catalogue name"
    IN_USE = "name in use"
    ENGLISH = "English name"
    MISTYPED = "catalogue name with one slip"
    WORD = "key word"


_FIRM = (Rule.SETTLED, Rule.CODE, Rule.CATALOGUE, Rule.VARIANT)
_GUESSED = (Rule.MISTYPED, Rule.WORD)


class Match(NamedTuple):
    discipline: Discipline
    rule: Rule
    words: str
    """The part of the text that decided."""
    joint: bool = False
    """Whether it is one of the subjects of a joint department, of which a thesis may belong to only one."""

    @property
    def is_firm(self) -> bool:
        return self.rule in _FIRM

    @property
    def is_guess(self) -> bool:
        return self.rule in _GUESSED

    @property
    def reason(self) -> str:
        return f"{self.rule.value} “{self.words}”"

    def basis(self, term: str) -> str:
        return f"{term}: {self.reason}"


def deepest(matches: Iterable[Match]) -> list[Match]:
    """Each discipline once, and none that holds another."""
    first: dict[Discipline, Match] = {}
    for match in matches:
        first.setdefault(match.discipline, match)
    return [match for own, match in first.items() if not any(own != other and own.holds(other) for other in first)]


def joined(matches: list[Match]) -> list[Match]:
    """The subjects of a joint department. A thesis may belong to any, so nothing is known below the widest."""
    first: dict[Discipline, Match] = {}
    for match in matches:
        first.setdefault(match.discipline.first_level, match)
    widest = [each for each in first if not any(other != each and other.holds(each) for other in first)]
    found = [first[each]._replace(discipline=each, joint=len(widest) > 1) for each in widest]
    return found if len(found) <= MOST_JOINED else []


def trusted(matches: list[Match]) -> list[Match]:
    """Beside an official name, another name is mostly a direction within it, whatever field its words suggest."""
    firm = [match.discipline for match in matches if match.is_firm]
    if all(discipline.is_category for discipline in firm):
        return matches
    return [match for match in matches if match.is_firm or any(each.holds(match.discipline) for each in firm)]
