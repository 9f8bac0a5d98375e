"""Stores where the last import found each record, so that a source's staff can find it in their own files."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec
from sqlalchemy import Boolean, Column, Connection, Table, Text, select

from oaihub_messages import Message, decode_message
from oaipmh.store import bulk, items
from oaipmh.store.tables import Id, metadata

file_places = Table(
    "file_places",
    metadata,
    Column("item_id", Id, primary_key=True),
    Column("file", Text, nullable=False),
    # As JSON.
    Column("place", Text, nullable=False),
    Column("is_row", Boolean, nullable=False),
)
_encode = msgspec.json.Encoder(enc_hook=Message.to_data).encode
_decode = msgspec.json.Decoder(Message, dec_hook=decode_message).decode


class FilePlace(NamedTuple):
    file: str
    #: Such as "line 12".
    place: Message
    #: The record is a table's row, so its key is a cell and not an identifier.
    is_row: bool


def save(connection: Connection, source_id: int, by_key: Mapping[str, FilePlace]) -> None:
    """Save the place of each of these keys that has a stored record."""
    known = items.by_identifier(connection, source_id, list(by_key))
    places = {item.id: by_key[key] for key, item in known.items() if item.state in items.STORED}
    erase(connection, [item.id for item in known.values()])
    rows = [(item_id, file, _encode(place).decode(), is_row) for item_id, (file, place, is_row) in places.items()]
    bulk.insert(connection, file_places, rows)


def of_items(connection: Connection, item_ids: Sequence[int]) -> dict[int, FilePlace]:
    rows = bulk.for_each(connection, select(file_places).where(file_places.c.item_id.in_(bulk.VALUES)), item_ids)
    return {row.item_id: FilePlace(row.file, _decode(row.place), row.is_row) for row in rows}


def erase(connection: Connection, item_ids: Sequence[int]) -> None:
    bulk.delete(connection, file_places.c.item_id, item_ids)
