"""The dry run of an import: every page is planned as in a real import, but nothing is committed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import msgspec

from harvester import Item
from metadata_formats import Record, is_thesis, sets_of, stored
from metadata_formats.fingerprints import Screening, screen
from metadata_formats.secrecy import Doubt
from metadata_formats.secrecy.words import UNCHECKED
from oaipmh.imports.batch import ImportBatch
from oaipmh.imports.file_reader import FileReport
from oaipmh.imports.importer import (
    ImportRequest,
    brings_new_rules,
    count_reprocessing,
    describe_held_for_rejections,
    fail_if_nothing_stored,
    find_source,
)
from oaipmh.imports.row_keys import RowKeys
from oaipmh.ingest import held_deletions, plan, reprocess
from oaipmh.ingest.commit import new_identifiers, with_amendments
from oaipmh.ingest.transform import Results, amend_results, transform_missing
from oaipmh.store import Connection, Store, fingerprints, items, records, withheld_copies
from oaipmh.store.bulk import chunks
from oaipmh.store.items import STORED, ItemRow
from oaipmh.store.records import Edit, RecordRow
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Progress, Source, Timing

_SAMPLES = 3
_TITLE_LENGTH = 200


class DryRunRecords:
    """Stands in for `records.publish`. It keeps the changed records in memory, and writes nothing."""

    def __init__(self, connection: Connection, source_id: int) -> None:
        self._connection = connection
        self._released = items.released_wordings(connection, source_id)
        self._entries: dict[int, RecordRow] = {}
        self.tables = withheld_copies.DryRunTables(connection)

    def entries(self, item_ids: Sequence[int]) -> dict[int, RecordRow]:
        """Return the records of these items as the edits so far have left them."""
        changed = {item_id: self._entries[item_id] for item_id in item_ids if item_id in self._entries}
        return records.by_item(self._connection, [item_id for item_id in item_ids if item_id not in changed]) | changed

    def doubts(self, item_id: int, screening: Screening) -> list[Doubt]:
        """Return a record's doubts that no operator has released."""
        return [
            doubt
            for doubt in screening.doubts
            if self._released.isdisjoint({(None, doubt.wording), (item_id, doubt.wording)})
        ]

    def publish(self, edits: Sequence[Edit]) -> list[Edit]:
        """Decide which of the edited records are served. Return an edit for each other record whose service changes."""
        changes, doubts, entries = {}, {}, {}
        for _, new, _, screening in edits:
            item_id = new.item_id or 0
            screening = screening or (screen(fingerprints.decode_or_empty(new.content)) if new.content else Screening())
            entries[item_id], doubts[item_id] = new, self.doubts(item_id, screening)
            new.classified |= screening.classified
            with_copies = new.suppressed and not new.suppressed_alone
            node = withheld_copies.node_of(new.classified, with_copies, bool(doubts[item_id]), new.content is not None)
            changes[item_id] = withheld_copies.Change(node, new.content, screening.keys)
        marked = {item_id for item_id in doubts if any(doubt.place != UNCHECKED for doubt in doubts[item_id])}
        concerned = self.tables.apply(changes, marked)
        withheld = self.tables.copies_among(concerned)
        withheld |= {item_id for item_id, change in changes.items() if change.node.reason}
        others = {
            item_id: records.edit(entry) for item_id, entry in self.entries(sorted(concerned - changes.keys())).items()
        }
        entries |= {item_id: edit.new for item_id, edit in others.items()}
        for item_id, entry in entries.items():
            entry.live = entry.content is not None and not entry.suppressed and item_id not in withheld
            entry.excluded = False
        self._entries |= entries
        return [edit for edit in others.values() if edit.old and edit.old.is_public != edit.new.is_public]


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
    files: list[FileReport]
    theses: int = 0
    with_level: int = 0
    with_discipline: int = 0
    #: Inference is on, and some theses have no discipline. It runs only on stored theses, so it is not foretold.
    may_infer: bool = False
    #: The first records, theses before others; never a withheld one.
    samples: list[Sample] = field(default_factory=list)
    to_add: list[Change] = field(default_factory=list)
    to_change: list[Change] = field(default_factory=list)
    to_delete: list[Change] = field(default_factory=list)

    def count(self, key: str, record: Record, withheld: bool) -> None:
        sets = sets_of(record)
        if is_thesis(record):
            self.theses += 1
            self.with_level += any(spec.startswith("level:") for spec in sets)
            self.with_discipline += "discipline:unclassified" not in sets
        if not withheld:
            self.samples.append(Sample(key, sets, record))
            self.samples = sorted(self.samples, key=lambda sample: not is_thesis(sample.record))[:_SAMPLES]


