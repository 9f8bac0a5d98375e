"""Reads the published records, singly or as lists. Nothing here returns the content of a withheld record."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, starmap
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, and_, bindparam, case, false, func, null, select, true

from metadata_formats.sets import with_ancestors
from oaipmh.store.set_membership import LEFT, ROOT_SET, deepest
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
    #: The set whose own repository is listed. There, a record that has left the set is deleted.
    within: str | None = None


class _Part(NamedTuple):
    """The records that `members` lists under `spec`, and under `also` if that is given."""

    spec: str | None
    also: str | None = None
    #: These records have left the repository's set.
    have_left: bool = False


def _parts(selection: Selection) -> list[_Part]:
    """Split a list into parts that share no record. A deleted header is in each set that it names."""
    within, spec = selection.within, selection.spec
    if within is None:
        return [_Part(spec)]
    if spec is None or spec in with_ancestors([within]):
        return [_Part(within), _Part(LEFT + within, have_left=True)]
    return [_Part(within, spec), _Part(LEFT + within, spec, True), _Part(LEFT + within, LEFT + spec, True)]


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
_OTHER = members.alias()
# A subquery of one value, so that both databases look up each row, and neither reads the other set from its start.
_FORMATS_IN_OTHER = select(_OTHER.c.formats).where(
    _OTHER.c.set_id == bindparam("other_id"), _OTHER.c.change == members.c.change
)
_CHANGES_IN_BOTH = _CHANGES.where(_FORMATS_IN_OTHER.scalar_subquery().bitwise_and(bindparam("formats")) != 0)
_IS_SMALL = func.length(records.c.content) + func.coalesce(func.length(records.c.origin), 0) <= _SMALL_BYTES
_SET_ID = select(sets.c.id).where(sets.c.spec == bindparam("spec"))


class _ListQuery(NamedTuple):
    of_one_set: _Query
    of_two_sets: _Query

    def of(self, part: _Part) -> _Query:
        return self.of_two_sets if part.also else self.of_one_set


_COUNT = _ListQuery(*(select(func.count()).select_from(each.subquery()) for each in (_CHANGES, _CHANGES_IN_BOTH)))
# A subquery, because with a join PostgreSQL may merge the two indexes and read `records` from the beginning.
_HEADERS, _RECORDS, _EXPORTED = (
    _ListQuery(
        *(query.where(records.c.change.in_(each)).order_by(records.c.change) for each in (_CHANGES, _CHANGES_IN_BOTH))
    )
    for query in (_select(false()), _select(_IS_SMALL), _select(_IS_SMALL, with_source=True))
)


def _one(connection: Connection, query: _Query, key: str | int, within: str | None) -> PublishedRecord | None:
    """Return a record as the repository of the set `within` has it: deleted if it has left, None if never a member."""
    row = connection.execute(query, {"key": key}).first()
    served = PublishedRecord(*row) if row else None
    if served and within:
        if within not in with_ancestors(served.served_sets.split()):
            return None
        if within not in with_ancestors(served.sets.split()):
            served.formats, served.origin, served.content = 0, None, None
    return served


def by_identifier(connection: Connection, identifier: str, within: str | None = None) -> PublishedRecord | None:
    return _one(connection, _BY_IDENTIFIER, identifier, within)


def by_id(connection: Connection, record_id: int, within: str | None = None) -> PublishedRecord | None:
    return _one(connection, _BY_ID, record_id, within)


def _first_change_from(connection: Connection, datestamp: int) -> int | None:
    query = select(records.c.change).where(records.c.datestamp >= datestamp)
    change: int | None = connection.scalar(query.order_by(records.c.datestamp, records.c.change).limit(1))
    return change


def _set_sizes(connection: Connection, spec: str | None, formats: int) -> tuple[int, int, int]:
    """Return the set's id, the number of records that it lists in these formats, and the number in any."""
    parameters = {"spec": spec or ROOT_SET, "formats": formats}
    set_id, in_format, listed = connection.execute(_SIZE_OF_SET, parameters).first() or (0, 0, 0)
    return set_id, int(in_format), int(listed)


