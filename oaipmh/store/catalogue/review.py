"""What operators are shown of duplicates."""

from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, func, null, select

from metadata_formats import matching
from oaipmh.store.catalogue import cards, finding, tables
from oaipmh.store.catalogue.finding import Copy
from oaipmh.store.catalogue.tables import decisions, pairs

Standing = Literal["doubtful", "sure", "decided"]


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
