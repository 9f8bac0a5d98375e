"""The queries with which an import finds its rows among a source's items, and gives those items new keys."""

from collections.abc import Mapping
from itertools import starmap

import msgspec
from sqlalchemy import Connection, bindparam, select, update

from oaipmh.store import items, records, rejections, tables
from oaipmh.store.database import Writer
from oaipmh.store.items import Known, State
from oaipmh.store.records import Edit, Entry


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

    @property
    def has_content(self) -> bool:
        return self.state in items.STORED

    @property
    def is_withheld(self) -> bool:
        return self.state == "purged" or bool(self.suppressed) or (self.has_content and not self.live)


def stored_items(connection: Connection, source_id: int) -> list[StoredItem]:
    """All of a source's items, oldest first."""
    item, record = tables.items.c, tables.records.c
    query = (
        select(item.id, item.identifier, item.digest, item.listing, item.state)
        .add_columns(record.live, record.classified, record.suppressed)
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
    statement = update(tables.items).where(tables.items.c.id == bindparam("item")).values(identifier=bindparam("key"))
    # Two steps, because two items may be exchanging keys. No key has a control character.
    if new_keys:
        writer.connection.execute(statement, [{"item": item_id, "key": f"\x1f{item_id}"} for item_id in new_keys])
        writer.connection.execute(statement, [{"item": item_id, "key": new} for item_id, (_, new) in new_keys.items()])
    rejections.clear(writer.connection, source_id, [old for old, _ in new_keys.values()])


def add_suppressed(writer: Writer, source_id: int, key: str, served_identifier: str) -> None:
    """Add an item whose record is suppressed before it has any content."""
    item = Known(0, source_id, key)
    items.save(writer.connection, [item])
    [identifier] = records.unused(writer.connection, [served_identifier])
    records.publish(writer, [Edit(None, Entry(0, item.id, identifier, suppressed=True))])
