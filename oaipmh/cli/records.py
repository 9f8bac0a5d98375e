"""purge, reprocess and change-id."""

import sys

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say
from oaipmh.errors import Busy


@click.command(cls=Command)
@click.argument("identifiers", metavar="ID...", nargs=-1, required=True)
@click.option("--source", metavar="NAME", help="Each ID is this source's own, or a key from `source rejected`.")
@click.option("--yes", is_flag=True, help="Do not ask. Only a terminal is ever asked.")
def purge(identifiers: tuple[str, ...], source: str | None, yes: bool) -> None:
    """Erase records from the store and the search index, and keep them out. It cannot be undone.

    A record that was served is now a deleted header, and its copies are withheld. Earlier backups still hold it.

    \b
    Examples:
      oaihub purge oai:theses.example.edu:north/oai:north.example:17
      oaihub purge --source north oai:north.example:17 oai:north.example:18
    """
    from oaipmh.cli.withholding import say_copies
    from oaipmh.operations import purging

    store = open_store()
    found = [each for its in purging.check(store, identifiers, source).values() for each in its]
    if sys.stdin.isatty() and not yes:
        click.confirm(f"Erase {', '.join(found)} for good?", abort=True, err=True)
    copies = purging.purge(store, found, source)
    for identifier in found:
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

    Only the records that then differ get a new datestamp.

    \b
    Example:
      oaihub reprocess
    """
    from oaipmh.cli import display
    from oaipmh.ingest.reprocess import reprocess as read_again
    from oaipmh.store import sources
    from oaipmh.store.runs import Run

    store = open_store()
    with store.read() as connection:
        chosen = [sources.named(connection, name) for name in dict.fromkeys(names)] or sources.every(connection)
    runs = []
    for source in chosen:
        try:
            runs.append(read_again(store, source.name))
        except Busy as error:
            runs.append(refused := Run(0, source.name, "reprocess"))
            refused.end_with(str(error))
    display.finish(runs, as_json)


@click.command("change-id", cls=Command)
@click.argument("repository_id")
def change_id(repository_id: str) -> None:
    """Change the repository identifier in every record's identifier.

    Those who harvest us see each record deleted under its old identifier and added under the new one.

    \b
    Example:
      oaihub change-id theses.example.edu
    """
    from oaipmh.operations.identifiers import change_repository_id

    moved = change_repository_id(open_store(), repository_id)
    say(f"{moved:,} records moved. Identifiers now begin oai:{repository_id}:")


COMMANDS = (purge, reprocess, change_id)
