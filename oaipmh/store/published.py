"""Reads the published records, singly or as lists. Nothing here returns the content of a withheld record."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import starmap
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, case, false, func, null, select, true

from oaipmh.store.set_membership import ROOT_SET, deepest
from oaipmh.store.tables import clock, items, members, records, set_sizes, sets

_Query = Select[*tuple[Any, ...]]
#: A list with dates gives no `completeListSize` if it is longer than this, because counting it is slow.
COUNT_LIMIT = 10_000
#: Rows are read in batches. Only small records come with their content, so a batch is at most 8 MB.
_BATCH, _SMALL_BYTES = 512, 16_384
#: A format is rare if fewer than one in this many records has it.
_RARE = 10
_NO_BOUND = 2**62


class PublishedRecord(msgspec.Struct, gc=False):
    id: int
    change: int
    identifier: str
    datestamp: int
    #: Bit masks: the formats that have its metadata, and those that have at least its deleted header.
    formats: int
    served_formats: int
    sets: str
    served_sets: str
    origin: bytes | None
    content: bytes | None
    source_identifier: str | None

    def header_sets(self, deleted: bool) -> list[str]:
        """A deleted header names every set that the record was ever served in."""
        return deepest(self.served_sets.split()) if deleted else self.sets.split()


@dataclass(frozen=True)
class Selection:
    formats: int
    spec: str | None = None
    start: int | None = None
    end: int | None = None


def _select(content_if: ColumnElement[bool], with_source: bool = False) -> _Query:
    row = records.c
    floor = select(clock.c.floor).scalar_subquery()
    source_identifier = select(items.c.identifier).where(items.c.id == row.item_id).scalar_subquery()
    return select(
        row.id,
        row.change,
        row.identifier,
        case((row.datestamp < floor, floor), else_=row.datestamp),
        case((row.live, row.formats), else_=0),
        row.served_formats,
        row.sets,
        row.served_sets,
        case((and_(row.live, content_if), row.origin)),
        case((and_(row.live, content_if), row.content)),
        source_identifier if with_source else null(),
    )


# These statements are built once, because building one costs several times as much as running it.
_WHOLE = _select(true()).where(records.c.change > 0)
_BY_IDENTIFIER = _WHOLE.where(records.c.identifier == bindparam("key"))
_BY_ID = _WHOLE.where(records.c.id == bindparam("key"))
_LARGE = select(records.c.origin, records.c.content).where(records.c.id == bindparam("key"), records.c.live)

_IN_FORMAT = func.sum(case((set_sizes.c.formats.bitwise_and(bindparam("formats")) != 0, set_sizes.c.listed), else_=0))
_LISTED = func.sum(set_sizes.c.listed)
_SIZES = select(set_sizes.c.set_id, _IN_FORMAT, _LISTED).group_by(set_sizes.c.set_id)
_SIZE_OF_SET = _SIZES.join(sets, sets.c.id == set_sizes.c.set_id).where(sets.c.spec == bindparam("spec"))
_SMALLEST_SET_WITH = _SIZES.having(bindparam("count") == _IN_FORMAT).order_by(_LISTED).limit(1)

_CHANGES = (
    select(members.c.change)
    .where(members.c.set_id == bindparam("set_id"), members.c.formats.bitwise_and(bindparam("formats")) != 0)
    .where(members.c.change > bindparam("after"), members.c.change < bindparam("before"))
    .order_by(members.c.change)
    .limit(bindparam("limit"))
)
_COUNT = select(func.count()).select_from(_CHANGES.subquery())
_IS_SMALL = func.length(records.c.content) + func.coalesce(func.length(records.c.origin), 0) <= _SMALL_BYTES
# A subquery, because with a join PostgreSQL may merge the two indexes and read `records` from the beginning.
_HEADERS, _RECORDS, _EXPORTED = (
    query.where(records.c.change.in_(_CHANGES)).order_by(records.c.change)
    for query in (_select(false()), _select(_IS_SMALL), _select(_IS_SMALL, with_source=True))
)


def by_identifier(connection: Connection, identifier: str) -> PublishedRecord | None:
    row = connection.execute(_BY_IDENTIFIER, {"key": identifier}).first()
    return PublishedRecord(*row) if row else None


def by_id(connection: Connection, record_id: int) -> PublishedRecord | None:
    row = connection.execute(_BY_ID, {"key": record_id}).first()
    return PublishedRecord(*row) if row else None


def _first_change_from(connection: Connection, datestamp: int) -> int | None:
    query = select(records.c.change).where(records.c.datestamp >= datestamp)
    change: int | None = connection.scalar(query.order_by(records.c.datestamp, records.c.change).limit(1))
    return change


def _set_sizes(connection: Connection, selection: Selection) -> tuple[int, int, int]:
    """Return the set's id, the number of records that it lists in the selected formats, and the number in any."""
    parameters = {"spec": selection.spec or ROOT_SET, "formats": selection.formats}
    set_id, in_format, listed = connection.execute(_SIZE_OF_SET, parameters).first() or (0, 0, 0)
    return set_id, int(in_format), int(listed)


