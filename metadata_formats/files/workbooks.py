"""Excel and OpenDocument workbooks, and the HTML tables that web sites hand out as .xls."""

import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, time
from typing import TYPE_CHECKING, BinaryIO

from lxml import etree

from metadata_formats.files.entries import Entry, Remark, UnreadableFile
from metadata_formats.files.tables import Line, NoHeadings, entries_in
from metadata_formats.readers.elements import text_of

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A sheet is held in memory as a full rectangle, however few of its cells are filled.
MAX_CELLS = 30_000_000
MAX_UNPACKED_MB = 1024
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,7})"')
_AS_CSV = "Save it as CSV, which has no such limit"


def _check_size(file: BinaryIO) -> None:
    with zipfile.ZipFile(file) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 1024 * 1024:
            raise UnreadableFile(f"the workbook unpacks to more than {MAX_UNPACKED_MB} MB. {_AS_CSV}")
        for name in archive.namelist():
            with archive.open(name) as member:
                extent = _EXTENT.search(member.read(4096))
            width = sum((letter - 64) * 26**n for n, letter in enumerate(reversed(extent[1]))) if extent else 0
            if extent and width * int(extent[2]) > MAX_CELLS:
                raise UnreadableFile(
                    f"a sheet reaches to cell {(extent[1] + extent[2]).decode()}, "
                    f"and so has more than {MAX_CELLS:,} cells. {_AS_CSV}"
                )


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    return str(value)


def _lines(sheet: "CalamineSheet") -> Iterator[Line]:
    if sheet.start is None:
        return
    # Rows are counted from the sheet's first, but columns from the first that is filled.
    left = sheet.start[1]
    merged: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and column >= left:
            merged.setdefault(top, []).append((column - left, bottom))
    carried: dict[int, tuple[str, int]] = {}
    for number, values in enumerate(sheet.iter_rows()):
        row = [value if isinstance(value, str) else _text(value) for value in values]
        # A cell that is merged downwards speaks for each of its rows.
        for column, (text, bottom) in carried.items():
            row[column] = text if number <= bottom else row[column]
        carried |= {column: (row[column], bottom) for column, bottom in merged.get(number, ()) if column < len(row)}
        yield number + 1, row


def _entries(sheets: Iterable[tuple[str, Iterable[Line]]], mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    """Every sheet that has headings is read."""
    passed_over, any_read = {}, False
    for name, lines in sheets:
        try:
            yield from entries_in(lines, mapped, remark, name)
            any_read = True
        except NoHeadings as error:
            if "begins" in str(error):
                passed_over[name] = error
    if not any_read:
        raise next(iter(passed_over.values()), NoHeadings("it is empty"))
    for name, cause in passed_over.items():
        remark(f"{name} is not read: {cause}")


def _sheets(file: BinaryIO, remark: Remark) -> Iterator[tuple[str, Iterable[Line]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with CalamineWorkbook.from_filelike(file) as workbook:
        for sheet in workbook.sheets_metadata:
            if sheet.visible != SheetVisibleEnum.Visible:
                remark(f"{sheet.name} is not read: it is hidden")
            elif sheet.typ == SheetTypeEnum.WorkSheet:
                yield sheet.name, _lines(workbook.get_sheet_by_name(sheet.name))


def workbook_entries(file: BinaryIO, mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    from python_calamine import CalamineError, PasswordError

    try:
        if file.read(4) == SIGNATURES[0]:
            _check_size(file)
        file.seek(0)
        yield from _entries(_sheets(file, remark), mapped, remark)
    except PasswordError:
        raise UnreadableFile("the workbook has a password. Save a copy without one") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise UnreadableFile(
            f"it is a damaged workbook, or an archive or document of another kind ({error}). "
            "Unpack an archive first; save a workbook again as .xlsx"
        ) from None


def _html_lines(table: etree._Element) -> Iterator[Line]:
    below: dict[int, list[tuple[int, str]]] = {}
    for number, line in enumerate(table.iterfind(".//tr"), 1):
        row: list[str] = []
        from_above = dict(below.pop(number, ()))
        for cell in line.iterchildren("td", "th"):
            while len(row) in from_above:
                row.append(from_above[len(row)])
            down, across = (int(n) if (n := cell.get(span, "")).isdecimal() else 1 for span in ("rowspan", "colspan"))
            for later in range(1, min(down, 1000)):
                below.setdefault(number + later, []).append((len(row), text_of(cell)))
            row += [text_of(cell), *[""] * (min(across, 1000) - 1)]
        yield number, row + [from_above.get(n, "") for n in range(len(row), max(from_above, default=-1) + 1)]


def html_entries(text: str, mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    root = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", huge_tree=True))
    tables = [table for table in root.iter("table") if table.find(".//table") is None]
    return _entries(((f"table {n}", _html_lines(table)) for n, table in enumerate(tables, 1)), mapped, remark)
