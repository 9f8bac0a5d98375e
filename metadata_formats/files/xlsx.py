"""Office Open XML workbooks, row by row. calamine holds a whole sheet, and 100,000 abstracts are too many for that."""

import html
import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from typing import IO, NamedTuple
from zipfile import ZipFile

from lxml import etree
from lxml.etree import _Element

from metadata_formats.files import limits
from metadata_formats.files.cells import as_text
from metadata_formats.files.entries import Line
from metadata_formats.files.spool import Spool

WORKBOOK = "xl/workbook.xml"
# ECMA-376, 18.8.30: the built-in formats of dates, with those of East Asian editions.
_DATE_FORMATS = {*range(14, 18), 22, *range(27, 32), 34, 35, 36, *range(50, 59)}
_MONTH_FORMATS = (17, 27, 36, 50, 52, 57)
# How much of 2019-06-01 a format shows.
_YEAR, _MONTH, _DAY = 4, 7, 10
_LITERALS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_ESCAPED = re.compile("_x([0-9A-Fa-f]{4})_")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)["']""")
_MARGIN = re.compile(rb"<(?:\w+:)?(?:odd|even|first)(?:Header|Footer)\b[^<>]*>([^<]+)<")
# A margin's text has codes for its place, font, size and colour.
_MARGIN_CODES = re.compile(r'&(?:"[^"]*"|\d+|K[0-9A-Fa-f+-]{6}|[A-Z])')
_OVERLAP = 4000
_PIECE = 32 * 1024
#: Of a row or a string. A cell has up to eight, or more if its text has several fonts.
_MOST_TAGS = 16 * limits.MAX_CELLS
_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_EPOCH_1904 = 1462
_LAST_DAY = 2_900_000


class Merged(NamedTuple):
    """A cell that is merged downwards. Columns count from 0, rows from 1."""

    column: int
    top: int
    bottom: int


class AfterRows(NamedTuple):
    merged: list[Merged]
    #: What is printed at the top and the foot of each page.
    margins: list[str]


@lru_cache(maxsize=limits.MAX_CELLS)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters[:3]))) - 1


def each_element(file: IO[bytes], name: str, until: str) -> Iterator[_Element]:
    """Yield the elements of a name, up to the end of another. One that is too large is refused before it is built."""
    tags = ("{*}" + name, "{*}" + until)
    parser = etree.XMLPullParser(tag=tags, resolve_entities=False, no_network=True)
    unfinished = 0
    while piece := file.read(_PIECE):
        if (unfinished := unfinished + piece.count(b"<")) > _MOST_TAGS:
            raise limits.too_many_cells("a row of the workbook")
        parser.feed(piece)
        for _, element in parser.read_events():
            if str(element.tag).endswith(until):
                return
            unfinished = 0
            yield element
            element.clear()
            if (parent := element.getparent()) is not None and element.getprevious() is not None:
                del parent[0]
    parser.close()


def _string(element: _Element) -> str:
    """Plain or in runs, without the phonetic guide that Excel may add."""
    if len(element) == 1 and not len(only := element[0]):
        text = only.text or ""
    else:
        text = "".join([each.text or "" for each in (*element.iterfind("{*}t"), *element.iterfind("{*}r/{*}t"))])
    return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


