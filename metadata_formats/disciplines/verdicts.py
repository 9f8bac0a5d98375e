"""What becomes of one text, and why, as an operator is told it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from metadata_formats.disciplines import explain, suggest
from metadata_formats.disciplines.catalogue import NO_DISCIPLINE, Discipline
from metadata_formats.disciplines.matches import Match, Rule
from metadata_formats.disciplines.settled import settled


class Verdict(NamedTuple):
    text: str
    matches: Sequence[Match]
    is_settled: bool

    @property
    def disciplines(self) -> list[Discipline]:
        return [match.discipline for match in self.matches]

    @property
    def set_specs(self) -> list[str]:
        return [each.set_spec for each in self.disciplines] or [f"discipline:{NO_DISCIPLINE}"]

    def explanation(self) -> str:
        if self.matches:
            return "; ".join(match.reason for match in self.matches)
        if self.is_settled:
            return Rule.SETTLED.value
        likely = ", ".join(f"{each.code} {each.name}" for each in suggest(self.text))
        return f"not placed; perhaps {likely}" if likely else "not placed"


def verdict(text: str, names: Mapping[str, str], *, professional: bool = False) -> Verdict:
    """As if the text stood in the discipline field of a record that says nothing else."""
    decided = settled(names, text)
    return Verdict(text, explain(text, professional) if decided is None else decided, decided is not None)
