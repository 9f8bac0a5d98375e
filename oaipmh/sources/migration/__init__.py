"""Migrates a source whose repository has moved to new software and new identifiers, keeping our identifiers.

`make_plan` reads the whole of the new repository, and writes nothing. After `apply_plan`, a harvest finds each record
under its new identifier.
"""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import msgspec

from harvester import HarvestError, Item
from harvester.responses import digest_of
from metadata_formats import UnreadableMetadata, is_withheld, stored
from metadata_formats.fingerprints import certainty_of_copy, fingerprint_of
from metadata_formats.matching import match_key_of
from oaipmh.errors import OaihubError, UsageError
from oaipmh.ingest.harvest.format_selection import list_every_record
from oaipmh.ingest.harvest.list_reader import OnPage
from oaipmh.ingest.harvest.source_client import open_client
from oaipmh.ingest.plan import is_overlong
from oaipmh.ingest.run_recording import source_lock
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import TransformContext, transform_one
from oaipmh.jobs.harvests import run_harvest
from oaipmh.sources import reconfigure
from oaipmh.sources.config import apply_changes, verify
from oaipmh.sources.migration.matching import Matches, NewRecord, OldRecord, Pair, match, read_pairs, resolve
from oaipmh.store import (
    Store,
    Writer,
    change_log,
    corrections,
    doubts,
    fingerprints,
    items,
    purging,
    records,
    rejections,
    sources,
)
from oaipmh.store.items import STORED, ItemRow
from oaipmh.store.records import Edit, RecordRow
from oaipmh.store.runs import Run
from oaipmh.store.sources import Progress, Source
from oaipmh.uris import served_identifier

#: Called after each page with the number of records read, and the size that the list declared.
OnRead = Callable[[int, int | None], None]
Outcome = Literal["matched", "doubtful", "suppressed", "gone", "new"]

__all__ = ["Line", "Move", "migrate", "preview", "read_pairs"]


class Line(msgspec.Struct):
    """One row of the preview. `old` is our identifier, and `new` is the repository's."""

    old: str
    new: str
    outcome: Outcome
    why: str = ""
    title: str = ""


@dataclass
class Plan:
    olds: list[OldRecord]
    news: dict[str, NewRecord]
    #: Identifiers that the new repository lists as deleted.
    deleted: set[str]
    matches: Matches

    def lines(self) -> Iterator[Line]:
        """Yield the rows of the preview. A title is left out if it could belong to a withheld record."""
        sure, suspect = self.matches.sure, self.matches.suspect

        def line(old: OldRecord | None, new: str, outcome: Outcome, why: str = "") -> Line:
            hidden = not new or (old and old.withheld) or new in suspect or self.news[new].classified
            name = (old.served or old.known.identifier) if old else ""
            return Line(name, new, outcome, why, "" if hidden else self.news[new].title)

        for old in self.olds:
            if old.known.id in sure:
                new, why = sure[old.known.id]
                yield line(old, new, "matched", f"{why}; stays withheld" if old.withheld else why)
        yield from (line(old, new, "doubtful", why) for old, new, why in self.matches.doubtful)
        yield from (line(old, new, "suppressed", "may be this withheld record") for new, old in suspect.items())
        yield from (line(old, "", "gone", "a second copy, harvested after the move") for old in self.matches.copies)
        taken, copies = {new for new, _ in sure.values()}, {old.known.id for old in self.matches.copies}
        for old in self.olds:
            if old.known.id not in sure and old.known.id not in copies and old.known.state in STORED:
                yield line(old, "", "gone", "withheld" if old.withheld else "")
        for new, record in self.news.items():
            if new not in taken and new not in suspect:
                yield line(None, new, "new", "" if record.marks else "cannot be read")


def _read_new(item: Item, context: TransformContext) -> NewRecord:
    try:
        record = transform_one(item, context).record
    except UnreadableMetadata:
        return NewRecord(item.identifier or "")
    title = " ".join("".join(record.values("title")[:1]).split())[:80]
    return NewRecord(item.identifier or "", match_key_of(record), title, is_withheld(record))


def _list_new(store: Store, source: Source, on_read: OnRead | None) -> tuple[dict[str, NewRecord], set[str]]:
    config, context = (
        source.config,
        TransformContext(SourceReader.of(store, source), source.name, store.settings.options),
    )
    news: dict[str, NewRecord] = {}
    deleted: set[str] = set()
    with open_client(config, store.settings, store) as client:
        for batch in list_every_record(client, config):
            for item in [*(Item(unreachable.identifier) for unreachable in batch.unreachable), *batch.items]:
                if item.identifier and item.deleted:
                    news.pop(item.identifier, None)
                    deleted.add(item.identifier)
                elif item.identifier and not is_overlong(item.identifier):
                    news[item.identifier] = _read_new(item, context)
            if on_read:
                on_read(len(news), batch.total)
    return news, deleted


