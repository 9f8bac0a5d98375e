"""The `discipline` commands."""

import sys
from collections.abc import Mapping

import click

from oaipmh.cli.common import Group, open_store, say_columns, settings


@click.group(cls=Group)
def discipline() -> None:
    """Work with the discipline catalogue.

    \b
    Example:
      oaihub discipline match 基础数学
    """


def _settled_names(source: str | None) -> Mapping[str, str]:
    """Matching needs no store, and makes none."""
    from oaipmh.operations.settling import names_for
    from oaipmh.store import Store

    return names_for(open_store(), source) if source or Store.exists(settings()) else {}


@discipline.command()
@click.argument("texts", metavar="[TEXT]...", nargs=-1)
@click.option("--explain", is_flag=True, help="Add a column with the basis, or with suggestions for an unplaced text.")
@click.option("--professional", is_flag=True, help="Take the texts to be those of professional degrees.")
@click.option("--source", metavar="NAME", help="Also use the texts that are settled for this source.")
def match(texts: tuple[str, ...], explain: bool, professional: bool, source: str | None) -> None:
    """Place each text, or each line of standard input. Prints the text, its setSpecs and their names.

    \b
    Examples:
      oaihub discipline match 基础数学 0812 理学—化学
      oaihub discipline match --explain 'Dept. of Civil and Environmental Engineering'
      cut -f3 theses.tsv | oaihub discipline match
    """
    from metadata_formats.disciplines.overrides import match_with_overrides
    from oaipmh.text import decode

    names = _settled_names(source)
    for text in texts or decode(sys.stdin.buffer.read()).splitlines():
        found = match_with_overrides(text, names, professional=professional)
        columns = [text, " ".join(found.set_specs), "; ".join(each.name for each in found.disciplines)]
        columns += [found.explanation()] if explain else []
        say_columns(*columns)


COMMANDS = (discipline,)
