"""A placement with the rule that made it, and choosing among several."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple

from metadata_formats.disciplines.catalogue import Discipline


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

    def at_first_level(self) -> "Match":
        return self._replace(discipline=self.discipline.first_level)


def deepest(matches: Iterable[Match]) -> list[Match]:
    """Each discipline once, and none that holds another."""
    first: dict[Discipline, Match] = {}
    for match in matches:
        first.setdefault(match.discipline, match)
    return [match for own, match in first.items() if not any(own != other and own.holds(other) for other in first)]


def trusted(matches: list[Match]) -> list[Match]:
    """Beside an official name, another name is mostly a direction within it, whatever field its words suggest."""
    firm = [match.discipline for match in matches if match.is_firm]
    if all(discipline.is_category for discipline in firm):
        return matches
    return [match for match in matches if match.is_firm or any(each.holds(match.discipline) for each in firm)]
