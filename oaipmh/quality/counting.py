"""Computes the quality report in one pass over the served records, in memory that does not grow with their number."""

from collections import Counter
from collections.abc import Hashable
from typing import Generic, TypeVar

import msgspec

from metadata_formats import FORMATS, Problem, Record, stored
from metadata_formats.consumers import missing_fields
from metadata_formats.disciplines import suggest, text_key
from metadata_formats.disciplines.assignment import NOT_ASSIGNED
from metadata_formats.marc.crosswalk import NOT_CARRIED
from metadata_formats.reader_base import is_administrative
from metadata_formats.record import MAIN_DATE
from metadata_formats.rules.edit_record import join_subfield_name, split_subfield_name
from metadata_formats.sets import inferred_sets_of
from metadata_formats.terms import TERMS
from oaipmh.ingest.placing import measure_accuracy
from oaipmh.quality.readiness import Readiness, readiness_of
from oaipmh.store import Store, published, rejections, sources

_EXAMPLES = 3
_LONGEST_EXAMPLE = 120
#: The most rows of one tally. A full tally drops its rarer half.
MAX_TALLIED = 20_000
# Digits, and letters in both cases.
_MOST_CODES = 62


class Example(msgspec.Struct):
    #: The source's identifier, so that its staff can find the record.
    identifier: str
    value: str


class TermCoverage(msgspec.Struct):
    term: str
    records: int
    theses: int


class ProblemCount(msgspec.Struct):
    kind: str
    term: str
    records: int = 0
    examples: list[Example] = []


class Suggestion(msgspec.Struct):
    code: str
    name: str


class UnassignedText(msgspec.Struct):
    text: str
    #: Where the text was first found, and in which record.
    term: str
    example: str
    records: int = 0
    sources: list[str] = []
    suggestions: list[Suggestion] = []


class InferenceTest(msgspec.Struct):
    """How inference fares on theses that state a discipline, when their statements are hidden."""

    tested: int
    #: Those that were given a first level, and those of them that were given the stated one.
    placed: int
    right: int


class Report(msgspec.Struct):
    #: None for the whole store.
    source: str | None
    title: str
    made_at: int
    records: int = 0
    theses: int = 0
    #: Numbers of theses. A discipline counts if it is below a category, and a date if it is not estimated.
    with_level: int = 0
    with_discipline: int = 0
    with_category_only: int = 0
    with_date: int = 0
    #: The parts of `with_discipline` and `with_category_only` that the sources did not state.
    with_inferred_discipline: int = 0
    with_inferred_category: int = 0
    #: None if inference is off, or too few theses state a discipline.
    inference: InferenceTest | None = None
    rejected: int = 0
    unreachable: int = 0
    terms: list[TermCoverage] = []
    problems: list[ProblemCount] = []
    #: The most frequent texts that match no discipline. `unplaced_texts` is the number of all such texts.
    unplaced: list[UnassignedText] = []
    unplaced_texts: int = 0
    #: The MARC subfields that we do not serve, one row for each field. This is not the source's fault.
    not_served: list[ProblemCount] = []
    #: False if there were too many different texts to count them all. Their counts then are lower bounds.
    exact: bool = True
    #: For each service that harvests or indexes theses.
    readiness: list[Readiness] = []


Row = TypeVar("Row", ProblemCount, UnassignedText)


