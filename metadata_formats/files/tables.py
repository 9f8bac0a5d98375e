"""From a grid of text to entries: finds the headings, and leaves out what is not a record."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice

from metadata_formats import secrecy
from metadata_formats.files import captions
from metadata_formats.files.cells import DATES
from metadata_formats.files.entries import Cells, Entry, Remark, UnreadableFile
from metadata_formats.files.headings import IGNORED, heading_key, meaning_of
from metadata_formats.files.safe_csv import unguarded

Line = tuple[int, list[str]]
"""A row's number and its cells."""

HEADINGS_WITHIN = 50
_LOOK_AHEAD = 1000
_NAMING = ("title", "alternative", "creator", "identifier", "key")
_FOOTER = re.compile(
    r"(?:合计|总计|小计|合計|總計|(?:grand |sub)?totals?|sum)\W*(?:\d.*)?$|共计? ?\d+ ?[篇条人]|#|"
    r"(?:备?注|说明|制表人?|填表人?|审核人?|[导打][出印]时间|数据来源|notes?|source) ?[:：]|"
    r"(?:exported|generated|printed) (?:on|by|at|\d)",
    re.IGNORECASE,
)
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'(\d[\d.-]*)""")
_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "NULL", "\\N")
_WORD = re.compile(r"\w")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")


class NoHeadings(UnreadableFile):
    """No row names a title column."""


class EmptyTable(NoHeadings):
    def __init__(self) -> None:
        super().__init__("it is empty")


def _term(heading: str) -> str | None:
    meaning = meaning_of(heading)
    return meaning.term if meaning else None


