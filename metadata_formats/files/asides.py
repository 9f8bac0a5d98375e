"""Recognises the rows of a table that are not records: totals, notes, signatures, and hints for filling in a form."""

import re
from itertools import pairwise

from metadata_formats import secrecy
from metadata_formats.files import captions
from metadata_formats.files.entries import Cells, Entry, UnreadableFile
from metadata_formats.files.headings import IGNORED, term_of
from metadata_formats.secrecy.lists import names_secrecy_column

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
        self._mark: Entry | None = None

    def detect(self, entry: Entry) -> bool:
        """True if this note, or row of one cell, marks other rows as classified. The first such row is remembered."""
        if not captions.marks_other_rows(entry.cells):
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
