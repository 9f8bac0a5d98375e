"""Checks a workbook before calamine loads it: its size, and the secrecy marks and values that calamine drops.

A secrecy mark in a comment, or in a page header of xls or ods, refuses the workbook: we cannot know which rows it
covers.

calamine loads all sheets of an xls file on opening it, so we measure them first by the byte patterns of [MS-XLS]
records. The container may put one of its own sectors in the middle of a record, so a value counts only if a known
record follows it. A value that we miss is counted after loading.
"""

import posixpath
import re
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from typing import IO, NamedTuple
from zipfile import ZipFile

from lxml import etree
from lxml.etree import _Element

from metadata_formats import tabular
from metadata_formats.secrecy.set_and_file_names import is_marked_annotation
from metadata_formats.tabular import UnreadableFile, place_of
from oaihub_messages import Message

WORKBOOK = "xl/workbook.xml"
#: A page header has codes for its position, font, size and colour.
HEADER_CODES = re.compile(r'&(?:"[^"]*"|\d+|K[0-9A-Fa-f+-]{6}|[A-Z])')
_STYLES, _SHARED_STRINGS = "xl/styles.xml", "xl/sharedStrings.xml"
# ECMA-376, 18.8.30: the built-in formats that show a month but no day, with those of East Asian editions.
_MONTH_FORMATS = ("17", "27", "36", "50", "52", "57")
_FORMAT_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
# A sheet may have one of these for each row, so they are parsed and dropped one at a time too.
_AFTER_ROWS = ("mergeCell", "hyperlink", "conditionalFormatting", "dataValidation")
#: In one row or string. A cell has up to eight tags, or more if its text has several fonts.
_MAX_TAGS = 16 * tabular.MAX_CELLS

# BOF of a worksheet.
_SHEET = re.compile(rb"\x09\x08[\x08\x10]\0\0[\x05\x06]\x10\0")
# The kind and size of LabelSst, RK, Number or BoolErr; or of Formula, Label or MulRk, whose sizes vary.
_VALUE_HEADER = rb"\xfd\0\x0a\0|\x7e\x02\x0a\0|\x03\x02\x0e\0|\x05\x02\x08\0|(?:\x06\0|\x04\x02|\xbd\0)[^\0]\0"
# Then the row, and a column below 256.
_VALUE = re.compile(rb"(?:%s)...\0" % _VALUE_HEADER, re.DOTALL)
# A value, Blank, MulBlank, String, ShrFmla, Row, DBCell, MsoDrawing or Window2.
_NEXT = re.compile(
    rb"%s|\x01\x02\x06\0|\xbe\0..|\x07\x02..|\xbc\x04..|\x08\x02\x10\0|\xd7\0.\0|\xec\0..|\x3e\x02\x12\0"
    % _VALUE_HEADER,
    re.DOTALL,
)
_HEADER_BYTES = 4
# Date1904 with the value 1, and then CalcPrecision.
_DATE_1904 = b"\x22\0\x02\0\x01\0\x0e\0\x02\0"

# Left pages and the first page may have a header and a footer of their own.
_ODS_PAGE_HEADERS = tuple(f"{{*}}{margin}{page}" for margin in ("header", "footer") for page in ("", "-left", "-first"))
# The parts of an xlsx or ods archive that hold such text: the element to read one at a time, and those with the text.
_PARTS = (
    (re.compile(r"xl/(?:comments/)?comments?\d*\.xml"), "comment", ("{*}comment",)),
    (re.compile(r"xl/threadedComments/[^/]*\.xml"), "threadedComment", ("{*}threadedComment",)),
    (re.compile(r"content\.xml"), "table-row", ("{*}annotation",)),
    (re.compile(r"styles\.xml"), "master-page", _ODS_PAGE_HEADERS),
)
_PAGE_HEADER = Message("place.page_header", "the page's header or footer")
_COMMENT_OR_TEXT_BOX = Message("place.text_box", "a comment or a text box")
# [MS-XLS] 2.4.136 Header and 2.4.124 Footer; 2.4.329 TxO, whose text follows in a Continue record.
_XLS_PAGE_HEADER = re.compile(rb"[\x14\x15]\0(?=(?P<size>..)(?P<length>..)(?P<wide>[\0\1]))", re.DOTALL)
_XLS_COMMENT = re.compile(rb"\xb6\x01\x12\0.{18}\x3c\0(?P<size>..)(?P<wide>[\0\1])", re.DOTALL)


