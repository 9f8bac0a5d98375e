"""Finds the secrecy marks that cover a whole table: those above it, or in the name of its sheet or file."""

from collections.abc import Iterable

from metadata_formats.files.entries import Cells, Remark
from metadata_formats.secrecy import Mark, lists
from metadata_formats.secrecy.rows import cell_for
from oaihub_messages import Message

_WHOLES = {"table": Message("place.whole_table", "table"), "file": Message("place.whole_file", "file")}


def marks_of_name(name: str) -> list[Mark]:
    """Return the secrecy mark in the name of a sheet or a file, if it has one."""
    return [mark] if (mark := lists.mark_of_list(name)) else []


def marks_in_captions(rows: Iterable[list[str]]) -> list[Mark]:
    return [mark for row in rows for mark in lists.marks_in_caption(row)]


def marks_other_rows(cells: Cells) -> bool:
    """True if this note, or row of one cell, says that other rows are classified."""
    return any(lists.marks_other_rows(text) for _, text in cells)


def as_cells(marks: Iterable[Mark], what: str, remark: Remark) -> Cells:
    """Return the cells that give these marks to a record, and report them. `what` is "table" or "file"."""
    cells = [cell_for(mark) for mark in marks]
    if cells:
        remark(
            Message(
                "table.marked_as_whole",
                "the {what} is marked {level} as a whole, so all its records are withheld",
                what=_WHOLES[what],
                level=cells[0][1],
            )
        )
    return list(dict.fromkeys(cells))