def _range(connection: Connection, selection: Selection, after: int) -> dict[str, int]:
    """Return the parameters that select a range of `members`.

    Datestamps rise with change numbers, so dates can be turned into bounds on the change number.
    """
    set_id, in_format, listed = _set_sizes(connection, selection)
    before = _NO_BOUND if in_format else 0
    if selection.spec is None and 0 < in_format * _RARE < listed:
        # A smaller set with the same count in this format has the same records, and is quicker to scan.
        set_id = connection.scalar(_SMALLEST_SET_WITH, {"count": in_format, "formats": selection.formats}) or set_id
    if in_format and (selection.start, selection.end) != (None, None):
        last, floor = connection.execute(select(clock.c.change, clock.c.floor)).one()
        if selection.start is not None and selection.start > floor:
            after = max(after, (_first_change_from(connection, selection.start) or last + 1) - 1)
        if selection.end is not None:
            before = 1 if selection.end < floor else _first_change_from(connection, selection.end + 1) or last + 1
    return {"set_id": set_id, "formats": selection.formats, "after": after, "before": before}


def _walk(
    connection: Connection, query: _Query, selection: Selection, after: int, limit: int
) -> Iterator[PublishedRecord]:
    """Yield the selected records. A large one is read only when it is reached, because the caller may stop early."""
    bounds = _range(connection, selection, after)
    for done in range(0, limit, _BATCH):
        rows = connection.execute(query, {**bounds, "limit": min(limit - done, _BATCH)}).all()
        for served in starmap(PublishedRecord, rows):
            if served.content is None and served.formats and query is not _HEADERS:
                served.origin, served.content = connection.execute(_LARGE, {"key": served.id}).one()
            yield served
        if len(rows) < _BATCH:
            return
        bounds["after"] = rows[-1].change


def page(
    connection: Connection, selection: Selection, after: int, limit: int, headers: bool
) -> Iterator[PublishedRecord]:
    return _walk(connection, _HEADERS if headers else _RECORDS, selection, after, limit)


def all_records(connection: Connection, selection: Selection) -> Iterator[PublishedRecord]:
    return _walk(connection, _EXPORTED, selection, 0, _NO_BOUND)


def size(connection: Connection, selection: Selection) -> int | None:
    """Return the size of a list, or None if it is limited by date and too long to count quickly."""
    if (selection.start, selection.end) == (None, None):
        return _set_sizes(connection, selection)[1]
    count = connection.scalar(_COUNT, {**_range(connection, selection, 0), "limit": COUNT_LIMIT + 1}) or 0
    return count if count <= COUNT_LIMIT else None


def live_counts(connection: Connection) -> dict[str, int]:
    """Return the number of live records in every set that has or had a member."""
    query = select(sets.c.spec, func.sum(set_sizes.c.live)).join(set_sizes, set_sizes.c.set_id == sets.c.id)
    return {spec: int(live) for spec, live in connection.execute(query.group_by(sets.c.spec))}


def earliest_datestamp(connection: Connection) -> int | None:
    earliest = connection.scalar(select(func.min(records.c.datestamp)))
    return None if earliest is None else int(earliest)
