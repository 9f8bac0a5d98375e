"""The commands suppress, doubtful and release."""

import shlex
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, echo, echo_err, echo_json, json_option, open_store

if TYPE_CHECKING:
    from oaipmh.store import Store
    from oaipmh.store.withheld_lists import WithheldRecord
    from oaipmh.takedown import Outcome

_MAX_WORDINGS_SHOWN = 10


def print_copies(copies: Sequence[tuple[str, bool]]) -> None:
    for identifier, sure in copies:
        echo(f"  {identifier} is withheld with it, as a {'copy' if sure else 'possible copy'}.")


def _describe_reasons(record: "WithheldRecord") -> Iterator[str]:
    for doubt in record.doubts:
        if doubt.place == "unchecked":
            yield f"could not be checked for secrecy marks: “{doubt.wording}”"
        else:
            yield f"may be classified: its {doubt.place} says “{doubt.wording}”"
    for link in record.copy_of:
        yield f"{'a copy' if link.sure else 'may be a copy'} of the {link.why} record {link.identifier}"


def _print_outcome(outcome: "Outcome") -> None:
    for identifier in outcome.served:
        echo(f"{identifier} is served again.")
    for identifier in outcome.withheld:
        echo(f"{identifier} is withheld again.")
    for record in outcome.remaining:
        echo(f"{record.identifier} is still withheld:", *(f"  {reason}" for reason in _describe_reasons(record)))


@click.command(cls=Command)
@click.argument("identifier", metavar="ID")
@click.option("--only", "alone", is_flag=True, help="Withhold only this record, not its copies.")
@click.option("--undo", is_flag=True, help="Serve it again, with its copies.")
def suppress(identifier: str, alone: bool, undo: bool) -> None:
    """Withhold a record and its copies, also in later harvests. A record that was served becomes a deleted header.

    \b
    Examples:
      oaihub suppress oai:theses.example.edu:north/oai:north.example:17
      oaihub suppress --only oai:theses.example.edu:union/903
    """
    from oaipmh import takedown

    if alone and undo:
        raise click.UsageError("give --only or --undo, not both.")
    store = open_store()
    if not undo:
        copies = takedown.suppress(store, identifier, alone)
        echo(f"{identifier} is suppressed.")
        print_copies(copies)
        return
    outcome = takedown.restore(store, identifier)
    _print_outcome(outcome)
    if identifier.strip() not in (*outcome.served, *(record.identifier for record in outcome.remaining)):
        if takedown.is_served(store, identifier):
            echo(f"{identifier} is served.")
        elif takedown.is_excluded(store, identifier):
            echo(f"{identifier} is no longer suppressed, but only theses are served.")
        else:
            echo(f"{identifier} is no longer suppressed, but is classified or deleted.")


@click.command(cls=Command)
@click.option(
    "--list",
    "kind",
    type=click.Choice(["doubtful", "copies", "released"]),
    default="doubtful",
    show_default=True,
    help="Doubtful records, sure copies of withheld records, or past releases.",
)
@click.option("--source", metavar="NAME", help="Only this source.")
@click.option("--limit", type=click.IntRange(1), default=100, show_default=True, help="How many to show.")
@json_option
def doubtful(kind: str, source: str | None, limit: int, as_json: bool) -> None:
    """List the records that are withheld because they may be classified, or may be copies of a withheld record.

    \b
    Examples:
      oaihub doubtful
      oaihub doubtful --source north --json
      oaihub doubtful --list released
    """
    from oaipmh.store import sources, withheld_lists

    store = open_store()
    with store.read() as connection:
        source_id = sources.require(connection, source).id if source else None
    if kind == "released":
        _print_releases(store, source_id, limit, as_json)
        return
    list_name: withheld_lists.Kind = "copies" if kind == "copies" else "doubtful"
    with store.read() as connection:
        records = withheld_lists.page(connection, list_name, source_id, 0, limit)
        total = withheld_lists.count(connection, list_name, source_id)
        copy_count = withheld_lists.count(connection, "copies", source_id)
        wordings = (
            withheld_lists.wordings(connection, source_id, _MAX_WORDINGS_SHOWN) if list_name == "doubtful" else []
        )
    if total > len(records):
        echo_err(f"{len(records):,} of {total:,}. --limit shows more.")
    if as_json:
        echo_json([_record_as_json(record) for record in records])
        return
    for record in records:
        echo(record.identifier, *(f"  {line}" for line in (record.title, *_describe_reasons(record)) if line))
    echo(f"{'Sure copies of withheld records' if list_name == 'copies' else 'Doubtful records'}: {total:,}.")
    if total and list_name == "doubtful":
        echo("To serve one: oaihub release ID")
    _print_wordings(wordings)
    if list_name == "doubtful" and copy_count:
        echo(f"Sure copies of withheld records: {copy_count:,}. --list copies shows them.")


def _record_as_json(record: "WithheldRecord") -> dict[str, object]:
    doubts = [doubt._asdict() for doubt in record.doubts]
    return record._asdict() | {"doubts": doubts, "copy_of": [link._asdict() for link in record.copy_of]}


def _print_wordings(wordings: Sequence[tuple[str, str, int]]) -> None:
    if wordings:
        echo("To serve all of a source's records with one wording, now and later:")
    for source, wording, count in wordings:
        echo(f"  oaihub release --source {source} --wording={shlex.quote(wording)}    # {count:,}")


def _print_releases(store: "Store", source_id: int | None, limit: int, as_json: bool) -> None:
    from oaipmh.cli.common import format_time
    from oaipmh.store import doubts

    with store.read() as connection:
        entries = doubts.list_releases(connection, source_id, 0, limit)
    if as_json:
        echo_json([entry._asdict() for entry in entries])
        return
    for entry in entries:
        reason = f"as a copy of {entry.copy_of}" if entry.copy_of else f"“{entry.wording}”"
        subject = entry.identifier or f"every record of {entry.source}"
        echo(f"{format_time(entry.at, store.settings.schedule.zone)}  {subject}: {reason}")
    if not entries:
        echo("Nothing has been released.")


@click.command(cls=Command)
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
@click.option("--source", metavar="NAME", help="With --wording: the source to release it for.")
@click.option("--wording", metavar="TEXT", help="As `oaihub doubtful` lists it. Later records are released too.")
@click.option("--undo", is_flag=True, help="Undo the release.")
def release(identifiers: tuple[str, ...], source: str | None, wording: str | None, undo: bool) -> None:
    """Serve doubtful records, or all of a source's records with one doubtful wording. This is logged.

    A classified record cannot be released.

    \b
    Examples:
      oaihub release oai:theses.example.edu:north/oai:north.example:17
      oaihub release --source north --wording 暂缓公开
    """
    from oaipmh import takedown

    if identifiers and not (source or wording):
        outcome = (takedown.undo_release if undo else takedown.release)(open_store(), identifiers)
    elif source and wording and not identifiers:
        change = takedown.undo_release_of_wording if undo else takedown.release_wording
        outcome = change(open_store(), source, " ".join(wording.split()))
    else:
        raise click.UsageError("give identifiers, or else both --source and --wording.")
    _print_outcome(outcome)
    echo("The release is taken back." if undo else "The release is logged.")


COMMANDS = (suppress, doubtful, release)