def _list_old(store: Store, source: Source) -> list[OldRecord]:
    olds = []
    with store.read() as connection:
        stored_fingerprints = fingerprints.last_former_versions(connection, source.id)
        for known, entry in items.items_with_records(connection, source.id):
            is_marked = entry is not None and (entry.suppressed or entry.classified or entry.is_withheld)
            withheld = known.state == "purged" or is_marked
            marks = stored_fingerprints[known.id].marks if withheld and known.id in stored_fingerprints else None
            if entry and entry.content:
                marks = match_key_of(stored.decode(entry.content).from_source)
            olds.append(OldRecord(known, entry.identifier if entry else None, marks, withheld))
    return olds


def _find_overwritten(store: Store, olds: list[OldRecord], news: Mapping[str, NewRecord]) -> None:
    """Find items that an earlier harvest overwrote with another work, and match them by their original work."""
    titles = {name: set(new.marks.titles) for name, new in news.items() if new.marks}
    harvested = {
        old.known.id: old
        for old in olds
        if old.marks and not old.is_blind and titles.get(old.known.identifier, set()) & set(old.marks.titles)
    }
    with store.read() as connection:
        originals = {
            item_id: next(version for version in versions if not version.is_corrected)
            for item_id, versions in fingerprints.former_versions(connection, harvested).items()
        }
        entries = records.by_item(connection, list(originals))
    new_titles = set().union(*titles.values())
    lost_titles = {title for original in originals.values() for title in original.titles}
    lost_titles.update(
        title for old in olds if old.marks and old.known.id not in harvested for title in old.marks.titles
    )
    for item_id, original in originals.items():
        old, entry = harvested[item_id], entries[item_id]
        current = fingerprint_of(fingerprints.decode_or_empty(entry.content or b"").from_source)
        # Unless one of the two works has moved, this may be a correction of both title and author.
        has_moved = new_titles.intersection(original.titles) or lost_titles.intersection(current.titles)
        if has_moved and not (certainty_of_copy(original, current) or set(original.titles) & set(current.titles)):
            old.marks, old.withheld, old.is_overwritten = original.marks, entry.suppressed, True


def make_plan(store: Store, source: Source, pairs: Sequence[Pair], on_read: OnRead | None = None) -> Plan:
    """Read the new repository and match its records with ours. `source` must have its new settings."""
    try:
        news, deleted = _list_new(store, source, on_read)
    except HarvestError as error:
        raise OaihubError(f"the repository could not be read to its end, and nothing was changed: {error}") from None
    if not news:
        raise OaihubError("the repository lists no records, and nothing was changed. Check the address and the sets.")
    olds = _list_old(store, source)
    _find_overwritten(store, olds, news)
    return Plan(olds, news, deleted, match(olds, news, resolve(pairs, olds, news)))


def apply_plan(writer: Writer, source: Source, plan: Plan, repository_id: str) -> None:
    connection = writer.connection
    new_identifiers = {item_id: new for item_id, (new, _) in plan.matches.sure.items()}
    owner_ids = {new: item_id for item_id, new in new_identifiers.items()}
    known = {old.known.id: old.known for old in plan.olds}
    withheld = records.by_item(connection, [old.known.id for old in plan.olds if old.withheld])
    # If the new software has no secrecy mark, the mark was more likely lost in the move than lifted.
    doubtful = doubts.doubtful_by_wording(connection, withheld)
    to_suppress = {
        item_id
        for item_id, entry in withheld.items()
        if (entry.classified or item_id in doubtful)
        and item_id in new_identifiers
        and not plan.news[new_identifiers[item_id]].classified
    }
    for copy in plan.matches.copies:
        owner = known[owner_ids[copy.known.identifier]]
        if copy.known.id in withheld and withheld[copy.known.id].suppressed:
            to_suppress.add(owner.id)
        _retire(writer, copy.known, owner)
    moving = [item for item in known.values() if _needs_new_key(item, new_identifiers, plan)]
    items.rekey(writer, moving, new_identifiers)
    # Bytes that were rejected under an old identifier must not be read later as another record's.
    rejections.clear_all(connection, source.id)
    to_suppress |= {owner_ids[new] for new in plan.matches.suspect if new in owner_ids}
    arriving = [ItemRow(0, source.id, new) for new in plan.matches.suspect if new not in owner_ids]
    items.save(connection, arriving)
    _suppress(writer, [known[item_id] for item_id in sorted(to_suppress)] + arriving, source, repository_id)


