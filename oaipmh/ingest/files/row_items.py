"""Makes items of rows."""

import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath

import msgspec

from harvester import Item
from harvester.pages import digest_of
from metadata_formats import Record, Statement
from metadata_formats.files import captions
from metadata_formats.files.entries import Entry, UnreadableFile
from metadata_formats.files.headings import KEY_COLUMN, heading_key
from metadata_formats.files.own_columns import cells_of
from metadata_formats.files.rows import row_xml
from metadata_formats.normalisers.values import is_placeholder
from metadata_formats.steps import in_runs
from oaipmh.ingest.files.columns import Columns
from oaipmh.ingest.files.found import Found, Task

_ROUNDED = re.compile(r"\d(?:\.\d+)?E\+\d\d", re.IGNORECASE)
_AS_A_FLOAT = re.compile(r"^(\d{4,})\.0$")


def _unparsed(key: str | None, original: bytes, place: str, fault: str | None = None) -> Found:
    item = Item(key, original=original, digest=digest_of(original), fault=fault)
    return Found(item, place, is_unparsed=True, lacks_secrecy_column=True)


def _found(entry: Entry, key: str | None) -> Found:
    return _unparsed(key, row_xml(entry), entry.place, entry.fault)


def from_entries(entries: Iterable[Entry], task: Task) -> Iterator[Found]:
    return _checked(in_runs(entries, lambda entry: sum([len(text) for _, text in entry.cells])), task)


def _declared_key(entry: Entry, key_columns: set[str]) -> str | None:
    # In a row whose cells have slipped, any but the first may be another column's.
    cells = entry.cells[:1] if entry.fault else entry.cells
    column, key = next((cell for cell in cells if heading_key(cell[0]) in key_columns), ("", ""))
    if not key or column == KEY_COLUMN:
        return " ".join(key.split()) or None
    if _ROUNDED.fullmatch(key):
        raise UnreadableFile(
            f"the key in {entry.place} is {key}, a long number that a spreadsheet has rounded. "
            f"Format the column {column!r} as text in the original, and save it again"
        )
    return None if is_placeholder(key) else _AS_A_FLOAT.sub(r"\1", " ".join(key.split()))


def _checked(entries: Iterable[Entry], task: Task) -> Iterator[Found]:
    columns = Columns(task)
    is_marked = captions.speaks_of_classified_theses(PurePath(task.survey.name).stem)
    marks = captions.as_cells(["涉密"] * is_marked, "file", task.survey.remark)
    for entry in entries:
        columns.check(entry)
        entry.cells.extend(marks)
        found = _found(entry, _declared_key(entry, columns.keys))
        found.lacks_secrecy_column = not columns.can_tell_a_level(entry)
        yield found
    columns.finish()


class _Line(msgspec.Struct):
    statements: list[Statement] = []
    source_identifier: str | None = None
    deleted: bool = False
    tree: str | None = None


def from_json_lines(lines: Iterable[str], task: Task) -> Iterator[Found]:
    """Our own jsonl, which is stored as our own CSV would be."""
    for number, text in enumerate(lines, 1):
        if not text.strip():
            continue
        try:
            line = msgspec.json.decode(text, type=_Line)
        except msgspec.DecodeError as error:
            raise UnreadableFile(f"line {number} is not jsonl as `export` writes it ({error}). {{accepted}}") from None
        if line.deleted and line.source_identifier:
            yield Found(Item(line.source_identifier, deleted=True), f"line {number}")
        elif line.tree:
            found = _unparsed(line.source_identifier, line.tree.encode(), f"line {number}")
            found.parse(task.options)
            yield found
        else:
            cells = [(KEY_COLUMN, line.source_identifier or ""), *cells_of(Record(line.statements)).items()]
            yield _found(Entry(f"line {number}", cells), line.source_identifier)
