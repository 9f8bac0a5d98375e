"""Lists the live records for sitemaps, in parts. A part is a fixed range of ids, so every part costs the same."""

from collections.abc import Iterator

from sqlalchemy import Connection, bindparam, select

from oaipmh.store.tables import clock, records

#: The protocol allows 50,000 addresses and 50 MB, and an address may have 2,048 characters.
PART_SIZE = 10_000

_LIVE_FROM = (records.c.live, records.c.change > 0, records.c.id >= bindparam("first"))
_FIRST_LIVE = select(records.c.id).where(*_LIVE_FROM).order_by(records.c.id).limit(1)
_PART = (
    select(records.c.identifier, records.c.datestamp)
    .where(*_LIVE_FROM, records.c.id < bindparam("end"))
    .order_by(records.c.id)
)


def parts(connection: Connection) -> Iterator[int]:
    """Yield the number, from 1, of each part that has a live record."""
    number = 0
    while (found := connection.scalar(_FIRST_LIVE, {"first": number * PART_SIZE})) is not None:
        number = found // PART_SIZE + 1
        yield number


def records_in(connection: Connection, number: int) -> list[tuple[str, int]]:
    """Return the identifier and the datestamp of each live record in a part."""
    floor = connection.scalar(select(clock.c.floor)) or 0
    rows = connection.execute(_PART, {"first": (number - 1) * PART_SIZE, "end": number * PART_SIZE})
    return [(identifier, max(datestamp, floor)) for identifier, datestamp in rows]
