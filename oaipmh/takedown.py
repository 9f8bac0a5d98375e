"""Takes records out of service and back: suppressing, releasing doubtful ones, and purging, which is permanent.

A suppression or a release is logged in the transaction that makes it.
"""

from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import unquote

from oaipmh.errors import Busy, OaihubError, UsageError
from oaipmh.ingest.commit import unnumbered
from oaipmh.ingest.run_recording import source_lock
from oaipmh.store import (
    Connection,
    Store,
    Writer,
    change_log,
    doubts,
    items,
    properties,
    purging,
    records,
    rejections,
    sources,
    staging,
    withheld_lists,
)
from oaipmh.store.items import ItemRow
from oaipmh.store.records import Edit, RecordRow
from oaipmh.store.sources import Source
from oaipmh.store.withheld_lists import WithheldRecord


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
    remaining: list[WithheldRecord]


def _find_record(connection: Connection, identifier: str) -> tuple[int, RecordRow]:
    entry = records.by_identifier(connection, identifier.strip())
    if entry is None or entry.item_id is None:
        raise NoSuchRecord(
            f"there is no record {identifier!r}. Give the identifier that oaihub serves, "
            f"which begins oai:{properties.get(connection, 'repository_id') or 'REPOSITORY_ID'}:SOURCE/."
        )
    return entry.item_id, entry


def _log(writer: Writer, action: str, identifier: str) -> None:
    change_log.add(writer, action, identifier, source=items.source_of_record(writer.connection, identifier))


def _outcome(connection: Connection, edits: Sequence[Edit], wanted: Sequence[int] = ()) -> Outcome:
    changed = [new for old, new, *_ in edits if old and old.live != new.live]
    return Outcome(
        [entry.identifier for entry in changed if entry.live],
        [entry.identifier for entry in changed if not entry.live],
        [record for record in withheld_lists.describe(connection, wanted) if record.doubts or record.copy_of],
    )


def suppress(store: Store, identifier: str, alone: bool = False) -> list[tuple[str, bool]]:
    """Withhold a record and, unless `alone`, its copies. Return each copy's identifier, and whether it is sure."""
    with store.write() as writer:
        connection = writer.connection
        item_id, entry = _find_record(connection, identifier)
        if not entry.suppressed or entry.suppressed_alone:
            doubts.revoke_for_copies_of(connection, item_id)
        records.publish(writer, [records.edit(entry, suppressed=True, suppressed_alone=alone)])
        _log(writer, "suppressed", entry.identifier)
        return withheld_lists.copies_of(connection, item_id)


def restore(store: Store, identifier: str) -> Outcome:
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
        _log(writer, "restored", entry.identifier)
        return _outcome(connection, edits, [item_id])


def is_served(store: Store, identifier: str) -> bool:
    with store.read() as connection:
        return _find_record(connection, identifier)[1].live


def is_excluded(store: Store, identifier: str) -> bool:
    """True if the record would be served, but is no thesis where only theses are served."""
    with store.read() as connection:
        return _find_record(connection, identifier)[1].excluded


def _release_as_copy(writer: Writer, item_id: int, entry: RecordRow) -> bool:
    """Release the record from being withheld as a copy. Return False if it is not a copy."""
    links = withheld_lists.links(writer.connection, [item_id])[item_id]
    for copy_of, link in links.items():
        if link.sure and link.why == "classified":
            raise NotReleasable(
                "release.copy_of_classified",
                "{identifier} is a sure copy of the classified {original}, and nothing was released. If they are two "
                "theses, say so with `oaihub duplicates --different ID ID`.",
                identifier=entry.identifier,
                original=link.identifier,
            )
        doubts.release_copy(writer.connection, item_id, copy_of, writer.now)
    return bool(links)


def release(store: Store, identifiers: Sequence[str]) -> Outcome:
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
                doubts.release_wording(connection, item_id, wording, writer.now)
            _log(writer, "released", entry.identifier)
        return _outcome(connection, records.reassess(writer, list(entries)), list(entries))


def undo_release(store: Store, identifiers: Sequence[str]) -> Outcome:
    with store.write() as writer:
        entries = dict(_find_record(writer.connection, identifier) for identifier in identifiers)
        for item_id, entry in entries.items():
            if not doubts.revoke_for_record(writer.connection, item_id):
                raise NothingToRelease(
                    "release.not_released",
                    "{identifier} was not released. `oaihub doubtful --list released` shows what was.",
                    identifier=entry.identifier,
                )
            _log(writer, "release undone", entry.identifier)
        return _outcome(writer.connection, records.reassess(writer, list(entries)))


