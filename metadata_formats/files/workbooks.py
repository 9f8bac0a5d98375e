"""Excel and OpenDocument workbooks, and the HTML tables that web sites hand out as .xls."""

import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from typing import BinaryIO

from lxml import etree

from metadata_formats.files import captions, xlsx
from metadata_formats.files.cells import as_text
from metadata_formats.files.entries import Entry, Line, Remark, UnreadableFile
from metadata_formats.files.heading_rows import EmptyTable, NoHeadings
from metadata_formats.files.tables import entries_in
from metadata_formats.readers.elements import text_of

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MAX_UNPACKED_MB = 2048
#: Each with its name, and the text around it.
_Sheets = Iterator[tuple[str, Iterable[Line], list[str]]]


def _filled_down(lines: Iterable[Line], merged: Iterable[xlsx.Merged]) -> Iterator[Line]:
    """A cell that is merged downwards speaks for each of its rows."""
    by_top: dict[int, list[xlsx.Merged]] = {}
    for each in merged:
        by_top.setdefault(each.top, []).append(each)
    carried: dict[int, tuple[str, int]] = {}
    for number, row in lines:
        for column, (text, bottom) in carried.items():
            if number <= bottom and any(row):
                row += [""] * (column + 1 - len(row))
                row[column] = text
        carried |= {c: (row[c], bottom) for c, _, bottom in by_top.get(number, ()) if c < len(row)}
        yield number, row


def _entries(sheets: _Sheets, mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    """Every sheet that has headings is read."""
    passed_over, any_read = {}, False
    for name, lines, around in sheets:
        try:
            yield from entries_in(lines, mapped, remark, name, around)
            any_read = True
        except EmptyTable:
            continue
        except NoHeadings as error:
            passed_over[name] = error
    if not any_read:
        raise next(iter(passed_over.values()), EmptyTable())
    for name, cause in passed_over.items():
        if captions.speaks_of_classified_theses(name):
            raise UnreadableFile(
                f"the sheet {name} may tell which theses of another are classified, but cannot be read: {cause}. "
                "Give each row's level in a column headed 密级, and delete that sheet"
            )
        remark(f"{name} is not read: {cause}")


def _xlsx_sheets(archive: zipfile.ZipFile, remark: Remark) -> _Sheets:
    with closing(xlsx.Workbook(archive)) as workbook:
        for name, is_visible, path in workbook.sheets:
            if is_visible:
                merged, margins = workbook.after_rows(path)
                yield name, _filled_down(workbook.lines(path), merged), margins
            else:
                remark(f"{name} is not read: it is hidden")


def _other_sheets(file: BinaryIO, remark: Remark) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    file.seek(0)
    with CalamineWorkbook.from_filelike(file) as workbook:
        for about in workbook.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible:
                remark(f"{about.name} is not read: it is hidden")
            elif about.typ == SheetTypeEnum.WorkSheet:
                sheet = workbook.get_sheet_by_name(about.name)
                rows = (list(map(as_text, row)) for row in sheet.to_python(skip_empty_area=False))
                ranges = sheet.merged_cell_ranges or ()
                merged = (xlsx.Merged(column, top + 1, bottom + 1) for (top, column), (bottom, _) in ranges)
                yield about.name, _filled_down(enumerate(rows, 1), merged), []


def _sheets(file: BinaryIO, remark: Remark) -> _Sheets:
    if file.read(4) == SIGNATURES[0]:
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_MB * 1024 * 1024:
                raise UnreadableFile(f"the workbook unpacks to more than {MAX_UNPACKED_MB} MB. Save it as CSV")
            if xlsx.WORKBOOK in archive.namelist():
                yield from _xlsx_sheets(archive, remark)
                return
    yield from _other_sheets(file, remark)


def workbook_entries(file: BinaryIO, mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    from python_calamine import CalamineError, PasswordError

    damage = (zipfile.BadZipFile, zlib.error, etree.XMLSyntaxError, LookupError, ValueError, RuntimeError, EOFError)
    try:
        yield from _entries(_sheets(file, remark), mapped, remark)
    except UnreadableFile:
        raise
    except PasswordError:
        raise UnreadableFile("the workbook has a password. Save a copy without one") from None
    except (CalamineError, *damage) as error:
        raise UnreadableFile(
            f"it is a damaged workbook, or an archive or document of another kind ({error}). "
            "Unpack an archive first; save a workbook again as .xlsx"
        ) from None


def _html_lines(table: etree._Element) -> Iterator[Line]:
    below: dict[int, list[tuple[int, list[str]]]] = {}
    for number, line in enumerate(table.iterfind(".//tr"), 1):
        row: list[str] = []
        from_above = {n: text for start, texts in below.pop(number, ()) for n, text in enumerate(texts, start)}
        for cell in line.iterchildren("td", "th"):
            while len(row) in from_above:
                row.append(from_above[len(row)])
            down, across = (int(n) if (n := cell.get(span, "")).isdecimal() else 1 for span in ("rowspan", "colspan"))
            texts = [text_of(cell), *[""] * (min(across, 1000) - 1)]
            for later in range(1, min(down, 1000)):
                below.setdefault(number + later, []).append((len(row), texts))
            row += texts
        yield number, row + [from_above.get(n, "") for n in range(len(row), max(from_above, default=-1) + 1)]


def _text_around(root: etree._Element, tables: list[etree._Element]) -> list[str]:
    """Headlines and captions. A table of one row is a banner."""
    rows = {row for table in tables if len(lines := table.findall(".//tr")) > 1 for row in lines}
    texts: list[str | None] = []
    waiting = [root]
    while waiting:
        texts.append((element := waiting.pop()).tail)
        if element not in rows and isinstance(element.tag, str) and element.tag not in ("script", "style", "a"):
            texts.append(element.text)
            waiting += reversed(element)
    return [text.strip() for text in texts if text and text.strip()]


def html_entries(text: str, mapped: Collection[str], remark: Remark) -> Iterator[Entry]:
    root = etree.fromstring(text.encode(), etree.HTMLParser(encoding="utf-8", huge_tree=True))
    tables = [table for table in root.iter("table") if table.find(".//table") is None]
    around = _text_around(root, tables)
    return _entries(((f"table {n}", _html_lines(each), around) for n, each in enumerate(tables, 1)), mapped, remark)