class SheetExtras(NamedTuple):
    """The facts about a sheet that calamine omits. Rows count from 1, columns from 0."""

    page_headers: list[str]
    #: By row, the columns whose formula failed or was never calculated.
    failed_formulas: dict[int, list[int]]
    #: By row, the columns whose date format hides a part, and the end of an ISO date that it hides.
    partial_dates: dict[int, list[tuple[int, str]]]


def iter_elements(file: IO[bytes], *names: str) -> Iterator[_Element]:
    """Yield the elements with these names, and free each afterwards. Refuse a huge one before building it."""
    parser = etree.XMLPullParser(tag=["{*}" + name for name in names], resolve_entities=False, no_network=True)
    tags = 0
    while chunk := file.read(32 * 1024):
        if (tags := tags + chunk.count(b"<")) > _MAX_TAGS:
            raise tabular.too_many_cells(Message("place.some_row", "a row of the workbook"))
        parser.feed(chunk)
        for _, element in parser.read_events():
            tags = 0
            yield element
            element.clear()
            if (parent := element.getparent()) is not None and element.getprevious() is not None:
                del parent[0]
    parser.close()


@cache
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters.upper()))) - 1


def _filled_cells(row: _Element, row_number: int) -> Iterator[tuple[int, int, _Element]]:
    """Yield the row, column and element of each filled cell. A cell with no reference follows the previous one."""
    column = -1
    for cell in row.iterchildren("{*}c"):
        if reference := cell.get("r"):
            letters = reference.rstrip("0123456789")
            row_number, column = int(reference[len(letters) :]), _column(letters)
        else:
            column += 1
        if len(cell):
            yield row_number, column, cell


