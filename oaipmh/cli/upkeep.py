"""The commands backup, restore, republish, repair-dates, verify and test-alert."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, OutputPath, json_option, note, open_store, say, say_json, settings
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
    from oaipmh.operations.backup import back_up

    contents = back_up(_open_existing_store(), file)
    note(f"{file} holds {contents.records:,} records of {contents.sources:,} sources.")


@click.command(cls=Command)
@click.argument("file", type=click.Path(path_type=Path))
def restore(file: Path) -> None:
    """Fill an empty store, SQLite or PostgreSQL, from a backup. If that fails, the store stays empty.

    \b
    Examples:
      oaihub restore oaihub.backup --home /var/lib/oaihub
      OAIHUB_DATABASE_URL=postgresql://oaihub@db/oaihub oaihub restore oaihub.backup
    """
    from oaipmh.cli.display import moment
    from oaipmh.operations.backup import restore as restore_from

    loaded = settings()
    contents = restore_from(loaded, file)
    backup_time = moment(contents.made_at, loaded.schedule.zone)
    say(f"Restored {contents.records:,} records of {contents.sources:,} sources, as they were at {backup_time}.")
    note("If the old store changed after that, run `oaihub harvest` and `oaihub republish` before you serve this one.")


@click.command(cls=Command)
def republish() -> None:
    """Give every record a new datestamp, so that harvesters fetch everything again.

    \b
    Example:
      oaihub republish
    """
    from oaipmh.store import future_times, records

    store = _open_existing_store()
    future_times.repair(store)
    with store.write() as writer:
        records.redate_all(writer)
    say("Every record is now dated today.")


@click.command("repair-dates", cls=Command)
def repair_dates() -> None:
    """Reset datestamps that are in the future because the clock was wrong. Correct the clock first.

    Harvesters fetch these records again, and miss no change.

    \b
    Example:
      oaihub repair-dates
    """
    from oaipmh.cli.display import moment
    from oaipmh.store import future_times

    store = _open_existing_store()
    count, now = future_times.repair(store), moment(store.now(), store.settings.schedule.zone)
    if count is None:
        say(f"No datestamp is in the future. The clock says {now}.")
    else:
        say(f"{count:,} records were dated in the future, and are now dated {now}.")


@click.command(cls=Command)
@json_option
def verify(as_json: bool) -> None:
    """Check the store's files, records, datestamps and sets. Exits 1 if anything is wrong.

    \b
    Example:
      oaihub verify
    """
    from oaipmh.operations.status import clock_warning
    from oaipmh.store.verifying import FUTURE_DATESTAMP, faults_of

    store = _open_existing_store()
    faults = faults_of(store)
    if as_json:
        say_json(faults)
    elif faults:
        for fault in faults:
            say(f"{fault.text} ({fault.count:,}):", *(f"  {example}" for example in fault.examples))
        if any(fault.text != FUTURE_DATESTAMP for fault in faults):
            note("The store is not sound. Keep a copy of it, and restore the last backup that verifies.")
        elif warning := clock_warning(store):
            note(warning)
    else:
        say("The store is sound.")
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
        say_json(deliveries)
    else:
        for delivery in deliveries:
            say(f"{delivery.channel}: {'delivered' if delivery.delivered else 'NOT delivered'}: {delivery.answer}")
    click.get_current_context().exit(0 if all(delivery.delivered for delivery in deliveries) else 1)


COMMANDS = (backup, restore, republish, repair_dates, verify, test_alert)