class Workbook:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        targets = {
            each.get("Id"): (each.get("Type", "").rpartition("/")[2], each.get("Target", ""))
            for each in self._parsed("xl/_rels/workbook.xml.rels").iterchildren("*")
        }
        paths = {key: posixpath.normpath(posixpath.join("/xl", target))[1:] for key, (_, target) in targets.items()}
        parts = {kind: paths[key] for key, (kind, _) in targets.items()}
        book = self._parsed(WORKBOOK)
        self._offset = _EPOCH_1904 * any(e.get("date1904") in ("1", "true") for e in book.iter("{*}workbookPr"))
        #: Each worksheet's name, whether it is visible, and its part.
        self.sheets = [
            (sheet.get("name", ""), sheet.get("state", "visible") == "visible", paths[key])
            for sheet in book.iter("{*}sheet")
            for name, key in sheet.items()
            if name.endswith("}id") and targets[key][0] == "worksheet"
        ]
        self._date_styles = self._styles_of_dates(parts["styles"]) if "styles" in parts else {}
        self._strings = Spool()
        self._shared = lru_cache(maxsize=4096)(self._shared_string)
        if "sharedStrings" in parts:
            with archive.open(parts["sharedStrings"]) as file:
                for element in each_element(file, "si", until="sst"):
                    self._strings.add(_string(element).encode(errors="replace"))

    def close(self) -> None:
        self._strings.close()

    def _parsed(self, path: str) -> _Element:
        return etree.fromstring(self._archive.read(path), etree.XMLParser(resolve_entities=False, no_network=True))

    def _styles_of_dates(self, path: str) -> dict[str, int]:
        styles = self._parsed(path)
        shown = {str(number): _MONTH if number in _MONTH_FORMATS else _DAY for number in _DATE_FORMATS}
        for each in styles.iterfind("{*}numFmts/{*}numFmt"):
            code = _LITERALS.sub("", each.get("formatCode", "")).lower()
            has_year = "y" in code or re.search("e.?m", code) is not None
            shown[each.get("numFmtId", "")] = _DAY if "d" in code else has_year * (_MONTH if "m" in code else _YEAR)
        formats = (each.get("numFmtId", "") for each in styles.iterfind("{*}cellXfs/{*}xf"))
        return {str(number): shown[name] for number, name in enumerate(formats) if shown.get(name)}

    def _shared_string(self, number: str) -> str:
        return self._strings[int(number)].decode()

    def _value(self, cell: _Element) -> str:
        kind = cell.get("t")
        content = cell[0] if len(cell) == 1 else cell.find("{*}is" if kind == "inlineStr" else "{*}v")
        if kind == "inlineStr":
            return "" if content is None else _string(content)
        if content is None or not content.text or str(content.tag).endswith("f"):
            # A formula that was never calculated is as unknown as one that failed.
            return "#N/A" if kind != "str" and cell.find("{*}f") is not None else ""
        if kind == "s":
            return self._shared(content.text)
        if kind == "b":
            return as_text(content.text == "1")
        if kind not in (None, "n"):
            return content.text
        number = float(content.text)
        # A year that was typed into a column of dates is no day of 1905.
        if (shown := self._date_styles.get(cell.get("s", ""))) and 2200 < number < _LAST_DAY:
            text = as_text(_EPOCH + timedelta(self._offset, round(number * 86400)))
            # Excel stores 2019年6月 as the first of that month.
            return text[:shown] if text[shown:] in ("-01", "-01-01") else text
        return as_text(number)

    def after_rows(self, path: str) -> AfterRows:
        """It is needed before them, and so takes a pass of its own."""
        found: set[Merged] = set()
        margins: set[bytes] = set()
        with self._archive.open(path) as file:
            text = b""
            while piece := file.read(1024 * 1024):
                text = text[-_OVERLAP:] + piece
                ranges = _MERGED.findall(text) if b"mergeCell" in text else ()
                found |= {Merged(_column(left.decode()), int(top), int(bottom)) for left, top, bottom in ranges}
                margins.update(_MARGIN.findall(text) if b"headerFooter" in text else ())
        texts = (html.unescape(margin.decode(errors="replace")) for margin in sorted(margins))
        return AfterRows(list(found), [part for text in texts for part in _MARGIN_CODES.split(text) if part])

    def lines(self, path: str, name: str) -> Iterator[Line]:
        number = 0
        with self._archive.open(path) as file:
            for element in each_element(file, "row", until="sheetData"):
                number = int(element.get("r") or number + 1)
                row: list[str] = []
                position = -1
                for cell in element.iterchildren("{*}c"):
                    position = _column(place.rstrip("0123456789")) if (place := cell.get("r")) else position + 1
                    value = self._value(cell) if len(cell) else ""
                    if position < limits.MAX_COLUMNS:
                        if position > len(row):
                            row += [""] * (position - len(row))
                        row.append(value)
                    elif value.strip():
                        raise limits.too_far_right(f"row {number} of {name}", position)
                yield number, row
