"""Rows of delimited text that a line break in an unquoted cell has torn apart.

The first part would pass for a record, without the secrecy level in the last.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from metadata_formats.files.entries import Line

_MOST_LINES = 50


class Torn(list[str]):
    """The cells of several short lines that together are as wide as the table."""


def _joined(lines: Iterable[Line], width: int) -> Iterator[Line]:
    parts: list[Line] = []
    for line in lines:
        if not parts and len(line[1]) >= width:
            yield line
            continue
        parts.append(line)
        # Each break has cut one cell in two.
        while (cells := sum(len(row) - 1 for _, row in parts) + 1) > width or len(parts) > _MOST_LINES:
            yield parts.pop(0)
        if len(line[1]) >= width:
            yield from parts
            parts = []
        elif cells == width:
            whole = Torn(parts[0][1])
            for _, row in parts[1:]:
                whole[-1:] = [f"{whole[-1]}\n{row[0]}", *row[1:]]
            yield parts[0][0], whole
            parts = []
    yield from parts


def joining_torn(first: Sequence[Line], rest: Iterable[Line], width: int) -> Iterator[Line]:
    """Some programs leave out a row's last, empty cells. The `first` rows show whether this file's did."""
    sample = [row for _, row in _joined(first, width)]
    torn, short = sum(isinstance(row, Torn) for row in sample), sum(1 < len(row) < width for row in sample)
    all_alike = torn > 1 and len({len(row) for _, row in first if len(row) < width}) == 1
    lines = chain(first, rest)
    return lines if 2 * short > max(torn, 2) or all_alike else _joined(lines, width)
