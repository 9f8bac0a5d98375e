"""Turns the rows of a table, a reference export or a jsonl file into items.

It notes what each column is read as, and refuses a column that may hide a secrecy level.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import PurePath

import msgspec

from harvester import Item
from harvester.responses import digest_of
from metadata_formats import Record, Statement, access, secrecy
from metadata_formats.extensions import Extensions
from metadata_formats.secrecy.field_names import level_in_field, marks_in_unknown, names_full_text, suggests_secrecy
from metadata_formats.secrecy.records import answers_public, is_unknown_level, may_be_level
from metadata_formats.tabular import Cells, TableRow, UnreadableFile, header_rows, place_of
from metadata_formats.tabular.headings import (
    IGNORED,
    KEY_COLUMN,
    STUDENT,
    heading_key,
    is_personal,
    meaning_of,
    number_kind,
    term_of,
)
from metadata_formats.tabular.row_xml import THESIS_TERMS, cells_of, row_xml
from oaihub_messages import Message
from oaipmh.imports.column_mapping import LEFT_OUT, column_of
from oaipmh.imports.file_decoding import ACCEPTED_FILES
from oaipmh.imports.reader_types import FileRecord, ReadTask
from oaipmh.ingest.file_record_keys import is_rounded, key_in, number_in

_BY_RULE, _LEFT_OUT = "by rule", "left out"
_THESIS_TERMS = {"type", "degree", "degreeTitle", "degreeLevel", *THESIS_TERMS, _BY_RULE}
# A column headed 开放状态 or Access may be where a table keeps its secrecy levels.
_MAY_HOLD_A_LEVEL = ("accessStatus", "embargoEnd", "landingPage", "fullText")
_MAX_DOUBTFUL_LEVELS = 5


class UnreadSecrecyColumn(UnreadableFile):
    """A column that may hold secrecy levels is not read as one."""

    #: All the headings of its table.
    headings: Sequence[str] = ()


def _read_as(column: str, tags: str, task: ReadTask) -> str | None:
    if heading_key(column) not in task.mapped:
        return read_by_heading(column, tags, task.reading.extensions)
    mapping = column_of(column, task.reading.rules)
    if mapping.has_rule:
        return _BY_RULE
    return _LEFT_OUT if mapping.meaning == LEFT_OUT else mapping.meaning


def read_by_heading(column: str, tags: str, extensions: Extensions) -> str | None:
    """Return what a column is read as if no rule names it, or None if it is not read."""
    if (meaning := meaning_of(column, tags)) is None:
        local = extensions.named(column)
        return local.name if local and not is_personal(column) else None
    if meaning.term == IGNORED:
        return _LEFT_OUT
    if meaning.in_thesis == "school":
        return "organization, or in a thesis grantor"
    return meaning.term if meaning.in_thesis == meaning.term else f"{meaning.term}, or in a thesis {meaning.in_thesis}"


def _has_title(entry: TableRow) -> bool:
    meanings = (meaning_of(column, entry.tags) for column, _ in entry.cells)
    return any(meaning and meaning.term in header_rows.TITLES for meaning in meanings)


def _is_unclear(read_as: str, column: str, text: str) -> bool:
    """True if a column about access must be checked for secrecy levels, as an unknown one is."""
    if read_as not in _MAY_HOLD_A_LEVEL or column in access.TERMS:
        return False
    return not (read_as == "accessStatus" and names_full_text(column)) or bool(marks_in_unknown(column, text))


class ColumnChecker:
    def __init__(self, task: ReadTask) -> None:
        self._task, self._rules, self._read_as = task, task.reading.rules, task.survey.columns
        self.keys = set(map(heading_key, (self._rules.key or KEY_COLUMN, KEY_COLUMN)))
        self._doubtful_levels: set[str] = set()
        #: What each column is checked as. A mapping does not spare a column the checks of its heading.
        self._checked_as: dict[str, str | None] = {}
        self._titles_by_rule = any(rule.target == "title" for rule in self._rules.rules)
        self._untitled_count, self._first_untitled = 0, ""

    def check(self, entry: TableRow) -> None:
        if not (entry.fault or self._titles_by_rule or _has_title(entry)):
            self._untitled_count += 1
            self._first_untitled = self._first_untitled or entry.place
        for column, text in entry.cells:
            if column not in self._checked_as:
                self._add_column(column, entry.tags)
            if entry.fault:
                continue
            if (read_as := self._checked_as[column]) is None or _is_unclear(read_as, column, text):
                self._check_unknown(column, text, entry)
            elif read_as == _BY_RULE:
                self._check_mapped(column, text, entry.place)
            elif read_as == secrecy.TERM and not answers_public(column, text):
                self._check_level(column, text)

    def _add_column(self, column: str, tags: str) -> None:
        otherwise = "key" if heading_key(column) in self.keys else None
        self._read_as[column] = read_as = _read_as(column, tags, self._task) or otherwise
        if read_as not in (_BY_RULE, secrecy.TERM):
            read_as = read_by_heading(column, tags, self._rules.extensions) or otherwise
        self._checked_as[column] = read_as

    def _check_unknown(self, column: str, text: str, entry: TableRow) -> None:
        if may_be_level(column, text):
            error = UnreadSecrecyColumn(
                "file.unknown_secrecy_column",
                "the column {column!r} is not recognised, and may hold a secrecy level ({place}: {text!r}). Head "
                'it 密级, or map it, as in --map "{column}=securityClassification". If it holds no levels, give '
                '--rules with a [[rule]] that has column = "{column}" and drop = true',
                column=column,
                place=entry.place,
                text=text[:40],
            )
            error.headings = list(filter(None, entry.headings)) or [column]
            raise error

    def _check_mapped(self, column: str, text: str, place: str) -> None:
        """Refuse a value that no rule matches in a column about secrecy. A rule for 否 does not cover 暂缓."""
        if not suggests_secrecy(column) or term_of(column) == secrecy.TERM or answers_public(column, text):
            return
        rules = (rule for rule in self._rules.rules if heading_key(rule.column or "") == heading_key(column))
        if not any(any(rule.take(text)) for rule in rules):
            raise UnreadableFile(
                "file.unmatched_secrecy_value",
                "the column {column!r} may hold a secrecy level, and no rule matches {text!r} ({place}). Widen "
                "the rule's match or, if that value is public, add a rule for it with drop = true",
                column=column,
                text=text[:40],
                place=place,
            )

    def _check_level(self, column: str, text: str) -> None:
        if (
            len(self._doubtful_levels) < _MAX_DOUBTFUL_LEVELS
            and text not in self._doubtful_levels
            and is_unknown_level(level_in_field(column, text))
        ):
            self._doubtful_levels.add(text)
            self._task.survey.remark(
                Message(
                    "file.doubtful_level",
                    "rows whose {column} is {text!r} are withheld as doubtful; if that means public, write 公开",
                    column=column,
                    text=text[:40],
                )
            )

    def finish(self) -> None:
        """Check the columns against the rules, once all rows are read."""
        rules, survey = self._rules, self._task.survey
        filled = set(map(heading_key, self._read_as))
        if rules.key and filled and not self.keys & filled:
            raise UnreadableFile(
                "file.empty_key_column",
                "the rules declare the key {key!r}, but no such column has values. Choose from: {columns}",
                key=rules.key,
                columns=", ".join(self._read_as),
            )
        for column in rules.columns:
            # A mapping serves all of a source's sheets, and each may lack some of the columns.
            if heading_key(column) not in filled and column_of(column, rules).has_rule:
                survey.remark(
                    Message(
                        "file.empty_rule_column",
                        "a rule names the column {column!r}, but no such column has values",
                        column=column,
                    )
                )
        if self._untitled_count:
            survey.remark(
                Message(
                    "file.untitled_rows",
                    "records with no title: {count:,}, starting at {place}. Fill in their titles, and import again",
                    count=self._untitled_count,
                    place=self._first_untitled,
                )
            )
        terms = {(read_as or "").partition(",")[0] for read_as in self._read_as.values()}
        if "discipline" in terms and not (rules.theses_only or terms & _THESIS_TERMS):
            survey.remark(
                Message(
                    "file.not_said_to_be_theses",
                    "no column says that these are theses; if all are, add a column Type that says thesis, or give "
                    "rules with theses_only = true",
                )
            )


def _from_original(key: str | None, original: bytes, place: str, fault: str | None = None) -> FileRecord:
    return FileRecord(Item(key, original=original, digest=digest_of(original), fault=fault), place)


def _from_row(entry: TableRow, key_columns: Collection[str]) -> FileRecord:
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


def from_entries(entries: Iterable[TableRow], task: ReadTask) -> Iterator[FileRecord]:
    columns = ColumnChecker(task)
    marks = header_rows.cells_for_marks(
        header_rows.marks_of_name(PurePath(task.survey.name).stem), "file", task.survey.remark
    )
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


def from_json_lines(lines: Iterable[str], task: ReadTask) -> Iterator[FileRecord]:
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
                accepted=ACCEPTED_FILES,
            ) from None
        if line.deleted:
            # An identifier that `change-id` gave up has no key.
            if line.source_identifier:
                yield FileRecord(Item(line.source_identifier, deleted=True), place_of(number))
        elif line.tree:
            yield _from_original(line.source_identifier, line.tree.encode(), place_of(number))
        else:
            cells = [(KEY_COLUMN, line.source_identifier or ""), *cells_of(Record(line.statements)).items()]
            yield _from_row(TableRow(place_of(number), cells), [heading_key(KEY_COLUMN)])
