"""The command that validates a file."""

import os
from pathlib import Path
from typing import get_args

import click

from oaihub_messages.translation import Language, Text
from oaipmh.cli.common import Command, json_option, note, say, say_json, settings

_SEVERITIES = {"error": Text("error"), "warning": Text("warning")}
_FINDING = Text("  {severity}  {path}  [{clause}]  {problem}.")
_VALUE = Text("    value:  {value}")
_REMEDY = Text("    remedy: {remedy}.")
_SUMMARY = Text("{profile}: records {records:,}, errors {errors:,}, warnings {warnings:,}")
_MAX_VALUE_LENGTH = 120


def _locale_language() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "zh" if locale.lower().startswith("zh") else "en"


def _print_findings(findings: list[dict[str, str]], language: Language) -> None:
    record = None
    for finding in findings:
        if finding["record"] != record:
            record = finding["record"]
            say(record)
        say(_FINDING.format(**finding | {"severity": _SEVERITIES[finding["severity"]]}).translate(language))
        if value := " ".join(finding["value"].split()):
            shown = value if len(value) <= _MAX_VALUE_LENGTH else f"{value[:_MAX_VALUE_LENGTH]}…"
            say(_VALUE.format(value=shown).translate(language))
        say(_REMEDY.format(**finding).translate(language))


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
    from oaipmh.operations.validation import in_words, validate_file

    result = validate_file(file, profile, settings(), rules)
    findings = [in_words(finding, language) for finding in result.findings]
    if as_json:
        say_json(findings)
    else:
        _print_findings(findings, language)
    for remark in result.remarks:
        note(remark)
    errors, warnings = result.count("error"), result.count("warning")
    note(_SUMMARY.format(profile=profile, records=result.records, errors=errors, warnings=warnings).translate(language))
    click.get_current_context().exit(1 if errors else 0)


COMMANDS = (validate,)
