"""The `discipline` commands."""

import sys

import click

from oaipmh.cli.common import Group, say


@click.group(cls=Group)
def discipline() -> None:
    """Work with the discipline catalogue.

    \b
    Example:
      oaihub discipline match 基础数学
    """


@discipline.command()
@click.argument("texts", metavar="[TEXT]...", nargs=-1)
def match(texts: tuple[str, ...]) -> None:
    """Place each text, or each line of standard input. Prints the text, its setSpecs and their names.

    \b
    Examples:
      oaihub discipline match 基础数学 0812 理学—化学
      cut -f3 theses.tsv | oaihub discipline match
    """
    from metadata_formats import match_discipline
    from oaipmh.text import decode

    for text in texts or decode(sys.stdin.buffer.read()).splitlines():
        found = match_discipline(text)
        specs = " ".join(each.set_spec for each in found) or "discipline:unclassified"
        say("\t".join([text.replace("\t", " "), specs, "; ".join(each.name for each in found)]))


COMMANDS = (discipline,)
