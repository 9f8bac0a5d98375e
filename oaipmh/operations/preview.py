"""What an import would do: its batches are planned as in a real one, and not committed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import msgspec

from harvester import Item
from metadata_formats import Record, is_thesis, sets_of, stored
from oaipmh.ingest import held, plan
from oaipmh.ingest.files import Survey
from oaipmh.ingest.files.batch import Batch
from oaipmh.ingest.files.row_keys import RowKeys
from oaipmh.ingest.reprocess import readable_rejections, stored_pages
from oaipmh.ingest.transform import Results, transform_missing
from oaipmh.operations.forecast import Forecast
from oaipmh.operations.importing import Request, count_reprocessing, find_source, held_for_rejections
from oaipmh.store import Connection, Store, copies, records
from oaipmh.store.bulk import chunks
from oaipmh.store.items import Known
from oaipmh.store.records import Entry
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Progress, Source, Timing

_SAMPLES = 3
_PAGE = 500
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


def _title(content: bytes) -> str:
    return next(iter(stored.decode(content).values("title")), "")[:_TITLE_LENGTH]


@dataclass(slots=True)
class _Outcome:
    """A planned change. Whether its record is withheld is known only once all are planned."""

    item_id: int
    change: plan.Change
    #: In the files, if it comes from them.
    position: int | None
    shown: Change
    was_served: bool
    is_suppressed: bool


class _DryRun:
    """Takes the steps of `import_batch`, and keeps in memory what each would leave for the next."""

    def __init__(self, connection: Connection, source: Source, keys: RowKeys) -> None:
        self.connection, self.source, self.keys = connection, source, keys
        source.progress.listing += 1
        self.run = Run(0, source.name, "import", "complete")
        self.forecast = Forecast(connection, source.id)
        self.outcomes: list[_Outcome] = []
        #: Every record that is withheld at any point.
        self.hidden = {item.id for item in keys.stored if item.is_withheld}
        #: The stored items by their new keys, and the ids by which the forecast knows the new items.
        self.items = {keys.new_keys.get(item.id, ("", item.identifier))[1]: item for item in keys.stored}
        self.new_ids: dict[str, int] = {}
        self.nameless = 0

    def id_of(self, key: str) -> int:
        return self.items[key].id if key in self.items else self.new_ids.setdefault(key, -1 - len(self.new_ids))

    def take(
        self, run: Run, batch: plan.SourceBatch, results: Results, positions: Mapping[str | None, int] | None = None
    ) -> Run:
        """As `Intake.take`, without the commit."""
        found = {key: self.items[key] for key in batch.item_keys() if key in self.items}
        known = {
            key: Known(item.id, self.source.id, key, "", item.digest, item.listing, item.state)
            for key, item in found.items()
        }
        entries = records.by_item(self.connection, [item.id for item in found.values()])
        for item in found.values():
            if entry := entries.get(item.id):
                entry.classified = bool(item.classified)
        transform_missing(batch.to_transform(known), self.keys.batch.context, results)
        planned = plan.plan(batch, results, known, entries, self.source, run)
        for key, item in found.items():
            after = planned.known[key]
            item.digest, item.listing, item.state = after.digest, after.listing, after.state
        for change in planned.changes:
            self._note(change, entries.get(change.known.id), (positions or {}).get(change.known.identifier))
        return planned.run

    def _note(self, change: plan.Change, old: Entry | None, position: int | None) -> None:
        key, record, old_content = change.known.identifier, change.record, old.content if old else None
        item_id = self.id_of(key)
        with_copies = position in self.keys.suppressed_rows or item_id in self.keys.suppressed_items
        is_suppressed = with_copies or bool(old and old.suppressed)
        with_copies |= bool(old and old.suppressed and not old.suppressed_alone)
        classified = change.classified or bool(old and old.classified and not record)
        content = record.content if record else None if change.action == "delete" else old_content
        self.forecast.change(item_id, content, record.screening if record else None, classified, with_copies)
        if key in self.items:
            self.items[key].classified = classified
        place = self.keys.batch.place(position) if position is not None and record else None
        shown = Change(key, place, old.identifier if old and old_content else None, None)
        if change.action in ("add", "update", "delete"):
            shown.title = _title(content or old_content or b"")
            if old_content and record and (old_title := _title(old_content)) != shown.title:
                shown.old_title = old_title
        change = replace(change, item=Item(key))
        self.outcomes.append(_Outcome(item_id, change, position, shown, bool(old and old.live), is_suppressed))

    def _count_withheld(self, run: Run, outcomes: Sequence[_Outcome], before: set[int]) -> set[int]:
        """Count as `commit` does. Returns the records that are withheld now."""
        withheld = self.forecast.withheld()
        self.hidden |= withheld
        for each in outcomes:
            if each.is_suppressed or each.item_id in withheld:
                plan.count_withheld(
                    run, each.change, each.was_served and each.item_id not in before, each.is_suppressed
                )
        return withheld

    def import_rows(self) -> set[int]:
        """Returns the records that are withheld afterwards."""
        keys = self.keys
        for notice in keys.notices:
            self.run.report(*notice)
        for item_id, entry in records.by_item(self.connection, sorted(keys.suppressed_items)).items():
            self.forecast.change(item_id, entry.content, None, entry.classified, with_copies=True)
        withheld = self.forecast.withheld() if keys.suppressed_items else set()
        # Pages with withheld rows come first, and take their stored copies out of service before those are updated.
        # A forecast is slow, so there is one after these pages and one after the others.
        for _, pages in groupby(keys.pages(), lambda page: any(map(keys.is_withheld, page.positions))):
            start = len(self.outcomes)
            for page in pages:
                self.nameless += sum(item.identifier is None for item in page.items)
                positions = dict(zip((item.identifier for item in page.items), page.positions, strict=True))
                self.run = self.take(self.run, plan.SourceBatch(page.items), page.results, positions)
            before, withheld = withheld, self._count_withheld(self.run, self.outcomes[start:], withheld)
            self._report_copies(withheld - before - {each.item_id for each in self.outcomes[start:]})
        self.run.unchanged += keys.copies
        return withheld

    def _report_copies(self, item_ids: set[int]) -> None:
        for ids in chunks(sorted(item_ids), _PAGE):
            for entry in records.by_item(self.connection, ids).values():
                if entry.live:
                    plan.report_copy(self.run, entry.identifier)

    def delete_absent(self, store: Store) -> None:
        """As --replace does."""
        kept = {key: item for key, item in self.items.items() if item.has_content}
        absent = sorted(key for key, item in kept.items() if item.listing < self.source.progress.listing)
        if absent and self.nameless:
            self.run.report("held", held_for_rejections(len(absent), self.source.name))
            return
        total = len(kept) + sum(each.item_id < 0 for each in self.outcomes)
        below = held.held_below(self.connection, self.source)
        is_too_many = held.is_too_many(len(absent), total, store.settings)
        vanished = [] if is_too_many else [key for key in absent if kept[key].listing >= below]
        for page in chunks(vanished, _PAGE):
            self.run = self.take(self.run, plan.SourceBatch([Item(key, deleted=True) for key in page]), {})
        if count := len(absent) - len(vanished):
            self.run.report("held", held.held_notice(count, total - len(vanished), self.source.name))

    def apply_new_rules(self, store: Store, withheld_before: set[int]) -> None:
        """As `reprocess` does. The records that the import wrote have the new rules already."""
        again, imported = Run(0, self.source.name, "reprocess"), self.outcomes.copy()
        written = {each.item_id for each in imported if each.change.action != "withhold"}
        key_of = {item.id: key for key, item in self.items.items() if item.id not in written}
        for page in stored_pages(store, self.source):
            items = [replace(item, identifier=key_of[old.item_id]) for item, old in page if old.item_id in key_of]
            again = self.take(again, plan.SourceBatch(items, again=True), {})
        unlisted = {key for key, item in self.items.items() if item.listing < self.source.progress.listing}
        for items, results in readable_rejections(store, self.source, self.keys.batch.context):
            again = self.take(again, plan.SourceBatch([each for each in items if each.identifier in unlisted]), results)
        # Reprocessing finds the imported records as they are, and counts one only if it is now a copy.
        kept = [
            replace(each, change=replace(each.change, action="keep"), was_served=not each.is_suppressed)
            for each in imported
        ]
        self._count_withheld(again, kept + self.outcomes[len(imported) :], withheld_before)
        count_reprocessing(self.run, again)

    def result(self) -> Preview:
        result = Preview(self.run, self.keys.batch.surveys)
        lists = {"add": result.to_add, "update": result.to_change, "delete": result.to_delete}
        self.hidden |= {each.item_id for each in self.outcomes if each.is_suppressed}
        for each in sorted(self.outcomes, key=lambda each: (each.position is None, each.position)):
            if each.item_id in self.hidden:
                each.shown.title, each.shown.old_title, each.shown.withheld = None, None, True
            # A rejected record that new rules can read is not counted as added.
            if each.change.action in lists and not (each.change.action == "add" and each.position is None):
                lists[each.change.action].append(each.shown)
        for item, record in map(self.keys.item, self.keys.positions()):
            key = item.identifier
            if not (record and key) or item.deleted or item.fault or plan.is_overlong(key):
                continue
            if key not in self.items or self.items[key].state != "purged":
                # An unchanged row is not planned, but a new release may find a mark in it.
                item_id, screening = self.id_of(key), record.screening
                is_marked = screening.classified or self.forecast.is_doubtful(item_id, screening)
                result.note(key, record.record, is_marked or item_id in self.hidden)
        return result


def preview(store: Store | None, request: Request, batch: Batch) -> Preview:
    source = find_source(store, request.source)
    keys = RowKeys(batch, store, source)
    with store.read() if store else copies.without_store() as connection:
        dry_run = _DryRun(connection, source or Source(0, request.source, Config(), Progress(), Timing(), False), keys)
        withheld = dry_run.import_rows()
        if store and source and request.replace:
            dry_run.delete_absent(store)
        if store and source and request.config(source) != source.config:
            dry_run.apply_new_rules(store, withheld)
        return dry_run.result()
