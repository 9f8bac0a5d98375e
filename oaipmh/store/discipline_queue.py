"""The tables of the discipline queue: the groups of each served thesis, and the order of the groups.

Like the catalogue, they follow the records by change number and are rebuilt after a restore. They hold no text of a
record. Names and titles are read from the served records when they are shown, so a withheld one cannot appear.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from enum import IntEnum
from itertools import starmap
from typing import Any, Literal, NamedTuple

import msgspec
from sqlalchemy import BigInteger, Column, Connection, Index, Integer, Select, Table, Text, delete, func, select, update

from metadata_formats.disciplines.queue_groups import Kind
from oaipmh.store import bulk
from oaipmh.store.tables import Id, items, metadata, records

#: One row, once the queue has been opened. `step` rises with every write, so that two processes do not both write one.
progress = Table(
    "catalogue_queue_progress",
    metadata,
    Column("change", BigInteger, nullable=False),
    Column("step", BigInteger, nullable=False),
)

#: Items to index again, although they have no new change number.
revisits = Table(
    "catalogue_queue_revisits",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("item_id", BigInteger, nullable=False),
)

members = Table(
    "catalogue_queue_members",
    metadata,
    Column("group_id", BigInteger, primary_key=True),
    Column("standing", Text, primary_key=True),
    Column("item_id", BigInteger, primary_key=True),
    Column("code", Text, nullable=False),
    Index("catalogue_queue_members_by_item", "item_id"),
    sqlite_with_rowid=False,
)

#: The groups that have a thesis without a first level. Each such thesis is also a group by itself.
groups = Table(
    "catalogue_queue_groups",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("source_id", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("rank", Integer, nullable=False),
    Column("waiting", BigInteger, nullable=False),
    # As JSON. It is stored so that a page need not count a large group.
    Column("tally", Text, nullable=False),
)
Index("catalogue_queue_groups_in_order", groups.c.rank, groups.c.waiting.desc(), groups.c.id)

#: "waiting": the thesis has no first level, and no operator has said that it has none.
Standing = Literal["waiting", "inferred", "decided", "stated"]


class Rank(IntEnum):
    """The parts of the queue, in their order."""

    UNCOUNTED = 0
    GROUP = 1
    MIXED = 2
    SINGLE = 3
    #: A decided group, or a thesis that is listed with a group.
    UNLISTED = 4


class Progress(NamedTuple):
    change: int = 0
    step: int = 0


class Member(NamedTuple):
    group_id: int
    standing: Standing
    item_id: int
    #: Its first level, else its stated category, else "".
    code: str


class Count(NamedTuple):
    """How many theses of a group have this standing and code."""

    standing: Standing
    code: str
    theses: int


class GroupRow(msgspec.Struct):
    id: int
    source_id: int
    kind: Kind
    rank: int = Rank.UNCOUNTED
    tally: Sequence[Count] = ()

    def count(self, standing: Standing) -> int:
        return sum(row.theses for row in self.tally if row.standing == standing)


class ServedThesis(NamedTuple):
    item_id: int
    source_id: int
    identifier: str
    content: bytes
    source_sets: str


class Backlog(NamedTuple):
    item_ids: list[int]
    last_change: int
    last_revisit: int


def load_progress(connection: Connection) -> Progress:
    return Progress(*connection.execute(select(progress)).first() or ())


def advance(connection: Connection, read_at: Progress, change: int) -> bool:
    """Record a write, unless there has been another since `read_at`. True if the caller may write."""
    if load_progress(connection) != read_at:
        return False
    connection.execute(delete(progress))
    bulk.insert(connection, progress, [Progress(change, read_at.step + 1)])
    return True


def revisit(connection: Connection, item_ids: Collection[int]) -> None:
    """Have these items indexed again. Needs the write lock."""
    if item_ids and load_progress(connection).step:
        last = connection.scalar(select(func.max(revisits.c.id))) or 0
        bulk.insert(connection, revisits, list(enumerate(item_ids, last + 1)))


def is_behind(connection: Connection) -> bool:
    return bool(backlog(connection, load_progress(connection).change, 1) or uncounted(connection, 1))


def backlog(connection: Connection, after: int, limit: int) -> Backlog | None:
    """Return the next items to index, or None if there are none."""
    changed = select(records.c.change, records.c.item_id).where(records.c.change > after).order_by(records.c.change)
    changes = connection.execute(changed.limit(limit)).all()
    marked = connection.execute(select(revisits).order_by(revisits.c.id).limit(limit)).all()
    if not changes and not marked:
        return None
    item_ids = sorted({row.item_id for row in (*changes, *marked) if row.item_id})
    return Backlog(item_ids, changes[-1].change if changes else after, marked[-1].id if marked else 0)


def served_theses(connection: Connection, item_ids: Sequence[int]) -> list[ServedThesis]:
    """Return those of these items that are theses and are served."""
    query = (
        select(items.c.id, items.c.source_id, records.c.identifier, records.c.content, records.c.source_sets)
        .join(records, records.c.item_id == items.c.id)
        .where(items.c.id.in_(bulk.VALUES), records.c.live, records.c.sets.contains("type:thesis"))
        .order_by(items.c.id)
    )
    return list(starmap(ServedThesis, bulk.for_each(connection, query, item_ids)))


def replace_members(connection: Connection, done: Backlog, added: Sequence[Member], rows: Sequence[GroupRow]) -> None:
    """Replace the memberships of the indexed items. The groups that they leave must be counted again."""
    former = select(members.c.group_id).where(members.c.item_id.in_(bulk.VALUES)).distinct()
    left = [row.group_id for row in bulk.for_each(connection, former, done.item_ids)]
    bulk.for_each(connection, update(groups).where(groups.c.id.in_(bulk.VALUES)).values(rank=Rank.UNCOUNTED), left)
    bulk.delete(connection, members.c.item_id, done.item_ids)
    bulk.insert(connection, members, added)
    save_groups(connection, [row.id for row in rows], rows)
    connection.execute(delete(revisits).where(revisits.c.id <= done.last_revisit))


def save_groups(connection: Connection, replaced: Sequence[int], rows: Sequence[GroupRow]) -> None:
    bulk.delete(connection, groups.c.id, replaced)
    values = [
        (row.id, row.source_id, row.kind, int(row.rank), row.count("waiting"), msgspec.json.encode(row.tally).decode())
        for row in rows
    ]
    bulk.insert(connection, groups, values)


def _load_groups(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[GroupRow]:
    return [
        GroupRow(row.id, row.source_id, row.kind, row.rank, msgspec.json.decode(row.tally, type=list[Count]))
        for row in connection.execute(query)
    ]


def uncounted(connection: Connection, limit: int) -> list[GroupRow]:
    query = select(groups).where(groups.c.rank == Rank.UNCOUNTED).limit(limit)
    return _load_groups(connection, query)


def page(connection: Connection, source_id: int | None, skip: int, limit: int | None) -> list[GroupRow]:
    column = groups.c
    query = select(groups).where(column.rank.between(Rank.GROUP, Rank.SINGLE))
    if source_id:
        query = query.where(column.source_id == source_id)
    query = query.order_by(column.rank, column.waiting.desc(), column.id).offset(skip).limit(limit)
    return _load_groups(connection, query)


def count_waiting(connection: Connection, source_id: int | None) -> int:
    query = select(func.count()).where(groups.c.kind == "thesis", groups.c.rank != Rank.UNCOUNTED)
    return connection.scalar(query.where(groups.c.source_id == source_id) if source_id else query) or 0


def tallies(connection: Connection, group_ids: Sequence[int]) -> dict[int, list[Count]]:
    """Count the theses of each group by standing and code."""
    columns = members.c.group_id, members.c.standing, members.c.code
    query = select(*columns, func.count().label("theses")).where(members.c.group_id.in_(bulk.VALUES)).group_by(*columns)
    counts: dict[int, list[Count]] = defaultdict(list)
    for row in bulk.for_each(connection, query, group_ids):
        counts[row.group_id].append(Count(row.standing, row.code, row.theses))
    return counts


def member_ids(
    connection: Connection, group_id: int, standings: Sequence[Standing], limit: int | None = None
) -> list[int]:
    query = select(members.c.item_id).where(members.c.group_id == group_id, members.c.standing.in_(standings))
    return list(connection.scalars(query.order_by(members.c.item_id).limit(limit)))


def withheld_ids(connection: Connection, source_id: int) -> list[int]:
    """Return the items of a source that are stored and withheld. Their groups are not indexed."""
    withheld = select(records.c.item_id).where(~records.c.live, ~records.c.excluded, records.c.content.is_not(None))
    return list(connection.scalars(select(items.c.id).where(items.c.id.in_(withheld), items.c.source_id == source_id)))


def disciplines_of(connection: Connection, item_ids: Sequence[int]) -> dict[int, list[str]]:
    """Return the `discipline` sets of the served records among these items."""
    query = select(records.c.item_id, records.c.sets).where(records.c.item_id.in_(bulk.VALUES), records.c.live)
    return {
        row.item_id: [spec for spec in row.sets.split() if spec.startswith("discipline:")]
        for row in bulk.for_each(connection, query, item_ids)
    }