def _title(content: bytes) -> str:
    return next(iter(stored.decode(content).values("title")), "")[:_TITLE_LENGTH]


class _Outcome(NamedTuple):
    """A planned addition, update or deletion. A later page may still withhold its record."""

    item_id: int
    action: str
    #: None if the change does not come from a record of the files.
    position: int | None
    shown: Change


class _DryRun:
    """Takes the steps of `import_batch` page by page, and keeps in memory what each would have stored."""

    def __init__(self, store: Store | None, connection: Connection, source: Source, keys: RowKeys) -> None:
        self.store, self.connection, self.source, self.keys = store, connection, source, keys
        source.progress.listing += 1
        self.run = Run(0, source.name, "import", "complete")
        self.forecast = DryRunRecords(connection, source.id)
        self.outcomes: list[_Outcome] = []
        #: The ids of the items that are withheld at any point.
        self.hidden = {item.id for item in keys.stored if item.is_withheld}
        #: The source's items by their new keys.
        self.items: dict[str, ItemRow] = {}
        for item in keys.stored:
            key = keys.new_keys[item.id][1] if item.id in keys.new_keys else item.identifier
            self.items[key] = ItemRow(item.id, source.id, key, "", item.digest, item.listing, item.state)
        #: For each item whose original the import replaces, the position of the new one in the files.
        self.imported: dict[str, int] = {}
        self.nameless = 0

    def take(self, run: Run, batch: plan.SourceBatch, results: Results, positions: Mapping[str | None, int]) -> Run:
        """Do what `Intake.take` does, without writing. Return the run with the batch counted."""
        known = {key: self.items[key] for key in batch.item_keys() if key in self.items}
        changed, context = batch.to_transform(known), self.keys.batch.context
        transform_missing(changed, context, results)
        entries = self.forecast.entries([item.id for item in known.values()])
        amending = with_amendments(self.connection, context, {key: item.id for key, item in known.items()}, entries)
        results = amend_results(changed, amending, results)
        planned = plan.plan(batch, results, known, entries, self.source, run)
        for item in planned.known.values():
            item.id = item.id or self.forecast.tables.new_item_id()
        self.items |= planned.known
        # A served identifier depends on the store's secret. Without a store, notices name a record by its key.
        identifiers = new_identifiers(planned, entries, self.store, self.connection, self.source) if self.store else {}
        edits = []
        for change in planned.changes:
            item_id, key = change.known.id, change.known.identifier
            edits.append(change.edit(entries.get(item_id), identifiers.get(item_id, key)))
            self._list_change(change, entries.get(item_id), positions.get(key))
        plan.count_withheld(planned, edits, self._publish(edits))
        return planned.run

    def _publish(self, edits: Sequence[Edit]) -> list[Edit]:
        further = self.forecast.publish(edits)
        entries = (edit.new for edit in (*edits, *further))
        self.hidden |= {entry.item_id or 0 for entry in entries if entry.is_withheld or entry.suppressed}
        return further

    def _list_change(self, change: plan.Change, old: RecordRow | None, position: int | None) -> None:
        key, record, old_content = change.known.identifier, change.record, old.content if old else None
        if record and position is not None:
            self.imported[key] = position
        # A rejected record that new rules can read is not counted as added.
        if change.action in ("keep", "withhold") or (change.action == "add" and position is None):
            return
        place = self.keys.batch.place(position) if record and position is not None else None
        title = _title(record.content if record else old_content or b"")
        shown = Change(key, place, old.identifier if old and old_content else None, title)
        if old_content and record and (old_title := _title(old_content)) != title:
            shown.old_title = old_title
        self.outcomes.append(_Outcome(change.known.id, change.action, position, shown))

    def import_rows(self) -> None:
        keys = self.keys
        for notice in keys.notices:
            self.run.report(*notice)
        entries = self.forecast.entries(sorted(keys.suppressed_items))
        edits = [records.edit(entry, suppressed=True) for entry in entries.values()]
        for item, _ in map(keys.item, sorted(keys.suppressed_rows)):
            key, item_id = item.identifier or "", self.forecast.tables.new_item_id()
            self.items[key] = ItemRow(item_id, self.source.id, key)
            edits.append(Edit(None, RecordRow(0, item_id, key, suppressed=True)))
        self._publish(edits)
        for page in keys.pages():
            self.nameless += sum(item.identifier is None for item in page.items)
            positions = dict(zip((item.identifier for item in page.items), page.positions, strict=True))
            self.run = self.take(self.run, plan.SourceBatch(page.items), page.results, positions)
        self.run.unchanged += keys.copies

    def _stored_keys(self) -> list[str]:
        return sorted(key for key, item in self.items.items() if item.state in STORED)

    def _is_absent(self, key: str | None) -> bool:
        return key in self.items and self.items[key].listing < self.source.progress.listing

    def delete_absent(self, store: Store) -> None:
        """Do what --replace does."""
        stored_keys = self._stored_keys()
        absent, total = list(filter(self._is_absent, stored_keys)), len(stored_keys)
        if absent and self.nameless:
            self.run.report("held", describe_held_for_rejections(len(absent), self.source.name))
            return
        below, deleted = held_deletions.held_below(self.connection, self.source), 0
        if not held_deletions.is_too_many(len(absent), total, store.settings):
            for page in chunks(absent, reprocess.PAGE_SIZE):
                deletions = [Item(key, deleted=True) for key in page if self.items[key].listing >= below]
                self.run = self.take(self.run, plan.SourceBatch(deletions), {}, {})
                deleted += len(deletions)
        if count := len(absent) - deleted:
            self.run.report("held", held_deletions.describe_held(count, total - deleted, self.source.name))

    def apply_new_rules(self, store: Store) -> None:
        """Do what `reprocess` does. The imported records were transformed with the new rules already."""
        run = Run(0, self.source.name, "reprocess")
        for page in chunks(self._stored_keys(), reprocess.PAGE_SIZE):
            imported = self.keys.page([self.imported[key] for key in page if key in self.imported])
            others = [self.items[key] for key in page if key not in self.imported]
            items = [*imported.items, *(item for item, _ in reprocess.load_originals(store, self.connection, others))]
            run = self.take(run, plan.SourceBatch(items, again=True), imported.results, {})
        for items, results in reprocess.readable_rejections(store, self.source, self.keys.batch.context):
            absent = [item for item in items if self._is_absent(item.identifier)]
            run = self.take(run, plan.SourceBatch(absent), results, {})
        count_reprocessing(self.run, run)

    def result(self) -> Preview:
        result = Preview(self.run, self.keys.batch.surveys)
        lists = {"add": result.to_add, "update": result.to_change, "delete": result.to_delete}
        for item_id, action, _, shown in sorted(self.outcomes, key=lambda row: (row.position is None, row.position)):
            if item_id in self.hidden:
                shown.title, shown.old_title, shown.withheld = None, None, True
            lists[action].append(shown)
        for item, record in map(self.keys.item, self.keys.positions()):
            known = self.items.get(item.identifier or "")
            if record and known and known.state != "purged" and not (item.deleted or item.fault):
                # An unchanged row is not planned, but a newer version of oaihub may find a mark in it.
                is_marked = record.screening.classified or bool(self.forecast.doubts(known.id, record.screening))
                result.count(known.identifier, record.record, is_marked or known.id in self.hidden)
        result.may_infer = self.keys.batch.context.reading.infers and result.with_discipline < result.theses
        return result


def preview(store: Store | None, request: ImportRequest, batch: ImportBatch) -> Preview:
    """Return what `import_batch` would do. `store` is None if there is no store yet."""
    source = find_source(store, request.source)
    keys = RowKeys(batch, store, source)
    new_source = Source(0, request.source, Config(), Progress(), Timing(), removed=False)
    with store.read() if store else withheld_copies.without_store() as connection:
        dry_run = _DryRun(store, connection, source or new_source, keys)
        dry_run.import_rows()
        if store and source and request.replace:
            dry_run.delete_absent(store)
        fail_if_nothing_stored(dry_run.run)
        if store and source and brings_new_rules(store, request, source):
            dry_run.apply_new_rules(store)
        return dry_run.result()
