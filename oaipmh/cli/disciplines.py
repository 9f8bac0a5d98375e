"""The `discipline` commands."""

import sys
from collections.abc import Mapping

import click

from oaipmh.cli.common import Group, echo_columns, open_store, settings


@click.group(cls=Group)
def discipline() -> None:
    """Work with the discipline catalogue.

    \b
    Example:
      oaihub discipline match 基础数学
    """


def _load_overrides(source: str | None) -> Mapping[str, str]:
    """Return the disciplines that the operator has assigned to texts. Does not create a store if there is none."""
    from oaipmh.discipline_overrides import overrides_for
    from oaipmh.store import Store

    return overrides_for(open_store(), source) if source or Store.exists(settings()) else {}


@discipline.command()
@click.argument("texts", metavar="[TEXT]...", nargs=-1)
@click.option("--explain", is_flag=True, help="Add a column with the basis, or with suggestions if nothing matches.")
@click.option("--professional", is_flag=True, help="Match the texts as fields of professional degrees.")
@click.option("--source", metavar="NAME", help="Also use the disciplines assigned to texts of this source.")
def match(texts: tuple[str, ...], explain: bool, professional: bool, source: str | None) -> None:
    """Find the disciplines of each text, or of each line of standard input. Prints their setSpecs and names.

    \b
    Examples:
      oaihub discipline match 基础数学 0812 理学—化学
      oaihub discipline match --explain 'Dept. of Civil and Environmental Engineering'
      cut -f3 theses.tsv | oaihub discipline match
    """
    from metadata_formats.disciplines.overrides import match_with_overrides
    from oaipmh.text import decode

    overrides = _load_overrides(source)
    for text in texts or decode(sys.stdin.buffer.read()).splitlines():
        result = match_with_overrides(text, overrides, professional=professional)
        columns = [text, " ".join(result.set_specs), "; ".join(matched.name for matched in result.disciplines)]
        if explain:
            columns.append(result.explanation())
        echo_columns(*columns)


COMMANDS = (discipline,)
