"""Recognises the rows of a table that are not records: totals, notes, signatures, and hints for filling in a form.

Also finds rows that are split by a line break in an unquoted cell. The first part would otherwise be read as a record,
without the secrecy level that is in the last part.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

from metadata_formats import secrecy
from metadata_formats.secrecy.set_and_file_names import names_secrecy_column
from metadata_formats.tabular import Cells, Line, TableRow, UnreadableFile, header_rows
from metadata_formats.tabular.header_rows import TITLES, heading_score
from metadata_formats.tabular.headings import IGNORED, term_of

_TOTAL = re.compile(
    r"(?:合计|总计|小计|合計|總計)\W*(?:\d.*)?$|"
    r"(?:(?:grand |sub)?totals?|sum)\W*(?:\d[\d,.]*(?:\W.*)?)?$|共计? ?\d+ ?[篇条人]",
    re.IGNORECASE,
)
_NOTE = re.compile(
    r"#(?!\w)|(?:备?注|说明|制表人?|填表人?|审核人?|[导打][出印]时间|日期|数据来源|notes?|source) ?[:：]|"
    r"(?:exported|generated|printed) (?:on|by|at|\d)|"
    r"\w{0,15}[(（]?(?:[盖公签]章|签[字名])(?:[)）]$| ?[:：].{0,4}$)|"
    r"(?:\d{4}|\W*) ?[-/.年] ?\d{0,2} ?[-/.月] ?\d{0,2} ?日?$",
    re.IGNORECASE,
)
#: These are notes only if the row has no other cell.
_LONE_NOTE = re.compile(
    r"#|[(（]?[一二三四五六七八九十]{1,3}[、)）](?![一二三四五六七八九十])|以[上下]\w{0,4}论文|"
    r"第 ?\d+ ?页|page \d+(?: of \d+)?$|.{1,15}[:：]$",
    re.IGNORECASE,
)
_HINT = re.compile(
    r"[(（*]?(?:[必选]填项?|可选|required|optional)(?:[^\w ]|$)|"
    r"(?:示?例如?|如|e\.g\.) ?[:：]|请(?:填|输入|选择)|.*[用以].{1,6}(?:分隔|隔开)\W*$",
    re.IGNORECASE,
)
_FIGURES = re.compile(r"[\W\d]*(?:\d ?[篇条人名])?")
_WORD = re.compile(r"\w")

_MAX_LINES = 50
_MULTILINE_TERMS = (*TITLES, "abstract", "description", "tableOfContents", "references")


def is_note(cells: Cells) -> bool:
    """True if the row is a total, a note, a signature or the heading of a group."""
    first = cells[0][1]
    if len(cells) == 1 and _LONE_NOTE.match(first):
        return True
    return bool(_TOTAL.match(first) or _NOTE.match(first)) and all(
        _FIGURES.fullmatch(text) or label[-1] in ":：" or _NOTE.match(text) or _TOTAL.match(text)
        for (_, label), (_, text) in pairwise(cells)
    )


def are_hints(cells: Cells, identifies_work: bool) -> bool:
    """True if the first row under the headings holds hints for a form. A row with a secrecy level is a record."""
    if 2 * sum(bool(_HINT.match(text)) for _, text in cells) > len(cells):
        return True
    return not identifies_work and not any(term_of(column) == secrecy.TERM and len(text) < 5 for column, text in cells)


def is_blank(cells: Cells) -> bool:
    """True if the row holds only a row number, or only punctuation such as a line of dashes."""
    return all(not (_WORD.search(text) or "??" in text) or term_of(column) == IGNORED for column, text in cells)


class MarksBetweenRows:
    """Refuses a table in which a note marks other rows as classified, unless every row gives its own level."""

    def __init__(self, headings: list[str]) -> None:
        self._lacks_level = secrecy.TERM not in map(term_of, headings)
        self._has_column = not self._lacks_level
        self._mark: TableRow | None = None

    def detect(self, entry: TableRow) -> bool:
        """True if this note, or row of one cell, marks other rows as classified. The first such row is remembered."""
        if not header_rows.marks_other_rows(entry.cells):
            return False
        if not (self._has_column and names_secrecy_column(entry.cells[0][1])):
            self._mark = self._mark or entry
        return True

    def add_record(self, cells: Cells) -> None:
        if not self._lacks_level:
            # The secrecy column is usually one of the last.
            self._lacks_level = not any(term_of(column) == secrecy.TERM for column, _ in reversed(cells))

    def check(self) -> None:
        """Call this after the last row."""
        if self._mark and self._lacks_level:
            raise UnreadableFile(
                "table.mark_between_rows",
                "{place} marks other rows as classified, but not which ({text}). Give each row's level in a "
                "column headed 密级",
                place=self._mark.place,
                text=repr(self._mark.cells[0][1][:60]),
            )


class SplitRow(list[str]):
    """The cells of several short lines that together are as wide as the table."""


def _stands_alone(row: list[str]) -> bool:
    cells = [("", text) for text in row if text]
    return heading_score(row, ()) > 1 or is_note(cells) or (len(cells) == 1 and header_rows.marks_other_rows(cells))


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
