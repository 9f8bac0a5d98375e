"""The commands that maintain a store.

They are backup, restore, republish, repair-dates, verify, test-alert, purge, reprocess and change-id.
"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, OutputPath, echo, echo_err, echo_json, json_option, open_store, settings
from oaipmh.cli.harvesting import stop_on_signals
from oaipmh.errors import UsageError

if TYPE_CHECKING:
    from oaipmh.store import Store


def _open_existing_store() -> "Store":
    """Open the store, but never create one: a mistyped --home must not back up or verify a new, empty store."""
    from oaipmh.store import Store

    if not Store.exists(loaded := settings()):
        raise UsageError(f"there is no store in {loaded.home}. Check --home.")
    return open_store()


@click.command(cls=Command)
@click.argument("file", type=OutputPath())
def backup(file: Path) -> None:
    """Write the whole store to one file. Harvests and the server can keep running.

    The file holds classified records and the sources' passwords. It does not hold oaihub.toml.

    \b
    Example:
      oaihub backup /var/backups/oaihub.backup
    """
    from oaipmh.backup import back_up

    contents = back_up(_open_existing_store(), file)
    echo_err(f"{file} holds {contents.records:,} records of {contents.sources:,} sources.")


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
def restore(file: Path) -> None:
    """Fill an empty store, SQLite or PostgreSQL, from a backup. If that fails, the store stays empty.

    \b
    Examples:
      oaihub restore oaihub.backup --home /var/lib/oaihub
      OAIHUB_DATABASE_URL=postgresql://oaihub@db/oaihub oaihub restore oaihub.backup
    """
    from oaipmh.backup import restore_backup
    from oaipmh.cli.common import act_as_system_user, format_time

    loaded = settings()
    act_as_system_user()
    contents = restore_backup(loaded, file)
    backup_time = format_time(contents.made_at, loaded.schedule.zone)
    echo(f"Restored {contents.records:,} records of {contents.sources:,} sources, as they were at {backup_time}.")
    echo_err(
        "If the old store changed after that, run `oaihub harvest` and `oaihub republish` before you serve this one."
    )


@click.command(cls=Command)
def republish() -> None:
    """Give every record a new datestamp, so that harvesters fetch everything again.

    \b
    Example:
      oaihub republish
    """
    from oaipmh.store import change_log, integrity, records

    store = _open_existing_store()
    integrity.repair(store)
    with store.write() as writer:
        records.redate_all(writer)
        change_log.add(writer, "republished")
    echo("Every record is now dated today.")


@click.command("repair-dates", cls=Command)
def repair_dates() -> None:
    """Reset datestamps that are in the future because the clock was wrong. Correct the clock first.

    Harvesters fetch these records again, and miss no change.

    \b
    Example:
      oaihub repair-dates
    """
    from oaipmh.cli.common import format_time
    from oaipmh.store import change_log, integrity

    store = _open_existing_store()
    count, now = integrity.repair(store), format_time(store.now(), store.settings.schedule.zone)
    if count is None:
        echo(f"No datestamp is in the future. The clock says {now}.")
    else:
        change_log.add_now(store, "repaired dates", detail=f"{count:,}")
        echo(f"{count:,} records were dated in the future, and are now dated {now}.")


@click.command(cls=Command)
@json_option
def verify(as_json: bool) -> None:
    """Check the store's files, records, datestamps and sets. Exits 1 if anything is wrong.

    \b
    Example:
      oaihub verify
    """
    from oaipmh.sources.status import clock_warning
    from oaipmh.store.integrity import FUTURE_DATESTAMP, verify

    store = _open_existing_store()
    faults = verify(store)
    if as_json:
        echo_json(faults)
    elif faults:
        for fault in faults:
            echo(f"{fault.text} ({fault.count:,}):", *(f"  {example}" for example in fault.examples))
        if any(fault.text != FUTURE_DATESTAMP for fault in faults):
            echo_err("The store is not sound. Keep a copy of it, and restore the last backup that verifies.")
        elif warning := clock_warning(store):
            echo_err(warning)
    else:
        echo("The store is sound.")
    click.get_current_context().exit(1 if faults else 0)


@click.command("test-alert", cls=Command)
@json_option
def test_alert(as_json: bool) -> None:
    """Send a test alert by webhook and e-mail, and show what each answered. Exits 1 if one refused it.

    \b
    Example:
      oaihub test-alert
    """
    from oaipmh.jobs import alerts

    deliveries = alerts.send_test(settings())
    if not deliveries:
        raise UsageError("no alert can be sent. Set alerts.webhook or alerts.email_to in oaihub.toml.")
    if as_json:
        echo_json(deliveries)
    else:
        for delivery in deliveries:
            echo(f"{delivery.channel}: {'delivered' if delivery.delivered else 'NOT delivered'}: {delivery.answer}")
    click.get_current_context().exit(0 if all(delivery.delivered for delivery in deliveries) else 1)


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
    from oaipmh import takedown
    from oaipmh.cli.withholding import print_copies

    store = open_store()
    checked = [identifier for group in takedown.check(store, identifiers, source).values() for identifier in group]
    if sys.stdin.isatty() and not yes:
        click.confirm(f"Erase {', '.join(checked)} permanently?", abort=True, err=True)
    copies = takedown.purge(store, checked, source)
    for identifier in checked:
        echo(f"{identifier} is purged.")
    print_copies(copies)
    if copies:
        echo_err("The copies are withheld, not erased. To erase them, purge them too.")
    echo_err("Earlier backups and exports still hold what was erased.")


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
    from oaipmh.cli import common
    from oaipmh.ingest.reprocess import reprocess_sources
    from oaipmh.store import change_log, sources

    store = open_store()
    with store.read() as connection:
        selected = [sources.require(connection, name) for name in dict.fromkeys(names)] or sources.all_sources(
            connection
        )
    with store.write() as writer:
        for source in selected:
            change_log.add(writer, "reprocess", source.name, source=source.name)
    common.print_runs(reprocess_sources(store, [source.name for source in selected], stop_on_signals()), as_json)


@click.command("change-id", cls=Command)
@click.argument("repository_id")
def change_id(repository_id: str) -> None:
    """Change the repository identifier in every record's identifier.

    Harvesters see each record deleted under its old identifier and added under the new one.

    \b
    Example:
      oaihub change-id theses.example.edu
    """
    from oaipmh.change_repository_id import change_repository_id

    moved = change_repository_id(open_store(), repository_id)
    echo(f"{moved:,} records moved. Identifiers now begin oai:{repository_id}:")


COMMANDS = (backup, restore, republish, repair_dates, verify, test_alert, purge, reprocess, change_id)
