"""Marks in table cells that no term carries, and unrecognised columns that may hold a level."""

import re

from metadata_formats.record import Record
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC, Mark
from metadata_formats.secrecy.levels import result_of_level
from metadata_formats.secrecy.marks import ANY_TEXT, TERM, find_marks
from metadata_formats.secrecy.names import suggests_secrecy
from metadata_formats.secrecy.records import keep_marks
from metadata_formats.secrecy.words import WORDS, fold

#: The column in which a row keeps a doubt about its whole table or file.
DOUBT_COLUMN = "oaihub:doubt"

_ASKS_IF_PUBLIC = re.compile("(?<![不非期缓迟])公开|上网|public")  # 是否公开, but not 是否延期公开
_MEANS_PUBLIC = (*WORDS["yes"], "可", "1", "公开", "public")
_LONGEST_LEVEL = 40


def add_unread_cell(column: str, text: str, record: Record) -> None:
    """Add the marks in a cell that is not served, such as a row's number or a kind of student."""
    if column == DOUBT_COLUMN:
        keep_marks(record, [("file", Mark(DOUBTFUL, text))])
    elif not text.isascii():
        keep_marks(record, ((column, mark) for mark in find_marks(ANY_TEXT, text)))


def cell_for(mark: Mark) -> tuple[str, str]:
    """Return the column and the text of a cell that passes a table's mark on to one of its rows."""
    return ("密级", mark.level) if mark.level else (DOUBT_COLUMN, mark.wording)


def may_be_level(heading: str, text: str) -> bool:
    """True if a cell in an unrecognised column could be a secrecy level."""
    if suggests_secrecy(heading):
        return True
    if len(text) > _LONGEST_LEVEL or text.isdigit():
        return False
    return text in WORDS["closed"] or any(mark.result == CLASSIFIED for mark in find_marks(ANY_TEXT, text))


def answers_public(heading: str, text: str) -> bool:
    """True if a cell says "public" under a heading that suggests secrecy: 是 under 是否公开, 否 under 是否定密."""
    if _ASKS_IF_PUBLIC.search(fold(heading)):
        return fold(text) in _MEANS_PUBLIC
    return text == "0" or result_of_level(text) == PUBLIC


def is_unknown_level(text: str) -> bool:
    """True if a cell in a secrecy column is neither a known level nor known to be public."""
    return any(mark.result == DOUBTFUL for mark in find_marks(TERM, text))
