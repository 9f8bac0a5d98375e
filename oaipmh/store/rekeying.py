"""Gives a source's items the identifiers that its new software uses. Their served identifiers do not change."""

from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import Connection, select

from oaipmh.store import bulk, items, records
from oaipmh.store.database import Writer
from oaipmh.store.items import Known
from oaipmh.store.records import Entry
from oaipmh.store.tables import items as items_table

_AT_ONCE = 500


def everything(connection: Connection, source_id: int) -> Iterator[tuple[Known, Entry | None]]:
    """Yield each item of a source with its record, if it has one."""
    query = select(items_table).where(items_table.c.source_id == source_id).order_by(items_table.c.id)
    source_items = [Known(*row) for row in connection.execute(query)]
    for page in bulk.chunks(source_items, _AT_ONCE):
        record_rows = records.by_item(connection, [item.id for item in page])
        yield from ((item, record_rows.get(item.id)) for item in page)


def rekey(writer: Writer, moving: Sequence[Known], identifiers: Mapping[int, str]) -> None:
    """Change the identifiers of these items. `identifiers` has the new ones by item id.

    An item without a new identifier only gives up its old one, which the source now uses for another record.
    """
    # In two steps, since two items may be exchanging identifiers.
    for item in moving:
        item.identifier = f"{item.identifier[:150]} (former, {item.id})"
        if item.id not in identifiers and item.state == "live":
            item.state = "held"
    items.save(writer.connection, moving)
    arriving = [item for item in moving if item.id in identifiers]
    for item in arriving:
        item.identifier, item.datestamp, item.digest = identifiers[item.id], "", None
    items.save(writer.connection, arriving)