def release_wording(store: Store, name: str, wording: str) -> Outcome:
    """Release the source's records that have this wording, and those that it sends later."""
    with store.write() as writer:
        connection = writer.connection
        source = sources.require(connection, name)
        if not (item_ids := doubts.items_with(connection, source.id, wording)):
            raise NothingToRelease(
                "release.unknown_wording",
                "no doubtful record of {name} has the wording {wording!r}. Give it as `oaihub doubtful` lists it; a "
                "stated level of secrecy cannot be released.",
                name=name,
                wording=wording,
            )
        doubts.release_for_source(connection, source.id, wording, writer.now)
        change_log.add(writer, "released wording", name, wording, source=name)
        return _outcome(connection, records.reassess(writer, item_ids), item_ids)


def undo_release_of_wording(store: Store, name: str, wording: str) -> Outcome:
    with store.write() as writer:
        connection = writer.connection
        source = sources.find(connection, name) or sources.require(connection, name)
        if not doubts.revoke_for_source(connection, source.id, wording):
            raise NothingToRelease(
                "release.wording_not_released",
                "{wording!r} was not released for {name}. `oaihub doubtful --list released` shows what was.",
                wording=wording,
                name=name,
            )
        change_log.add(writer, "release undone", name, wording, source=name)
        return _outcome(connection, records.reassess(writer, doubts.items_with(connection, source.id, wording)))


def status_warnings(store: Store) -> list[str]:
    """Lines for `oaihub status`. They name no record, since they may end up in a log."""
    with store.read() as connection:
        waiting = withheld_lists.count(connection, "doubtful")
    if not waiting:
        return []
    return [f"Doubtful records, withheld until you release them: {waiting:,}. See `oaihub doubtful`."]


def _find_by_key(connection: Connection, name: str, key: str) -> ItemRow | None:
    if (source := sources.find(connection, name)) is None:
        return None
    known = items.by_identifier(connection, source.id, [key]).get(key)
    if known is None and rejections.data_of(connection, source.id, key) is not None:
        return ItemRow(0, source.id, key)
    return known


def _find_item(connection: Connection, identifier: str, source: str | None) -> ItemRow:
    """Find the item, or raise. A record that was never stored is found by the identifier that it would have had."""
    if source:
        known = _find_by_key(connection, source, identifier)
    elif entry := records.by_identifier(connection, identifier):
        known = items.by_id(connection, entry.item_id or 0)
    else:
        name, _, key = identifier.split(":", 2)[-1].partition("/")
        known = _find_by_key(connection, name, unquote(key))
        # If the item has a record, that record has another identifier, so this match would be a guess.
        if known and records.by_item(connection, [known.id]):
            known = None
    if known is None:
        raise UsageError(
            f"there is no record {identifier!r}, and nothing was erased. Give the identifier that oaihub serves, "
            "or --source NAME with the source's own identifier or a key from `oaihub source rejected NAME`."
        )
    return known


def check(store: Store, identifiers: Sequence[str], source: str | None = None) -> dict[str, list[str]]:
    """Group the identifiers by source name. Raises `UsageError` if one of them names no record."""
    by_source: dict[str, list[str]] = {}
    with store.read() as connection:
        names = {stored.id: stored.name for stored in sources.all_sources(connection, include_removed=True)}
        for identifier in dict.fromkeys(map(str.strip, identifiers)):
            by_source.setdefault(names[_find_item(connection, identifier, source).source_id], []).append(identifier)
    return by_source


def _abandon_listing(connection: Connection, source: Source) -> None:
    """Make an interrupted harvest start again, because its staged records that share an identifier look alike."""
    source.progress.checkpoint = None
    staging.clear(connection, source.id)
    sources.save(connection, source, source.progress)


def purge(store: Store, identifiers: Sequence[str], source: str | None = None) -> list[tuple[str, bool]]:
    """Erase the records. Return (identifier, is sure) for each copy that is withheld with them.

    With `source`, the identifiers are that source's own. If this is interrupted, the same call finishes it.
    """
    erased = []
    for name, group in check(store, identifiers, source).items():
        try:
            with source_lock(store, name) as locked, store.write() as writer:
                matches = (_find_item(writer.connection, identifier, source) for identifier in group)
                to_erase = list({known.identifier: known for known in matches}.values())
                if any(unnumbered(known.identifier) in locked.progress.shared_identifiers for known in to_erase):
                    _abandon_listing(writer.connection, locked)
                purging.erase(writer, to_erase)
                change_log.add(writer, "purged", name, f"{len(to_erase):,}", source=name)
                erased += [known.id for known in to_erase]
        except Busy as error:
            raise Busy(f"{error} Until then, `oaihub suppress` takes a record out of view.") from None
    try:
        purging.scrub(store)
    except OaihubError as error:
        raise OaihubError(f"erased, but traces stay in the files until the same purge succeeds: {error}") from None
    with store.read() as connection:
        return list(dict.fromkeys(copy for item_id in erased for copy in withheld_lists.copies_of(connection, item_id)))
