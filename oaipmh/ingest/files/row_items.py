"""Turns the rows of a table, a reference export or a jsonl file into items."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import PurePath

import msgspec

from harvester import Item
from harvester.pages import digest_of
from metadata_formats import Record, Statement
from metadata_formats.files import captions
from metadata_formats.files.entries import Cells, Entry, UnreadableFile, place_of
from metadata_formats.files.headings import KEY_COLUMN, heading_key
from metadata_formats.files.number_columns import STUDENT, number_kind
from metadata_formats.files.own_columns import cells_of
from metadata_formats.files.rows import row_xml
from oaipmh.ingest.files.columns import Columns
from oaipmh.ingest.files.found import ACCEPTED, Found, Task
from oaipmh.ingest.keys import is_rounded, key_in, number_in


def _from_original(key: str | None, original: bytes, place: str, fault: str | None = None) -> Found:
    return Found(Item(key, original=original, digest=digest_of(original), fault=fault), place)


def _from_row(entry: Entry, key_columns: Collection[str]) -> Found:
    # In a damaged row, any cell but the first may belong to another column.
    cells = entry.cells[:1] if entry.fault else entry.cells
    column, text = next((cell for cell in cells if heading_key(cell[0]) in key_columns), ("", ""))
    record = _from_original(_declared_key(column, text, entry.place), row_xml(entry), entry.place, entry.fault)
    record.key_column, record.number, record.headings = heading_key(column), _row_number(cells), entry.headings
    return record


def _declared_key(column: str, text: str, place: str) -> str | None:
    if not text or column == KEY_COLUMN:
        return " ".join(text.split()) or None
    if is_rounded(text):
        raise UnreadableFile(
            "file.rounded_key",
            "the key in {place} is {key}, a long number that a spreadsheet has rounded. Format the column "
            "{column!r} as text in the original, and save it again",
            place=place,
            key=text,
            column=column,
        )
    return key_in(text)


def _row_number(cells: Cells) -> str | None:
    """Return the row's student number, else its record number, whatever the order of the columns."""
    numbers = [
        (kind != STUDENT, heading_key(column), number)
        for column, text in cells
        if (kind := number_kind(column)) and (number := number_in(text))
    ]
    return min(numbers)[2] if numbers else None


def from_entries(entries: Iterable[Entry], task: Task) -> Iterator[Found]:
    columns = Columns(task)
    marks = captions.as_cells(captions.marks_of_name(PurePath(task.survey.name).stem), "file", task.survey.remark)
    for entry in entries:
        columns.check(entry)
        entry.cells.extend(marks)
        yield _from_row(entry, columns.keys)
    columns.finish()


class _JsonLine(msgspec.Struct):
    statements: list[Statement] = []
    source_identifier: str | None = None
    deleted: bool = False
    tree: str | None = None


def from_json_lines(lines: Iterable[str], task: Task) -> Iterator[Found]:
    """Read the jsonl that `export` writes. A line is stored as the same record from our CSV would be."""
    for number, text in enumerate(lines, 1):
        if not text.strip():
            continue
        try:
            line = msgspec.json.decode(text, type=_JsonLine)
        except msgspec.DecodeError as error:
            raise UnreadableFile(
                "file.not_jsonl",
                "line {line} is not jsonl as `export` writes it ({error}). {accepted}",
                line=number,
                error=error,
                accepted=ACCEPTED,
            ) from None
        if line.deleted:
            # An identifier that `change-id` gave up has no key.
            if line.source_identifier:
                yield Found(Item(line.source_identifier, deleted=True), place_of(number))
        elif line.tree:
            yield _from_original(line.source_identifier, line.tree.encode(), place_of(number))
        else:
            cells = [(KEY_COLUMN, line.source_identifier or ""), *cells_of(Record(line.statements)).items()]
            yield _from_row(Entry(place_of(number), cells), [heading_key(KEY_COLUMN)])
