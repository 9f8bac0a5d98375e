"""Turns the rows of a table into entries, one for each record."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice

from metadata_formats import secrecy
from metadata_formats.files import asides, captions, date_order, limits
from metadata_formats.files.entries import Cells, Entry, Line, Remark, UnreadableFile, place_of
from metadata_formats.files.heading_rows import (
    HEADINGS_WITHIN,
    TITLES,
    Head,
    find_head,
    heading_score,
    headings_of,
    records_above,
)
from metadata_formats.files.headings import heading_key, term_of
from metadata_formats.files.safe_csv import unguarded
from metadata_formats.files.torn_rows import Torn, joining_torn
from oaihub_messages import Message

_LOOK_AHEAD = 1000
_IDENTIFYING_TERMS = (*TITLES, "creator", "identifier", "key")
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'(\d[\d.-]*)""")
_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "NULL", "\\N")
_LONGEST_HEADING = 40
_ONE_VALUE_PER_ROW = ("advisor", "committeeMember", "subject")
_ADVISOR_COLUMN = re.compile("导师|教师|委员|advis|supervis")


def _tidied(text: str) -> str:
    if text[0] in "'=":
        kept = _KEPT_AS_TEXT.fullmatch(text)
        text = kept[1] or kept[2] or "" if kept else unguarded(text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.strip().lstrip("\ufeff")


def _names_a_work(cells: Cells, mapped: Collection[str]) -> bool:
    return any(term_of(column) in _IDENTIFYING_TERMS or heading_key(column) in mapped for column, _ in cells)


def _filled_rows(lines: Iterable[Line], sheet: str) -> Iterator[Line]:
    """The rows that have a value, tidied."""

    def tidy(line: Line) -> Line:
        number, row = line
        if len(row) > limits.MAX_COLUMNS:
            limits.check_width(row, place_of(number, sheet))
        return number, [_tidied(cell) if cell else cell for cell in row]

    return (line for line in limits.counting_empty(map(tidy, lines), lambda line: not any(line[1])) if any(line[1]))


@cache
def _unnamed_headings() -> list[str]:
    return headings_of([""] * limits.MAX_COLUMNS)


def _entry(number: int, sheet: str, headings: list[str], row: list[str]) -> Entry:
    place, fault = place_of(number, sheet), None
    # Further columns are empty, and so are their headings.
    headings = named = headings[: limits.MAX_COLUMNS] if len(headings) > limits.MAX_COLUMNS else headings
    if isinstance(row, Torn):
        fault = Message(
            "table.split_row",
            "{place} seems to go on in the next line; put quotes around a cell that holds a line break",
            place=place,
        )
    elif any(row[len(headings) :]):
        # Only in delimited text can one cell have become two.
        if not sheet:
            fault = Message(
                "table.extra_cells",
                "{place} has {cells} cells under {headings} headings; put quotes around a cell's text",
                place=place,
                cells=len(row),
                headings=len(headings),
            )
        headings = headings + _unnamed_headings()[len(headings) : len(row)]
    cells = [
        (column, text)
        for column, text in zip(headings, row, strict=False)
        # A failed formula says nothing, but in a secrecy column it may hide a level.
        if text and (text not in _ERRORS or term_of(column) in (None, secrecy.TERM))
    ]
    for column, text in cells:
        if "??" in text and term_of(column) in TITLES and 2 * text.count("?") > len(text):
            fault = Message(
                "table.question_marks",
                "{place} has question marks for a title; save the table again from its original, as UTF-8",
                place=place,
            )
    return Entry(place, cells, fault=fault, headings=named)


def _is_new_heading_row(row: list[str], is_likely: bool, known: set[str], mapped: Collection[str]) -> bool:
    """True for a new row of headings. Joined exports repeat them, and CNKI changes them with each kind of work."""
    if (common := len(known.intersection(row))) > 1:
        return heading_score(row, mapped) > 2
    if not (common or is_likely) or any(len(cell) > _LONGEST_HEADING or cell[:1].isdigit() for cell in row):
        return False
    return heading_score(row, mapped) > max(2, sum(map(bool, row)) // 2)


def _rows(
    lines: Iterable[Line], head: Head, day_first: bool | None, mapped: Collection[str], sheet: str
) -> Iterator[Entry]:
    known = {cell for row in head.rows for cell in row if term_of(cell)} | {"密级"}
    dates, last = date_order.date_columns(head.headings), 0
    for number, row in lines:
        is_likely, last = number > last + 1 or number <= HEADINGS_WITHIN, number
        if row in head.rows:
            continue
        if _is_new_heading_row(row, is_likely, known, mapped):
            head = Head(headings_of(row), [row])
            dates = date_order.date_columns(head.headings)
            continue
        if day_first is not None:
            date_order.put_year_first(row, dates, day_first)
        yield _entry(number, sheet, head.headings, row)


def _records(
    rows: Iterable[Entry], stray: asides.StrayMarks | None, mapped: Collection[str], remark: Remark
) -> Iterator[Entry]:
    for position, entry in enumerate(rows):
        if asides.says_nothing(cells := entry.cells):
            if stray and cells:
                stray.is_one(entry)
            continue
        is_note, names_a_work = asides.is_note(cells), _names_a_work(cells, mapped)
        if stray and (is_note or len({text for _, text in cells}) == 1):
            is_note |= stray.is_one(entry)
        if is_note or (not position and asides.are_hints(cells, names_a_work)):
            remark(
                Message(
                    "table.note_row",
                    "{place} is taken for a total or a note, not a record: {text}",
                    place=entry.place,
                    text=cells[0][1][:60],
                )
            )
            continue
        if stray:
            stray.note_record(cells)
        if names_a_work or entry.fault:
            yield entry
        else:
            fault = Message("table.row_without_title", "{place} has no title, author or identifier", place=entry.place)
            yield entry._replace(fault=fault)
    if stray:
        stray.refuse()


def _is_same_thesis(first: Entry, second: Entry) -> bool:
    """Is the second row the same thesis with another advisor or keyword? Merged cells and databases give such rows."""
    if first.cells[0] != second.cells[0]:
        return False
    differing = {(column, term_of(column)) for column, _ in set(first.cells) ^ set(second.cells)}
    return (
        all(term in _ONE_VALUE_PER_ROW or (not term and _ADVISOR_COLUMN.search(column)) for column, term in differing)
        and any(term in _ONE_VALUE_PER_ROW for _, term in differing)
        and {"title", "creator"} <= {term_of(column) for column, _ in second.cells}
        and not (first.fault or second.fault)
    )


def _merge_rows_of_one_thesis(entries: Iterable[Entry]) -> Iterator[Entry]:
    held: Entry | None = None
    for entry in entries:
        if held and _is_same_thesis(held, entry):
            held = held._replace(cells=list(dict.fromkeys(held.cells + entry.cells)))
            if len(held.cells) > limits.MAX_COLUMNS:
                raise UnreadableFile(
                    "limit.values_of_thesis",
                    "the rows from {place} give one thesis more than {limit:,} values, the limit. Check that the "
                    "title column is filled in correctly",
                    place=held.place,
                    limit=limits.MAX_COLUMNS,
                )
            continue
        if held:
            yield held
        held = entry
    if held:
        yield held


def entries_in(
    lines: Iterable[Line], mapped: Collection[str], remark: Remark, sheet: str = "", around: Sequence[str] = ()
) -> Iterator[Entry]:
    """`sheet` is empty for delimited text. `around` is other text about the whole table, such as a page header."""
    filled = _filled_rows(lines, sheet)
    top = list(islice(filled, _LOOK_AHEAD))
    head = find_head(top, mapped)
    above = (
        [cell for cell in row if cell and (cell not in head.headings or captions.levels_above([[cell]]))]
        for _, row in top[: head.start]
    )
    marks = captions.as_cells(captions.levels_above([[sheet], list(around), *above]), "table", remark)
    if numbers := records_above(top, head):
        remark(
            Message(
                "table.rows_above_headings",
                "rows above the headings are not read: {count}, starting at {place}",
                count=len(numbers),
                place=place_of(numbers[0], sheet),
            )
        )
    first = top[head.end :]
    day_first = date_order.day_comes_first(first, date_order.date_columns(head.headings), remark)
    body = chain(first, filled) if sheet else joining_torn(first, filled, head.headings)
    stray = asides.StrayMarks(head.headings) if len(head.headings) > 1 and not marks else None
    for entry in _merge_rows_of_one_thesis(
        _records(_rows(body, head, day_first, mapped, sheet), stray, mapped, remark)
    ):
        entry.cells.extend(marks)
        yield entry
