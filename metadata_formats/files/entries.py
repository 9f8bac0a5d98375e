"""The types that the readers of tables and tagged exports share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from oaihub_messages import CodedError, Message

Cells = list[tuple[str, str]]
"""Pairs of column and text, without empty ones. A column may repeat."""

Line = tuple[int, list[str]]
"""A row's number and its cells."""

Remark = Callable[[str], None]
"""A callback that reports something in a file that is not a record, such as a hidden sheet."""


class UnreadableFile(CodedError, ValueError):
    """A whole file cannot be read. The caller puts the file's name before the message."""


def place_of(number: int, sheet: str = "") -> Message:
    """Name a row of a sheet, or a line of a text file, for a message."""
    if sheet:
        return Message("place.row_of_sheet", "row {row} of {sheet}", row=number, sheet=sheet)
    return Message("place.line", "line {line}", line=number)


class Entry(NamedTuple):
    """A row of a table, or one reference of an export."""

    place: str
    """Its position in the file, for messages: "line 12"."""
    cells: Cells
    tags: str = ""
    """The name of the tagged format, if the columns are tags and not headings."""
    fault: str | None = None
    headings: Sequence[str] = ()
    """All the headings of its table, including those over its empty cells."""
