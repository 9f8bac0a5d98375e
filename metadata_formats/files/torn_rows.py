"""Finds rows of delimited text that are split by a line break in an unquoted cell.

The first part would otherwise be read as a record, without the secrecy level that is in the last part.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from metadata_formats.files import asides, captions
from metadata_formats.files.entries import Line
from metadata_formats.files.heading_rows import TITLES, heading_score
from metadata_formats.files.headings import term_of

_MAX_LINES = 50
_MULTILINE_TERMS = (*TITLES, "abstract", "description", "tableOfContents", "references")


class SplitRow(list[str]):
    """The cells of several short lines that together are as wide as the table."""


def _stands_alone(row: list[str]) -> bool:
    cells = [("", text) for text in row if text]
    return heading_score(row, ()) > 1 or asides.is_note(cells) or (len(cells) == 1 and captions.marks_other_rows(cells))


def _join_parts(parts: list[Line], terms: list[str | None]) -> SplitRow | None:
    """Join the parts of a row. Returns None if a line break would fall in a cell that never has one, such as a name."""
    joined = SplitRow(parts[0][1])
    for _, row in parts[1:]:
        if terms[len(joined) - 1] not in _MULTILINE_TERMS:
            return None
        joined[-1:] = [f"{joined[-1]}\n{row[0]}", *row[1:]]
    return joined


def _join_lines(lines: Iterable[Line], terms: list[str | None]) -> Iterator[Line]:
    parts: list[Line] = []
    for line in lines:
        if len(line[1]) >= len(terms) or _stands_alone(line[1]):
            yield from (*parts, line)
            parts = []
            continue
        parts.append(line)
        # Each break has cut one cell in two.
        while (cells := sum(len(row) - 1 for _, row in parts) + 1) > len(terms) or len(parts) > _MAX_LINES:
            yield parts.pop(0)
        if cells == len(terms) and (joined := _join_parts(parts, terms)):
            yield parts[0][0], joined
            parts = []
    yield from parts


def join_split_rows(first: Sequence[Line], rest: Iterable[Line], headings: Sequence[str]) -> Iterator[Line]:
    """Join split rows, unless the `first` rows show that this file simply leaves out empty cells at a row's end."""
    terms = list(map(term_of, headings))
    sample = [row for _, row in _join_lines(first, terms)]
    split, short = sum(isinstance(row, SplitRow) for row in sample), sum(1 < len(row) < len(terms) for row in sample)
    all_alike = split > 1 and len({len(row) for _, row in first if len(row) < len(terms)}) == 1
    lines = chain(first, rest)
    return lines if 2 * short > max(split, 2) or all_alike else _join_lines(lines, terms)
