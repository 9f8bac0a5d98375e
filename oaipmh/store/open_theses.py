"""Stores the open theses: those without a first level, other than one that the store's model has inferred.

A row has the thesis's suggestions for the queue, and what placing needs to know without decoding the record.
"""

from collections.abc import Iterator, Mapping, Sequence

import msgspec
from sqlalchemy import BigInteger, Column, Connection, Index, LargeBinary, Table, select

from oaipmh.store import bulk
from oaipmh.store.tables import Id, metadata, records

open_theses = Table(
    "open_theses",
    metadata,
    Column("item_id", Id, primary_key=True),
    Column("source_id", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("open_theses_by_source", "source_id"),
)
_row = open_theses.c


class OpenThesis(msgspec.Struct, array_like=True, gc=False):
    item_id: int
    #: The setSpecs of the source's own sets.
    collections: tuple[str, ...]
    advisors: tuple[str, ...]
    #: The likeliest first levels, with their probabilities.
    suggestions: tuple[tuple[str, float], ...] = ()
    #: A hash of all that inference was told of the thesis.
    digest: bytes = b""


_decode = msgspec.msgpack.Decoder(OpenThesis).decode


def of_source(connection: Connection, source_id: int) -> Iterator[OpenThesis]:
    """Yield a source's open theses that are served."""
    query = select(_row.data).join(records, records.c.item_id == _row.item_id)
    query = query.where(_row.source_id == source_id, records.c.live).order_by(_row.item_id)
    yield from map(_decode, connection.scalars(query.execution_options(yield_per=2000)))


def any_in(connection: Connection, source_id: int) -> bool:
    return connection.scalar(select(_row.item_id).where(_row.source_id == source_id).limit(1)) is not None


def by_item(connection: Connection, item_ids: Sequence[int]) -> dict[int, OpenThesis]:
    query = select(_row.item_id, _row.data).where(_row.item_id.in_(bulk.VALUES))
    return {row.item_id: _decode(row.data) for row in bulk.for_each(connection, query, item_ids)}


def save(connection: Connection, source_id: int, theses: Mapping[int, OpenThesis | None]) -> None:
    """Replace the rows of these items. None removes one."""
    remove(connection, list(theses))
    rows = [(item_id, source_id, msgspec.msgpack.encode(thesis)) for item_id, thesis in theses.items() if thesis]
    bulk.insert(connection, open_theses, rows)


def remove(connection: Connection, item_ids: Sequence[int]) -> None:
    bulk.delete(connection, _row.item_id, item_ids)
