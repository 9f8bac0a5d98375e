"""Turns the rows of a table into entries, one for each record.

A table's other dates decide whether 04/05/2019 has the day or the month first.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from metadata_formats import secrecy, tabular
from metadata_formats.tabular import Cells, Line, Remark, TableRow, UnreadableFile, header_rows, non_data_rows, place_of
from metadata_formats.tabular.cells import DATES, full_year
from metadata_formats.tabular.csv_writing import unescape_cell
from metadata_formats.tabular.header_rows import (
    MAX_HEADER_ROW,
    TITLES,
    Header,
    find_header,
    heading_score,
    name_columns,
    records_above,
)
from metadata_formats.tabular.headings import heading_key, term_of
from metadata_formats.tabular.non_data_rows import SplitRow, join_split_rows
from metadata_formats.tabular.translated_headings import translate
from oaihub_messages import Message

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")
# Used only if the second number must be a day: 24/05/19 is in 2019 in some countries, and in 2024 in others.
_SHORT_YEAR_LAST = re.compile(r"(\d\d?)(/)(\d\d?)/(\d\d)(?!\d)")

_LOOK_AHEAD = 1000
_IDENTIFYING_TERMS = (*TITLES, "creator", "full name", "family name", "identifier", "key")
_KEPT_AS_TEXT = re.compile(r"""="([^"]*)"|'(\d[\d.-]*)""")
_ERROR_VALUES = ("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "NULL", "\\N")
_MAX_HEADING_LENGTH = 40
_UNNAMED_COLUMNS = name_columns([""] * tabular.MAX_COLUMNS)
_ONE_VALUE_PER_ROW = ("advisor", "committeeMember", "subject")
_ADVISOR_COLUMN = re.compile("导师|教师|委员|advis|supervis")


def _term(heading: str, mapped: Collection[str]) -> str | None:
    """Return a column's term. `mapped` has the keys of the headings that rules name, and may give their terms."""
    given = mapped.get(heading_key(heading)) if mapped and isinstance(mapped, Mapping) else None
    return given or term_of(heading)


def date_columns(headings: Sequence[str], mapped: Collection[str] = ()) -> list[int]:
    return [column for column, heading in enumerate(headings) if _term(heading, mapped) in DATES]


def _is_european(heading: str) -> bool:
    translation = None if heading_key(heading) == "date" else translate(heading)
    return translation is not None and translation.language != "ja"


def day_comes_first(
    lines: Sequence[Line], headings: Sequence[str], remark: Remark, mapped: Collection[str] = ()
) -> bool | None:
    """True if the day comes first, False if the month does, and None if neither dates nor headings show it."""
    columns = date_columns(headings, mapped)
    cells = [row[column] for _, row in lines for column in columns if column < len(row)]
    dates = list(filter(None, map(_YEAR_LAST.match, cells)))
    day_first, month_first = (any(int(match[group]) > 12 for match in dates) for group in (1, 3))
    month_first |= any(
        int(match[1]) <= 12 < int(match[3]) for match in filter(None, map(_SHORT_YEAR_LAST.match, cells))
    )
    if day_first != month_first:
        return day_first
    if dates and not day_first and any(_is_european(headings[column]) for column in columns):
        return True
    if unclear := next((match[0] for match in dates if int(match[1]) != int(match[3])), None):
        remark(
            Message(
                "table.ambiguous_dates",
                "in dates such as {date}, day and month cannot be told apart; write them as 2019-05-04",
                date=unclear,
            )
        )
    return None


def put_year_first(row: list[str], columns: Sequence[int], day_first: bool) -> None:
    for column in columns:
        if column < len(row) and (
            match := _YEAR_LAST.match(row[column]) or (not day_first and _SHORT_YEAR_LAST.match(row[column]))
        ):
            day, month = (match[1], match[3]) if day_first else (match[3], match[1])
            if int(month) <= 12:
                row[column] = f"{full_year(match[4])}-{month:0>2}-{day:0>2}{row[column][match.end() :]}"


def _clean_cell(text: str) -> str:
    if text[0] in "'=":
        kept = _KEPT_AS_TEXT.fullmatch(text)
        text = kept[1] or kept[2] or "" if kept else unescape_cell(text)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.strip().lstrip("\ufeff")


def _identifies_work(cells: Cells, mapped: Collection[str]) -> bool:
    if any(_term(column, mapped) in _IDENTIFYING_TERMS for column, _ in cells):
        return True
    # A rule whose term is not given may make a title of its column.
    keys = (key for column, _ in cells if (key := heading_key(column)) in mapped)
    return any(not (isinstance(mapped, Mapping) and mapped[key]) for key in keys)


def _filled_rows(lines: Iterable[Line], sheet: str) -> Iterator[Line]:
    """Yield the rows that have a value, with their cells cleaned."""

    def clean(line: Line) -> Line:
        number, row = line
        if len(row) > tabular.MAX_COLUMNS:
            tabular.check_width(row, place_of(number, sheet))
        return number, [_clean_cell(cell) if cell else cell for cell in row]

    return (
        line for line in tabular.limit_empty_lines(map(clean, lines), lambda line: not any(line[1])) if any(line[1])
    )


def _make_entry(number: int, sheet: str, headings: list[str], row: list[str], mapped: Collection[str]) -> TableRow:
    place, fault = place_of(number, sheet), None
    # Further columns are empty, and so are their headings.
    headings = named = headings[: tabular.MAX_COLUMNS] if len(headings) > tabular.MAX_COLUMNS else headings
    if isinstance(row, SplitRow):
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
        headings = headings + _UNNAMED_COLUMNS[len(headings) : len(row)]
    cells = [
        (column, text)
        for column, text in zip(headings, row, strict=False)
        # A failed formula is no value, but in a secrecy column it may hide a level.
        if text and (text not in _ERROR_VALUES or _term(column, mapped) in (None, secrecy.TERM))
    ]
    for column, text in cells:
        if "??" in text and _term(column, mapped) in TITLES and 2 * text.count("?") > len(text):
            fault = Message(
                "table.question_marks",
                "{place} has question marks for a title; save the table again from its original, as UTF-8",
                place=place,
            )
    return TableRow(place, cells, fault=fault, headings=named)


def _is_new_heading_row(row: list[str], may_start_table: bool, known: set[str], mapped: Collection[str]) -> bool:
    """True for a new row of headings. Joined exports repeat them, and CNKI changes them with each kind of work."""
    if (common := len(known.intersection(row))) > 1:
        return heading_score(row, mapped) > 2
    if not (common or may_start_table) or any(len(cell) > _MAX_HEADING_LENGTH or cell[:1].isdigit() for cell in row):
        return False
    return heading_score(row, mapped) > max(2, sum(map(bool, row)) // 2)


def _pair_with_headings(
    lines: Iterable[Line], header: Header, day_first: bool | None, mapped: Collection[str], sheet: str
) -> Iterator[TableRow]:
    known = {cell for row in header.rows for cell in row if term_of(cell)} | {"密级"}
    dates, last = date_columns(header.headings, mapped), 0
    for number, row in lines:
        may_start_table, last = number > last + 1 or number <= MAX_HEADER_ROW, number
        if row in header.rows:
            continue
        if _is_new_heading_row(row, may_start_table, known, mapped):
            header = Header(name_columns(row), [row])
            dates = date_columns(header.headings, mapped)
            continue
        if day_first is not None:
            put_year_first(row, dates, day_first)
        yield _make_entry(number, sheet, header.headings, row, mapped)


def _skip_non_data_rows(
    rows: Iterable[TableRow],
    inner_marks: non_data_rows.MarksBetweenRows | None,
    mapped: Collection[str],
    remark: Remark,
) -> Iterator[TableRow]:
    for position, entry in enumerate(rows):
        if non_data_rows.is_blank(cells := entry.cells):
            if inner_marks and cells:
                inner_marks.detect(entry)
            continue
        is_note, identifies_work = non_data_rows.is_note(cells), _identifies_work(cells, mapped)
        if inner_marks and (is_note or len({text for _, text in cells}) == 1):
            is_note |= inner_marks.detect(entry)
        if is_note or (position == 0 and non_data_rows.are_hints(cells, identifies_work)):
            remark(
                Message(
                    "table.note_row",
                    "{place} is taken for a total or a note, not a record: {text}",
                    place=entry.place,
                    text=cells[0][1][:60],
                )
            )
            continue
        if inner_marks:
            inner_marks.add_record(cells)
        if identifies_work or entry.fault:
            yield entry
        else:
            fault = Message("table.row_without_title", "{place} has no title, author or identifier", place=entry.place)
            yield entry._replace(fault=fault)
    if inner_marks:
        inner_marks.check()


def _is_same_thesis(first: TableRow, second: TableRow, mapped: Collection[str]) -> bool:
    """True if two rows are one thesis with different advisors or keywords. Merged cells and SQL joins cause this."""
    if first.cells[0] != second.cells[0]:
        return False
    differing = {(column, _term(column, mapped)) for column, _ in set(first.cells) ^ set(second.cells)}
    return (
        all(term in _ONE_VALUE_PER_ROW or (not term and _ADVISOR_COLUMN.search(column)) for column, term in differing)
        and any(term in _ONE_VALUE_PER_ROW for _, term in differing)
        and {"title", "creator"} <= {_term(column, mapped) for column, _ in second.cells}
        and not (first.fault or second.fault)
    )


def _merge_rows_of_one_thesis(entries: Iterable[TableRow], mapped: Collection[str]) -> Iterator[TableRow]:
    previous: TableRow | None = None
    for entry in entries:
        if previous and _is_same_thesis(previous, entry, mapped):
            previous = previous._replace(cells=list(dict.fromkeys(previous.cells + entry.cells)))
            if len(previous.cells) > tabular.MAX_COLUMNS:
                raise UnreadableFile(
                    "limit.values_of_thesis",
                    "the rows from {place} give one thesis more than {limit:,} values, the limit. Check that the "
                    "title column is filled in correctly",
                    place=previous.place,
                    limit=tabular.MAX_COLUMNS,
                )
            continue
        if previous:
            yield previous
        previous = entry
    if previous:
        yield previous


def read_table(
    lines: Iterable[Line], mapped: Collection[str], remark: Remark, sheet: str = "", around: Sequence[str] = ()
) -> Iterator[TableRow]:
    """Yield a table's records. `sheet` is empty for CSV. `around` is text outside the rows, such as a page header."""
    filled = _filled_rows(lines, sheet)
    top = list(islice(filled, _LOOK_AHEAD))
    header = find_header(top, mapped)
    above = (
        [cell for cell in row if cell and (cell not in header.headings or header_rows.marks_in_captions([[cell]]))]
        for _, row in top[: header.start]
    )
    marks = header_rows.cells_for_marks(header_rows.marks_in_captions([[sheet], list(around), *above]), "table", remark)
    if numbers := records_above(top, header):
        remark(
            Message(
                "table.rows_above_headings",
                "rows above the headings are not read: {count}, starting at {place}",
                count=len(numbers),
                place=place_of(numbers[0], sheet),
            )
        )
    first = top[header.end :]
    day_first = day_comes_first(first, header.headings, remark, mapped)
    body = chain(first, filled) if sheet else join_split_rows(first, filled, header.headings)
    inner_marks = non_data_rows.MarksBetweenRows(header.headings) if len(header.headings) > 1 and not marks else None
    rows = _pair_with_headings(body, header, day_first, mapped, sheet)
    for entry in _merge_rows_of_one_thesis(_skip_non_data_rows(rows, inner_marks, mapped, remark), mapped):
        entry.cells.extend(marks)
        yield entry
