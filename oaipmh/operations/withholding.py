"""Suppresses records and releases doubtful ones. Each change is logged in the transaction that makes it."""

from collections.abc import Sequence
from typing import NamedTuple

from oaipmh.errors import UsageError
from oaipmh.store import (
    Connection,
    Store,
    Writer,
    doubts,
    facts,
    items,
    operators,
    records,
    releases,
    sources,
    withheld,
)
from oaipmh.store.operators import Change
from oaipmh.store.records import Edit, Entry
from oaipmh.store.withheld import Withheld


class NoSuchRecord(UsageError):
    """The identifier is not one that oaihub serves."""


class NotReleasable(UsageError):
    """The record is classified, or is a sure copy of one that is."""


class NothingToRelease(UsageError):
    """The record or wording is not doubtful, or there is no release to undo."""


class Outcome(NamedTuple):
    #: The identifiers of the records that are newly served, and newly withheld.
    served: list[str]
    withheld: list[str]
    #: Records that the operator wanted served, but that are still withheld for another reason.
    remaining: list[Withheld]


def _find_record(connection: Connection, identifier: str) -> tuple[int, Entry]:
    entry = records.by_identifier(connection, identifier.strip())
    if entry is None or entry.item_id is None:
        raise NoSuchRecord(
            f"there is no record {identifier!r}. Give the identifier that oaihub serves, "
            f"which begins oai:{facts.get(connection, 'repository_id') or 'REPOSITORY_ID'}:SOURCE/."
        )
    return entry.item_id, entry


def _log(writer: Writer, address: str, action: str, subject: str, detail: str = "") -> None:
    operators.note_change(writer.connection, Change(writer.now, address, action, subject, detail))


def _outcome(connection: Connection, edits: Sequence[Edit], wanted: Sequence[int] = ()) -> Outcome:
    changed = [new for old, new, *_ in edits if old and old.live != new.live]
    return Outcome(
        [entry.identifier for entry in changed if entry.live],
        [entry.identifier for entry in changed if not entry.live],
        [record for record in withheld.describe(connection, wanted) if record.doubts or record.copy_of],
    )


def suppress(store: Store, identifier: str, alone: bool = False, address: str = "") -> list[tuple[str, bool]]:
    """Withhold a record and, unless `alone`, its copies. Return each copy's identifier, and whether it is sure."""
    with store.write() as writer:
        connection = writer.connection
        item_id, entry = _find_record(connection, identifier)
        if not entry.suppressed or entry.suppressed_alone:
            releases.forget_copies_of(connection, item_id)
        records.publish(writer, [records.edit(entry, suppressed=True, suppressed_alone=alone)])
        _log(writer, address, "suppressed", entry.identifier)
        return withheld.copies_of(connection, item_id)


def restore(store: Store, identifier: str, address: str = "") -> Outcome:
    """Undo a suppression. A record that is withheld as the copy of another is released."""
    with store.write() as writer:
        connection = writer.connection
        item_id, entry = _find_record(connection, identifier)
        if (known := items.by_id(connection, item_id)) and known.state == "purged":
            raise UsageError(
                "release.purged", "{identifier} was purged, which cannot be undone.", identifier=identifier
            )
        if not entry.suppressed:
            _release_as_copy(writer, item_id, entry)
        edits = [records.edit(entry, suppressed=False, suppressed_alone=False)]
        edits += records.publish(writer, edits)
        _log(writer, address, "restored", entry.identifier)
        return _outcome(connection, edits, [item_id])


def is_served(store: Store, identifier: str) -> bool:
    with store.read() as connection:
        return _find_record(connection, identifier)[1].live


def _release_as_copy(writer: Writer, item_id: int, entry: Entry) -> bool:
    """Release the record from being withheld as a copy. Return False if it is not a copy."""
    links = withheld.links(writer.connection, [item_id])[item_id]
    for copy_of, link in links.items():
        if link.sure and link.why == "classified":
            raise NotReleasable(
                "release.copy_of_classified",
                "{identifier} is a sure copy of the classified {original}, and nothing was released. If they are two "
                "theses, say so with `oaihub duplicates --different ID ID`.",
                identifier=entry.identifier,
                original=link.identifier,
            )
        releases.add_copy(writer.connection, item_id, copy_of, writer.now)
    return bool(links)


