"""Records that could not be stored, each with its cause and whatever bytes we have."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, Literal

import msgspec
from sqlalchemy import Connection, bindparam, delete, func, insert, select

from oaihub_messages import Message
from oaipmh.store import bulk, handovers
from oaipmh.store.tables import rejections

#: "rejected": it was received but cannot be used. "unreachable": the source lists it but does not send it.
Kind = Literal["rejected", "unreachable"]

_OF_SOURCE = rejections.c.source_id == bindparam("source_id")
_CLEAR = delete(rejections).where(_OF_SOURCE, rejections.c.key.in_(bulk.VALUES))
_ANY_TO_RETRY = select(rejections.c.key).where(_OF_SOURCE, rejections.c.identifier.is_not(None)).limit(1)


class Rejection(msgspec.Struct):
    source_id: int
    #: The identifier, or a hash of the bytes of a record that has none.
    key: str
    identifier: str | None
    kind: Kind
    cause: str
    listing: int
    tried_at: int
    #: Packed like an original.
    data: bytes | None = None


class UnstoredRecord(msgspec.Struct):
    """A rejection as it is listed."""

    key: str
    identifier: str | None
    kind: Kind
    cause: str
    tried_at: int
    has_bytes: bool


def _cause_columns(cause: str) -> dict[str, str]:
    data = Message.of(cause).to_data()
    return {
        # A cause may quote a server's page, and PostgreSQL's text holds no NUL.
        "cause": data["text"].replace("\0", ""),
        "cause_code": data["code"],
        "cause_values": msgspec.json.encode(data["values"]).decode(),
    }


def _cause(row: Any) -> Message:
    return Message.restore(row.cause, row.cause_code, msgspec.json.decode(row.cause_values))


def clear(connection: Connection, source_id: int, keys: Sequence[str]) -> None:
    bulk.for_each(connection, _CLEAR, keys, source_id=source_id)


def clear_all(connection: Connection, source_id: int) -> None:
    connection.execute(delete(rejections).where(rejections.c.source_id == source_id))


def clear_without_identifier(connection: Connection, source_id: int, before_listing: int) -> None:
    """Clear the rejections without an identifier that a complete listing no longer had. They cannot be retried."""
    row = rejections.c
    connection.execute(
        delete(rejections).where(row.source_id == source_id, row.identifier.is_(None), row.listing < before_listing)
    )


def save(connection: Connection, source_id: int, new: Sequence[Rejection]) -> None:
    """Store rejections. If a new attempt brought no bytes, keep the earlier bytes and their cause.

    Bytes from before a handover are not kept, because the new university's members see the new rejection.
    """
    if not new:
        return
    by_key = {rejection.key: rejection for rejection in new}
    without_data = [key for key, rejection in by_key.items() if rejection.data is None]
    query = select(rejections).where(rejections.c.source_id == source_id, rejections.c.key.in_(bulk.VALUES))
    for old in bulk.for_each(connection, query, without_data):
        if old.data and old.listing > handovers.find(connection, source_id).listing:
            by_key[old.key] = msgspec.structs.replace(by_key[old.key], kind=old.kind, cause=_cause(old), data=old.data)
    clear(connection, source_id, list(by_key))
    rows = [msgspec.structs.asdict(rejection) | _cause_columns(rejection.cause) for rejection in by_key.values()]
    connection.execute(insert(rejections), rows)


def of_source(connection: Connection, source_id: int, after: str = "", limit: int | None = None) -> Iterator[Rejection]:
    query = select(rejections).where(rejections.c.source_id == source_id, rejections.c.key > after)
    for row in connection.execute(query.order_by(rejections.c.key).limit(limit)):
        yield Rejection(source_id, row.key, row.identifier, row.kind, _cause(row), row.listing, row.tried_at, row.data)


def listed(
    connection: Connection, source_id: int, skip: int = 0, limit: int | None = None, after_listing: int = -1
) -> list[UnstoredRecord]:
    columns = rejections.c
    query = select(
        *(column for column in columns if column is not columns.data), columns.data.is_not(None).label("has_bytes")
    )
    query = query.where(columns.source_id == source_id, columns.listing > after_listing)
    query = query.order_by(columns.key).offset(skip).limit(limit)
    return [
        UnstoredRecord(row.key, row.identifier, row.kind, _cause(row), row.tried_at, row.has_bytes)
        for row in connection.execute(query)
    ]


def data_of(connection: Connection, source_id: int, key: str, after_listing: int = -1) -> bytes | None:
    row = rejections.c
    query = select(row.data).where(row.source_id == source_id, row.key == key, row.listing > after_listing)
    data: bytes | None = connection.scalar(query)
    return data


def to_retry(connection: Connection, source_id: int, kind: Kind, before_listing: int, limit: int | None) -> list[str]:
    """Return the identifiers that were not in the current listing, those that have waited longest first."""
    row = rejections.c
    query = select(row.identifier).where(
        row.source_id == source_id,
        row.kind == kind,
        row.identifier.is_not(None),
        row.listing < before_listing,
    )
    return list(connection.scalars(query.order_by(row.listing, row.key).limit(limit)))


def any_to_retry(connection: Connection, source_id: int) -> bool:
    return connection.scalar(_ANY_TO_RETRY, {"source_id": source_id}) is not None


def count(connection: Connection, source_id: int, kind: Kind, listing: int | None = None) -> int:
    query = select(func.count()).where(rejections.c.source_id == source_id, rejections.c.kind == kind)
    return connection.scalar(query if listing is None else query.where(rejections.c.listing == listing)) or 0


def counts(connection: Connection, source_id: int | None = None, after_listing: int = -1) -> Counter[tuple[int, Kind]]:
    """Count the rejections of one source, or of all, by source id and kind."""
    row = rejections.c
    query = (
        select(row.source_id, row.kind, func.count())
        .where(row.listing > after_listing)
        .group_by(row.source_id, row.kind)
    )
    rows = connection.execute(query if source_id is None else query.where(row.source_id == source_id))
    return Counter({(source_id, kind): number for source_id, kind, number in rows})
