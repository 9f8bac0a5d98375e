"""A report as tables, which the terminal, the CSV file and the HTML page all show."""

import tomllib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import escape
from metadata_formats.files.safe_csv import csv_lines
from metadata_formats.terms import TERMS
from oaipmh.logs import with_unicode_escapes
from oaipmh.operations.quality.counting import Problems, Report

_HERE = Path(__file__).parent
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
        # Rounding must not make all of nearly all, or nothing of a few.
        return f"{min(max(self.share, 0.001), 0.999) if 0 < self.share < 1 else self.share:.1%}"


class Table(NamedTuple):
    section: str
    title: str
    chinese_title: str
    lines: list[Line]


def _line(name: str, count: int, whole: int, term: str = "", *details: str) -> Line:
    return Line(name, term, count, count / whole if whole else None, list(filter(None, details)))


def _summary(report: Report) -> list[Line]:
    return [
        _line("records served", report.records, 0),
        _line("theses", report.theses, report.records),
        _line("theses with a degree level", report.with_level, report.theses),
        _line("theses with a discipline", report.with_discipline, report.theses),
        _line("theses with only a category", report.with_category_only, report.theses),
        _line("theses with a stated date", report.with_date, report.theses),
        _line("records that could not be read", report.rejected, 0),
        _line("records that could not be fetched", report.unreachable, 0),
    ]


def _terms(report: Report) -> Iterator[Line]:
    for each in report.terms:
        if each.records or (report.theses and each.term in _EXPECTED):
            label = TERMS[each.term].chinese_label if each.term in TERMS else ""
            of_theses = _line("", each.theses, report.theses).percent
            is_mixed = 0 < report.theses < report.records
            yield _line(each.term, each.records, report.records, label, f"{of_theses} of theses" * is_mixed)


def _examples(row: Problems) -> list[str]:
    return [f"{each.value} ({each.identifier})" for each in row.examples]


def tables_of(report: Report) -> list[Table]:
    """Those that have lines."""
    problems = [_line(row.kind, row.records, report.records, row.term, *_examples(row)) for row in report.problems]
    not_served = [_line(row.term, row.records, report.records, "", *_examples(row)) for row in report.not_served]
    unplaced = [
        _line(row.text, row.records, report.records, row.term, *(f"{s.code} {s.name}?" for s in row.suggestions))
        for row in report.unplaced
    ]
    part = f" ({len(unplaced):,} of {report.unplaced_texts:,})" * (len(unplaced) < report.unplaced_texts)
    bound = "" if report.exact else "; counts are lower bounds"
    tables = [
        Table("summary", "Summary", "概况", _summary(report)),
        Table("term", "Records that fill each term", "各项著录情况", list(_terms(report))),
        Table("problem", f"Problems, with examples{bound}", "问题及示例", problems),
        Table("unplaced", f"Disciplines not placed{part}, with suggestions{bound}", "未归类的学科名称", unplaced),
        Table(
            "not served",
            f"MARC fields kept in the original but not served{bound}",
            "原记录中保留但未发布的字段",
            not_served,
        ),
    ]
    return [table for table in tables if table.lines]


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


def _row(line: Line) -> str:
    bar = "" if line.share is None else f'<meter value="{line.share:.3f}"></meter> {line.percent}'
    details = "<br>".join(map(escape, line.details))
    return (
        f'<tr><th scope="row">{escape(line.name)} <small>{escape(line.term)}</small></th>'
        f'<td class="number">{line.records:,}</td><td class="share">{bar}</td><td>{details}</td></tr>\n'
    )


def _section(table: Table) -> str:
    heading = f'<h2>{escape(table.title)} <small lang="zh">{table.chinese_title}</small></h2>'
    return f"{heading}\n<table>\n{''.join(map(_row, table.lines))}</table>\n"


@cache
def remedies() -> dict[str, list[str]]:
    """What a source's staff can do about each kind of problem, in English and in Chinese."""
    return tomllib.loads((_HERE / "advice.toml").read_text(encoding="utf-8"))


def _advice(report: Report) -> str:
    kinds = dict.fromkeys(row.kind for row in (*report.problems, *report.not_served) if row.kind in remedies())
    entries = "".join(
        f'<dt>{escape(kind)}</dt><dd>{escape(english)}</dd><dd lang="zh">{escape(chinese)}</dd>\n'
        for kind in kinds
        for english, chinese in [remedies()[kind]]
    )
    return entries and f'<h2>What would help <small lang="zh">改进建议</small></h2>\n<dl>\n{entries}</dl>\n'


def as_html(report: Report) -> bytes:
    """One file with no script and nothing to fetch, to be sent to the source."""
    title, day = f"Metadata quality: {escape(report.title)}", format_datestamp(report.made_at, days=True)
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title>\n<style>\n{(_HERE / 'report.css').read_text(encoding='utf-8')}</style>\n"
        f"<h1>{title}</h1>\n<p>The records as oaihub served them on {day}.</p>\n"
        f"{''.join(map(_section, tables_of(report)))}{_advice(report)}</html>\n"
    ).encode()
