"""Judges whether the theses of a group are of one discipline, and of which."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from metadata_formats.disciplines import explain_unit, suggest
from metadata_formats.disciplines.queue_groups import Kind
from oaipmh.store import Connection, discipline_queue, open_theses
from oaipmh.store.discipline_queue import GroupRow

#: The suggestions of this many waiting theses stand for those of all.
_SAMPLE = 100
#: With less weight than this, the theses of a group neither agree nor differ. A placed thesis weighs 1.
_ENOUGH_WEIGHT = 2.5
#: The share of the weight that the leading first level needs, and what it needs if the group's name is broad.
_AGREEING, _AGREEING_IF_BROAD = 0.5, 0.75
#: A first level is suggested if this share of the group is expected to be in it.
_LEAST_SUGGESTED = 0.1
_MAX_SUGGESTIONS = 3
_FACULTY = re.compile(
    r"\b(?:facul|fakul|facol|college|graduate|school|escola|escuela|[eé]cole|universi)|fakultät|[学學][院部]$|研究生院",
    re.IGNORECASE,
)


class Agreement(NamedTuple):
    is_mixed: bool
    #: The likeliest first levels, best first. A mixed group has none.
    codes: list[str]


def _estimates(connection: Connection, group: GroupRow) -> Iterator[tuple[str, float, float]]:
    """Yield first levels, each with its probability and the number of theses that this holds for."""
    yield from ((code, 1, count) for _, code, count in group.tally if len(code) > 2)
    waiting = group.count("waiting")
    sample = discipline_queue.member_ids(connection, group.id, ["waiting"], _SAMPLE)
    for thesis in open_theses.by_item(connection, sample).values():
        yield from ((code, probability, waiting / len(sample)) for code, probability in thesis.suggestions)


def _is_broad(kind: Kind, name: str) -> bool:
    """True for a faculty, and for a collection whose name gives no first level, such as "All theses"."""
    if kind == "collection":
        return all(match.discipline.is_category for match in explain_unit(name))
    return kind == "programme" and bool(_FACULTY.search(name))


def judge(connection: Connection, group: GroupRow, name: str) -> Agreement:
    """Judge a group by its theses, or by its name if they tell too little."""
    expected: dict[str, float] = defaultdict(float)
    weights: dict[str, float] = defaultdict(float)
    for code, probability, count in _estimates(connection, group):
        expected[code] += probability * count
        # Squared, because weak guesses scatter even among theses of one discipline.
        weights[code] += probability**2 * count
    total, is_broad, size = sum(weights.values()), _is_broad(group.kind, name), sum(row.theses for row in group.tally)
    if total >= _ENOUGH_WEIGHT:
        is_mixed = max(weights.values()) < total * (_AGREEING_IF_BROAD if is_broad else _AGREEING)
    else:
        is_mixed = is_broad and size > 1
    if is_mixed:
        return Agreement(True, [])
    ranked = sorted(expected, key=lambda code: (-expected[code], code))
    codes = [code for code in ranked if expected[code] >= size * _LEAST_SUGGESTED]
    if group.kind == "programme":
        # The name's own best match comes second, after that of the theses.
        codes[1:1] = [discipline.code for discipline in suggest(name, 1 if codes else _MAX_SUGGESTIONS)]
    # A decision cannot take a thesis out of its stated category.
    categories = {code for standing, code, _ in group.tally if standing == "waiting"}
    allowed = [code for code in dict.fromkeys(codes) if categories & {"", code[:2]}]
    return Agreement(False, allowed[:_MAX_SUGGESTIONS])
