"""Stores items: the identifier, version and compressed original XML of each record as its source gave it.

An import or a migration may give an item a new key. Its served identifier does not change.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap
from typing import Literal

import msgspec
from sqlalchemy import BigInteger, Connection, bindparam, func, select, update

from oaipmh.store import bulk, records, rejections, tables
from oaipmh.store.database import Writer
from oaipmh.store.records import Edit, RecordRow
from oaipmh.store.tables import items, originals

#: "named": only its identifier is known. "held": it has vanished, and its deletion awaits approval.
#: "purged": it was erased, and nothing that arrives with its identifier is stored.
State = Literal["named", "live", "held", "deleted", "purged"]
STORED: tuple[State, ...] = ("live", "held")
#: The prefix of the key of a record that has no identifier.
NO_IDENTIFIER_PREFIX = "nameless:"

_PAGE_SIZE = 500
_NO_BOUND = 2**62

_OF_SOURCE = items.c.source_id == bindparam("source_id")
_IN_STATES = _OF_SOURCE & items.c.state.in_(bindparam("states", expanding=True))
_BY_IDENTIFIER = select(items).where(_OF_SOURCE, items.c.identifier.in_(bulk.VALUES))
_MARK_LISTED = update(items).where(items.c.id.in_(bulk.VALUES))
_COUNT = select(func.count()).where(_IN_STATES)
_PAGE = (
    select(items)
    .where(_IN_STATES, items.c.listing < bindparam("before", type_=BigInteger), items.c.identifier > bindparam("after"))
    .order_by(items.c.identifier)
    .limit(bindparam("limit", type_=BigInteger))
)


class ItemRow(msgspec.Struct, gc=False):
    """A row of `items`."""

    id: int
    source_id: int
    identifier: str
    datestamp: str = ""
    #: None when the source has a version that we could not store.
    digest: bytes | None = None
    listing: int = 0
    state: State = "named"


def by_identifier(connection: Connection, source_id: int, identifiers: Sequence[str]) -> dict[str, ItemRow]:
    rows = bulk.for_each(connection, _BY_IDENTIFIER, identifiers, source_id=source_id)
    return {item.identifier: item for item in starmap(ItemRow, rows)}


def by_id(connection: Connection, item_id: int) -> ItemRow | None:
    row = connection.execute(select(items).where(items.c.id == item_id)).first()
    return ItemRow(*row) if row else None


def source_of_record(connection: Connection, identifier: str) -> str | None:
    """Return the name of the source of the record that we serve, or withhold, under this identifier."""
    # PostgreSQL raises an error if a text contains NUL, even in a comparison.
    if "\0" in identifier:
        return None
    served, sources = tables.records, tables.sources
    joined = served.join(items, items.c.id == served.c.item_id).join(sources, sources.c.id == items.c.source_id)
    query = select(sources.c.name).select_from(joined).where(served.c.identifier == identifier)
    name: str | None = connection.scalar(query)
    return name


def stored_among(connection: Connection, source_id: int, item_ids: Sequence[int]) -> list[ItemRow]:
    """Return those of these items that belong to the source and have an original."""
    query = select(items).where(_IN_STATES, items.c.id.in_(bulk.VALUES))
    return list(starmap(ItemRow, bulk.for_each(connection, query, item_ids, source_id=source_id, states=STORED)))


def save(connection: Connection, rows: Sequence[ItemRow]) -> None:
    bulk.save(connection, items, rows)


def mark_listed(connection: Connection, item_ids: Sequence[int], listing: int) -> None:
    bulk.for_each(connection, _MARK_LISTED, item_ids, listing=listing)


def page(
    connection: Connection,
    source_id: int,
    states: Sequence[State],
    after: str = "",
    before_listing: int | None = None,
    limit: int | None = 500,
) -> list[ItemRow]:
    before, limit = (_NO_BOUND if bound is None else bound for bound in (before_listing, limit))
    parameters = {"source_id": source_id, "states": states, "after": after, "before": before, "limit": limit}
    return [ItemRow(*row) for row in connection.execute(_PAGE, parameters)]


def count(connection: Connection, source_id: int, states: Sequence[State]) -> int:
    return connection.scalar(_COUNT, {"source_id": source_id, "states": states}) or 0


def last_listing(connection: Connection, source_id: int, state: State) -> int:
    """Return the last listing that had an item in this state, or -1 if there is no such item."""
    query = select(func.max(items.c.listing)).where(items.c.source_id == source_id, items.c.state == state)
    last: int | None = connection.scalar(query)
    return -1 if last is None else last


def seen_in(connection: Connection, source_id: int, listing: int) -> Iterator[str]:
    query = select(items.c.identifier).where(items.c.source_id == source_id, items.c.listing == listing)
    yield from connection.scalars(query.execution_options(yield_per=5000))


def hold(connection: Connection, source_id: int, identifiers: Sequence[str]) -> None:
    named = (items.c.source_id == source_id) & items.c.identifier.in_(bulk.VALUES)
    bulk.for_each(connection, update(items).where(named).values(state="held"), identifiers)


def originals_of(connection: Connection, item_ids: Sequence[int]) -> dict[int, bytes]:
    """Return the packed originals, by item id."""
    return {
        row.item_id: row.data
        for row in bulk.for_each(connection, select(originals).where(originals.c.item_id.in_(bulk.VALUES)), item_ids)
    }


def save_originals(connection: Connection, packed: Mapping[int, bytes | None]) -> None:
    """Replace the packed originals of these items. None erases the original."""
    bulk.delete(connection, originals.c.item_id, list(packed))
    bulk.insert(connection, originals, [(item_id, data) for item_id, data in packed.items() if data])


def items_with_records(connection: Connection, source_id: int) -> Iterator[tuple[ItemRow, RecordRow | None]]:
    """Yield each item of a source with its record, if it has one."""
    query = select(items).where(items.c.source_id == source_id).order_by(items.c.id)
    source_items = [ItemRow(*row) for row in connection.execute(query)]
    for page in bulk.chunks(source_items, _PAGE_SIZE):
        record_rows = records.by_item(connection, [item.id for item in page])
        yield from ((item, record_rows.get(item.id)) for item in page)


def rekey(writer: Writer, moving: Sequence[ItemRow], identifiers: Mapping[int, str]) -> None:
    """Change the identifiers of these items. `identifiers` has the new ones by item id.

    An item without a new identifier only gives up its old one, which the source now uses for another record.
    """
    # In two steps, since two items may be exchanging identifiers.
    for item in moving:
        item.identifier = f"{item.identifier[:150]} (former, {item.id})"
        if item.id not in identifiers and item.state == "live":
            item.state = "held"
    save(writer.connection, moving)
    arriving = [item for item in moving if item.id in identifiers]
    for item in arriving:
        item.identifier, item.datestamp, item.digest = identifiers[item.id], "", None
    save(writer.connection, arriving)


class StoredItem(msgspec.Struct, gc=False):
    """An item with the flags of its record, which are None if it has no record."""

    id: int
    identifier: str
    digest: bytes | None
    listing: int
    state: State
    live: bool | None
    classified: bool | None
    suppressed: bool | None
    excluded: bool | None

    @property
    def is_public(self) -> bool:
        return bool(self.live or self.excluded)

    @property
    def has_content(self) -> bool:
        return self.state in STORED

    @property
    def is_withheld(self) -> bool:
        return self.state == "purged" or bool(self.suppressed) or (self.has_content and not self.is_public)


def stored_items(connection: Connection, source_id: int) -> list[StoredItem]:
    """All of a source's items, oldest first."""
    item, record = items.c, tables.records.c
    query = (
        select(item.id, item.identifier, item.digest, item.listing, item.state)
        .add_columns(record.live, record.classified, record.suppressed, record.excluded)
        .outerjoin(tables.records, record.item_id == item.id)
        .where(item.source_id == source_id)
        .order_by(item.id)
    )
    return list(starmap(StoredItem, connection.execute(query.execution_options(yield_per=5000))))


