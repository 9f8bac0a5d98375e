"""Secrecy marks in the lines that stand between the entries of a bibliography: headings, notes and comments."""

from collections.abc import Iterable

from metadata_formats.secrecy.set_and_file_names import is_mark_on_other_rows, marks_in_caption
from metadata_formats.secrecy.words import DOUBTFUL, Mark
from metadata_formats.tabular import Cells, Remark, header_rows


def cells_for_loose_lines(lines: Iterable[str], remark: Remark) -> Cells:
    """Return the cells that give the marks in these lines to every entry, since a line may speak of any of them."""
    marks: list[Mark] = []
    for line in lines:
        marks += marks_in_caption([line]) or ([Mark(DOUBTFUL, line[:80])] if is_mark_on_other_rows(line) else [])
    return header_rows.cells_for_marks(marks, "file", remark)