def release(store: Store, identifiers: Sequence[str], address: str = "") -> Outcome:
    """Release all of these records, or none. A release covers only the current reasons; a new one withholds again."""
    with store.write() as writer:
        connection = writer.connection
        entries = dict(_find_record(connection, identifier) for identifier in identifiers)
        unreleased = doubts.unreleased(connection, entries)
        for item_id, entry in entries.items():
            if entry.classified:
                raise NotReleasable(
                    "release.classified",
                    "{identifier} is classified, and nothing was released. Only its source can declassify it.",
                    identifier=entry.identifier,
                )
            if entry.suppressed:
                raise NothingToRelease(
                    "release.suppressed",
                    "{identifier} is suppressed. Use `oaihub suppress --undo`.",
                    identifier=entry.identifier,
                )
            if not (_release_as_copy(writer, item_id, entry) or item_id in unreleased):
                raise NothingToRelease(
                    "release.not_doubtful",
                    "{identifier} is not doubtful. `oaihub doubtful` lists those that are.",
                    identifier=entry.identifier,
                )
            for wording in dict.fromkeys(doubt.wording for doubt in unreleased.get(item_id, ())):
                releases.add_wording(connection, item_id, wording, writer.now)
            _log(writer, address, "released", entry.identifier)
        return _outcome(connection, records.reassess(writer, list(entries)), list(entries))


def undo_release(store: Store, identifiers: Sequence[str], address: str = "") -> Outcome:
    with store.write() as writer:
        entries = dict(_find_record(writer.connection, identifier) for identifier in identifiers)
        for item_id, entry in entries.items():
            if not releases.forget_record(writer.connection, item_id):
                raise NothingToRelease(
                    "release.not_released",
                    "{identifier} was not released. `oaihub doubtful --list released` shows what was.",
                    identifier=entry.identifier,
                )
            _log(writer, address, "release undone", entry.identifier)
        return _outcome(writer.connection, records.reassess(writer, list(entries)))


def release_wording(store: Store, name: str, wording: str, address: str = "") -> Outcome:
    """Release the source's records that have this wording, and those that it sends later."""
    with store.write() as writer:
        connection = writer.connection
        source = sources.named(connection, name)
        if not (item_ids := doubts.items_with(connection, source.id, wording)):
            raise NothingToRelease(
                "release.unknown_wording",
                "no doubtful record of {name} has the wording {wording!r}. Give it as `oaihub doubtful` lists it; a "
                "stated level of secrecy cannot be released.",
                name=name,
                wording=wording,
            )
        releases.add_for_source(connection, source.id, wording, writer.now)
        _log(writer, address, "released wording", name, wording)
        return _outcome(connection, records.reassess(writer, item_ids), item_ids)


def undo_release_of_wording(store: Store, name: str, wording: str, address: str = "") -> Outcome:
    with store.write() as writer:
        connection = writer.connection
        source = sources.find(connection, name) or sources.named(connection, name)
        if not releases.forget_for_source(connection, source.id, wording):
            raise NothingToRelease(
                "release.wording_not_released",
                "{wording!r} was not released for {name}. `oaihub doubtful --list released` shows what was.",
                wording=wording,
                name=name,
            )
        _log(writer, address, "release undone", name, wording)
        return _outcome(connection, records.reassess(writer, doubts.items_with(connection, source.id, wording)))


def status_warnings(store: Store) -> list[str]:
    """Lines for `oaihub status`. They name no record, since they may end up in a log."""
    with store.read() as connection:
        waiting = withheld.count(connection, "doubtful")
    if not waiting:
        return []
    return [f"Doubtful records, withheld until you release them: {waiting:,}. See `oaihub doubtful`."]
