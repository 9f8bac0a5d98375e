"""The `rules` commands: test and terms."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Group, echo, echo_err, echo_json, json_option, open_store, settings

if TYPE_CHECKING:
    from oaipmh.sources.rule_trial import RuleChange, Trial

_MAX_VALUE_LENGTH = 160
_USES = {0: "never applied", 1: "applied once"}
_OUTCOMES = {
    "changed": "would change",
    "withheld": "would be withheld as classified",
    "released": "would no longer be withheld",
    "unreadable": "could no longer be read, and would stay as they are",
}


@click.group(cls=Group)
def rules() -> None:
    """Try out rules that correct a source's records.

    \b
    Example:
      oaihub rules test north north.toml
    """


def _print_change(change: "RuleChange") -> None:
    from metadata_formats.record import ESTIMATED_DATE

    identifier = change.identifier or "A withheld record"
    echo(f"{identifier}  {change.title[:_MAX_VALUE_LENGTH] or change.outcome}  {change.cause}".rstrip())
    for sign, statements, date, sets, others in (
        ("-", change.before, change.main_date_before, change.sets_before, change.sets_after),
        ("+", change.after, change.main_date_after, change.sets_after, change.sets_before),
    ):
        for statement in statements:
            echo(f"  {sign} {statement.name}: {change.excerpt(statement, _MAX_VALUE_LENGTH)}")
        if date:
            echo(f"  {sign} main date: {date.value} ({'estimated' if date.code == ESTIMATED_DATE else date.term})")
        for spec in sets:
            if spec not in others:
                echo(f"  {sign} set {spec}")
    echo("")


def _print_trial(trial: "Trial") -> None:
    for change in trial.changes:
        _print_change(change)
    outcomes = [f"{count:,} {_OUTCOMES[outcome]}" for outcome, count in trial.outcomes.items()]
    echo(f"Of {trial.examined:,} records, {'; '.join(outcomes) or 'none would change'}.")
    if trial.recovered:
        echo(f"{trial.recovered:,} rejected records could now be read.")
    for number, uses in enumerate(trial.uses, 1):
        echo(f"  rule {number}: {_USES.get(uses, f'applied {uses:,} times')}")


@rules.command()
@click.argument("source")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--show", "shown", type=click.IntRange(0), default=10, show_default=True, help="Records to show.")
@click.option("--first", type=click.IntRange(1), metavar="N", help="Try only the first N records.")
@json_option
def test(source: str, file: Path, shown: int, first: int | None, as_json: bool) -> None:
    """Show SOURCE's stored records before and after the rules, or the .xsl stylesheet, in FILE. Nothing is changed.

    \b
    Examples:
      oaihub rules test north north.toml
      oaihub rules test north north.xsl --first 1000 --show 3
    """
    from oaipmh.ingest.source_reader import load_rules, load_xslt
    from oaipmh.sources.rule_trial import try_rules

    is_xslt = file.suffix.lower() in (".xsl", ".xslt")
    text, xslt = (None, load_xslt(file)) if is_xslt else (load_rules(file, settings().extensions), None)
    trial = try_rules(open_store(), source, text, xslt, shown, first)
    if as_json:
        echo_json(trial)
        return
    _print_trial(trial)
    option = "--xslt" if is_xslt else "--rules"
    echo_err(
        f"Nothing was changed. To adopt it: `oaihub source edit {source} {option} {file}`, then `oaihub reprocess`."
    )


@rules.command()
def terms() -> None:
    """List the terms that a rule's `from` and `to` may name. The Chinese labels are accepted too.

    \b
    Example:
      oaihub rules terms
    """
    from metadata_formats.terms import TERMS
    from oaipmh.cli.common import print_table

    rows = [[name, term.chinese_label, term.element] for name, term in TERMS.items()]
    rows += [[term.name, term.label, term.parent] for term in settings().extensions.declared]
    print_table([["TERM", "LABEL", "ELEMENT"], *rows])


COMMANDS = (rules,)
