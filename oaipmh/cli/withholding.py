"""suppress, doubtful and release."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import click

from oaipmh.cli.common import Command, json_option, note, open_store, say, say_json

if TYPE_CHECKING:
    from oaipmh.operations.withholding import Outcome
    from oaipmh.store import Store
    from oaipmh.store.withheld import Withheld

_MOST_WORDINGS = 10


def say_copies(copies: Sequence[tuple[str, bool]]) -> None:
    for identifier, sure in copies:
        say(f"  {identifier} is withheld with it, as a {'copy' if sure else 'possible copy'}.")


def _reasons(record: "Withheld") -> Iterator[str]:
    for doubt in record.doubts:
        if doubt.place == "unchecked":
            yield f"could not be checked for secrecy marks: “{doubt.wording}”"
        else:
            yield f"may be classified: its {doubt.place} says “{doubt.wording}”"
    for link in record.copy_of:
        yield f"{'a copy' if link.sure else 'may be a copy'} of the {link.why} record {link.identifier}"


def _say_outcome(outcome: "Outcome") -> None:
    for identifier in outcome.served:
        say(f"{identifier} is served again.")
    for identifier in outcome.withheld:
        say(f"{identifier} is withheld again.")
    for record in outcome.remaining:
        say(f"{record.identifier} is still withheld:", *(f"  {reason}" for reason in _reasons(record)))


@click.command(cls=Command)
@click.argument("identifier", metavar="ID")
@click.option("--only", "alone", is_flag=True, help="Hide this one record, and leave its copies in view.")
@click.option("--undo", is_flag=True, help="Serve it again, with its copies.")
def suppress(identifier: str, alone: bool, undo: bool) -> None:
    """Withhold a record and its copies, through every later harvest. One that was served is now a deleted header.

    \b
    Examples:
      oaihub suppress oai:theses.example.edu:north/oai:north.example:17
      oaihub suppress --only oai:theses.example.edu:union/903
    """
    from oaipmh.operations import withholding

    if alone and undo:
        raise click.UsageError("give --only or --undo, not both.")
    store = open_store()
    if not undo:
        copies = withholding.suppress(store, identifier, alone)
        say(f"{identifier} is suppressed.")
        say_copies(copies)
        return
    outcome = withholding.restore(store, identifier)
    _say_outcome(outcome)
    if identifier.strip() not in (*outcome.served, *(record.identifier for record in outcome.remaining)):
        served = withholding.is_served(store, identifier)
        say(f"{identifier} is {'served' if served else 'no longer suppressed, but is classified or deleted'}.")


@click.command(cls=Command)
@click.option(
    "--list",
    "kind",
    type=click.Choice(["doubtful", "copies", "released"]),
    default="doubtful",
    show_default=True,
    help="Or the sure copies of withheld records, or what has been released.",
)
@click.option("--source", metavar="NAME", help="Only this source.")
@click.option("--limit", type=click.IntRange(1), default=100, show_default=True, help="The most to show.")
@json_option
def doubtful(kind: str, source: str | None, limit: int, as_json: bool) -> None:
    """List the records that are withheld because they may be classified, or may be copies of a withheld record.

    \b
    Examples:
      oaihub doubtful
      oaihub doubtful --source north --json
      oaihub doubtful --list released
    """
    from oaipmh.store import sources, withheld

    store = open_store()
    with store.read() as connection:
        source_id = sources.named(connection, source).id if source else None
    if kind == "released":
        _list_releases(store, source_id, limit, as_json)
        return
    listed: withheld.Kind = "copies" if kind == "copies" else "doubtful"
    with store.read() as connection:
        found = withheld.page(connection, listed, source_id, 0, limit)
        total = withheld.count(connection, listed, source_id)
        copies = withheld.count(connection, "copies", source_id)
        wordings = withheld.wordings(connection, source_id, _MOST_WORDINGS) if listed == "doubtful" else []
    if total > len(found):
        note(f"{len(found):,} of {total:,}. --limit shows more.")
    if as_json:
        say_json([_as_object(record) for record in found])
        return
    for record in found:
        say(record.identifier, *(f"  {line}" for line in (record.title, *_reasons(record)) if line))
    say(f"{'Sure copies of withheld records' if listed == 'copies' else 'Doubtful records'}: {total:,}.")
    if total and listed == "doubtful":
        say("To serve one: oaihub release ID")
    _say_wordings(wordings)
    if listed == "doubtful" and copies:
        say(f"Sure copies of withheld records: {copies:,}. --list copies shows them.")


def _as_object(record: "Withheld") -> dict[str, object]:
    doubts, links = [each._asdict() for each in record.doubts], [each._asdict() for each in record.copy_of]
    return record._asdict() | {"doubts": doubts, "copy_of": links}


def _say_wordings(wordings: Sequence[tuple[str, str, int]]) -> None:
    import shlex

    if wordings:
        say("To serve all of a source's records with one wording, now and later:")
    for source, wording, count in wordings:
        say(f"  oaihub release --source {source} --wording={shlex.quote(wording)}    # {count:,}")


def _list_releases(store: "Store", source_id: int | None, limit: int, as_json: bool) -> None:
    from oaipmh.cli.display import moment
    from oaipmh.store import releases

    with store.read() as connection:
        found = releases.page(connection, source_id, 0, limit)
    if as_json:
        say_json([each._asdict() for each in found])
        return
    for each in found:
        reason = f"as a copy of {each.copy_of}" if each.copy_of else f"“{each.wording}”"
        subject = each.identifier or f"every record of {each.source}"
        say(f"{moment(each.at, store.settings.schedule.zone)}  {subject}: {reason}")
    if not found:
        say("Nothing has been released.")


@click.command(cls=Command)
@click.argument("identifiers", metavar="[ID]...", nargs=-1)
@click.option("--source", metavar="NAME", help="With --wording: the source to release it for.")
@click.option("--wording", metavar="TEXT", help="As `oaihub doubtful` lists it. Later records are released too.")
@click.option("--undo", is_flag=True, help="Take the release back.")
def release(identifiers: tuple[str, ...], source: str | None, wording: str | None, undo: bool) -> None:
    """Serve doubtful records, or all of a source's records with one doubtful wording. This is logged.

    A classified record cannot be released.

    \b
    Examples:
      oaihub release oai:theses.example.edu:north/oai:north.example:17
      oaihub release --source north --wording 暂缓公开
    """
    from oaipmh.operations import withholding

    if identifiers and not (source or wording):
        outcome = (withholding.undo_release if undo else withholding.release)(open_store(), identifiers)
    elif source and wording and not identifiers:
        change = withholding.undo_release_of_wording if undo else withholding.release_wording
        outcome = change(open_store(), source, " ".join(wording.split()))
    else:
        raise click.UsageError("give identifiers, or else both --source and --wording.")
    _say_outcome(outcome)
    say("The release is taken back." if undo else "The release is logged.")


COMMANDS = (suppress, doubtful, release)
