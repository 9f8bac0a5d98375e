"""Stores corrections: for one term of one record, an operator's amendments, with who made them, when and why."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import BigInteger, Boolean, Column, Connection, Row, Table, Text, delete, select, update

from metadata_formats.amendments import ADD, REMOVE, SET, Amendment
from oaipmh.store import bulk
from oaipmh.store.tables import items, metadata, records, sources

corrections = Table(
    "corrections",
    metadata,
    Column("item_id", BigInteger, primary_key=True),
    Column("term", Text, primary_key=True),
    Column("replaces", Boolean, nullable=False),
    # These three are lists of texts, as JSON.
    Column("added", Text, nullable=False),
    Column("removed", Text, nullable=False),
    Column("source_values", Text, nullable=False),
    Column("flagged", Boolean, nullable=False),
    Column("who", Text, nullable=False),
    Column("at", BigInteger, nullable=False),
    Column("why", Text, nullable=False),
)
_row = corrections.c
_LISTS = ("added", "removed", "source_values")
# A subquery, so that the few corrections are read first, and not every record.
_SOURCE_ID = select(items.c.source_id).where(items.c.id == _row.item_id).scalar_subquery()
_IS_PUBLIC = select(records.c.id).where(records.c.item_id == _row.item_id, records.c.live | records.c.excluded).exists()


class Correction(NamedTuple):
    item_id: int
    term: str
    #: `added` stands in place of all the source's values.
    replaces: bool = False
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    #: What the source said of the term when the correction was made, or last confirmed.
    source_values: tuple[str, ...] = ()
    #: The source has since said something else.
    flagged: bool = False
    who: str = ""
    at: int = 0
    why: str = ""

    @property
    def amendments(self) -> list[Amendment]:
        """The correction as `transform` takes it. It is empty if the correction changes nothing."""
        actions = [(SET, self.added or ("",)) if self.replaces else (ADD, self.added), (REMOVE, self.removed)]
        return [Amendment(self.term, value, basis=action) for action, values in actions for value in values]


def _decode(row: Row[Any]) -> Correction:
    lists: dict[str, Any] = {name: tuple(msgspec.json.decode(getattr(row, name))) for name in _LISTS}
    return Correction(**row._asdict() | lists)


def save(connection: Connection, changed: Sequence[Correction]) -> None:
    """Save each in place of the earlier one, or remove it if it is empty. Records change when they are transformed."""
    for correction in changed:
        connection.execute(delete(corrections).where(_row.item_id == correction.item_id, _row.term == correction.term))
        if correction.amendments:
            lists = {name: msgspec.json.encode(getattr(correction, name)).decode() for name in _LISTS}
            connection.execute(corrections.insert().values(correction._asdict() | lists))


def of_records(connection: Connection, item_ids: Sequence[int]) -> dict[int, list[Correction]]:
    query = select(corrections).where(_row.item_id.in_(bulk.VALUES)).order_by(_row.item_id, _row.term)
    by_item = defaultdict(list)
    for row in bulk.for_each(connection, query, item_ids):
        by_item[row.item_id].append(_decode(row))
    return dict(by_item)


def of_source(connection: Connection, source_id: int) -> list[Correction]:
    query = select(corrections).where(_SOURCE_ID.in_([source_id]))
    return list(map(_decode, connection.execute(query)))


def erase(connection: Connection, item_ids: Sequence[int]) -> None:
    bulk.delete(connection, _row.item_id, item_ids)


def move(connection: Connection, item_id: int, to_item_id: int) -> None:
    """Give a record's corrections to another record. They replace its corrections of the same terms."""
    terms = list(connection.scalars(select(_row.term).where(_row.item_id == item_id)))
    bulk.delete(connection, _row.term, terms, _row.item_id == to_item_id)
    connection.execute(update(corrections).where(_row.item_id == item_id).values(item_id=to_item_id))


def flagged_counts(connection: Connection) -> Counter[int]:
    """Return the number of flagged corrections of records that may be shown, by source id."""
    return Counter(connection.scalars(select(_SOURCE_ID).select_from(corrections).where(_row.flagged, _IS_PUBLIC)))


def latest(
    connection: Connection, names: Collection[str] | None, only_flagged: bool, skip: int, limit: int | None
) -> list[Correction]:
    """Return a page of the corrections of these sources, or of all. Flagged ones come first, and then the newest."""
    chosen = select(sources.c.id).where(~sources.c.removed)
    chosen = chosen if names is None else chosen.where(sources.c.name.in_(list(names)))
    is_flagged = _row.flagged & _IS_PUBLIC
    query = select(corrections).where(_SOURCE_ID.in_(chosen), *([is_flagged] if only_flagged else []))
    query = query.order_by(is_flagged.desc(), _row.at.desc(), _row.item_id, _row.term)
    return list(map(_decode, connection.execute(query.offset(skip).limit(limit))))
