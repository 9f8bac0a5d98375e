"""validate."""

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
_LONGEST_VALUE = 120


def _language_of_the_terminal() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "zh" if locale.lower().startswith("zh") else "en"


def _show(findings: list[dict[str, str]], language: Language) -> None:
    record = None
    for finding in findings:
        if finding["record"] != record:
            say(record := finding["record"])
        say(_FINDING.format(**finding | {"severity": _SEVERITIES[finding["severity"]]}).translate(language))
        if value := " ".join(finding["value"].split()):
            shown = value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}…"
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
    default=_language_of_the_terminal,
    help="The language of the findings.  [default: by the locale]",
)
@json_option
def validate(file: Path, profile: str, rules: Path | None, language: Language, as_json: bool) -> None:
    """Check a file's records against a standard. No store is used.

    Each finding gives record, path, value, clause and remedy. Errors exit 1; warnings do not.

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
        _show(findings, language)
    for remark in result.remarks:
        note(remark)
    errors, warnings = result.count("error"), result.count("warning")
    note(_SUMMARY.format(profile=profile, records=result.records, errors=errors, warnings=warnings).translate(language))
    click.get_current_context().exit(1 if errors else 0)


COMMANDS = (validate,)
