"""Overrides: the disciplines that an operator has chosen for texts. They come before any matching."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from metadata_formats.disciplines.catalogues import NO_DISCIPLINE, Discipline, by_code, text_key
from metadata_formats.disciplines.matches import Match, Method
from metadata_formats.disciplines.matching import explain, suggest

_MAX_CACHED = 32
# Cached by id(), as a mapping is not hashable. The cache keeps the mapping alive, so that its id is not reused.
_keyed: dict[int, tuple[Mapping[str, str], dict[str, str]]] = {}


def _by_key(overrides: Mapping[str, str]) -> dict[str, str]:
    known = _keyed.get(id(overrides))
    if known is None:
        if len(_keyed) >= _MAX_CACHED:
            _keyed.clear()
        known = _keyed[id(overrides)] = overrides, {text_key(text): code for text, code in overrides.items()}
    return known[1]


def find_override(overrides: Mapping[str, str], *texts: str) -> list[Match] | None:
    """The override of the first text that has one: [] if it says "no discipline", None if no text has one."""
    for text in filter(None, texts) if overrides else ():
        code = _by_key(overrides).get(text_key(text), "")
        if code == NO_DISCIPLINE:
            return []
        if code and (discipline := by_code(code)):
            return [Match(discipline, Method.OVERRIDE, text)]
    return None


class MatchResult(NamedTuple):
    """What one text matches and why, for showing to an operator."""

    text: str
    matches: Sequence[Match]
    is_overridden: bool

    @property
    def disciplines(self) -> list[Discipline]:
        return [match.discipline for match in self.matches]

    @property
    def set_specs(self) -> list[str]:
        return [each.set_spec for each in self.disciplines] or [f"discipline:{NO_DISCIPLINE}"]

    def explanation(self) -> str:
        if self.matches:
            return "; ".join(match.reason for match in self.matches)
        if self.is_overridden:
            return Method.OVERRIDE.value
        likely = ", ".join(f"{each.code} {each.name}" for each in suggest(self.text))
        return f"not placed; perhaps {likely}" if likely else "not placed"


def match_with_overrides(text: str, overrides: Mapping[str, str], *, professional: bool = False) -> MatchResult:
    """Match a text as if it stood in the discipline field of a record that says nothing else."""
    override = find_override(overrides, text)
    return MatchResult(text, explain(text, professional) if override is None else override, override is not None)