def _tidied(text: str) -> str:
    if text[0] in "'=":
        kept = _KEPT_AS_TEXT.fullmatch(text)
        text = kept[1] or kept[2] or "" if kept else unguarded(text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.strip().lstrip("\ufeff")


def heading_score(row: Sequence[str], mapped: Collection[str]) -> int:
    """How many columns a row would name. `mapped` holds the keys of headings that rules explain."""
    short = {cell for cell in row if 0 < len(cell) <= 80}
    by_rule = {cell for cell in short if heading_key(cell) in mapped}
    terms = {cell: term for cell in short - by_rule if (term := _term(cell))}
    # The basic set calls a title 名称, but so does the list of codes on a workbook's other sheet.
    titles = [cell for cell, term in terms.items() if term in ("title", "alternative", "key")]
    is_vague = titles == ["名称"] and not {"creator", "identifier", "abstract"}.intersection(terms.values())
    return len(by_rule) + len(terms) if by_rule or (titles and not is_vague) else 0


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(ord("A") + position % 26)


def _headings(row: Sequence[str], above: Sequence[str] = ()) -> list[str]:
    """Where headings take two rows, a column that is not divided has its heading in the upper one."""
    upper = dict(enumerate(above)) if sum(map(bool, above)) > 1 else {}
    row = [*row, *[""] * (len(upper) - len(row))]
    return [" ".join((cell or upper.get(n) or f"column {_letters(n)}").split()) for n, cell in enumerate(row)]


def _date_columns(headings: Sequence[str]) -> list[int]:
    return [n for n, heading in enumerate(headings) if _term(heading) in DATES]


def _day_comes_first(lines: Sequence[Line], columns: Sequence[int], remark: Remark) -> bool | None:
    """04/05/2019 is read as the table's other dates must be."""
    dates = [found for _, row in lines for n in columns if n < len(row) and (found := _YEAR_LAST.match(row[n]))]
    day_first, month_first = (any(int(found[group]) > 12 for found in dates) for group in (1, 3))
    if day_first != month_first:
        return day_first
    if unclear := next((found[0] for found in dates if int(found[1]) != int(found[3])), None):
        remark(f"in dates such as {unclear}, day and month cannot be told apart; write them as 2019-05-04")
    return None


def _put_year_first(row: list[str], columns: Sequence[int], day_first: bool) -> None:
    for n in columns:
        if n < len(row) and (found := _YEAR_LAST.match(row[n])):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            if int(month) <= 12:
                row[n] = f"{found[4]}-{month:0>2}-{day:0>2}{row[n][found.end() :]}"


def _is_footer(cells: Cells) -> bool:
    return _FOOTER.match(cells[0][1]) is not None and not any(
        re.search(r"[^\W\d]", text) and not _FOOTER.match(text) for _, text in cells[1:]
    )


def _says_nothing(cells: Cells) -> bool:
    """Row numbers that were filled in ahead, or a rule of dashes."""
    return all(not _WORD.search(text) or _term(column) == IGNORED for column, text in cells)


def _names_a_work(cells: Cells, mapped: Collection[str]) -> bool:
    return any(_term(column) in _NAMING or heading_key(column) in mapped for column, _ in cells)


def _heading_row(top: Sequence[Line], mapped: Collection[str]) -> int:
    scores = [heading_score(row, mapped) for _, row in top[:HEADINGS_WITHIN]]
    if any(scores):
        return scores.index(max(scores))
    widest = max((row for _, row in top[:5]), key=lambda row: sum(map(bool, row)), default=[])
    begins = ", ".join(filter(None, widest))[:120]
    raise NoHeadings(f"it has no column of titles, and begins {begins!r}") if begins else EmptyTable()


def _entry(number: int, sheet: str, headings: list[str], row: list[str]) -> Entry:
    place, fault = f"row {number} of {sheet}" if sheet else f"line {number}", None
    if any(row[len(headings) :]):
        # Only in delimited text can one cell have become two.
        if not sheet:
            fault = f"{place} has {len(row)} cells under {len(headings)} headings; put quotes around a cell's text"
        headings = _headings([*headings, *[""] * (len(row) - len(headings))])
    cells = [
        (column, text)
        for column, text in zip(headings, row, strict=False)
        # A failed formula says nothing, but in a secrecy column it may hide a level.
        if text and (text not in _ERRORS or _term(column) in (None, secrecy.TERM))
    ]
    return Entry(place, cells, fault=fault)


def _refuse_stray_mark(entry: Entry, headings: Sequence[str]) -> None:
    """A note may speak of the rows above it or of those below, and only a column says which."""
    if len(headings) > 1 and captions.marks_other_rows(entry.cells) and secrecy.TERM not in map(_term, headings):
        raise UnreadableFile(
            f"{entry.place} marks other rows as classified, but not which ({entry.cells[0][1][:60]!r}). "
            "Give each row's level in a column headed 密级"
        )


def entries_in(lines: Iterable[Line], mapped: Collection[str], remark: Remark, sheet: str = "") -> Iterator[Entry]:
    tidied = ((number, [_tidied(cell) if cell else cell for cell in row]) for number, row in lines)
    filled = (line for line in tidied if any(line[1]))
    top = list(islice(filled, _LOOK_AHEAD))
    start = _heading_row(top, mapped)
    heading_row = top[start][1]
    headings = _headings(heading_row, top[start - 1][1] if start else ())
    above = ([cell for cell in row if cell and cell not in headings] for _, row in top[:start])
    marks = captions.as_cells(captions.levels_above([[sheet], *above]), "table", remark)
    dates = _date_columns(headings)
    day_first = _day_comes_first(top[start + 1 :], dates, remark)
    known = {cell for cell in heading_row if meaning_of(cell)}
    for number, row in chain(top[start + 1 :], filled):
        # Exports that were joined repeat their headings, and CNKI changes them with each kind of work.
        if row == heading_row or (len(known.intersection(row)) > 1 and heading_score(row, mapped) > 2):
            headings = headings if row == heading_row else _headings(row)
            heading_row, dates = row, _date_columns(headings)
            continue
        if day_first is not None:
            _put_year_first(row, dates, day_first)
        entry = _entry(number, sheet, headings, row)
        is_footer = bool(entry.cells) and _is_footer(entry.cells)
        if (is_footer or len({text for _, text in entry.cells}) == 1) and not marks:
            _refuse_stray_mark(entry, headings)
        if _says_nothing(entry.cells):
            continue
        names_a_work = _names_a_work(entry.cells, mapped)
        # Under the headings of a form there may be a row of hints for filling it in.
        if is_footer or (number == top[start + 1][0] and not names_a_work):
            remark(f"{entry.place} is taken for a total or a note, not a record: {entry.cells[0][1][:60]}")
        else:
            fault = entry.fault or (None if names_a_work else f"{entry.place} has no title, author or identifier")
            yield Entry(entry.place, entry.cells + marks, fault=fault)
