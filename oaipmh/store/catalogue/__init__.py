"""The catalogue: an index of `records` for searching, counting and finding copies of one thesis.

This module has its tables, and the summaries: the few values of each live record that counting and grouping need.
The words are in `word_index`, and the values for filtering and counting in `facet_values`.

The catalogue follows the records by change number, and can be rebuilt except for the operators' decisions. Every
query leaves out the stale summaries, so a withheld or deleted record disappears at once, even if the index is behind.
"""

import re
from collections.abc import Collection
from typing import TYPE_CHECKING, Any, TypeAlias

import msgspec
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Index,
    Integer,
    LargeBinary,
    Select,
    Table,
    Text,
    func,
    select,
)

from metadata_formats import Record, main_date, matching
from metadata_formats.access import access_of
from metadata_formats.record import ESTIMATED_DATE
from metadata_formats.sets import inferred_sets_of
from oaipmh.store import bulk, properties
from oaipmh.store.tables import Id, metadata, records

if TYPE_CHECKING:
    from numpy.typing import NDArray

#: In quotes, because every command imports this module, and most need no numpy.
Array: TypeAlias = "NDArray[Any]"

#: A `Summary` of each live record (a "card" in the schema). `id` is the item's, which survives `change-id`.
summaries = Table(
    "catalogue_cards",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("record_id", BigInteger, nullable=False),
    Column("sets", Text, nullable=False),
    Column("year", Integer),
    Column("grantor", Text, nullable=False),
    Column("marks", LargeBinary, nullable=False),
    Column("group_id", BigInteger),
    Column("serial", BigInteger, nullable=False, server_default="0"),
    Index("catalogue_cards_by_serial", "serial"),
    Index("catalogue_cards_by_record", "record_id"),
    Index("catalogue_cards_by_group", "group_id"),
)

#: Two records are compared only if they share a key. `card_id` is the id of a summary.
blocking_keys = Table(
    "catalogue_keys",
    metadata,
    Column("key", BigInteger, primary_key=True),
    Column("card_id", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

#: Two records that are, or may be, the same thesis. `low` is the smaller item id.
pairs = Table(
    "catalogue_pairs",
    metadata,
    Column("low", BigInteger, primary_key=True),
    Column("high", BigInteger, primary_key=True),
    Column("reason", Text, nullable=False),
    Column("sure", Boolean, nullable=False),
    Index("catalogue_pairs_by_high", "high"),
)

decisions = Table(
    "catalogue_decisions",
    metadata,
    Column("low", BigInteger, primary_key=True),
    Column("high", BigInteger, primary_key=True),
    Column("same", Boolean, nullable=False),
    Index("catalogue_decisions_by_high", "high"),
)

# These indexes are partial, so storing a live record does not update them.
Index("records_gone", records.c.change, sqlite_where=~records.c.live, postgresql_where=~records.c.live)
Index("records_classified", records.c.id, sqlite_where=records.c.classified, postgresql_where=records.c.classified)


#: In a summary's `sets`, this begins the name of a set that is only inferred, or stands in `ESTIMATED_YEAR`.
DERIVED = "?"
ESTIMATED_YEAR = f"{DERIVED}year"
_YEAR = re.compile(r"(?<![\d-])[0-9]{4}(?!\d)")
_MAX_GRANTOR_LENGTH = 200
_decode_marks = msgspec.msgpack.Decoder(matching.MatchKey).decode


class State(msgspec.Struct, frozen=True):
    """The last change that was indexed, and the versions and setting that the catalogue was built with."""

    change: int = 0
    version: int = 0
    stemmer: str = ""
    abstracts: bool = False
    #: The number of batches so far, and the first serial of the word index that is not yet used.
    batches: int = 0
    serial: int = 0


class Summary(msgspec.Struct, gc=False):
    id: int
    record_id: int
    #: The deepest setSpecs, the languages and access in the same form, and then the sets marked `DERIVED`.
    sets: str
    year: int | None
    grantor: str
    packed_marks: bytes
    #: The smallest id among the sure copies of this thesis, or None if it has no copy.
    group_id: int | None = None
    #: The number under which the word index has this version of the record.
    serial: int = 0

    @property
    def marks(self) -> matching.MatchKey:
        return _decode_marks(self.packed_marks)


def state(connection: Connection) -> State:
    return msgspec.json.decode(properties.get(connection, "catalogue") or "{}", type=State)


def save_state(connection: Connection, new: State) -> None:
    properties.put(connection, "catalogue", msgspec.json.encode(new).decode())


def year_of(record: Record) -> int | None:
    """Return the year of the main date, even if it is estimated. For a period, return the first year."""
    date = main_date(record)
    year = _YEAR.search(date.value) if date else None
    return (int(year[0]) or None) if year else None


def summarise(item_id: int, record_id: int, serial: int, sets: str, record: Record) -> Summary:
    grantor = next(iter(record.values("grantor")), "")[:_MAX_GRANTOR_LENGTH]
    derived = [DERIVED + spec for spec in sorted(inferred_sets_of(record))]
    if (date := main_date(record)) and date.code == ESTIMATED_DATE:
        derived.append(ESTIMATED_YEAR)
    values = [f"language:{code}" for code in dict.fromkeys(record.values("language")) if code.isalpha()]
    if status := access_of(record).status:
        values.append(f"access:{status}")
    marks = msgspec.msgpack.encode(matching.match_key_of(record))
    return Summary(
        item_id, record_id, " ".join([sets, *values, *derived]), year_of(record), grantor, marks, None, serial
    )


def rows_with(connection: Connection, query: Select[*tuple[Any, ...]], column: Any, ids: Collection[int]) -> list[Any]:
    """Return the query's rows in which the column has one of these values, however many they are."""
    return bulk.for_each(connection, query.where(column.in_(bulk.VALUES)), sorted(ids))


def summaries_by(connection: Connection, column: str, ids: Collection[int]) -> dict[int, Summary]:
    """Return the summaries that have one of these values in the column, by item id."""
    return {row.id: Summary(*row) for row in rows_with(connection, select(summaries), summaries.c[column], ids)}


def _is_gone(connection: Connection) -> ColumnElement[bool]:
    return ~records.c.live & (records.c.change > state(connection).change)


def is_stale(connection: Connection, table: Any = summaries) -> ColumnElement[bool]:
    """Return the SQL condition that a summary's record was withheld or deleted after it was indexed."""
    condition: ColumnElement[bool] = table.c.record_id.in_(select(records.c.id).where(_is_gone(connection)))
    return condition


def stale_marker(connection: Connection) -> tuple[int, int]:
    """Return a value that changes whenever a record is withheld, deleted or restored ahead of the index."""
    count, last = connection.execute(select(func.count(), func.max(records.c.change)).where(_is_gone(connection))).one()
    return count, last or 0


def stale_summaries(connection: Connection) -> dict[int, Summary]:
    return {row.id: Summary(*row) for row in connection.execute(select(summaries).where(is_stale(connection)))}
