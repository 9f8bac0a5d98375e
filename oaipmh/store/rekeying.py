"""Gives a source's items the identifiers of its new software. What we serve them under does not change."""

from collections.abc import Iterator, Mapping, Sequence

from sqlalchemy import select

from oaipmh.store import Connection, Writer, items, records
from oaipmh.store.items import Known
from oaipmh.store.records import Entry
from oaipmh.store.tables import items as items_table

_AT_ONCE = 500


def everything(connection: Connection, source_id: int) -> Iterator[tuple[Known, Entry | None]]:
    query = select(items_table).where(items_table.c.source_id == source_id).order_by(items_table.c.id)
    known = [Known(*row) for row in connection.execute(query)]
    for start in range(0, len(known), _AT_ONCE):
        page = known[start : start + _AT_ONCE]
        entries = records.by_item(connection, [each.id for each in page])
        yield from ((each, entries.get(each.id)) for each in page)


def rekey(writer: Writer, moving: Sequence[Known], identifiers: Mapping[int, str]) -> None:
    """By item id. One that is given no identifier only makes way: its source has its identifier for another record."""
    # In two steps, since two items may be exchanging identifiers.
    for known in moving:
        known.identifier = f"{known.identifier[:150]} (former, {known.id})"
        if known.id not in identifiers and known.state == "live":
            known.state = "held"
    items.save(writer.connection, moving)
    arriving = [known for known in moving if known.id in identifiers]
    for known in arriving:
        known.identifier, known.datestamp, known.digest = identifiers[known.id], "", None
    items.save(writer.connection, arriving)
