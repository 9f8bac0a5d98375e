"""What operators are shown of duplicates. Unlike the rest of the catalogue, this returns classified records."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, func, null, select

from metadata_formats import matching
from oaipmh.store.catalogue import cards, finding, groups, tables
from oaipmh.store.catalogue.finding import Copy
from oaipmh.store.catalogue.tables import decisions, pairs
from oaipmh.store.tables import records

Standing = Literal["doubtful", "sure", "decided"]
_AT_ONCE = 300


class Pair(NamedTuple):
    one: Copy
    other: Copy
    #: What they have in common; None if only an operator's decision ties them.
    reason: matching.Reason | None
    sure: bool
    #: Whether an operator said that they are the same.
    decision: bool | None = None


def _listed(connection: Connection, standing: Standing) -> Select[*tuple[Any, ...]]:
    low, high = tables.cards.alias(), tables.cards.alias()
    both = (pairs.c.low == decisions.c.low) & (pairs.c.high == decisions.c.high)
    table, beside = (decisions, pairs) if standing == "decided" else (pairs, decisions)
    query = (
        select(table.c.low, table.c.high, pairs.c.reason, pairs.c.sure, decisions.c.same)
        .select_from(table.outerjoin(beside, both))
        .join(low, low.c.id == table.c.low)
        .join(high, high.c.id == table.c.high)
        .where(~cards.is_departed(connection, low), ~cards.is_departed(connection, high))
    )
    if standing == "decided":
        return query
    together = func.coalesce(low.c.group_id, low.c.id) == func.coalesce(high.c.group_id, high.c.id)
    undecided = query.where(decisions.c.same == null())
    return undecided.where(pairs.c.sure, together) if standing == "sure" else undecided.where(~pairs.c.sure, ~together)


def count(connection: Connection, standing: Standing) -> int:
    return connection.scalar(select(func.count()).select_from(_listed(connection, standing).subquery())) or 0


def page(connection: Connection, standing: Standing, skip: int, limit: int) -> list[Pair]:
    query = _listed(connection, standing)
    rows = connection.execute(query.order_by(*list(query.selected_columns)[:2]).offset(skip).limit(limit)).all()
    found = finding.served(connection, {end for row in rows for end in (row.low, row.high)})
    return [Pair(found[row.low], found[row.high], row.reason, bool(row.sure), row.same) for row in rows]


def _is_classified() -> Any:
    return records.c.classified & records.c.content.is_not(None)


def any_classified(connection: Connection) -> bool:
    return connection.scalar(select(records.c.id).where(_is_classified()).limit(1)) is not None


def exposed(connection: Connection) -> Iterator[Pair]:
    """Each classified record, as `one`, with each served record that may be the same thesis.

    Classified records have no cards, so that no public query can meet one. They are compared here, when asked.
    """
    row = records.c
    query = select(row.item_id, row.identifier, row.sets, row.content).where(_is_classified()).order_by(row.id)
    with connection.execute(query.execution_options(yield_per=_AT_ONCE)) as rows:
        while batch := [finding.copy_of(*each) for each in islice(rows, _AT_ONCE)]:
            yield from _exposed(connection, batch)


def _exposed(connection: Connection, secrets: list[Copy]) -> Iterator[Pair]:
    marks = {secret.item_id: matching.marks_of(secret.record) for secret in secrets}
    keys = {item_id: matching.keys_of(each) for item_id, each in marks.items()}
    holding = groups.holders(connection, {key for each in keys.values() for key in each})
    rivals = {item_id: {rival for key in its for rival in holding[key]} for item_id, its in keys.items()}
    decided = {}
    for low, high, same in groups.touching(connection, decisions, marks):
        for one, other in ((low, high), (high, low)):
            decided[one, other] = same
            rivals.get(one, set()).add(other)
    found = finding.served(connection, set().union(*rivals.values()))
    for secret in secrets:
        for other in sorted(rivals[secret.item_id] & found.keys()):
            match = matching.compare(marks[secret.item_id], matching.marks_of(found[other].record))
            decision = decided.get((secret.item_id, other))
            if match if decision is None else decision:
                yield Pair(secret, found[other], match.reason if match else None, bool(match and match.sure), decision)
