"""Lists the records that are withheld as doubtful or as copies, for operators."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, Literal, NamedTuple

from sqlalchemy import Connection, Select, func, select, union

from metadata_formats.secrecy import Doubt
from oaipmh.store import bulk, doubts, fingerprints, records, tables
from oaipmh.store.catalogue import decisions
from oaipmh.store.tables import items, sources, withheld_copies

#: "doubtful": withheld for a wording, or as a possible copy. "copies": the sure copies of withheld records.
Kind = Literal["doubtful", "copies"]
WithheldReason = Literal["classified", "doubtful", "suppressed", "purged"]

_ANY_UNRELEASED = select(1).where(tables.doubts.c.wording.in_(bulk.VALUES), ~tables.doubts.c.released).limit(1)


class Link(NamedTuple):
    """The withheld record that another is a copy of."""

    identifier: str
    why: WithheldReason
    sure: bool


class WithheldRecord(NamedTuple):
    identifier: str
    source: str
    #: None for a sure copy of a classified or purged record.
    title: str | None
    doubts: list[Doubt]
    copy_of: list[Link]

    @property
    def is_releasable(self) -> bool:
        return not any(link.sure and link.why == "classified" for link in self.copy_of)


class Wording(NamedTuple):
    source: str
    wording: str
    records: int


class DifferentPair(NamedTuple):
    """The identifiers of a withheld record, and of one that an operator has declared to be another thesis."""

    one: str
    other: str


def _listed(kind: Kind, source_id: int | None) -> Select[*tuple[Any, ...]]:
    row, doubt = tables.records.c, tables.doubts.c
    sure = select(withheld_copies.c.item_id).where(withheld_copies.c.sure)
    doubtful = union(select(doubt.item_id).where(~doubt.released), select(withheld_copies.c.item_id))
    item_id = (sure.distinct() if kind == "copies" else doubtful).subquery().c.item_id
    # Subqueries of one value, so that each record is looked up. With a join, PostgreSQL reads all the records.
    unmarked = select(row.item_id).where(row.item_id == item_id, ~row.suppressed, ~row.classified)
    query = select(item_id).where(unmarked.scalar_subquery().is_not(None))
    if source_id is not None:
        query = query.where(select(items.c.source_id).where(items.c.id == item_id).scalar_subquery() == source_id)
    return query if kind == "copies" else query.where(item_id.not_in(sure))


def count(connection: Connection, kind: Kind, source_id: int | None = None) -> int:
    return connection.scalar(select(func.count()).select_from(_listed(kind, source_id).subquery())) or 0


def page(connection: Connection, kind: Kind, source_id: int | None, skip: int, limit: int) -> list[WithheldRecord]:
    query = _listed(kind, source_id).order_by("item_id").offset(skip).limit(limit)
    return describe(connection, connection.scalars(query).all())


def links(connection: Connection, item_ids: Collection[int]) -> defaultdict[int, dict[int, Link]]:
    """Return the withheld records that each item is a copy of. Both levels are keyed by item id."""
    copy, record = withheld_copies.c, tables.records.c
    query = (
        select(
            copy.item_id,
            copy.copy_of,
            copy.sure,
            record.identifier,
            record.classified,
            record.suppressed,
            items.c.state,
        )
        .join(tables.records, record.item_id == copy.copy_of)
        .join(items, items.c.id == copy.copy_of)
        .where(copy.item_id.in_(bulk.VALUES))
        .order_by(copy.copy_of)
    )
    by_item: defaultdict[int, dict[int, Link]] = defaultdict(dict)
    for row in bulk.for_each(connection, query, list(item_ids)):
        why: WithheldReason = "classified" if row.classified else "suppressed" if row.suppressed else "doubtful"
        if row.state == "purged" and why != "classified":
            why = "purged"
        by_item[row.item_id][row.copy_of] = Link(row.identifier, why, row.sure)
    return by_item


def copies_of(connection: Connection, item_id: int) -> list[tuple[str, bool]]:
    """Return the identifier of each record that is withheld with this one, and whether it is a sure copy."""
    row, copy = tables.records.c, withheld_copies.c
    query = select(row.identifier, copy.sure).join(withheld_copies, copy.item_id == row.item_id)
    rows = connection.execute(query.where(copy.copy_of == item_id).order_by(copy.item_id))
    return [(identifier, sure) for identifier, sure in rows]


def decided_different(connection: Connection) -> list[DifferentPair]:
    """Return the decisions that keep a record from being withheld as a copy."""
    low, high = tables.records.alias(), tables.records.alias()
    low_withheld, high_withheld = (
        end.c.classified | end.c.suppressed | (end.c.content.is_not(None) & ~end.c.live & ~end.c.excluded)
        for end in (low, high)
    )
    query = (
        select(low.c.identifier, high.c.identifier, low_withheld)
        .select_from(decisions.join(low, low.c.item_id == decisions.c.low))
        .join(high, high.c.item_id == decisions.c.high)
        .where(~decisions.c.same, low_withheld | high_withheld)
        .order_by(decisions.c.low, decisions.c.high)
    )
    return [
        DifferentPair(first, second) if is_first else DifferentPair(second, first)
        for first, second, is_first in connection.execute(query)
    ]


def describe(connection: Connection, item_ids: Sequence[int]) -> list[WithheldRecord]:
    rows, item_doubts = records.by_item(connection, item_ids), doubts.unreleased(connection, item_ids)
    item_links = links(connection, item_ids)
    named = select(items.c.id, sources.c.name).join(sources, sources.c.id == items.c.source_id)
    names = {row.id: row.name for row in bulk.for_each(connection, named.where(items.c.id.in_(bulk.VALUES)), item_ids)}
    described = []
    for item_id in item_ids:
        record, copy_of = rows[item_id], list(item_links[item_id].values())
        title = None
        if record.content and not any(link.sure and link.why in ("classified", "purged") for link in copy_of):
            title = next(iter(fingerprints.decode_or_empty(record.content).values("title")), "")
        described.append(
            WithheldRecord(record.identifier, names[item_id], title, item_doubts.get(item_id, []), copy_of)
        )
    return described


def wordings(
    connection: Connection, source_id: int | None, limit: int | None, among: Sequence[str] = ()
) -> list[Wording]:
    """Return the wordings that withhold the most records."""
    doubt = tables.doubts.c
    # Every run asks, and building the query below costs more than running it.
    if among and not bulk.for_each(connection, _ANY_UNRELEASED, among):
        return []
    record_count = func.count(doubt.item_id.distinct())
    query = (
        select(sources.c.name, doubt.wording, record_count)
        .select_from(tables.doubts)
        .join(items, items.c.id == doubt.item_id)
        .join(sources, sources.c.id == items.c.source_id)
        .where(doubt.item_id.in_(_listed("doubtful", source_id).correlate(None)), ~doubt.released)
        .group_by(sources.c.name, doubt.wording)
        .order_by(record_count.desc(), func.min(doubt.item_id))
    )
    if among:
        query = query.where(doubt.wording.in_(among))
    return [Wording(*row) for row in connection.execute(query.limit(limit))]
