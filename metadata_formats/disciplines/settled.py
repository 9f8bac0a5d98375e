"""Texts whose discipline an operator has settled."""

from collections.abc import Mapping

from metadata_formats.disciplines.catalogue import NO_DISCIPLINE, by_code, text_key
from metadata_formats.disciplines.matches import Match, Rule

_MOST_REMEMBERED = 32
# By the mapping's identity, since it is asked about for every record. Holding the mapping keeps that identity its own.
_keyed: dict[int, tuple[Mapping[str, str], dict[str, str]]] = {}


def _by_key(names: Mapping[str, str]) -> dict[str, str]:
    known = _keyed.get(id(names))
    if known is None:
        if len(_keyed) >= _MOST_REMEMBERED:
            _keyed.clear()
        known = _keyed[id(names)] = names, {text_key(text): code for text, code in names.items()}
    return known[1]


def settled(names: Mapping[str, str], *texts: str) -> list[Match] | None:
    """The place of the first text that is settled: no match if it is settled as unclassified, None if none is."""
    for text in filter(None, texts) if names else ():
        code = _by_key(names).get(text_key(text), "")
        if code == NO_DISCIPLINE:
            return []
        if code and (discipline := by_code(code)):
            return [Match(discipline, Rule.SETTLED, text)]
    return None
