"""The commands purge, reprocess and change-id."""

import sys

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say
from oaipmh.errors import Busy


@click.command(cls=Command)
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
@click.option("--source", metavar="NAME", help="Read IDs as this source's identifiers, or `source rejected` keys.")
@click.option("--yes", is_flag=True, help="Do not ask for confirmation on a terminal.")
def purge(identifiers: tuple[str, ...], source: str | None, yes: bool) -> None:
    """Erase records from the store and the search index, and never harvest them again. This cannot be undone.

    A record that was served becomes a deleted header, and its copies are withheld. Earlier backups still hold it.

    \b
    Examples:
      oaihub purge oai:theses.example.edu:north/oai:north.example:17
      oaihub purge --source north oai:north.example:17 oai:north.example:18
    """
    from oaipmh.cli.withholding import say_copies
    from oaipmh.operations import purging

    store = open_store()
    checked = [identifier for group in purging.check(store, identifiers, source).values() for identifier in group]
    if sys.stdin.isatty() and not yes:
        click.confirm(f"Erase {', '.join(checked)} permanently?", abort=True, err=True)
    copies = purging.purge(store, checked, source)
    for identifier in checked:
        say(f"{identifier} is purged.")
    say_copies(copies)
    if copies:
        note("The copies are withheld, not erased. To erase them, purge them too.")
    note("Earlier backups and exports still hold what was erased.")


@click.command(cls=Command)
@click.argument("names", metavar="[NAME]...", nargs=-1)
@json_option
def reprocess(names: tuple[str, ...], as_json: bool) -> None:
    """Read the stored originals again, with this release's readers and vocabularies, and each source's rules.

    Only the records that change get a new datestamp.

    \b
    Example:
      oaihub reprocess
    """
    from oaipmh.cli import display
    from oaipmh.ingest.reprocess import reprocess as reprocess_source
    from oaipmh.store import sources
    from oaipmh.store.runs import Run

    store = open_store()
    with store.read() as connection:
        selected = [sources.named(connection, name) for name in dict.fromkeys(names)] or sources.every(connection)
    runs = []
    for source in selected:
        try:
            runs.append(reprocess_source(store, source.name))
        except Busy as error:
            refused = Run(0, source.name, "reprocess")
            refused.end_with(error)
            runs.append(refused)
    display.finish(runs, as_json)


@click.command("change-id", cls=Command)
@click.argument("repository_id")
def change_id(repository_id: str) -> None:
    """Change the repository identifier in every record's identifier.

    Harvesters see each record deleted under its old identifier and added under the new one.

    \b
    Example:
      oaihub change-id theses.example.edu
    """
    from oaipmh.operations.identifiers import change_repository_id

    moved = change_repository_id(open_store(), repository_id)
    say(f"{moved:,} records moved. Identifiers now begin oai:{repository_id}:")


COMMANDS = (purge, reprocess, change_id)
