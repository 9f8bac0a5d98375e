"""Reads CSV, TSV and similar text. The separator is the one that gives the best row of headings."""

import csv
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from metadata_formats.tabular import MAX_LINES, Line, UnreadableFile
from metadata_formats.tabular.header_rows import MAX_HEADER_ROW, TITLES, heading_score
from metadata_formats.tabular.headings import term_of

_SEPARATORS = ",\t;|，"
_LONGEST_CELL = 32 * 1024 * 1024
#: After a stray quotation mark, the lines that it enclosed are read again, at most this many times on average.
_MAX_REREADS = 20


def _detect_separator(top: list[str], mapped: Collection[str]) -> str:
    def score(separator: str) -> tuple[int, int]:
        rows = csv.reader((line[:20_000] for line in top), delimiter=separator, skipinitialspace=True)
        best = max((heading_score([cell.strip() for cell in row], mapped) for row in rows), default=0)
        return best, sum(separator in line for line in top)

    return max(_SEPARATORS, key=score)


def read_delimited(text: Iterable[str], mapped: Collection[str]) -> Iterator[Line]:
    """Yield each row with its line number. A line with a stray quotation mark is split without quoting rules."""
    csv.field_size_limit(_LONGEST_CELL)
    rest = iter(text)
    pending = deque(islice(rest, 2 * MAX_HEADER_ROW))
    separator = _detect_separator(list(pending), mapped)
    row_lines: list[str] = []

    def feed() -> Iterator[str]:
        for line in chain((pending.popleft() for _ in range(len(pending))), rest):
            row_lines.append(line)
            if len(row_lines) > MAX_LINES:
                raise csv.Error
            yield line

    number, width, reread = 1, 0, 0
    titles: list[int] = []
    while True:
        try:
            for row in csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True):
                if len(row_lines) > 1 and _encloses_rows(row_lines, row, separator, width, titles):
                    raise csv.Error
                if not titles and number <= MAX_HEADER_ROW:
                    titles = [column for column, cell in enumerate(row) if term_of(cell.strip()) in TITLES]
                yield number, row
                number, width = number + len(row_lines), max(width, len(row))
                row_lines.clear()
            return
        except csv.Error:
            reread += len(row_lines) - 1
            if reread > _MAX_REREADS * number + 10 * MAX_LINES:
                raise _unclosed_quote_error(number) from None
            yield number, _split_unquoted(row_lines, separator, width, number)
            pending.extendleft(reversed(row_lines[1:]))
            number += 1
            row_lines.clear()


def _encloses_rows(lines: list[str], row: list[str], separator: str, width: int, titles: list[int]) -> bool:
    """True if a quoted cell is really several rows: one title begins with a quote, and a later one ends with one."""
    in_a_title = any("\n" in cell or "\r" in cell for column, cell in enumerate(row) if column in titles)
    lines_are_rows = width > 1 and all(line.count(separator) == width - 1 for line in lines if line.strip())
    return lines_are_rows and (in_a_title or separator == "\t")


def _unclosed_quote_error(number: int) -> UnreadableFile:
    return UnreadableFile(
        "table.unclosed_quote",
        "a quotation mark on line {line} is not closed where its cell ends. Check that the file is "
        "whole, and that a quotation mark inside a quoted cell is doubled",
        line=number,
    )


def _split_unquoted(lines: list[str], separator: str, width: int, number: int) -> list[str]:
    """Split a line without CSV's quoting rules. Many exports never quote, so a title may begin with a quote."""
    row = lines[0].rstrip("\r\n").split(separator)
    if len(row) != width and width > 1:
        raise _unclosed_quote_error(number)
    stripped = (cell.strip() for cell in row)
    return [cell[1:-1] if cell.count('"') == 2 and cell[0] == cell[-1] == '"' else cell for cell in stripped]
