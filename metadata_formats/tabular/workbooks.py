"""Reads Excel and OpenDocument workbooks with calamine, and the HTML tables that web sites offer as .xls."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import TYPE_CHECKING, BinaryIO

from lxml import etree

from metadata_formats import tabular
from metadata_formats.tabular import Line, Remark, TableRow, UnreadableFile, header_rows, workbook_checks
from metadata_formats.tabular.cells import EPOCH_1900, EPOCH_1904, as_text, plain_date
from metadata_formats.tabular.header_rows import EmptyTable, NoHeadings
from metadata_formats.tabular.rows_to_entries import read_table
from metadata_formats.xml_text import text_of
from oaihub_messages import Message

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_MB = 2048
#: calamine holds every cell up to the last row and column that have a value, and takes this many bytes for each.
_BYTES_PER_CELL = 32
_ODS_CONTENT = "content.xml"
_ROW_OR_CELL = re.compile(r"<t(?:(r)|[dh])\b", re.IGNORECASE)
_MAX_SPAN = 1000
#: For each sheet: its name, its lines, and the text around it.
_Sheets = Iterator[tuple[str, Iterable[Line], list[str]]]


def _sheet_lines(sheet: "CalamineSheet", extras: workbook_checks.SheetExtras, epoch: date) -> Iterator[Line]:
    if sheet.start is None:
        return
    # calamine gives the empty rows above the first value, but not the empty columns to its left.
    left = [""] * sheet.start[1]
    for number, cells in enumerate(sheet.iter_rows(), 1):
        row = left + [as_text(cell, epoch) for cell in cells]
        for column in extras.failed_formulas.get(number, ()):
            row += [""] * (column + 1 - len(row))
            row[column] = "#N/A"
        # Excel stores 2019年6月 as the first of that month.
        for column, hidden in extras.partial_dates.get(number, ()):
            if column < len(row):
                row[column] = plain_date(row[column]).removesuffix(hidden)
        yield number, row


def _fill_merged_cells(lines: Iterable[Line], sheet: "CalamineSheet") -> Iterator[Line]:
    """Repeat the value of a cell that is merged downwards in each of its rows."""
    by_top: dict[int, list[tuple[int, int]]] = {}
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        by_top.setdefault(top + 1, []).append((column, bottom + 1))
    carried: dict[int, tuple[str, int]] = {}
    for number, row in lines:
        if carried and any(row):
            carried = {column: span for column, span in carried.items() if number <= span[1]}
            for column, (text, _) in carried.items():
                row += [""] * (column + 1 - len(row))
                row[column] = text
        carried |= {column: (row[column], bottom) for column, bottom in by_top.get(number, ()) if column < len(row)}
        yield number, row


def _limit_expansion(lines: Iterable[Line], expansion: tabular.ExpansionLimit) -> Iterator[Line]:
    """Count each row towards the limit on expansion. A merged text is saved once, however many cells show it."""
    for number, row in lines:
        expansion.add(len(row) + sum(map(len, row)))
        yield number, row


def _entries(sheets: _Sheets, file_size: int, mapped: Collection[str], remark: Remark) -> Iterator[TableRow]:
    """Yield the entries of every sheet that has headings."""
    skipped, any_read, expansion = {}, False, tabular.ExpansionLimit(file_size)
    for name, lines, around in sheets:
        try:
            yield from read_table(_limit_expansion(lines, expansion), mapped, remark, name, around)
            any_read = True
        except EmptyTable:
            continue
        except NoHeadings as error:
            skipped[name] = error
    if not any_read:
        raise next(iter(skipped.values()), EmptyTable())
    for name, cause in skipped.items():
        if header_rows.marks_of_name(name):
            raise UnreadableFile(
                "workbook.secrecy_sheet",
                "the sheet {name} may tell which theses of another are classified, but cannot be read: "
                "{cause}. Give each row's level in a column headed 密级, and delete that sheet",
                name=name,
                cause=cause,
            )
        remark(Message("workbook.sheet_skipped", "{name} is not read: {cause}", name=name, cause=cause))


def _repeats(element: etree._Element, what: str) -> int:
    return next((int(value) for name, value in element.items() if name.endswith(f"number-{what}-repeated")), 1)


def _check_ods(archive: zipfile.ZipFile, file_size: int) -> None:
    """Measure the sheets before calamine loads them. A few bytes can repeat a cell a billion times."""
    expansion = tabular.ExpansionLimit(file_size)
    sheet, rows, width, counted = None, 0, 0, 0
    with archive.open(_ODS_CONTENT) as content:
        for row in workbook_checks.iter_elements(content, "table-row"):
            if (table := next(row.iterancestors("{*}table"), None)) is not sheet:
                sheet, rows, width, counted = table, 0, 0, 0
            rows, columns = rows + _repeats(row, "rows"), 0
            for cell in row.iterchildren("*"):
                columns += _repeats(cell, "columns")
                if len(cell) or any(name.endswith("value-type") for name in cell.attrib):
                    width = max(width, columns)
                    expansion.add((rows * width - counted) * _BYTES_PER_CELL)
                    counted = rows * width


def _load_sheets(
    file: BinaryIO, file_size: int, remark: Remark, from_1904: bool, scanner: workbook_checks.Scanner | None = None
) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file.seek(0)
    expansion, epoch = tabular.ExpansionLimit(file_size), EPOCH_1904 if from_1904 else EPOCH_1900
    with CalamineWorkbook.from_filelike(file) as workbook:
        for metadata in workbook.sheets_metadata:
            if metadata.visible != SheetVisibleEnum.Visible:
                remark(Message("workbook.sheet_hidden", "{name} is not read: it is hidden", name=metadata.name))
            elif metadata.typ == SheetTypeEnum.WorkSheet:
                extras = scanner.scan(metadata.name) if scanner else workbook_checks.SheetExtras([], {}, {})
                sheet = workbook.get_sheet_by_name(metadata.name)
                last_row, last_column = sheet.end or (0, 0)
                expansion.add((last_row + 1) * (last_column + 1) * _BYTES_PER_CELL)
                yield metadata.name, _fill_merged_cells(_sheet_lines(sheet, extras, epoch), sheet), extras.page_headers


def _sheets(file: BinaryIO, file_size: int, remark: Remark) -> _Sheets:
    file.seek(0)
    from_1904 = False
    if file.read(4) == SIGNATURES[0]:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_MB * tabular.MB:
                raise UnreadableFile(
                    "limit.unpacked_workbook",
                    "the workbook unpacks to more than {limit} MB. Save it as CSV",
                    limit=MAX_UNPACKED_MB,
                )
            tabular.ExpansionLimit(file_size).add(unpacked)
            workbook_checks.check_archive(archive)
            if workbook_checks.WORKBOOK in archive.namelist():
                scanner = workbook_checks.Scanner(archive, file_size)
                yield from _load_sheets(file, file_size, remark, scanner.counts_from_1904, scanner)
                return
            if _ODS_CONTENT in archive.namelist():
                _check_ods(archive, file_size)
    else:
        file.seek(0)
        data = file.read()
        workbook_checks.check_xls(data)
        tabular.ExpansionLimit(file_size).add(sum(workbook_checks.cells_by_sheet(data)) * _BYTES_PER_CELL)
        from_1904 = workbook_checks.counts_from_1904(data)
    yield from _load_sheets(file, file_size, remark, from_1904)


def read_workbook(file: BinaryIO, mapped: Collection[str], remark: Remark) -> Iterator[TableRow]:
    from python_calamine import CalamineError, PasswordError

    damage = (zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, LookupError, ValueError, RuntimeError, EOFError)
    try:
        file_size = file.seek(0, io.SEEK_END)
        yield from _entries(_sheets(file, file_size, remark), file_size, mapped, remark)
    except UnreadableFile:
        raise
    except PasswordError:
        raise UnreadableFile("workbook.password", "the workbook has a password. Save a copy without one") from None
    except (CalamineError, *damage) as error:
        raise UnreadableFile(
            "workbook.damaged",
            "it is a damaged workbook, or an archive or document of another kind ({error}). Unpack an "
            "archive first; save a workbook again as .xlsx",
            error=error,
        ) from None


def _too_many_cells(number: int) -> UnreadableFile:
    return tabular.too_many_cells(Message("place.row", "row {row}", row=number))


def _check_html_rows(text: str) -> None:
    """Refuse a row with too many cells before parsing, since the tree takes 400 bytes for each cell."""
    number = cells = 0
    for tag in _ROW_OR_CELL.finditer(text):
        number, cells = (number + 1, 0) if tag[1] else (number, cells + 1)
        if cells > tabular.MAX_CELLS:
            raise _too_many_cells(number)


def _span(cell: etree._Element, name: str) -> int:
    text = cell.get(name, "")
    return min(max(int(text[:10]), 1), _MAX_SPAN) if text.isdecimal() else 1


def _html_lines(table: etree._Element) -> Iterator[Line]:
    # For each column: the text of a cell that spans rows, and the number of its last row.
    spanning: dict[int, tuple[str, int]] = {}
    for number, line in enumerate(table.iterfind(".//tr"), 1):
        row: list[str] = []
        spanning = {column: span for column, span in spanning.items() if number <= span[1]}
        from_above = {column: text for column, (text, _) in spanning.items()}
        for cell in line.iterchildren("td", "th"):
            while len(row) in from_above:
                row.append(from_above[len(row)])
            texts = [text_of(cell), *[""] * (_span(cell, "colspan") - 1)]
            if (down := _span(cell, "rowspan")) > 1:
                spanning |= {column: (text, number + down - 1) for column, text in enumerate(texts, len(row))}
            row += texts
            if len(row) > tabular.MAX_CELLS:
                raise _too_many_cells(number)
        yield number, row + [from_above.get(n, "") for n in range(len(row), max(from_above, default=-1) + 1)]


def _text_around(root: etree._Element, tables: list[etree._Element]) -> list[str]:
    """Return the text outside the tables' rows, such as headlines. A table of one row counts as a headline."""
    rows = {row for table in tables if len(lines := table.findall(".//tr")) > 1 for row in lines}
    texts: list[str | None] = []
    stack = [root]
    while stack:
        texts.append((element := stack.pop()).tail)
        if element not in rows and isinstance(element.tag, str) and element.tag not in ("script", "style", "a"):
            texts.append(element.text)
            stack += reversed(element)
    return [text.strip() for text in texts if text and text.strip()]


def read_html_tables(text: str, mapped: Collection[str], remark: Remark) -> Iterator[TableRow]:
    _check_html_rows(text)
    root = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", huge_tree=True))
    tables = [table for table in root.iter("table") if table.find(".//table") is None]
    around = _text_around(root, tables)
    sheets = ((f"table {n}", _html_lines(table), around) for n, table in enumerate(tables, 1))
    return _entries(sheets, len(text), mapped, remark)
