"""Writes a table as an Excel workbook. A text stays a text: it never becomes a formula, a number or a link."""

import io
from collections.abc import Iterable, Sequence

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_MAX_WIDTH = 50


def xlsx_bytes(rows: Iterable[Sequence[object]], labels: int = 0) -> bytes:
    """Return a workbook of one sheet. The first row, and the first `labels` columns, stay in view.

    Pass numbers as int or float, and None for an empty cell.
    """
    import xlsxwriter

    output, widths = io.BytesIO(), dict[int, int]()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as workbook:
        sheet = workbook.add_worksheet()
        heading = workbook.add_format({"bold": True, "text_wrap": True, "valign": "top", "num_format": "@"})
        text, number = workbook.add_format({"num_format": "@"}), workbook.add_format({"num_format": "#,##0"})
        for row_number, row in enumerate(rows):
            for column, cell in enumerate(row):
                if isinstance(cell, int | float):
                    sheet.write_number(row_number, column, cell, number)
                elif cell is not None:
                    sheet.write_string(row_number, column, _as_plain(str(cell)), text if row_number else heading)
                    # A note on a row of its own runs on into the empty cells beside it.
                    if row_number and len(row) > 1:
                        widths[column] = max(widths.get(column, 0), len(str(cell).encode("gb18030", "replace")))
                widths.setdefault(column, 12)
        for column, width in widths.items():
            sheet.set_column(column, column, min(width + 2, _MAX_WIDTH))
        sheet.freeze_panes(1, labels)
    return output.getvalue()


def _as_plain(text: str) -> str:
    """XlsxWriter takes a text in <r> and </r> for XML, and does not escape it."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
