"""The commands report and validate."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from oaihub_messages.translation import Language, Text
from oaipmh.cli.common import Command, echo, echo_err, echo_json, json_option, open_store, settings

if TYPE_CHECKING:
    from oaihub_messages.translation import Language
    from oaipmh.quality import Report

_HINTS = {
    "unplaced": "Assign a discipline to a text with `oaihub discipline map TEXT CODE`.",
    "not served": 'These are not errors. To serve one, name it in a rule, as in unknown = "905$d".',
}

_SEVERITIES = {"error": Text("error"), "warning": Text("warning")}
_FINDING = Text("  {severity}  {path}  [{clause}]  {problem}.")
_VALUE = Text("    value:  {value}")
_REMEDY = Text("    remedy: {remedy}.")
_SUMMARY = Text("{profile}: records {records:,}, errors {errors:,}, warnings {warnings:,}")
_MAX_VALUE_LENGTH = 120


def _print_report(report: "Report") -> None:
    from oaipmh.quality import tables_of

    echo(f"Metadata quality: {report.title}")
    for table in tables_of(report):
        echo("", table.title)
        for line in table.lines:
            # An element's namespace would push the rest off the screen.
            term = line.term.rpartition("}")[2]
            name = " ".join(line.name.split()) + (f" [{term}]" if term else "")
            beside, below = (line.details, []) if table.section in ("term", "not served") else ([], line.details)
            echo(", ".join([f"{line.records:>9,}  {line.percent:>6}  {name}", *beside]))
            for detail in below:
                echo(f"{'':21}{detail}")
        if hint := _HINTS.get(table.section):
            echo("", hint)


@click.command(cls=Command)
@click.argument("source", required=False)
@json_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, which Excel opens.")
@click.option("--html", "as_html", is_flag=True, help="Print one HTML page, to send to the source.")
@click.option("-o", "--output", "path", type=click.Path(path_type=Path), help="A .html, .csv or .json file to write.")
@click.option("--top", type=click.IntRange(0), default=50, show_default=True, help="Unmatched texts to list; 0: all.")
@click.option("--language", type=click.Choice(["en", "zh"]), default="en", show_default=True, help="For CSV and HTML.")
def report(
    source: str | None, as_json: bool, as_csv: bool, as_html: bool, path: Path | None, top: int, language: "Language"
) -> None:
    """Report on the metadata quality of one source, or of all sources.

    Shows how often each term is filled, the problems with examples, and the texts that match no discipline.
    Withheld records are neither shown nor counted.

    \b
    Examples:
      oaihub report
      oaihub report north -o north.html
      oaihub report north --csv --top 0 > north.csv
    """
    from oaipmh import quality
    from oaipmh.atomic_write import atomic_write

    writers: dict[str, Callable[[Report], bytes]] = {
        "json": quality.as_json,
        "csv": partial(quality.as_csv, language=language),
        "html": partial(quality.as_html, language=language),
    }
    formats = [name for name, is_given in zip(writers, (as_json, as_csv, as_html), strict=True) if is_given]
    if path and not formats:
        formats = [name for name in writers if path.suffix.lower() in (f".{name}", f".{name[:3]}")]
    if len(formats) > 1 or (path and not formats):
        raise click.UsageError("Choose one of --json, --csv and --html, or name a file with such an ending.")
    result = quality.quality_report(open_store(), source, top or None)
    if not formats:
        _print_report(result)
    elif path is None or str(path) == "-":
        click.echo(writers[formats[0]](result), nl=False)
    else:
        with atomic_write(path) as stream:
            stream.write(writers[formats[0]](result))
        echo_err(f"Wrote {path}")


def _locale_language() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "zh" if locale.lower().startswith("zh") else "en"


def _print_findings(findings: list[dict[str, str]], language: Language) -> None:
    record = None
    for finding in findings:
        if finding["record"] != record:
            record = finding["record"]
            echo(record)
        echo(_FINDING.format(**finding | {"severity": _SEVERITIES[finding["severity"]]}).translate(language))
        if value := " ".join(finding["value"].split()):
            shown = value if len(value) <= _MAX_VALUE_LENGTH else f"{value[:_MAX_VALUE_LENGTH]}…"
            echo(_VALUE.format(value=shown).translate(language))
        echo(_REMEDY.format(**finding).translate(language))


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--profile", required=True, metavar="NAME", help="basic, thesis, thesis-minimal, ccfc or materials.")
@click.option("--rules", type=click.Path(path_type=Path), metavar="FILE", help="Source rules to apply first.")
@click.option(
    "--lang",
    "language",
    type=click.Choice(get_args(Language)),
    default=_locale_language,
    help="The language of the findings.  [default: from the locale]",
)
@json_option
def validate(file: Path, profile: str, rules: Path | None, language: Language, as_json: bool) -> None:
    """Check a file's records against a standard. No store is used.

    Each finding gives the record, path, value, clause and remedy. Exits 1 on errors, but not on warnings.

    \b
    Examples:
      oaihub validate theses.xml --profile thesis --lang zh
      oaihub validate datasets.xml --profile materials --json
    """
    from oaipmh.quality.file_validation import translate_finding, validate_file

    result = validate_file(file, profile, settings(), rules)
    findings = [translate_finding(finding, language) for finding in result.findings]
    if as_json:
        echo_json(findings)
    else:
        _print_findings(findings, language)
    for remark in result.remarks:
        echo_err(remark)
    errors, warnings = result.count("error"), result.count("warning")
    echo_err(
        _SUMMARY.format(profile=profile, records=result.records, errors=errors, warnings=warnings).translate(language)
    )
    click.get_current_context().exit(1 if errors else 0)


COMMANDS = (report, validate)
