"""Renders a quality report as tables, and as JSON, CSV or HTML, with a remedy for each kind of problem."""

from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from jinja2 import Environment, PackageLoader

from harvester.datestamps import format_datestamp
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.terms import TERMS
from metadata_formats.xml_text import FORBIDDEN
from oaihub_messages.translation import Text
from oaipmh.logs import with_unicode_escapes
from oaipmh.quality.counting import ProblemCount, Report
from oaipmh.quality.readiness import GAPS

ADVICE = {
    "unknown element": Text(
        "This field has no counterpart among our terms and is not served. Tell us what it means, and a rule can map it."
    ),
    "discipline not placed": Text(
        "Give the discipline's name or code from the national catalogue, or confirm one of the suggestions."
    ),
    "not a date": Text("Write dates as 2024-06-30, 2024-06 or 2024."),
    "impossible year": Text("The year is in the future, or too early for a thesis. Check it for a typing error."),
    "era not converted": Text("Add the year of the common era."),
    "not a language": Text("Give a language code, such as chi or en."),
    "not a degree level": Text("Give the level as doctoral, master or bachelor."),
    "level conflict": Text("The record names two degree levels. Correct the one that is wrong."),
    "placeholder": Text("Leave a field out when its value is not known."),
    "contributor is the creator": Text("The author is listed again as a contributor. The repeat was dropped."),
    "repaired": Text("The text was saved in the wrong encoding. We repaired our copy; yours is still damaged."),
    "does not fit its scheme": Text(
        "The value is not of the kind that it is declared to be, such as an ISBN with a wrong check digit."
    ),
    "not to be shared": Text('This field is marked shareable="no", so it is not served.'),
    "undeclared extension": Text(
        "The materials standard has no such element. Declare it as an extension in the record, or use the standard's "
        "name."
    ),
    "not in the code list": Text(
        "Use a code or a name from the element's code list, or declare the value as an extension."
    ),
    "not a CCFC field": Text(
        "The CCFC guide's list of fields has no 089. We still read it, but other systems may not."
    ),
    "dropped by a rule": Text(
        "One of our rules for this source leaves the value out. Nothing needs to be corrected; tell us if it should "
        "be served."
    ),
    "not carried": Text(
        "These MARC subfields are not an error: they are kept in the original, but not served. Tell us if one should "
        "be, and a rule can map it."
    ),
    "doubt about secrecy": Text(
        "This wording withholds a record until an operator releases it. If it applies only to the full text, write: "
        "全文不公开."
    ),
}


# Every thesis should have these, so they are listed even where none has.
_EXPECTED = ("title", "creator", "subject", "language", "identifier", "advisor", "grantor", "discipline")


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


def _summary(report: Report) -> list[Line]:
    return [
        _line("records served", report.records, 0),
        _line("theses", report.theses, report.records),
        _line("theses with a degree level", report.with_level, report.theses),
        _line("theses with a discipline", report.with_discipline, report.theses),
        _line(
            "theses with a stated discipline", report.with_discipline - report.with_inferred_discipline, report.theses
        ),
        _line("theses with an inferred discipline", report.with_inferred_discipline, report.theses),
        _line("theses with only a category", report.with_category_only, report.theses),
        _line("theses with only an inferred category", report.with_inferred_category, report.theses),
        _line("theses with a stated date", report.with_date, report.theses),
        _line("records that could not be read", report.rejected, 0),
        _line("records that could not be fetched", report.unreachable, 0),
    ]


def _inference(report: Report) -> list[Line]:
    if (test := report.inference) is None:
        return []
    return [
        _line("theses tested", test.tested, 0),
        _line("of those, given a first level", test.placed, test.tested),
        _line("of those, given the stated one", test.right, test.placed),
    ]


def _readiness(report: Report) -> Iterator[Line]:
    for row in report.readiness:
        gaps = (f"{GAPS[gap.field].label.en}: {gap.theses:,}" for gap in row.missing)
        yield _line(row.name, row.ready, report.theses, "", *gaps)


def _terms(report: Report) -> Iterator[Line]:
    for coverage in report.terms:
        if coverage.records or (report.theses and coverage.term in _EXPECTED):
            label = TERMS[coverage.term].chinese_label if coverage.term in TERMS else ""
            of_theses = _line("", coverage.theses, report.theses).percent
            is_mixed = 0 < report.theses < report.records
            yield _line(
                coverage.term, coverage.records, report.records, label, f"{of_theses} of theses" if is_mixed else ""
            )


def _examples(row: ProblemCount) -> list[str]:
    return [f"{example.value} ({example.identifier})" for example in row.examples]


def tables_of(report: Report) -> list[Table]:
    """Return the tables of a report, without the empty ones."""
    problems = [_line(row.kind, row.records, report.records, row.term, *_examples(row)) for row in report.problems]
    not_served = [_line(row.term, row.records, report.records, "", *_examples(row)) for row in report.not_served]
    unplaced = [
        _line(row.text, row.records, report.records, row.term, *(f"{s.code} {s.name}?" for s in row.suggestions))
        for row in report.unplaced
    ]
    part = f" ({len(unplaced):,} of {report.unplaced_texts:,})" if len(unplaced) < report.unplaced_texts else ""
    bound = "" if report.exact else "; counts are lower bounds"
    headed = [
        ("summary", Text("Summary"), _summary(report)),
        ("readiness", Text("Theses ready for each service, and what holds back the rest"), list(_readiness(report))),
        ("inference", Text("Inference, tested on stated disciplines that were hidden from it"), _inference(report)),
        ("term", Text("Records that fill each term"), list(_terms(report))),
        ("problem", Text("Problems, with examples{bound}"), problems),
        ("unplaced", Text("Disciplines not placed{part}, with suggestions{bound}"), unplaced),
        ("not served", Text("MARC fields kept in the original but not served{bound}"), not_served),
    ]
    return [Table(section, text.format(part=part, bound=bound), lines) for section, text, lines in headed if lines]


def as_json(report: Report) -> bytes:
    return with_unicode_escapes(msgspec.json.format(msgspec.json.encode(report)).decode()).encode() + b"\n"


def as_csv(report: Report) -> bytes:
    """One table, so that a spreadsheet can filter it by section."""
    rows = (
        (table.section, name, term, count, None if share is None else round(share, 4), " | ".join(details))
        for table in tables_of(report)
        for name, term, count, share, details in table.lines
    )
    return b"".join(csv_lines([("section", "name", "term", "records", "share", "details"), *rows]))


def as_html(report: Report) -> bytes:
    """Return a self-contained page, to be sent to the source."""
    jinja = Environment(loader=PackageLoader(__package__, "."), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = jinja.get_template("report.html").render(
        title=report.title,
        day=format_datestamp(report.made_at, days=True),
        tables=tables_of(report),
        advice_heading=Text("What would help"),
        gaps={gap.field: GAPS[gap.field] for row in report.readiness for gap in row.missing}.values(),
        advice={row.kind: ADVICE[row.kind] for row in (*report.problems, *report.not_served) if row.kind in ADVICE},
    )
    return FORBIDDEN.sub("", page).encode()
