"""Scans an xlsx sheet before calamine loads it: checks its size, and finds the few things that calamine drops."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import IO, NamedTuple
from zipfile import ZipFile

from lxml import etree
from lxml.etree import _Element

from metadata_formats.files import limits
from metadata_formats.files.entries import place_of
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
_MAX_TAGS = 16 * limits.MAX_CELLS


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
            raise limits.too_many_cells(Message("place.some_row", "a row of the workbook"))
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
        self._expansion = limits.Expansion(file_size)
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
                        if column >= limits.MAX_COLUMNS:
                            raise limits.too_far_right(place_of(row, name), column)
                        last_row, last_column = max(last_row, row), max(last_column, column)
                        self._note_cell(extras, row, column, cell)
        limits.check_sheet_size(name, last_row, last_column, self._file_size)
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
