"""Measures the sheets of an xls workbook before calamine, which loads all of them on opening the file.

We search for the byte patterns of [MS-XLS] records. The container may put one of its own sectors in the middle of a
record, so a value counts only if a known record follows it. A value that we miss is counted after loading.
"""

import re
import struct
from collections.abc import Iterator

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
