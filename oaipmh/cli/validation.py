"""validate."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, json_option, note, say, say_json, settings

if TYPE_CHECKING:
    from metadata_formats.validation.findings import Language

_WORDS = {
    "zh": {
        "error": "错误",
        "warning": "警告",
        "finding": "  {severity}  {path}  [{clause}]  {problem}。",
        "value": "    取值：{value}",
        "remedy": "    处理：{remedy}。",
        "summary": "{profile}：记录 {records:,} 条，错误 {errors:,} 个，警告 {warnings:,} 个",
    },
    "en": {
        "error": "error",
        "warning": "warning",
        "finding": "  {severity}  {path}  [{clause}]  {problem}.",
        "value": "    value:  {value}",
        "remedy": "    remedy: {remedy}.",
        "summary": "{profile}: records {records:,}, errors {errors:,}, warnings {warnings:,}",
    },
}
_LONGEST_VALUE = 120


def _language_of_the_terminal() -> str:
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_MESSAGES", "LANG"))), "")
    return "zh" if locale.lower().startswith("zh") else "en"


def _show(findings: list[dict[str, str]], words: dict[str, str]) -> None:
    record = None
    for finding in findings:
        if finding["record"] != record:
            say(record := finding["record"])
        say(words["finding"].format_map(finding | {"severity": words[finding["severity"]]}))
        if value := " ".join(finding["value"].split()):
            say(words["value"].format(value=value if len(value) <= _LONGEST_VALUE else f"{value[:_LONGEST_VALUE]}…"))
        say(words["remedy"].format_map(finding))


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--profile", required=True, metavar="NAME", help="basic, thesis, thesis-minimal, ccfc or materials.")
@click.option("--rules", type=click.Path(path_type=Path), metavar="FILE", help="Source rules to apply first.")
@click.option(
    "--lang",
    "language",
    type=click.Choice(list(_WORDS)),
    default=_language_of_the_terminal,
    help="The language of the findings.  [default: by the locale]",
)
@json_option
def validate(file: Path, profile: str, rules: Path | None, language: "Language", as_json: bool) -> None:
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
        _show(findings, _WORDS[language])
    for remark in result.remarks:
        note(remark)
    errors, warnings = result.count("error"), result.count("warning")
    note(_WORDS[language]["summary"].format(profile=profile, records=result.records, errors=errors, warnings=warnings))
    click.get_current_context().exit(1 if errors else 0)


COMMANDS = (validate,)