def released_wordings(connection: Connection, source_id: int) -> set[tuple[int | None, str]]:
    """Return the releases as (item id, wording). The id is None for a release for the whole source."""
    column = tables.releases.c
    applies = column.item_id.is_not(None) | (column.source_id == source_id)
    query = select(column.item_id, column.wording).where(applies, column.wording.is_not(None))
    return {(row.item_id, row.wording) for row in connection.execute(query)}


def change_keys(writer: Writer, source_id: int, new_keys: Mapping[int, tuple[str, str]]) -> None:
    """`new_keys` has the old and the new key by item id. Served identifiers do not change."""
    statement = update(items).where(items.c.id == bindparam("item")).values(identifier=bindparam("key"))
    # Two steps, because two items may be exchanging keys. No key has a control character.
    if new_keys:
        writer.connection.execute(statement, [{"item": item_id, "key": f"\x1f{item_id}"} for item_id in new_keys])
        writer.connection.execute(statement, [{"item": item_id, "key": new} for item_id, (_, new) in new_keys.items()])
    rejections.clear(writer.connection, source_id, [old for old, _ in new_keys.values()])


def add_suppressed(writer: Writer, source_id: int, key: str, served_identifier: str) -> None:
    """Add an item whose record is suppressed before it has any content."""
    item = ItemRow(0, source_id, key)
    save(writer.connection, [item])
    [identifier] = records.unique_identifiers(writer.connection, [served_identifier])
    records.publish(writer, [Edit(None, RecordRow(0, item.id, identifier, suppressed=True))])
