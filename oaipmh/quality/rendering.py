"""Renders a quality report as tables, and as JSON, CSV or HTML, with a remedy for each kind of problem."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from jinja2 import Environment, PackageLoader

from harvester.datestamps import format_datestamp
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.terms import TERMS
from metadata_formats.xml_text import FORBIDDEN
from oaihub_messages.translation import Language, Text
from oaipmh.logs import with_unicode_escapes
from oaipmh.quality.counting import ProblemCount, Report
from oaipmh.quality.problem_names import ADVICE, NAMES
from oaipmh.quality.readiness import GAPS

# Every thesis should have these, so they are listed even where none has.
_EXPECTED = ("title", "creator", "subject", "language", "identifier", "advisor", "grantor", "discipline")
_COLUMNS = (Text("section"), Text("name"), Text("term"), Text("records"), Text("share"), Text("details"))
_OTHER_FIELDS = {"note": Text("note"), "set": Text("set"), "series": Text("series")}


class Line(NamedTuple):
    name: str
    term: str
    records: int
    #: Of the records or theses that the line is about; None if there are none.
    share: float | None
    details: list[str]

    @property
    def percent(self) -> str:
        if self.share is None:
            return "-"
        # Do not round nearly all up to 100%, or a few down to 0%.
        return f"{min(max(self.share, 0.001), 0.999) if 0 < self.share < 1 else self.share:.1%}"


class Table(NamedTuple):
    section: str
    heading: Text
    lines: list[Line]

    @property
    def title(self) -> str:
        return self.heading.en


def _line(name: str, count: int, whole: int, term: str = "", *details: str) -> Line:
    return Line(name, term, count, count / whole if whole else None, list(filter(None, details)))


def _summary(report: Report) -> list[tuple[Text, int, int]]:
    return [
        (Text("records served"), report.records, 0),
        (Text("theses"), report.theses, report.records),
        (Text("theses with a degree level"), report.with_level, report.theses),
        (Text("theses with a discipline"), report.with_discipline, report.theses),
        (
            Text("theses with a stated discipline"),
            report.with_discipline - report.with_inferred_discipline,
            report.theses,
        ),
        (Text("theses with an inferred discipline"), report.with_inferred_discipline, report.theses),
        (Text("theses with only a category"), report.with_category_only, report.theses),
        (Text("theses with only an inferred category"), report.with_inferred_category, report.theses),
        (Text("theses with a stated date"), report.with_date, report.theses),
        (Text("records that could not be read"), report.rejected, 0),
        (Text("records that could not be fetched"), report.unreachable, 0),
    ]


def _inference(report: Report) -> list[tuple[Text, int, int]]:
    if (test := report.inference) is None:
        return []
    return [
        (Text("theses tested"), test.tested, 0),
        (Text("of those, given a first level"), test.placed, test.tested),
        (Text("of those, given the stated one"), test.right, test.placed),
    ]


def _readiness(report: Report, language: Language) -> Iterator[Line]:
    for row in report.readiness:
        gaps = (f"{GAPS[gap.field].label.translate(language)}: {gap.theses:,}" for gap in row.missing)
        yield _line(row.name, row.ready, report.theses, "", *gaps)


def _term(name: str, language: Language) -> str:
    """Return a term's Chinese label, or in English its name as rules use it."""
    if language == "en":
        return name
    return (name in TERMS and TERMS[name].chinese_label) or (_OTHER_FIELDS[name].zh if name in _OTHER_FIELDS else name)


def _terms(report: Report, language: Language) -> Iterator[Line]:
    for coverage in report.terms:
        if coverage.records or (report.theses and coverage.term in _EXPECTED):
            label = TERMS[coverage.term].chinese_label if coverage.term in TERMS and language == "en" else ""
            of_theses = Text("{percent} of theses").format(percent=_line("", coverage.theses, report.theses).percent)
            detail = of_theses.translate(language) if 0 < report.theses < report.records else ""
            yield _line(_term(coverage.term, language), coverage.records, report.records, label, detail)


def _examples(row: ProblemCount) -> list[str]:
    return [f"{example.value} ({example.identifier})" for example in row.examples]


def _kind(kind: str, language: Language) -> str:
    return NAMES[kind].zh if language == "zh" and kind in NAMES else kind


def tables_of(report: Report, language: Language = "en") -> list[Table]:
    """Return the tables of a report, without the empty ones."""
    summary, inference = (
        [_line(text.translate(language), count, whole) for text, count, whole in figures]
        for figures in (_summary(report), _inference(report))
    )
    problems = [
        _line(_kind(row.kind, language), row.records, report.records, _term(row.term, language), *_examples(row))
        for row in report.problems
    ]
    not_served = [_line(row.term, row.records, report.records, "", *_examples(row)) for row in report.not_served]
    unplaced = [
        _line(
            row.text,
            row.records,
            report.records,
            _term(row.term, language),
            *(f"{s.code} {s.name}?" for s in row.suggestions),
        )
        for row in report.unplaced
    ]
    part = Text(" ({shown:,} of {total:,})").format(shown=len(unplaced), total=report.unplaced_texts)
    bound = "" if report.exact else Text("; counts are lower bounds")
    headed = [
        ("summary", Text("Summary"), summary),
        (
            "readiness",
            Text("Theses ready for each service, and what holds back the rest"),
            list(_readiness(report, language)),
        ),
        ("inference", Text("Inference, tested on stated disciplines that were hidden from it"), inference),
        ("term", Text("Records that fill each term"), list(_terms(report, language))),
        ("problem", Text("Problems, with examples{bound}"), problems),
        ("unplaced", Text("Disciplines not placed{part}, with suggestions{bound}"), unplaced),
        ("not served", Text("MARC fields kept in the original but not served{bound}"), not_served),
    ]
    return [
        Table(section, text.format(part=part if len(unplaced) < report.unplaced_texts else "", bound=bound), lines)
        for section, text, lines in headed
        if lines
    ]


def as_json(report: Report) -> bytes:
    return with_unicode_escapes(msgspec.json.format(msgspec.json.encode(report)).decode()).encode() + b"\n"


def as_csv(report: Report, language: Language = "en") -> bytes:
    """One table, so that a spreadsheet can filter it by section."""
    rows = (
        (
            table.section if language == "en" else table.heading.zh,
            name,
            term,
            count,
            None if share is None else round(share, 4),
            " | ".join(details),
        )
        for table in tables_of(report, language)
        for name, term, count, share, details in table.lines
    )
    return b"".join(csv_lines([[text.translate(language) for text in _COLUMNS], *rows]))


def as_html(report: Report, language: Language = "en") -> bytes:
    """Return a self-contained page, to be sent to the source. The English page has its advice in Chinese too."""
    jinja = Environment(loader=PackageLoader(__package__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = jinja.get_template("report.html").render(
        language=language,
        title=Text("Metadata quality: {title}").format(title=report.title),
        lead=Text("The records as oaihub served them on {day}.").format(
            day=format_datestamp(report.made_at, days=True)
        ),
        tables=tables_of(report, language),
        advice_heading=Text("What would help"),
        gaps={gap.field: GAPS[gap.field] for row in report.readiness for gap in row.missing}.values(),
        advice={
            _kind(row.kind, language): ADVICE[row.kind]
            for row in (*report.problems, *report.not_served)
            if row.kind in ADVICE
        },
    )
    return FORBIDDEN.sub("", page).encode()
