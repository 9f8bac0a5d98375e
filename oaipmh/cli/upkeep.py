"""backup, restore, republish and verify."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say, say_json, settings
from oaipmh.errors import UsageError

if TYPE_CHECKING:
    from oaipmh.store import Store


def _existing_store() -> "Store":
    """With a mistyped --home, a new and empty store would be backed up, or found sound."""
    from oaipmh.store import Store

    if not Store.exists(loaded := settings()):
        raise UsageError(f"there is no store in {loaded.home}. Check --home.")
    return open_store()


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
def backup(file: Path) -> None:
    """Write the whole store to one file. Harvests and the server may go on meanwhile.

    The file holds classified records and the sources' passwords. It does not hold oaihub.toml.

    \b
    Example:
      oaihub backup /var/backups/oaihub.backup
    """
    from oaipmh.operations.backup import back_up

    contents = back_up(_existing_store(), file)
    note(f"{file} holds {contents.records:,} records of {contents.sources:,} sources.")


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
def restore(file: Path) -> None:
    """Fill an empty store, SQLite or PostgreSQL, from a backup: wholly, or not at all.

    \b
    Examples:
      oaihub restore oaihub.backup --home /var/lib/oaihub
      OAIHUB_DATABASE_URL=postgresql://oaihub@db/oaihub oaihub restore oaihub.backup
    """
    from oaipmh.cli.display import moment
    from oaipmh.operations.backup import restore as restore_from

    loaded = settings()
    contents = restore_from(loaded, file)
    made = moment(contents.made_at, loaded.schedule.zone)
    say(f"Restored {contents.records:,} records of {contents.sources:,} sources, as they were at {made}.")
    note("If the old store went on after that, run `oaihub harvest` and `oaihub republish` before you serve this one.")


@click.command(cls=Command)
def republish() -> None:
    """Give every record a new datestamp, so that those who harvest us fetch everything again.

    \b
    Example:
      oaihub republish
    """
    from oaipmh.store import records

    with _existing_store().write() as writer:
        records.redate_all(writer)
    say("Every record is now dated today.")


@click.command(cls=Command)
@json_option
def verify(as_json: bool) -> None:
    """Check the store's files, records, datestamps and sets. Exits 1 if anything is wrong.

    \b
    Example:
      oaihub verify
    """
    from oaipmh.store.verifying import faults_of

    faults = faults_of(_existing_store())
    if as_json:
        say_json(faults)
    elif faults:
        for fault in faults:
            say("\n  ".join([f"{fault.text} ({fault.count:,}):", *fault.examples]))
        note("The store is not sound. Keep a copy of it, and restore the last backup that verifies.")
    else:
        say("The store is sound.")
    click.get_current_context().exit(1 if faults else 0)


COMMANDS = (backup, restore, republish, verify)
