"""Writes all of oaihub's CSV, so that Excel neither changes a value nor runs it as a formula."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator

# Chinese editions of Excel take the full-width signs for the start of a formula too.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@＝＋－＠])")
# Excel would drop the zero of 0701, round a long number, and make a day of 2019-06 or of pages 7-12.
_CHANGED_BY_EXCEL = re.compile(r"0\d+|\d{12,}|\d{1,4}[-/]\d{1,2}|\d+[eE]\d+")


def _escape_cell(cell: object) -> object:
    if cell is None or isinstance(cell, int | float):
        return cell
    text = str(cell)
    if _FORMULA.match(text):
        return "'" + text
    return text + "\t" if _CHANGED_BY_EXCEL.fullmatch(text) else text


def unescape_cell(cell: str) -> str:
    """Remove the apostrophe that stops Excel from running a cell as a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def csv_lines(rows: Iterable[Iterable[object]]) -> Iterator[bytes]:
    """Yield CSV in UTF-8 with the byte-order mark that Excel needs. Pass numbers as int or float, not as text."""
    yield codecs.BOM_UTF8
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(map(_escape_cell, row))
        yield line.getvalue().encode(errors="replace")
        line.seek(0)
        line.truncate()