def _needs_new_key(known: ItemRow, identifiers: dict[int, str], plan: Plan) -> bool:
    if known.id in identifiers:
        return identifiers[known.id] != known.identifier
    return known.identifier in plan.news or known.identifier in plan.deleted


def _retire(writer: Writer, copy: ItemRow, owner: ItemRow) -> None:
    """Delete the second copy that a harvest made after the move. The older item keeps its identifier."""
    if "purged" in (copy.state, owner.state):
        purging.erase(writer, [copy, owner])
    elif copy.state in STORED:
        copy.state = "deleted"
        entry = records.by_item(writer.connection, [copy.id])[copy.id]
        records.publish(writer, [records.edit(entry, content=None, origin=None, classified=False, suppressed=False)])
        items.save_originals(writer.connection, {copy.id: None})
        corrections.move(writer.connection, copy.id, owner.id)
        fingerprints.delete_former_versions(writer.connection, [copy.id])


def _suppress(writer: Writer, to_suppress: list[ItemRow], source: Source, repository_id: str) -> None:
    """Suppress the items, including those that have not been harvested yet, so that they are never served."""
    entries = records.by_item(writer.connection, [item.id for item in to_suppress])
    unharvested = [item for item in to_suppress if item.id not in entries]
    wanted = [served_identifier(repository_id, source.name, item.identifier) for item in unharvested]
    edits = [records.edit(entry, suppressed=True) for entry in entries.values()]
    for item, identifier in zip(unharvested, records.unique_identifiers(writer.connection, wanted), strict=True):
        edits.append(Edit(None, RecordRow(0, item.id, identifier, suppressed=True)))
    records.publish(writer, edits)


@dataclass(frozen=True)
class Move:
    source: str
    #: The source's settings that change in the move, as for `sources.edit`.
    changes: dict[str, object] = field(default_factory=dict)
    pairs: Sequence[Pair] = ()


def _moved_source(store: Store, move: Move) -> Source:
    """Return the source with the move's settings, without saving it."""
    with store.read() as connection:
        source = sources.require(connection, move.source)
    config = apply_changes(source.config, move.changes, store.settings.extensions)
    if not config.url:
        raise UsageError(f"{source.name} is filled from files. Give the address of the repository that has them now.")
    return msgspec.structs.replace(source, config=config)


def _signature(source: Source, move: Move) -> str:
    config = source.config
    return digest_of(msgspec.json.encode([config.url, config.format, config.sets, move.pairs])).hex()


def _is_applied(source: Source, move: Move) -> bool:
    """True if this move was applied. Pairs must not be applied twice: their old identifiers may have been reused."""
    progress = source.progress
    return progress.migration == _signature(source, move) and (bool(move.pairs) or not progress.compared_at)


def preview(store: Store, move: Move, on_read: OnRead | None = None) -> list[Line] | None:
    """Return what the migration would do, or None if the identifiers have been changed already."""
    source = _moved_source(store, move)
    if _is_applied(source, move):
        return None
    verify(source.config, store.settings, "Nothing was changed.")
    return list(make_plan(store, source, move.pairs, on_read).lines())


def migrate(
    store: Store, move: Move, on_read: OnRead | None = None, on_page: OnPage | None = None
) -> tuple[list[Line], Run]:
    """Change the identifiers and settings in one transaction, then harvest in full. The same call resumes it."""
    lines: list[Line] = []
    with source_lock(store, move.source):
        source = _moved_source(store, move)
        if not _is_applied(source, move):
            verify(source.config, store.settings, "Nothing was changed.")
            plan = make_plan(store, source, move.pairs, on_read)
            lines = list(plan.lines())
            source.progress = Progress(
                listing=source.progress.listing + 1,
                reading_version=source.progress.reading_version,
                migration=_signature(source, move),
            )
            with store.write() as writer:
                apply_plan(writer, source, plan, store.repository_id(writer.connection))
                change_log.add(writer, "migrated", source.name, source=source.name)
                reconfigure(writer, sources.require(writer.connection, source.name), source.config, move.changes)
                sources.save(writer.connection, source, source.progress)
            if any(copy.known.state == "purged" for copy in plan.matches.copies):
                purging.scrub(store)
        return lines, run_harvest(store, source, threading.Event(), on_page=on_page)
