"""Finds and lists pairs of records that may be one thesis, and groups them by sure pairs and operators' decisions."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

import msgspec
from sqlalchemy import Connection, Select, Table, bindparam, delete, func, insert, null, select, update

from metadata_formats import matching
from oaipmh.store import bulk, catalogue
from oaipmh.store.catalogue import Summary, blocking_keys, decisions, facet_values, pairs, queries, rows_with
from oaipmh.store.catalogue.queries import ListedRecord

#: A key that more records share is weak evidence, and the number of pairs would grow with the square of theirs.
MAX_RECORDS_PER_KEY = 20

PairStatus = Literal["doubtful", "sure", "decided"]


def add_pairs(connection: Connection, arriving: Sequence[Summary]) -> None:
    """Compare each summary with those that share a key with it, and store the pairs. They must be saved already."""
    match_keys = {summary.id: summary.marks for summary in arriving}
    keys_of = {item_id: matching.index_keys(match_key) for item_id, match_key in match_keys.items()}
    holders = defaultdict(list)
    for key, item_id in rows_with(
        connection, select(blocking_keys), blocking_keys.c.key, set().union(*keys_of.values())
    ):
        holders[key].append(item_id)
    candidates: set[tuple[int, int]] = set()
    added = []
    for item_id, item_keys in keys_of.items():
        for key in item_keys:
            if len(others := holders[key]) < MAX_RECORDS_PER_KEY:
                candidates.update((min(item_id, other), max(item_id, other)) for other in others)
                others.append(item_id)
                added.append((key, item_id))
    bulk.insert(connection, blocking_keys, sorted(added))
    earlier = catalogue.summaries_by(
        connection, "id", {item_id for pair in candidates for item_id in pair} - match_keys.keys()
    )
    match_keys |= {item_id: summary.marks for item_id, summary in earlier.items()}
    matches = ((low, high, matching.compare(match_keys[low], match_keys[high])) for low, high in sorted(candidates))
    if rows := [{"low": low, "high": high, **match._asdict()} for low, high, match in matches if match]:
        connection.execute(insert(pairs), rows)


def remove_pairs(connection: Connection, leaving: Collection[Summary]) -> None:
    if rows := [{"k": key, "c": summary.id} for summary in leaving for key in matching.index_keys(summary.marks)]:
        connection.execute(
            delete(blocking_keys).where(
                blocking_keys.c.key == bindparam("k"), blocking_keys.c.card_id == bindparam("c")
            ),
            rows,
        )
    for end in (pairs.c.low, pairs.c.high):
        bulk.delete(connection, end, [summary.id for summary in leaving])


def _links_of(connection: Connection, table: Table, ids: Collection[int]) -> set[Any]:
    """Return the rows of `pairs` or `decisions` that have one of these ids at either end."""
    return {row for end in (table.c.low, table.c.high) for row in rows_with(connection, select(table), end, ids)}


class Cluster:
    """Some items, and every item that is linked to them by a chain of sure pairs and decisions."""

    def __init__(self, connection: Connection, ids: Collection[int]) -> None:
        self.ids: set[int] = set()
        self._sure: set[tuple[int, int]] = set()
        self._decided: dict[bool, set[tuple[int, int]]] = {True: set(), False: set()}
        reached = set(ids)
        while reached:
            self.ids |= reached
            self._sure |= {(row.low, row.high) for row in _links_of(connection, pairs, reached) if row.sure}
            for row in _links_of(connection, decisions, reached):
                self._decided[row.same].add((row.low, row.high))
            reached = {end for link in self._sure | self._decided[True] for end in link} - self.ids

    def groups(self, present: Collection[int]) -> dict[int, int]:
        """Return the group id of each item that has copies.

        Two items that an operator has declared different are never joined through a third.
        """
        members: dict[int, set[int]] = {}
        different = defaultdict(set)
        for low, high in self._decided[False]:
            different[low].add(high)
        for low, high in (*sorted(self._decided[True]), *sorted(self._sure)):
            joined = members.get(low, {low}) | members.get(high, {high})
            if low in present and high in present and not any(different[member] & joined for member in joined):
                members |= dict.fromkeys(joined, joined)
        return {item_id: min(group) for item_id, group in members.items()}


def regroup(connection: Connection, ids: Collection[int]) -> None:
    """Update the groups and the facet values of these items, and of those linked to them."""
    cluster = Cluster(connection, ids)
    saved = catalogue.summaries_by(connection, "id", cluster.ids)
    groups = cluster.groups(saved)
    after = [msgspec.structs.replace(summary, group_id=groups.get(summary.id)) for summary in saved.values()]
    if moved := [{"c": summary.id, "group_id": summary.group_id} for summary in after if summary != saved[summary.id]]:
        connection.execute(update(catalogue.summaries).where(catalogue.summaries.c.id == bindparam("c")), moved)
    facet_values.save(connection, facet_values.rows_of(after, cluster.ids - saved.keys()))


def decision_on(connection: Connection, first: int, second: int) -> bool | None:
    """Return whether an operator has said that two items are the same thesis, or None if nobody has decided."""
    low, high = sorted((first, second))
    query = select(decisions.c.same).where(decisions.c.low == low, decisions.c.high == high)
    same: bool | None = connection.scalar(query)
    return same


def decide(connection: Connection, first: int, second: int, same: bool | None) -> None:
    """Store a decision on two items. None withdraws the decision."""
    low, high = sorted((first, second))
    connection.execute(delete(decisions).where(decisions.c.low == low, decisions.c.high == high))
    if same is not None:
        connection.execute(insert(decisions).values(low=low, high=high, same=same))
    regroup(connection, (low, high))


class Pair(NamedTuple):
    one: ListedRecord
    other: ListedRecord
    #: What they have in common, or None if they are linked only by an operator's decision.
    reason: matching.Reason | None
    sure: bool
    #: Whether an operator said that they are the same.
    decision: bool | None = None


def _pairs_query(connection: Connection, status: PairStatus) -> Select[*tuple[Any, ...]]:
    low, high = catalogue.summaries.alias(), catalogue.summaries.alias()
    same_pair = (pairs.c.low == decisions.c.low) & (pairs.c.high == decisions.c.high)
    table, joined = (decisions, pairs) if status == "decided" else (pairs, decisions)
    query = (
        select(table.c.low, table.c.high, pairs.c.reason, pairs.c.sure, decisions.c.same)
        .select_from(table.outerjoin(joined, same_pair))
        .join(low, low.c.id == table.c.low)
        .join(high, high.c.id == table.c.high)
        .where(~catalogue.is_stale(connection, low), ~catalogue.is_stale(connection, high))
    )
    if status == "decided":
        return query
    same_group = func.coalesce(low.c.group_id, low.c.id) == func.coalesce(high.c.group_id, high.c.id)
    undecided = query.where(decisions.c.same == null())
    return (
        undecided.where(pairs.c.sure, same_group) if status == "sure" else undecided.where(~pairs.c.sure, ~same_group)
    )


def count_pairs(connection: Connection, status: PairStatus) -> int:
    return connection.scalar(select(func.count()).select_from(_pairs_query(connection, status).subquery())) or 0


def list_pairs(connection: Connection, status: PairStatus, skip: int, limit: int) -> list[Pair]:
    query = _pairs_query(connection, status)
    rows = connection.execute(query.order_by(*list(query.selected_columns)[:2]).offset(skip).limit(limit)).all()
    listed = queries.served_records(connection, {end for row in rows for end in (row.low, row.high)})
    return [Pair(listed[row.low], listed[row.high], row.reason, bool(row.sure), row.same) for row in rows]