class _Tally(Generic[Row]):
    """Counts a limited number of keys. When it is full, it forgets the rarer half; frequent keys come back."""

    def __init__(self) -> None:
        self.rows: dict[Hashable, Row] = {}
        self.exact = True

    def count(self, key: Hashable, new_row: Row) -> Row:
        if key not in self.rows and len(self.rows) >= MAX_TALLIED:
            kept = sorted(self.rows.items(), key=lambda pair: -pair[1].records)[: MAX_TALLIED // 2]
            self.rows, self.exact = dict(kept), False
        row = self.rows.setdefault(key, new_row)
        row.records += 1
        return row

    def by_frequency(self) -> list[Row]:
        return sorted(self.rows.values(), key=lambda row: -row.records)


def _quoted(problem: Problem) -> str:
    if is_administrative(problem.term[:_LONGEST_EXAMPLE]):
        return "(not shown)"
    value = " ".join(problem.value[: 2 * _LONGEST_EXAMPLE].split())
    return value if len(value) <= _LONGEST_EXAMPLE else value[:_LONGEST_EXAMPLE] + "…"


class _ReportBuilder:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.in_records: Counter[str] = Counter()
        self.in_theses: Counter[str] = Counter()
        self.by_missing_fields: Counter[frozenset[str]] = Counter()
        self.problems: _Tally[ProblemCount] = _Tally()
        self.unplaced: _Tally[UnassignedText] = _Tally()
        self.not_served: _Tally[ProblemCount] = _Tally()

    def add(self, record: Record, sets: list[str], identifier: str) -> None:
        terms = {statement.name for statement in record.statements}
        self.report.records += 1
        self.in_records.update(terms)
        if "type:thesis" in sets:
            self.in_theses.update(terms)
            self._add_thesis(record, sets)
        # Each kind counts once for a record, and its first value is the example.
        for problem in {(problem.kind, problem.term): problem for problem in reversed(record.problems)}.values():
            if problem.kind != NOT_CARRIED:
                self._add_problem(problem, identifier)
        self._add_not_served([problem for problem in record.problems if problem.kind == NOT_CARRIED], identifier)
        source = next(spec for spec in sets if spec.startswith("source:")).removeprefix("source:")
        for key, problem in {
            text_key(problem.value): problem for problem in record.problems if problem.kind == NOT_ASSIGNED
        }.items():
            row = self.unplaced.count(key, UnassignedText(problem.value[:1000], problem.term, identifier))
            if source not in row.sources:
                row.sources.append(source)

    def _add_thesis(self, record: Record, sets: list[str]) -> None:
        report = self.report
        disciplines = [spec for spec in sets if spec.startswith("discipline:") and spec[-1].isdigit()]
        first_levels = {spec for spec in disciplines if spec.count(":") > 1}
        inferred = inferred_sets_of(record)
        report.theses += 1
        self.by_missing_fields[frozenset(missing_fields(record))] += 1
        report.with_level += any(spec.startswith("level:") for spec in sets)
        if first_levels:
            report.with_discipline += 1
            report.with_inferred_discipline += inferred.issuperset(first_levels)
        elif disciplines:
            report.with_category_only += 1
            report.with_inferred_category += inferred.issuperset(disciplines)
        report.with_date += any(statement.code == MAIN_DATE for statement in record.statements)

    def _add_problem(self, problem: Problem, identifier: str) -> None:
        term, value = problem.term[:_LONGEST_EXAMPLE], _quoted(problem)
        row = self.problems.count((problem.kind, term), ProblemCount(problem.kind, term))
        if len(row.examples) < _EXAMPLES and all(value != example.value for example in row.examples):
            row.examples.append(Example(identifier, value))

    def _add_not_served(self, problems: list[Problem], identifier: str) -> None:
        rows: dict[str, ProblemCount] = {}
        for problem in problems:
            field, codes = split_subfield_name(problem.term[:_LONGEST_EXAMPLE])
            if field not in rows:
                first = ProblemCount(NOT_CARRIED, field, examples=[Example(identifier, _quoted(problem))])
                rows[field] = self.not_served.count(field, first)
            codes = sorted({*codes, *split_subfield_name(rows[field].term)[1]})
            rows[field].term = join_subfield_name(field, codes[:_MOST_CODES])

    def finish(self, top: int | None) -> None:
        report = self.report
        terms = [*TERMS, *sorted(self.in_records.keys() - TERMS.keys())]
        report.terms = [TermCoverage(term, self.in_records[term], self.in_theses[term]) for term in terms]
        report.readiness = readiness_of(self.by_missing_fields)
        report.problems = self.problems.by_frequency()
        report.unplaced, report.unplaced_texts = self.unplaced.by_frequency()[:top], len(self.unplaced.rows)
        report.not_served = sorted(self.not_served.rows.values(), key=lambda row: row.term)
        report.exact = self.problems.exact and self.unplaced.exact and self.not_served.exact
        for row in report.unplaced:
            row.suggestions = [Suggestion(discipline.code, discipline.name) for discipline in suggest(row.text)]


def quality_report(store: Store, name: str | None = None, top: int | None = 50, after_listing: int = -1) -> Report:
    """Report on one source, or on all. `top` limits the list of texts that match no discipline.

    Only the rejections of the listings after `after_listing` are counted.
    """
    with store.read() as connection:
        chosen = [sources.require(connection, name)] if name is not None else sources.all_sources(connection)
        title = (chosen[0].config.title or name) if name else store.settings.repository.name
        report = Report(name, title, store.now())
        unstored = rejections.counts(connection, chosen[0].id if name else None, after_listing)
        report.rejected = sum(unstored[source.id, "rejected"] for source in chosen)
        report.unreachable = sum(unstored[source.id, "unreachable"] for source in chosen)
        builder = _ReportBuilder(report)
        for row in published.all_records(
            connection, published.Selection(store.format_mask(FORMATS), name and f"source:{name}")
        ):
            if row.content is not None:
                builder.add(stored.decode(row.content), row.sets.split(), row.source_identifier or row.identifier)
    builder.finish(top)
    if accuracy := measure_accuracy(store, name):
        report.inference = InferenceTest(accuracy.tested, accuracy.placed, accuracy.right)
    return report
