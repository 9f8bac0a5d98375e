"""Cards: the little of each live record that counting and grouping need."""

import re
from collections.abc import Collection
from typing import Any

import msgspec
from sqlalchemy import ColumnElement, Connection, Select, select

from metadata_formats import Record, main_date, matching
from oaipmh.store import bulk, facts
from oaipmh.store.catalogue.tables import cards
from oaipmh.store.tables import records

_YEAR = re.compile(r"(?<![\d-])[0-9]{4}(?!\d)")
_LONGEST_GRANTOR = 200
_decode_marks = msgspec.msgpack.Decoder(matching.Marks).decode


class State(msgspec.Struct, frozen=True):
    """How far the catalogue has followed, and by which rules."""

    change: int = 0
    version: int = 0
    abstracts: bool = False


class Card(msgspec.Struct, gc=False):
    id: int
    record_id: int
    #: The deepest setSpecs, parted by spaces.
    sets: str
    year: int | None
    grantor: str
    packed_marks: bytes
    #: The least id among the sure copies of this thesis; None if it has no copy.
    group_id: int | None = None

    @property
    def marks(self) -> matching.Marks:
        return _decode_marks(self.packed_marks)

    def row(self) -> dict[str, object]:
        return dict(zip(_COLUMNS, msgspec.structs.astuple(self), strict=True))


_COLUMNS = cards.c.keys()


def state(connection: Connection) -> State:
    return msgspec.json.decode(facts.get(connection, "catalogue") or "{}", type=State)


def save_state(connection: Connection, new: State) -> None:
    facts.put(connection, "catalogue", msgspec.json.encode(new).decode())


def year_of(record: Record) -> int | None:
    """That of the main date, estimated or not; of a period, the first."""
    date = main_date(record)
    year = _YEAR.search(date.value) if date else None
    return int(year[0]) or None if year else None


def card_of(item_id: int, record_id: int, sets: str, record: Record) -> Card:
    grantor = "".join(record.values("grantor")[:1])[:_LONGEST_GRANTOR]
    return Card(item_id, record_id, sets, year_of(record), grantor, msgspec.msgpack.encode(matching.marks_of(record)))


def among(connection: Connection, query: Select[*tuple[Any, ...]], column: Any, ids: Collection[int]) -> list[Any]:
    """The query's rows where the column has one of any number of values."""
    return bulk.for_each(connection, query.where(column.in_(bulk.EACH)), sorted(ids))


def by(connection: Connection, column: str, ids: Collection[int]) -> dict[int, Card]:
    return {row.id: Card(*row) for row in among(connection, select(cards), cards.c[column], ids)}


def is_departed(connection: Connection, table: Any = cards) -> ColumnElement[bool]:
    """True of a card whose record has been withheld or deleted since the catalogue last looked."""
    gone = select(records.c.id).where(~records.c.live, records.c.change > state(connection).change)
    condition: ColumnElement[bool] = table.c.record_id.in_(gone)
    return condition


def departed(connection: Connection) -> dict[int, Card]:
    return {row.id: Card(*row) for row in connection.execute(select(cards).where(is_departed(connection)))}