class Scanner:
    def __init__(self, archive: ZipFile, file_size: int) -> None:
        self._archive, self._file_size = archive, file_size
        targets = {link.get("Id"): link.get("Target", "") for link in self._parse("xl/_rels/workbook.xml.rels")}
        workbook = self._parse(WORKBOOK)
        self.counts_from_1904 = any(flags.get("date1904") in ("1", "true") for flags in workbook.iter("{*}workbookPr"))
        self._paths = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets[key]))[1:]
            for sheet in workbook.iter("{*}sheet")
            for attribute, key in sheet.items()
            if attribute.endswith("}id")
        }
        self._hidden_date_parts = self._read_date_styles() if _STYLES in archive.namelist() else {}
        # calamine copies a shared string into every cell that uses it.
        self._expansion = tabular.ExpansionLimit(file_size)
        self._string_sizes: list[int] = []
        if _SHARED_STRINGS in archive.namelist():
            with archive.open(_SHARED_STRINGS) as file:
                strings = iter_elements(file, "si")
                self._string_sizes = [len(etree.tostring(text, method="text", encoding="utf-8")) for text in strings]

    def _parse(self, path: str) -> _Element:
        return etree.fromstring(self._archive.read(path), etree.XMLParser(resolve_entities=False, no_network=True))

    def _read_date_styles(self) -> dict[str | None, str]:
        """Map the number of each style that shows only a month or a year to the part that it hides, such as "-01"."""
        styles = self._parse(_STYLES)
        hidden = dict.fromkeys(_MONTH_FORMATS, "-01")
        for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
            code = _FORMAT_LITERALS.sub("", number_format.get("formatCode", "")).lower()
            is_partial = "d" not in code and re.search("y|e.?m", code)
            hidden[number_format.get("numFmtId", "")] = ("-01" if "m" in code else "-01-01") if is_partial else ""
        formats = (style.get("numFmtId", "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(number): hidden[name] for number, name in enumerate(formats) if hidden.get(name)}

    def scan(self, name: str) -> SheetExtras:
        """Return a sheet's extras. Raise `UnreadableFile` if the sheet is too large to load."""
        extras = SheetExtras([], defaultdict(list), defaultdict(list))
        row_number = last_row = last_column = 0
        with self._archive.open(self._paths[name]) as file:
            for element in iter_elements(file, "row", "headerFooter", *_AFTER_ROWS):
                if str(element.tag).endswith("headerFooter"):
                    extras.page_headers.extend(filter(None, HEADER_CODES.split("&L".join(element.itertext()))))
                elif str(element.tag).endswith("row"):
                    row_number = int(element.get("r") or row_number + 1)
                    for row, column, cell in _filled_cells(element, row_number):
                        if column >= tabular.MAX_COLUMNS:
                            raise tabular.too_far_right(place_of(row, name), column)
                        last_row, last_column = max(last_row, row), max(last_column, column)
                        self._note_cell(extras, row, column, cell)
        tabular.check_sheet_size(name, last_row, last_column, self._file_size)
        return extras

    def _note_cell(self, extras: SheetExtras, row: int, column: int, cell: _Element) -> None:
        kind, content = cell.get("t"), cell[-1]
        has_value = content.text and not str(content.tag).endswith("f")
        if kind == "s" and has_value:
            self._expansion.add(self._string_sizes[int(cell.findtext("{*}v", ""))])
        elif kind == "e" or (not has_value and kind not in ("str", "inlineStr") and cell.find("{*}f") is not None):
            extras.failed_formulas[row].append(column)
        elif kind in (None, "n") and (hidden := self._hidden_date_parts.get(cell.get("s"))):
            extras.partial_dates[row].append((column, hidden))


def _count_cells(sheet: bytes) -> int:
    rows = columns = position = 0
    while match := _VALUE.search(sheet, position):
        _, size, row, column = struct.unpack("<4H", match[0])
        position = match.start() + _HEADER_BYTES + size
        if _NEXT.match(sheet, position):
            rows, columns = max(rows, row + 1), max(columns, column + 1)
        else:
            position = match.start() + 1
    return rows * columns


def counts_from_1904(data: bytes) -> bool:
    return _DATE_1904 in data


def cells_by_sheet(data: bytes) -> Iterator[int]:
    """Yield for each sheet the number of cells up to the last row and column that have a value."""
    return map(_count_cells, _SHEET.split(data)[1:])


def _refuse_marks(texts: Iterable[tuple[str, str]]) -> None:
    for place, text in texts:
        if is_marked_annotation(text):
            raise UnreadableFile(
                "workbook.mark_outside_cells",
                "{place} holds a secrecy mark ({text}). Give each row's level in a column headed 密级, and "
                "delete that text",
                place=place,
                text=repr(text.strip()[:60]),
            )


def _comment_place(cell: str | None) -> Message:
    if cell:
        return Message("place.comment_on", "the comment on {cell}", cell=cell)
    return Message("place.comment", "the comment on a cell")


def _texts_in_part(archive: ZipFile, part: str, unit: str, tags: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    with archive.open(part) as file:
        for element in (child for parent in iter_elements(file, unit) for child in parent.iter(*tags)):
            place = _PAGE_HEADER if unit == "master-page" else _comment_place(element.get("ref"))
            lines = list(element.iter("{*}p")) or [element]
            yield place, "\n".join("".join(map(str, line.itertext())) for line in lines)


def _decode(data: bytes, wide: bytes) -> str:
    return data.decode("utf-16-le" if wide == b"\1" else "latin-1", "replace")


def _texts_in_xls(data: bytes) -> Iterator[tuple[str, str]]:
    """Yield each page header and comment, with its place. calamine omits them, so we search for their bytes."""
    read_to = 0
    for record in _XLS_PAGE_HEADER.finditer(data):
        size = int.from_bytes(record["length"], "little") * (2 if record["wide"] == b"\1" else 1)
        if record.start() >= read_to and int.from_bytes(record["size"], "little") == size + 3:
            read_to = record.end("wide") + size
            text = _decode(data[record.end("wide") : read_to], record["wide"])
            yield from ((_PAGE_HEADER, part) for part in HEADER_CODES.split(text))
    read_to = 0
    for record in _XLS_COMMENT.finditer(data):
        if record.start() >= read_to:
            read_to = record.end() + int.from_bytes(record["size"], "little") - 1
            yield _COMMENT_OR_TEXT_BOX, _decode(data[record.end() : read_to], record["wide"])


def check_archive(archive: ZipFile) -> None:
    """Raise `UnreadableFile` if an xlsx or ods workbook has a secrecy mark outside its cells."""
    for part in archive.namelist():
        for name, unit, tags in _PARTS:
            if name.fullmatch(part):
                _refuse_marks(_texts_in_part(archive, part, unit, tags))


def check_xls(data: bytes) -> None:
    """Raise `UnreadableFile` if an xls workbook has a secrecy mark outside its cells."""
    _refuse_marks(_texts_in_xls(data))
