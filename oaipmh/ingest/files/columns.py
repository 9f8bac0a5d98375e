"""Notes what each column of a table is read as, and refuses a column that may hide a secrecy level."""

from metadata_formats import secrecy
from metadata_formats.files.entries import Entry, UnreadableFile
from metadata_formats.files.headings import (
    IGNORED,
    KEY_COLUMN,
    heading_key,
    is_personal,
    meaning_of,
    term_of,
)
from metadata_formats.files.rows import OF_THESES
from metadata_formats.secrecy.names import level_in_field, suggests_secrecy
from metadata_formats.secrecy.rows import answers_public, is_unknown_level, may_be_level
from oaihub_messages import Message
from oaipmh.ingest.files.found import Task

_BY_RULE = "by rule"
_THESIS_TERMS = {"type", "degree", "degreeTitle", "degreeLevel", *OF_THESES, _BY_RULE}
_MAX_DOUBTFUL_LEVELS = 5


def _read_as(column: str, tags: str, task: Task) -> str | None:
    if heading_key(column) in task.mapped:
        return _BY_RULE
    if (meaning := meaning_of(column, tags)) is None:
        local = task.reading.extensions.named(column)
        return local.name if local and not is_personal(column) else None
    if meaning.term == IGNORED:
        return "left out"
    return meaning.term if meaning.in_thesis == meaning.term else f"{meaning.term}, or in a thesis {meaning.in_thesis}"


class Columns:
    def __init__(self, task: Task) -> None:
        self._task, self._rules, self._read_as = task, task.reading.rules, task.survey.columns
        self.keys = set(map(heading_key, (self._rules.key or KEY_COLUMN, KEY_COLUMN)))
        self._doubtful_levels: set[str] = set()

    def check(self, entry: Entry) -> None:
        for column, text in entry.cells:
            if column not in self._read_as:
                is_key = heading_key(column) in self.keys
                self._read_as[column] = _read_as(column, entry.tags, self._task) or ("key" if is_key else None)
            if entry.fault:
                continue
            if (read_as := self._read_as[column]) is None:
                self._check_unknown(column, text, entry.place)
            elif read_as == _BY_RULE:
                self._check_mapped(column, text, entry.place)
            elif read_as == secrecy.TERM:
                self._check_level(column, text)

    def _check_unknown(self, column: str, text: str, place: str) -> None:
        if may_be_level(column, text):
            raise UnreadableFile(
                "file.unknown_secrecy_column",
                "the column {column!r} is not recognised, and may hold a secrecy level ({place}: {text!r}). Head "
                'it 密级, or give --rules with a [[rule]] that has column = "{column}" and either to = '
                '"securityClassification" or drop = true',
                column=column,
                place=place,
                text=text[:40],
            )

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
            if heading_key(column) not in filled:
                survey.remark(
                    Message(
                        "file.empty_rule_column",
                        "a rule names the column {column!r}, but no such column has values",
                        column=column,
                    )
                )
        terms = {(read_as or "").partition(",")[0] for read_as in self._read_as.values()}
        if "discipline" in terms and not (rules.theses_only or terms & _THESIS_TERMS):
            survey.remark(
                Message(
                    "file.not_said_to_be_theses",
                    "no column says that these are theses; if all are, give --rules with theses_only = true",
                )
            )
