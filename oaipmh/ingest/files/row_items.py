"""Makes items of rows, and stops at a column that may hold a secrecy level unseen."""

from collections.abc import Iterable, Iterator
from pathlib import PurePath

import msgspec

from harvester import Item
from harvester.pages import digest_of
from metadata_formats import Record, Statement
from metadata_formats.files import captions
from metadata_formats.files.entries import Entry, UnreadableFile
from metadata_formats.files.headings import IGNORED, KEY_COLUMN, heading_key, is_personal, looks_secret, meaning_of
from metadata_formats.files.own_columns import cells_of
from metadata_formats.files.rows import OF_THESES, row_xml
from metadata_formats.steps import in_runs
from oaipmh.ingest.files.found import Found, Task

_BY_RULE = "by rule"
_SAYS_THESIS = {"type", "degree", "degreeTitle", "degreeLevel", *OF_THESES, _BY_RULE}


def _read_as(column: str, tags: str, task: Task) -> str | None:
    if heading_key(column) in task.mapped:
        return _BY_RULE
    if (meaning := meaning_of(column, tags)) is None:
        local = task.reading.extensions.named(column)
        return local.name if local and not is_personal(column) else None
    if meaning.term == IGNORED:
        return "left out"
    return meaning.term if meaning.in_thesis == meaning.term else f"{meaning.term}, or in a thesis {meaning.in_thesis}"


def _check_columns(entry: Entry, key_columns: set[str], task: Task) -> None:
    columns = task.survey.columns
    for column, text in entry.cells:
        if column not in columns:
            columns[column] = _read_as(column, entry.tags, task) or (
                "key" if heading_key(column) in key_columns else None
            )
        if columns[column] is None and not entry.fault and looks_secret(column, text):
            raise UnreadableFile(
                f"the column {column!r} is not recognised, and may hold a secrecy level "
                f"({entry.place}: {text[:40]!r}). "
                f'Head it 密级, or give --rules with a [[rule]] that has column = "{column}" and either '
                'to = "securityClassification" or drop = true'
            )


def _unparsed(key: str | None, original: bytes, place: str, fault: str | None = None) -> Found:
    return Found(Item(key, original=original, digest=digest_of(original), fault=fault), place, is_unparsed=True)


def _found(entry: Entry, key: str | None) -> Found:
    return _unparsed(key, row_xml(entry), entry.place, entry.fault)


def from_entries(entries: Iterable[Entry], task: Task) -> Iterator[Found]:
    return _checked(in_runs(entries, lambda entry: sum([len(text) for _, text in entry.cells])), task)


def _checked(entries: Iterable[Entry], task: Task) -> Iterator[Found]:
    rules = task.reading.rules
    key_columns = set(map(heading_key, (rules.key or KEY_COLUMN, KEY_COLUMN)))
    is_marked = captions.speaks_of_classified_theses(PurePath(task.survey.name).stem)
    marks = captions.as_cells(["涉密"] * is_marked, "file", task.survey.remark)
    for entry in entries:
        _check_columns(entry, key_columns, task)
        entry.cells.extend(marks)
        key = next((text for column, text in entry.cells if heading_key(column) in key_columns), None)
        # In a row whose cells have slipped, the key may be another column's value.
        yield _found(entry, " ".join(key.split()) if key and not entry.fault else None)
    filled = set(map(heading_key, task.survey.columns))
    if rules.key and filled and not key_columns & filled:
        raise UnreadableFile(
            f"the rules declare the key {rules.key!r}, but no such column has values. "
            f"Choose from: {', '.join(task.survey.columns)}"
        )
    for column in rules.columns:
        if heading_key(column) not in filled:
            task.survey.remark(f"a rule names the column {column!r}, but no such column has values")
    terms = {(read_as or "").partition(",")[0] for read_as in task.survey.columns.values()}
    if "discipline" in terms and not (rules.theses_only or terms & _SAYS_THESIS):
        task.survey.remark("no column says that these are theses; if all are, give --rules with theses_only = true")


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
