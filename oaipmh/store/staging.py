"""Records that wait for a harvest's other lists, which may give them in another format or another set."""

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
_row = staged_records.c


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
    query = select(*_row[StagedRow._fields]).where(_row.source_id == source_id, _row.identifier.in_(bulk.EACH))
    found = defaultdict(list)
    for row in map(StagedRow._make, bulk.for_each(connection, query, identifiers)):
        found[row.identifier].append(row)
    return dict(found)


def page(connection: Connection, source_id: int, after: str, limit: int = 200) -> list[str]:
    """The next identifiers, in order."""
    query = select(_row.identifier).distinct().where(_row.source_id == source_id, _row.identifier > after)
    return list(connection.scalars(query.order_by(_row.identifier).limit(limit)))


def identifiers(connection: Connection, source_id: int, prefix: str) -> Iterator[str]:
    query = select(_row.identifier).where(_row.source_id == source_id, _row.prefix == prefix)
    yield from connection.scalars(query.execution_options(yield_per=5000))


def count_lacking(connection: Connection, source_id: int) -> int:
    """How many records a further format might give in more detail."""
    query = select(_row.identifier).where(_row.source_id == source_id).group_by(_row.identifier)
    return connection.scalar(select(func.count()).select_from(query.having(func.max(_row.final) == 0).subquery())) or 0


def remove(connection: Connection, source_id: int, identifiers: Sequence[str]) -> None:
    bulk.delete(connection, _row.identifier, identifiers, _row.source_id == source_id)


def clear(connection: Connection, source_id: int) -> None:
    connection.execute(delete(staged_records).where(_row.source_id == source_id))
