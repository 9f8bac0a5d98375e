"""Statements over many rows, which are given as structs whose fields are the table's columns."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import msgspec
from sqlalchemy import Connection, Table, bindparam, func, insert, select, update

T = TypeVar("T")
_MAX_PARAMETERS = 900


def chunks(values: Sequence[T], size: int = _MAX_PARAMETERS) -> Iterator[Sequence[T]]:
    for start in range(0, len(values), size):
        yield values[start : start + size]


def save(connection: Connection, table: Table, rows: Sequence[Any]) -> None:
    """Update the rows that have an id, and number and insert the others. Needs the write lock."""
    old = [msgspec.structs.asdict(row) for row in rows if row.id]
    if old:
        for values in old:
            values["row"] = values.pop("id")
        connection.execute(update(table).where(table.c.id == bindparam("row")), old)
    if new := [row for row in rows if not row.id]:
        last = connection.scalar(select(func.max(table.c.id))) or 0
        for number, row in enumerate(new, last + 1):
            row.id = number
        connection.execute(insert(table), [msgspec.structs.asdict(row) for row in new])
