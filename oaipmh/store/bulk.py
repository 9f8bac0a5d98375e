"""Statements over many rows. A row is a tuple with a value for each column, in the order of the table."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any, TypeVar

from sqlalchemy import (
    BindParameter,
    Column,
    ColumnElement,
    Connection,
    Delete,
    Executable,
    Row,
    Table,
    bindparam,
    func,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite

T = TypeVar("T")
Rows = Sequence[tuple[Any, ...]]
#: SQLite before 3.32 allows 999 in a statement.
_MAX_PARAMETERS = 900
#: Stands for the values of `for_each`, as in `column.in_(EACH)`.
VALUES: BindParameter[Any] = bindparam("each", expanding=True)


def chunks(values: Sequence[T], size: int = _MAX_PARAMETERS) -> Iterator[Sequence[T]]:
    for start in range(0, len(values), size):
        yield values[start : start + size]


def for_each(
    connection: Connection, statement: Executable, values: Sequence[object], **parameters: object
) -> list[Row[Any]]:
    """Run a statement for any number of values, and return the rows that it finds.

    Values that are written into a statement instead stay in memory with it, until the rare search for cycles.
    """
    results = (connection.execute(statement, {"each": chunk, **parameters}) for chunk in chunks(values))
    return [row for result in results if result.returns_rows for row in result.all()]


def delete(connection: Connection, column: Column[Any], values: Sequence[object], *where: ColumnElement[bool]) -> None:
    """Delete the rows that have one of these values in the column."""
    if values:
        statement = _deletion(column)
        for_each(connection, statement.where(*where) if where else statement, values)


@cache
def _deletion(column: Column[Any]) -> Delete:
    return Delete(column.table).where(column.in_(VALUES))


def insert(connection: Connection, table: Table, rows: Rows, skip_existing: bool = False) -> None:
    _insert_many(connection, table, rows, "ON CONFLICT DO NOTHING" if skip_existing else "")


def _insert_many(connection: Connection, table: Table, rows: Rows, on_conflict: str) -> None:
    """Insert the rows, many to a statement.

    This is the one raw statement. With SQLAlchemy's `insert`, inserting took 13% of a harvest's CPU time on SQLite,
    against 4% this way (31% against 22% on PostgreSQL). SQLite's driver also releases the GIL at each statement,
    and then waits for it with the write lock held.
    """
    done = 0
    while done < len(rows):
        # A power of two, because the drivers keep each different statement that they have prepared.
        size = 1 << min(len(rows) - done, _MAX_PARAMETERS // len(table.c)).bit_length() - 1
        statement = f"{_insertion(table, size, connection.dialect.paramstyle)} {on_conflict}"
        connection.exec_driver_sql(statement, tuple(chain.from_iterable(rows[done : done + size])))
        done += size


@cache
def _insertion(table: Table, rows: int, paramstyle: str) -> str:
    names = ", ".join(f'"{column.name}"' for column in table.c)
    placeholders = ", ".join(["?" if paramstyle == "qmark" else "%s"] * len(table.c))
    return f"INSERT INTO {table.name} ({names}) VALUES {', '.join([f'({placeholders})'] * rows)}"


def upsert(connection: Connection, table: Table, rows: Rows) -> None:
    """Insert the rows. Each replaces the stored row that has the same primary key."""
    if rows:
        names, statement = table.c.keys(), _upsert(table, connection.dialect.name)
        connection.execute(statement, [dict(zip(names, row, strict=True)) for row in rows])


@cache
def _upsert(table: Table, dialect: str) -> Executable:
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    values = {column: statement.excluded[column.name] for column in table.c if not column.primary_key}
    return statement.on_conflict_do_update(index_elements=table.primary_key, set_=values)


def add_counts(connection: Connection, table: Table, rows: Rows) -> None:
    """Insert rows with different primary keys. Where a key is stored already, add the other columns to its values."""
    key = ", ".join(f'"{column.name}"' for column in table.primary_key)
    counts = (f'"{column.name}"' for column in table.c if not column.primary_key)
    sums = ", ".join(f"{name} = {table.name}.{name} + excluded.{name}" for name in counts)
    _insert_many(connection, table, rows, f"ON CONFLICT ({key}) DO UPDATE SET {sums}")


def last_id(connection: Connection, table: Table) -> int:
    return connection.scalar(_last_id(table)) or 0


@cache
def _last_id(table: Table) -> Executable:
    return select(func.max(table.c.id))


def save(connection: Connection, table: Table, rows: Sequence[Any]) -> None:
    """Update the rows that have an id, and number and insert the others. Needs the write lock.

    These rows are objects, with the table's columns as attributes.
    """
    names = table.c.keys()
    changed = [name for name in names if name != "id"]
    if old := [{"row_id": row.id} | {name: getattr(row, name) for name in changed} for row in rows if row.id]:
        connection.execute(table.update().where(table.c.id == bindparam("row_id")), old)
    if new := [row for row in rows if not row.id]:
        for number, row in enumerate(new, last_id(connection, table) + 1):
            row.id = number
        insert(connection, table, list(map(attrgetter(*names), new)))
