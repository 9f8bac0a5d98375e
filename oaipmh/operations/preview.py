"""What an import would do. Nothing here writes to the store."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from harvester import Item
from metadata_formats import Record, UnreadableMetadata, is_thesis, is_withheld, sets_of
from oaipmh.ingest import follow_up, versions
from oaipmh.ingest.files import Survey
from oaipmh.ingest.files.batch import Batch
from oaipmh.operations.importing import Request, find_source, held_for_rejections
from oaipmh.store import Store, items, records
from oaipmh.store.records import Entry
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

_SAMPLES = 3


class Sample(msgspec.Struct):
    key: str
    sets: list[str]
    record: Record


@dataclass
class Preview:
    #: The counts and problems that the import would give.
    run: Run
    files: list[Survey]
    theses: int = 0
    with_level: int = 0
    with_discipline: int = 0
    #: The first records, theses before others; never a classified one.
    samples: list[Sample] = field(default_factory=list)

    def note(self, key: str, record: Record) -> None:
        sets = sets_of(record)
        if is_thesis(record):
            self.theses += 1
            self.with_level += any(spec.startswith("level:") for spec in sets)
            self.with_discipline += "discipline:unclassified" not in sets
        if not is_withheld(record):
            self.samples.append(Sample(key, sets, record))
            self.samples = sorted(self.samples, key=lambda sample: not is_thesis(sample.record))[:_SAMPLES]


def _stored(store: Store | None, source: Source | None, page: Sequence[Item]) -> tuple[dict[str, Entry], set[str]]:
    """The page's records that we have, and the names of those that were purged."""
    if store is None or source is None:
        return {}, set()
    with store.read() as connection:
        known = items.by_identifier(connection, source.id, [item.identifier for item in page if item.identifier])
        entries = records.by_item(connection, [each.id for each in known.values()])
    stored = {name: entry for name, each in known.items() if (entry := entries.get(each.id)) and entry.content}
    return stored, {name for name, each in known.items() if each.state == "purged"}


def _count(run: Run, record: Record, old: Entry | None) -> None:
    changed = True
    if old:
        new = versions.version_of(record, run.source)
        changed = (old.sets, old.classified) != (new.sets, new.classified) or versions.reads_differently(
            old.content, new
        )
    run.added += old is None
    run.updated += old is not None and changed
    run.unchanged += not changed
    run.withheld += changed and is_withheld(record)


def preview(store: Store | None, request: Request, batch: Batch) -> Preview:
    source = find_source(store, request.source)
    run = Run(0, request.source, "import", "complete", unchanged=batch.copies)
    result, nameless = Preview(run, batch.surveys), 0
    seen: set[str] = set()
    for notice in batch.notices():
        run.report(*notice)
    for page, made in batch.pages():
        stored, purged = _stored(store, source, page)
        for item in page:
            key = item.identifier or ""
            nameless += not key
            seen.add(key)
            if key in purged:
                run.unchanged += 1
                continue
            run.repaired += bool(item.repairs)
            if item.deleted and key:
                run.deleted += 1
                continue
            try:
                ahead = None if item.fault else made.get(item.original)
                record = ahead.version.record if ahead else batch.crosswalk(item)
            except UnreadableMetadata as error:
                run.rejected += 1
                run.report("rejected", str(error), item.identifier)
            else:
                _count(run, record, stored.get(key))
                result.note(key, record)
    if store and source:
        _count_absent(run, store, source, batch, seen, request.replace, nameless)
    return result


def _count_absent(
    run: Run, store: Store, source: Source, batch: Batch, seen: set[str], replace: bool, nameless: int
) -> None:
    absent, stored, after = 0, run.added, ""
    with store.read() as connection:
        while page := items.page(connection, source.id, items.STORED, after):
            after = page[-1].identifier
            missing = [known.identifier for known in page if known.identifier not in seen]
            superseded = sum(map(batch.supersedes, missing))
            run.deleted += superseded
            absent += len(missing) - superseded
            stored += len(page) - superseded
    if not (replace and absent):
        return
    if nameless:
        run.report("held", held_for_rejections(absent, source.name))
    elif follow_up.is_too_many(absent, stored, store.settings):
        run.report("held", f"{absent:,} of {stored:,} records are not in the files; their deletion would be held")
    else:
        run.deleted += absent
