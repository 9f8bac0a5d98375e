"""Lists the pairs of duplicates for an operator to review."""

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
    #: What they have in common, or None if they are linked only by an operator's decision.
    reason: matching.Reason | None
    sure: bool
    #: Whether an operator said that they are the same.
    decision: bool | None = None


def _pairs_query(connection: Connection, status: Standing) -> Select[*tuple[Any, ...]]:
    low, high = tables.summaries.alias(), tables.summaries.alias()
    same_pair = (pairs.c.low == decisions.c.low) & (pairs.c.high == decisions.c.high)
    table, joined = (decisions, pairs) if status == "decided" else (pairs, decisions)
    query = (
        select(table.c.low, table.c.high, pairs.c.reason, pairs.c.sure, decisions.c.same)
        .select_from(table.outerjoin(joined, same_pair))
        .join(low, low.c.id == table.c.low)
        .join(high, high.c.id == table.c.high)
        .where(~cards.is_stale(connection, low), ~cards.is_stale(connection, high))
    )
    if status == "decided":
        return query
    same_group = func.coalesce(low.c.group_id, low.c.id) == func.coalesce(high.c.group_id, high.c.id)
    undecided = query.where(decisions.c.same == null())
    return (
        undecided.where(pairs.c.sure, same_group) if status == "sure" else undecided.where(~pairs.c.sure, ~same_group)
    )


def count(connection: Connection, status: Standing) -> int:
    return connection.scalar(select(func.count()).select_from(_pairs_query(connection, status).subquery())) or 0


def page(connection: Connection, status: Standing, skip: int, limit: int) -> list[Pair]:
    query = _pairs_query(connection, status)
    rows = connection.execute(query.order_by(*list(query.selected_columns)[:2]).offset(skip).limit(limit)).all()
    listed = finding.served_records(connection, {end for row in rows for end in (row.low, row.high)})
    return [Pair(listed[row.low], listed[row.high], row.reason, bool(row.sure), row.same) for row in rows]
