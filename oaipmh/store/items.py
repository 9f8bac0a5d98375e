"""Stores items: the identifier, version and original XML of each record as its source gave it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import starmap
from typing import Literal

import msgspec
from sqlalchemy import ColumnElement, Connection, func, select, update

from harvester.packing import pack as pack
from harvester.packing import unpack as unpack
from oaipmh.store import bulk
from oaipmh.store.tables import items, originals

#: "named": only its identifier is known. "held": it has vanished, and its deletion awaits approval.
#: "purged": it was erased, and nothing that arrives with its identifier is stored.
State = Literal["named", "live", "held", "deleted", "purged"]
STORED: tuple[State, ...] = ("live", "held")
#: The prefix of the key of a record that has no identifier.
NAMELESS = "nameless:"


class Known(msgspec.Struct, gc=False):
    """A row of `items`."""

    id: int
    source_id: int
    identifier: str
    datestamp: str = ""
    #: None when the source has a version that we could not store.
    digest: bytes | None = None
    listing: int = 0
    state: State = "named"


def by_identifier(connection: Connection, source_id: int, identifiers: Sequence[str]) -> dict[str, Known]:
    query = select(items).where(items.c.source_id == source_id, items.c.identifier.in_(bulk.EACH))
    rows = bulk.for_each(connection, query, identifiers)
    return {item.identifier: item for item in starmap(Known, rows)}


def by_id(connection: Connection, item_id: int) -> Known | None:
    row = connection.execute(select(items).where(items.c.id == item_id)).first()
    return Known(*row) if row else None


def save(connection: Connection, rows: Sequence[Known]) -> None:
    bulk.save(connection, items, rows)


def note_listed(connection: Connection, item_ids: Sequence[int], listing: int) -> None:
    bulk.for_each(connection, update(items).where(items.c.id.in_(bulk.EACH)).values(listing=listing), item_ids)


def _where(source_id: int, states: Sequence[State], before_listing: int | None) -> list[ColumnElement[bool]]:
    unseen = [] if before_listing is None else [items.c.listing < before_listing]
    return [items.c.source_id == source_id, items.c.state.in_(states), *unseen]


def page(
    connection: Connection,
    source_id: int,
    states: Sequence[State],
    after: str = "",
    before_listing: int | None = None,
    limit: int | None = 500,
) -> list[Known]:
    query = select(items).where(*_where(source_id, states, before_listing), items.c.identifier > after)
    return [Known(*row) for row in connection.execute(query.order_by(items.c.identifier).limit(limit))]


def count(connection: Connection, source_id: int, states: Sequence[State]) -> int:
    return connection.scalar(select(func.count()).where(*_where(source_id, states, None))) or 0


def last_listing(connection: Connection, source_id: int, state: State) -> int:
    """Return the last listing that had an item in this state, or -1 if there is no such item."""
    last: int | None = connection.scalar(select(func.max(items.c.listing)).where(*_where(source_id, [state], None)))
    return -1 if last is None else last


def seen_in(connection: Connection, source_id: int, listing: int) -> Iterator[str]:
    query = select(items.c.identifier).where(items.c.source_id == source_id, items.c.listing == listing)
    yield from connection.scalars(query.execution_options(yield_per=5000))


def hold(connection: Connection, source_id: int, identifiers: Sequence[str]) -> None:
    named = (items.c.source_id == source_id) & items.c.identifier.in_(bulk.EACH)
    bulk.for_each(connection, update(items).where(named).values(state="held"), identifiers)


def originals_of(connection: Connection, item_ids: Sequence[int]) -> dict[int, bytes]:
    """Return the packed originals, by item id."""
    return {
        row.item_id: row.data
        for row in bulk.for_each(connection, select(originals).where(originals.c.item_id.in_(bulk.EACH)), item_ids)
    }


def save_originals(connection: Connection, packed: Mapping[int, bytes | None]) -> None:
    """Replace the packed originals of these items. None erases the original."""
    bulk.delete(connection, originals.c.item_id, list(packed))
    bulk.insert(connection, originals, [(item_id, data) for item_id, data in packed.items() if data])
