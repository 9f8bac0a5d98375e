"""What an import would do. Nothing here writes to the store."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from metadata_formats import Record, UnreadableMetadata, is_thesis, sets_of, stored
from metadata_formats.screening import screen
from oaipmh.ingest import held
from oaipmh.ingest.files import Survey
from oaipmh.ingest.files.batch import Batch
from oaipmh.ingest.files.plan import Page, Plan
from oaipmh.ingest.intake import is_overlong
from oaipmh.ingest.versions import Version, item_from, reads_differently, version_of
from oaipmh.operations.forecast import Forecast
from oaipmh.operations.importing import Request, find_source, held_for_rejections
from oaipmh.store import Store, items, records
from oaipmh.store.bulk import chunks
from oaipmh.store.imports import StoredItem
from oaipmh.store.records import Entry
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

_SAMPLES = 3
_PAGE = 200
_TITLE_LENGTH = 200


class Sample(msgspec.Struct):
    key: str
    sets: list[str]
    record: Record


class Change(msgspec.Struct, gc=False):
    """A record that the import would add, change or delete."""

    key: str
    #: The file and line. None for a record that the files lack.
    place: str | None
    #: The served identifier. None for a new record.
    identifier: str | None
    #: None if the record is withheld, now or after the import.
    title: str | None
    #: Only if the title changes.
    old_title: str | None = None
    withheld: bool = False


@dataclass
class Preview:
    #: The counts and problems that the import would give.
    run: Run
    files: list[Survey]
    theses: int = 0
    with_level: int = 0
    with_discipline: int = 0
    #: The first records, theses before others; never a withheld one.
    samples: list[Sample] = field(default_factory=list)
    to_add: list[Change] = field(default_factory=list)
    to_change: list[Change] = field(default_factory=list)
    to_delete: list[Change] = field(default_factory=list)

    def note(self, key: str, record: Record, withheld: bool) -> None:
        sets = sets_of(record)
        if is_thesis(record):
            self.theses += 1
            self.with_level += any(spec.startswith("level:") for spec in sets)
            self.with_discipline += "discipline:unclassified" not in sets
        if not withheld:
            self.samples.append(Sample(key, sets, record))
            self.samples = sorted(self.samples, key=lambda sample: not is_thesis(sample.record))[:_SAMPLES]


def _title(record: Record) -> str:
    return next(iter(record.values("title")), "")[:_TITLE_LENGTH]


def _differs(old: Entry, new: Version) -> bool:
    return (old.sets, old.classified) != (new.sets, new.classified) or reads_differently(old.content, new)


class _Incoming(NamedTuple):
    """A version that the import would store."""

    key: str
    #: None if it is read again from an earlier file's original.
    position: int | None
    record: Record
    version: Version
    item: StoredItem | None
    old: Entry | None
    #: Its original is stored already, so only new rules can change it.
    is_same: bool


class _Counter:
    """Takes each record to the outcome that `Intake` would give it."""

    def __init__(self, store: Store | None, plan: Plan, forecast: Forecast, run: Run, has_new_rules: bool) -> None:
        self._store, self._plan, self._forecast, self._run = store, plan, forecast, run
        self._has_new_rules = has_new_rules
        self.result = Preview(run, plan.batch.surveys)
        self._nameless = 0
        #: How many records change only because the rules do.
        self.reread = 0

    def _entries(self, found: Sequence[StoredItem]) -> dict[int, Entry]:
        if self._store is None:
            return {}
        with self._store.read() as connection:
            return records.by_item(connection, [item.id for item in found if item.has_content])

    def count(self, page: Page) -> None:
        plan, run, incoming = self._plan, self._run, []
        entries = self._entries([plan.matched[position] for position in page.positions if position in plan.matched])
        for position, item in zip(page.positions, page.items, strict=True):
            known, key = plan.matched.get(position), item.identifier
            if key is None or is_overlong(key):
                self._nameless += 1
                run.rejected += 1
                run.report("rejected", item.fault or "the record has no usable identifier")
            elif known and (known.state == "purged" or (item.deleted and known.state == "deleted")):
                run.unchanged += 1
            elif item.deleted and known and known.has_content:
                self.delete([known])
            elif item.deleted:
                run.deleted += 1
                self.result.to_delete.append(Change(key, plan.batch.place(position), None, None))
            else:
                run.repaired += bool(item.repairs)
                made = page.made.get(item.original)
                try:
                    record = plan.batch.record_of(item, made)
                except UnreadableMetadata as error:
                    run.rejected += 1
                    run.report("rejected", str(error), key)
                    continue
                version = made.version if made else version_of(record, run.source)
                old = entries.get(known.id) if known else None
                is_same = bool(known and old and known.digest == item.digest)
                incoming.append(_Incoming(key, position, record, version, known, old, is_same))
        self._count_versions(incoming)

    def _count_versions(self, incoming: list[_Incoming]) -> None:
        for each in incoming:
            self._count_version(each)

    def _count_version(self, incoming: _Incoming) -> None:
        key, position, record, new, item, old, is_same = incoming
        plan, run = self._plan, self._run
        is_suppressed = position in plan.suppressed_rows or bool(
            item and (item.suppressed or item.id in plan.suppressed_items)
        )
        is_screened_out = self._forecast.withholds(new.screening, item, position)
        withheld = is_suppressed or is_screened_out or bool(item and item.is_withheld)
        if position is not None:
            self.result.note(key, record, withheld)
        if old and ((is_same and not self._has_new_rules) or not _differs(old, new)):
            run.unchanged += position is not None
            return
        run.withheld += new.classified or (is_screened_out and not is_suppressed)
        place = None if position is None else plan.batch.place(position)
        change = Change(
            key, place, old.identifier if old else None, None if withheld else _title(record), withheld=withheld
        )
        if old is None:
            run.added += 1
            self.result.to_add.append(change)
            return
        if old.content and not withheld and (old_title := _title(stored.decode(old.content))) != change.title:
            change.old_title = old_title
        run.updated += 1
        run.unchanged += is_same and position is not None
        self.reread += is_same
        self.result.to_change.append(change)

    def delete(self, found: Sequence[StoredItem]) -> None:
        for page in chunks(found, _PAGE):
            entries = self._entries(page)
            stored_records = {item_id: stored.decode(each.content) for item_id, each in entries.items() if each.content}
            for item in page:
                record = stored_records.get(item.id, Record())
                is_hidden = item.is_withheld or item.id in self._plan.suppressed_items
                withheld = is_hidden or self._forecast.withholds(screen(record), item)
                title, identifier = None if withheld else _title(record), entries[item.id].identifier
                self.result.to_delete.append(Change(item.identifier, None, identifier, title, withheld=withheld))
        self._run.deleted += len(found)

    def delete_absent(self, store: Store, source: Source, absent: list[StoredItem]) -> list[StoredItem]:
        """Count what --replace deletes. Returns the items whose deletion is held."""
        run = self._run
        if self._nameless:
            run.report("held", held_for_rejections(len(absent), source.name))
            return absent
        total = sum(item.has_content for item in self._plan.stored) + run.added
        total -= sum(change.identifier is not None for change in self.result.to_delete)
        if not held.is_too_many(len(absent), total, store.settings):
            with store.read() as connection:
                below = held.held_below(connection, source)
            self.delete(new := [item for item in absent if item.state != "held" or item.listing >= below])
            absent, total = [item for item in absent if item.state == "held" and item.listing < below], total - len(new)
        if absent:
            run.report(
                "held", f"{len(absent):,} of {total:,} records are not in the files; their deletion would be held"
            )
        return absent

    def reread_absent(self, store: Store, absent: Sequence[StoredItem]) -> None:
        """New rules apply to the records of earlier files too."""
        maker = self._plan.batch.maker
        for page in chunks(absent, _PAGE):
            entries, incoming = self._entries(page), []
            with store.read() as connection:
                originals = items.originals_of(connection, list(entries))
            for item in page:
                old = entries[item.id]
                with suppress(UnreadableMetadata):
                    record = maker.reading.crosswalk(
                        item_from(items.unpack(originals[item.id], old.content), maker.options)
                    )
                    incoming.append(
                        _Incoming(item.identifier, None, record, version_of(record, maker.source), item, old, True)
                    )
            self._count_versions(incoming)


def preview(store: Store | None, request: Request, batch: Batch) -> Preview:
    source = find_source(store, request.source)
    plan = Plan(batch, store, source)
    run = Run(0, request.source, "import", "complete", unchanged=plan.copies)
    for notice in plan.notices:
        run.report(*notice)
    has_new_rules = source is not None and request.config(source) != source.config
    counter = _Counter(store, plan, Forecast(store, source, plan), run, has_new_rules)
    for page in plan.pages():
        counter.count(page)
    met = {item.id for item in plan.matched.values()}
    absent = [item for item in plan.stored if item.has_content and item.id not in met]
    if store and source and request.replace and absent:
        absent = counter.delete_absent(store, source, absent)
    if store and has_new_rules:
        counter.reread_absent(store, absent)
    run.unchanged = max(run.unchanged - counter.reread, 0)
    return counter.result
