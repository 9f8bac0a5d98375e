"""Reads tables and the exports of reference managers into records, and writes CSV.

This module has the types that the readers share, and the limits on a file's shape. Within those limits, time and memory
grow in step with the size of the file.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from oaihub_messages import CodedError, Message

Cells = list[tuple[str, str]]
"""Pairs of column and text, without empty ones. A column may repeat."""

Line = tuple[int, list[str]]
"""A row's number and its cells."""

Remark = Callable[[str], None]
"""A callback that reports something in a file that is not a record, such as a hidden sheet."""

T = TypeVar("T")
MB = 1024 * 1024
#: Only this many columns may hold values.
MAX_COLUMNS = 1024
#: Cells in one row, including empty ones. Excel may save all of its columns.
MAX_CELLS = 16_384
#: Cells in one sheet, up to its last value. A file may have 3 cells for each of its bytes, between these two limits.
_MIN_SHEET_LIMIT, _MAX_SHEET_LIMIT = 3_000_000, 10_000_000
#: Lines in one record of a text file.
MAX_LINES = 100_000
# Excel may save all of its 1,048,576 rows, too.
_MAX_EMPTY_LINES, _EMPTY_PER_FILLED = 1_100_000, 10
_MIN_EXPANSION_LIMIT, _MAX_EXPANSION_RATIO = 100 * MB, 100


class UnreadableFile(CodedError, ValueError):
    """A whole file cannot be read. The caller puts the file's name before the message."""


def place_of(number: int, sheet: str = "") -> Message:
    """Name a row of a sheet, or a line of a text file, for a message."""
    if sheet:
        return Message("place.row_of_sheet", "row {row} of {sheet}", row=number, sheet=sheet)
    return Message("place.line", "line {line}", line=number)


class TableRow(NamedTuple):
    """A row of a table, or one reference of an export."""

    place: str
    """Its position in the file, for messages: "line 12"."""
    cells: Cells
    tags: str = ""
    """The name of the tagged format, if the columns are tags and not headings."""
    fault: str | None = None
    headings: Sequence[str] = ()
    """All the headings of its table, including those over its empty cells."""


def column_letters(position: int) -> str:
    """Return a spreadsheet's name for a column: A for position 0."""
    return (column_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def too_many_cells(place: str) -> UnreadableFile:
    return UnreadableFile(
        "limit.cells_in_row",
        "{place} has more than {limit:,} cells, the limit. Check that this is the right file",
        place=place,
        limit=MAX_CELLS,
    )


def too_far_right(place: str, position: int) -> UnreadableFile:
    return UnreadableFile(
        "limit.columns",
        "{place} has a value in column {column}, beyond the limit of {limit:,} columns. Delete it, or "
        "move it to the left",
        place=place,
        column=column_letters(position),
        limit=MAX_COLUMNS,
    )


def check_sheet_size(name: str, last_row: int, last_column: int, file_size: int) -> None:
    """Refuse a sheet that is too large. calamine holds every cell up to the last value, even the empty ones."""
    limit = min(max(_MIN_SHEET_LIMIT, 3 * file_size), _MAX_SHEET_LIMIT)
    if last_row * (last_column + 1) > limit:
        raise UnreadableFile(
            "limit.cells_in_sheet",
            "the sheet {name} has values down to row {row:,} and across to column {column}, which is more "
            "than {limit:,} cells, the limit. Delete stray values and spaces, or save the sheet as CSV",
            name=name,
            row=last_row,
            column=column_letters(last_column),
            limit=limit,
        )


def check_width(row: list[str], place: str) -> None:
    if len(row) > MAX_CELLS:
        raise too_many_cells(place)
    for position, cell in enumerate(row[MAX_COLUMNS:], MAX_COLUMNS):
        if cell and not cell.isspace():
            raise too_far_right(place, position)


def limit_empty_lines(lines: Iterable[T], is_empty: Callable[[T], bool]) -> Iterator[T]:
    """Yield every line, and raise `UnreadableFile` once far too many have been empty."""
    allowed = _MAX_EMPTY_LINES
    for line in lines:
        allowed += -1 if is_empty(line) else _EMPTY_PER_FILLED
        if allowed < 0:
            raise UnreadableFile(
                "limit.empty_lines",
                "it has more than {limit:,} empty lines, the limit. Delete them",
                limit=_MAX_EMPTY_LINES,
            )
        yield line


class ExpansionLimit:
    """Counts the bytes that a file expands to, by unpacking or by repeated cells, and refuses too many."""

    def __init__(self, file_size: int) -> None:
        self._left = max(_MIN_EXPANSION_LIMIT, _MAX_EXPANSION_RATIO * file_size)

    def add(self, size: int) -> None:
        self._left -= size
        if self._left < 0:
            raise UnreadableFile(
                "limit.expansion",
                "it expands to more than {megabytes} MB and {ratio} times its size, the limit. Delete empty "
                "or repeated cells, or save it as uncompressed CSV",
                megabytes=_MIN_EXPANSION_LIMIT // MB,
                ratio=_MAX_EXPANSION_RATIO,
            )
