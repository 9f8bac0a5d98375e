"""Statements over many rows. They go straight to the driver: SQLAlchemy's work on a row took longer than SQLite's."""

from collections.abc import Iterator, Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, TypeVar

from sqlalchemy import BindParameter, Connection, Executable, Row, Table, bindparam, func, select

T = TypeVar("T")
_MAX_PARAMETERS = 900
#: Stands for the values of `for_each`, as in `column.in_(EACH)`.
EACH: BindParameter[Any] = bindparam("each", expanding=True)


def chunks(values: Sequence[T], size: int = _MAX_PARAMETERS) -> Iterator[Sequence[T]]:
    for start in range(0, len(values), size):
        yield values[start : start + size]


def for_each(connection: Connection, statement: Executable, values: Sequence[object]) -> list[Row[Any]]:
    """Run a statement for any number of values, and give the rows that it finds.

    Values that are written into a statement instead stay in memory with it, until the rare search for cycles.
    """
    results = (connection.execute(statement, {"each": chunk}) for chunk in chunks(values))
    return [row for result in results if result.returns_rows for row in result.all()]


def _marked(connection: Connection, statement: str) -> str:
    return statement if connection.dialect.paramstyle == "qmark" else statement.replace("?", "%s")


def execute(connection: Connection, statement: str, rows: list[tuple[Any, ...]]) -> None:
    """Once for each row, whose values stand for the question marks."""
    if rows:
        connection.exec_driver_sql(_marked(connection, statement), rows)


def for_each_in(connection: Connection, statement: str, values: Sequence[object], *first: object) -> list[Row[Any]]:
    """As `for_each`, at a third of its cost, for what every page of a harvest asks. The statement ends in IN.

    `first` stand for its question marks.
    """
    results = (
        connection.exec_driver_sql(_marked(connection, f"{statement} ({'?,' * (len(chunk) - 1)}?)"), (*first, *chunk))
        for chunk in chunks(values)
    )
    return [row for result in results if result.returns_rows for row in result.all()]


def insert(connection: Connection, table: Table, rows: list[tuple[Any, ...]], skip_existing: bool = False) -> None:
    """Each row has a value for every column, in the table's order."""
    names = ", ".join(f'"{column.name}"' for column in table.c)
    start, marks = f"INSERT INTO {table.name} ({names}) VALUES ", f"({', '.join('?' * len(table.c))})"
    end = " ON CONFLICT DO NOTHING" if skip_existing else ""
    if connection.dialect.name != "sqlite":
        execute(connection, start + marks + end, rows)
        return
    # This driver gives way to other threads after each statement, and waits its turn with the write lock held.
    done = 0
    while done < len(rows):
        # Powers of two, since it keeps each statement that it has compiled.
        size = 1 << min(len(rows) - done, _MAX_PARAMETERS // len(table.c)).bit_length() - 1
        values = tuple(chain.from_iterable(rows[done : done + size]))
        connection.exec_driver_sql(start + ", ".join([marks] * size) + end, values)
        done += size


def save(connection: Connection, table: Table, rows: Sequence[Any]) -> None:
    """Update the rows that have an id, and number and insert the others. Needs the write lock.

    Rows have the table's columns as attributes.
    """
    names = table.c.keys()
    changed = [name for name in names if name != "id"]
    settings = ", ".join(f'"{name}" = ?' for name in changed)
    old = list(map(attrgetter(*changed, "id"), (row for row in rows if row.id)))
    execute(connection, f"UPDATE {table.name} SET {settings} WHERE id = ?", old)
    if new := [row for row in rows if not row.id]:
        last = connection.scalar(select(func.max(table.c.id))) or 0
        for number, row in enumerate(new, last + 1):
            row.id = number
        insert(connection, table, list(map(attrgetter(*names), new)))
