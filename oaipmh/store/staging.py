"""Holds harvested records until the source's other lists are read, which may have them in another format or set."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Integer, LargeBinary, Table, Text, delete, func, select

from oaipmh.store import bulk
from oaipmh.store.tables import metadata

staged_records = Table(
    "staged_records",
    metadata,
    Column("source_id", BigInteger, primary_key=True),
    Column("identifier", Text, primary_key=True),
    Column("prefix", Text, primary_key=True),
    Column("digest", LargeBinary, primary_key=True),
    Column("final", Integer, nullable=False),
    Column("data", LargeBinary, nullable=False),
)
_staged = staged_records.c


class StagedRow(NamedTuple):
    identifier: str
    prefix: str
    digest: bytes
    #: 1 if the record need not be looked for in any further format.
    final: int
    data: bytes


def add(connection: Connection, source_id: int, rows: Sequence[StagedRow]) -> None:
    by_key = {(source_id, row.identifier, row.prefix, row.digest): row for row in rows}
    bulk.upsert(connection, staged_records, [(source_id, *row) for row in by_key.values()])


def by_identifier(connection: Connection, source_id: int, identifiers: Sequence[str]) -> dict[str, list[StagedRow]]:
    query = select(*_staged[StagedRow._fields]).where(
        _staged.source_id == source_id, _staged.identifier.in_(bulk.VALUES)
    )
    staged = defaultdict(list)
    for row in map(StagedRow._make, bulk.for_each(connection, query, identifiers)):
        staged[row.identifier].append(row)
    return dict(staged)


def page(connection: Connection, source_id: int, after: str, limit: int = 200) -> list[str]:
    """Return the next identifiers, in order."""
    query = select(_staged.identifier).distinct().where(_staged.source_id == source_id, _staged.identifier > after)
    return list(connection.scalars(query.order_by(_staged.identifier).limit(limit)))


def identifiers(connection: Connection, source_id: int, prefix: str) -> Iterator[str]:
    query = select(_staged.identifier).where(_staged.source_id == source_id, _staged.prefix == prefix)
    yield from connection.scalars(query.execution_options(yield_per=5000))


def count_incomplete(connection: Connection, source_id: int) -> int:
    """Count the records that another format might provide in more detail."""
    query = select(_staged.identifier).where(_staged.source_id == source_id).group_by(_staged.identifier)
    return (
        connection.scalar(select(func.count()).select_from(query.having(func.max(_staged.final) == 0).subquery())) or 0
    )


def remove(connection: Connection, source_id: int, identifiers: Sequence[str]) -> None:
    bulk.delete(connection, _staged.identifier, identifiers, _staged.source_id == source_id)


def clear(connection: Connection, source_id: int) -> None:
    connection.execute(delete(staged_records).where(_staged.source_id == source_id))
