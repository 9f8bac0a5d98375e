"""What the public may see. Nothing here returns the content of a withheld record."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, case, func, null, select

from oaipmh.store.membership import EVERYTHING, deepest
from oaipmh.store.tables import clock, items, members, records, set_sizes, sets

_Query = Select[*tuple[Any, ...]]
_COUNT_LIMIT = 10_000


class Served(NamedTuple):
    id: int
    change: int
    identifier: str
    datestamp: int
    #: The formats that have its metadata, and those that have at least its deleted header.
    formats: int
    served_formats: int
    sets: str
    served_sets: str
    origin: bytes | None
    content: bytes | None
    source_identifier: str | None

    def header_sets(self, deleted: bool) -> list[str]:
        return deepest(self.served_sets.split()) if deleted else self.sets.split()


@dataclass(frozen=True)
class Selection:
    formats: int
    spec: str | None = None
    start: int | None = None
    end: int | None = None


def _select(with_content: bool, with_source: bool = False) -> _Query:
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
        case((row.live, row.origin)) if with_content else null(),
        case((row.live, row.content)) if with_content else null(),
        source_identifier if with_source else null(),
    )


_WHOLE, _HEADER, _EXPORTED = _select(True), _select(False), _select(True, with_source=True)


def by_identifier(connection: Connection, identifier: str) -> Served | None:
    row = connection.execute(_WHOLE.where(records.c.identifier == identifier, records.c.change > 0)).first()
    return Served(*row) if row else None


def by_id(connection: Connection, record_id: int) -> Served | None:
    row = connection.execute(_WHOLE.where(records.c.id == record_id, records.c.change > 0)).first()
    return Served(*row) if row else None


def _first_change_from(connection: Connection, datestamp: int) -> int | None:
    query = select(records.c.change).where(records.c.datestamp >= datestamp)
    change: int | None = connection.scalar(query.order_by(records.c.datestamp, records.c.change).limit(1))
    return change


def _conditions(connection: Connection, selection: Selection, after: int) -> list[ColumnElement[bool]]:
    """Datestamps rise with change numbers, so dates become bounds on the index that lists page by."""
    set_id = select(sets.c.id).where(sets.c.spec == (selection.spec or EVERYTHING)).scalar_subquery()
    conditions = [members.c.set_id == set_id, members.c.formats.bitwise_and(selection.formats) != 0]
    if (selection.start, selection.end) != (None, None):
        last, floor = connection.execute(select(clock.c.change, clock.c.floor)).one()
        if selection.start is not None and selection.start > floor:
            after = max(after, (_first_change_from(connection, selection.start) or last + 1) - 1)
        if selection.end is not None:
            beyond = 1 if selection.end < floor else _first_change_from(connection, selection.end + 1)
            conditions.append(members.c.change < (beyond or last + 1))
    return [*conditions, members.c.change > after]


def _walk(connection: Connection, query: _Query, selection: Selection, after: int) -> _Query:
    query = query.select_from(members).join(records, records.c.change == members.c.change)
    return query.where(*_conditions(connection, selection, after)).order_by(members.c.change)


def _stream(connection: Connection, query: _Query) -> Generator[Served, None, None]:
    """A few rows at a time, since the caller may stop at a byte budget."""
    with connection.execute(query.execution_options(yield_per=8)) as rows:
        yield from map(Served._make, rows)


def page(
    connection: Connection, selection: Selection, after: int, limit: int, headers: bool
) -> Generator[Served, None, None]:
    return _stream(connection, _walk(connection, _HEADER if headers else _WHOLE, selection, after).limit(limit))


def everything(connection: Connection, selection: Selection) -> Generator[Served, None, None]:
    return _stream(connection, _walk(connection, _EXPORTED, selection, 0))


def size(connection: Connection, selection: Selection) -> int | None:
    """From counters when undated. A dated list is counted, and None beyond what is quick to count."""
    if (selection.start, selection.end) == (None, None):
        query = select(func.sum(set_sizes.c.listed)).join(sets, sets.c.id == set_sizes.c.set_id)
        in_format = set_sizes.c.formats.bitwise_and(selection.formats) != 0
        return int(connection.scalar(query.where(sets.c.spec == (selection.spec or EVERYTHING), in_format)) or 0)
    some = select(members.c.change).where(*_conditions(connection, selection, 0)).limit(_COUNT_LIMIT + 1)
    found = connection.scalar(select(func.count()).select_from(some.subquery())) or 0
    return found if found <= _COUNT_LIMIT else None


def live_counts(connection: Connection) -> dict[str, int]:
    """Every set that has or had a member, with the number of its live records."""
    query = select(sets.c.spec, func.sum(set_sizes.c.live)).join(set_sizes, set_sizes.c.set_id == sets.c.id)
    return {spec: int(live) for spec, live in connection.execute(query.group_by(sets.c.spec))}


def earliest_datestamp(connection: Connection) -> int | None:
    earliest = connection.scalar(select(func.min(records.c.datestamp)))
    return None if earliest is None else int(earliest)
