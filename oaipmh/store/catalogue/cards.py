"""Summaries: the few values of each live record that are needed to count theses and to group copies."""

import re
from collections.abc import Collection
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, select

from metadata_formats import Record, main_date, matching
from oaipmh.store import bulk, facts
from oaipmh.store.catalogue.tables import summaries
from oaipmh.store.tables import records

_YEAR = re.compile(r"(?<![\d-])[0-9]{4}(?!\d)")
_MAX_GRANTOR_LENGTH = 200
_decode_marks = msgspec.msgpack.Decoder(matching.Marks).decode


class State(msgspec.Struct, frozen=True):
    """The last change that was indexed, and the version and setting that the catalogue was built with."""

    change: int = 0
    version: int = 0
    abstracts: bool = False


class Summary(msgspec.Struct, gc=False):
    id: int
    record_id: int
    #: The deepest setSpecs, separated by spaces.
    sets: str
    year: int | None
    grantor: str
    packed_marks: bytes
    #: The smallest id among the sure copies of this thesis, or None if it has no copy.
    group_id: int | None = None

    @property
    def marks(self) -> matching.Marks:
        return _decode_marks(self.packed_marks)


def state(connection: Connection) -> State:
    return msgspec.json.decode(facts.get(connection, "catalogue") or "{}", type=State)


def save_state(connection: Connection, new: State) -> None:
    facts.put(connection, "catalogue", msgspec.json.encode(new).decode())


def year_of(record: Record) -> int | None:
    """Return the year of the main date, even if it is estimated. For a period, return the first year."""
    date = main_date(record)
    year = _YEAR.search(date.value) if date else None
    return (int(year[0]) or None) if year else None


def summarise(item_id: int, record_id: int, sets: str, record: Record) -> Summary:
    grantor = next(iter(record.values("grantor")), "")[:_MAX_GRANTOR_LENGTH]
    return Summary(
        item_id, record_id, sets, year_of(record), grantor, msgspec.msgpack.encode(matching.marks_of(record))
    )


def rows_with(connection: Connection, query: Select[*tuple[Any, ...]], column: Any, ids: Collection[int]) -> list[Any]:
    """Return the query's rows in which the column has one of these values, however many they are."""
    return bulk.for_each(connection, query.where(column.in_(bulk.EACH)), sorted(ids))


def summaries_by(connection: Connection, column: str, ids: Collection[int]) -> dict[int, Summary]:
    """Return the summaries that have one of these values in the column, by item id."""
    return {row.id: Summary(*row) for row in rows_with(connection, select(summaries), summaries.c[column], ids)}


def is_stale(connection: Connection, table: Any = summaries) -> ColumnElement[bool]:
    """Return the SQL condition that a summary's record was withheld or deleted after it was indexed."""
    gone = select(records.c.id).where(~records.c.live, records.c.change > state(connection).change)
    condition: ColumnElement[bool] = table.c.record_id.in_(gone)
    return condition


def stale_summaries(connection: Connection) -> dict[int, Summary]:
    return {row.id: Summary(*row) for row in connection.execute(select(summaries).where(is_stale(connection)))}