def _range(connection: Connection, selection: Selection, part: _Part, after: int) -> dict[str, int]:
    """Return the parameters that select a range of `members`. Of two sets, the smaller is read.

    Datestamps rise with change numbers, so dates can be turned into bounds on the change number.
    """
    specs = [part.spec, part.also] if part.also else [part.spec]
    sizes = sorted((_set_sizes(connection, spec, selection.formats) for spec in specs), key=itemgetter(2))
    (set_id, in_format, listed), other_id = sizes[0], sizes[-1][0]
    before = _NO_BOUND if in_format else 0
    if part.spec is None and 0 < in_format * _RARE < listed:
        # A smaller set with the same count in this format has the same records, and is quicker to scan.
        set_id = connection.scalar(_SMALLEST_SET_WITH, {"count": in_format, "formats": selection.formats}) or set_id
    if in_format and (selection.start, selection.end) != (None, None):
        last, floor = connection.execute(select(clock.c.change, clock.c.floor)).one()
        if selection.start is not None and selection.start > floor:
            after = max(after, (_first_change_from(connection, selection.start) or last + 1) - 1)
        if selection.end is not None:
            before = 1 if selection.end < floor else _first_change_from(connection, selection.end + 1) or last + 1
    return {"set_id": set_id, "other_id": other_id, "formats": selection.formats, "after": after, "before": before}


def _walk(
    connection: Connection, query: _ListQuery, selection: Selection, part: _Part, after: int, limit: int
) -> Iterator[PublishedRecord]:
    """Yield the records of one part. A large one is read only when it is reached, because the caller may stop early."""
    bounds, query = _range(connection, selection, part, after), _HEADERS if part.have_left else query
    for done in range(0, limit, _BATCH):
        rows = connection.execute(query.of(part), {**bounds, "limit": min(limit - done, _BATCH)}).all()
        for served in starmap(PublishedRecord, rows):
            if part.have_left:
                served.formats = 0
            elif served.content is None and served.formats and query is not _HEADERS:
                served.origin, served.content = connection.execute(_LARGE, {"key": served.id}).one()
            yield served
        if len(rows) < _BATCH:
            return
        bounds["after"] = rows[-1].change


def _merge(
    connection: Connection, query: _ListQuery, selection: Selection, after: int, limit: int
) -> Iterator[PublishedRecord]:
    walks = [_walk(connection, query, selection, part, after, limit) for part in _parts(selection)]
    return islice(heapq.merge(*walks, key=attrgetter("change")), limit)


def page(
    connection: Connection, selection: Selection, after: int, limit: int, headers: bool
) -> Iterator[PublishedRecord]:
    return _merge(connection, _HEADERS if headers else _RECORDS, selection, after, limit)


def all_records(connection: Connection, selection: Selection) -> Iterator[PublishedRecord]:
    return _merge(connection, _EXPORTED, selection, 0, _NO_BOUND)


def size(connection: Connection, selection: Selection) -> int | None:
    """Return the size of a list, or None if it must be counted row by row and is too long for that."""
    parts = _parts(selection)
    if (selection.start, selection.end, parts[0].also) == (None, None, None):
        return sum(_set_sizes(connection, part.spec, selection.formats)[1] for part in parts)
    count = sum(
        connection.scalar(_COUNT.of(part), {**_range(connection, selection, part, 0), "limit": COUNT_LIMIT + 1}) or 0
        for part in parts
    )
    return count if count <= COUNT_LIMIT else None


def live_counts(connection: Connection) -> dict[str, int]:
    """Return the number of live records in every set that has or had a member."""
    query = select(sets.c.spec, func.sum(set_sizes.c.live)).join(set_sizes, set_sizes.c.set_id == sets.c.id)
    counts = connection.execute(query.group_by(sets.c.spec))
    return {spec: int(live) for spec, live in counts if not spec.startswith(LEFT)}


def live_count(connection: Connection, spec: str) -> int:
    """Return the number of live records in one set. It costs the same however many sets there are."""
    query = select(func.sum(set_sizes.c.live)).join_from(sets, set_sizes, set_sizes.c.set_id == sets.c.id)
    return int(connection.scalar(query.where(sets.c.spec == spec)) or 0)


def has_had_members(connection: Connection, spec: str) -> bool:
    return connection.scalar(_SET_ID, {"spec": spec}) is not None


def earliest_datestamp(connection: Connection) -> int | None:
    earliest = connection.scalar(select(func.min(records.c.datestamp)))
    return None if earliest is None else int(earliest)
