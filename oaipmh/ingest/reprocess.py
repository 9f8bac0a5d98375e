"""Reads a source's stored originals again, so that new readers, vocabularies and rules apply with no harvest."""

import threading
from collections.abc import Iterator
from contextlib import closing

from harvester import Item
from oaipmh.errors import OaihubError
from oaipmh.ingest.prefetch import with_results
from oaipmh.ingest.public_names import is_row
from oaipmh.ingest.running import recorded_run, source_lock
from oaipmh.ingest.transform import Context, Results, TransformedRecord, item_from, transform_missing
from oaipmh.store import Store, items, records, rejections
from oaipmh.store.records import Entry
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

_PAGE = 200


def reprocess(store: Store, name: str) -> Run:
    with source_lock(store, name) as source:
        return reprocess_held(store, source, threading.Event())


def reprocess_held(store: Store, source: Source, stop: threading.Event) -> Run:
    """The caller holds the source's lock."""
    with recorded_run(store, source, "reprocess") as intake:
        pages = ([item for item, _ in page] for page in stored_pages(store, source))
        with closing(with_results(intake, pages, list, again=True)) as coming:
            for page, results in coming:
                if stop.is_set():
                    raise OaihubError("run.reprocessing_stopped", "stopped on request; reprocessing is still due")
                intake.take(page, again=True, results=results)
        for page, results in readable_rejections(store, source, intake.context):
            intake.take(page, results=results)
        source.progress.reading_version = intake.context.reading.version
        intake.take()
    return intake.run


def stored_pages(store: Store, source: Source) -> Iterator[list[tuple[Item, Entry]]]:
    """Each record as it arrived, with what we made of it. Withheld ones too."""
    after = ""
    while True:
        with store.read() as connection:
            known = items.page(connection, source.id, items.STORED, after)
            ids = [each.id for each in known]
            originals, entries = items.originals_of(connection, ids), records.by_item(connection, ids)
        if not known:
            return
        after = known[-1].identifier
        xml = {item_id: items.unpack(data, entries[item_id].content) for item_id, data in originals.items()}
        yield [(_item(store, xml[each.id], each.identifier, each.datestamp), entries[each.id]) for each in known]


def readable_rejections(store: Store, source: Source, context: Context) -> Iterator[tuple[list[Item], Results]]:
    """A record that was rejected for its format may be readable now."""
    after = ""
    while True:
        with store.read() as connection:
            page = list(rejections.of_source(connection, source.id, after, _PAGE))
        if not page:
            return
        after = page[-1].key
        named = ((each.identifier, each.data) for each in page if each.data and each.identifier)
        kept = (_item(store, items.unpack(data), identifier) for identifier, data in named)
        # A table's row is rejected for what its XML does not show, such as cells that have slipped.
        candidates = [item for item in kept if not is_row(item.original)]
        results: Results = {}
        transform_missing(candidates, context, results)
        yield [item for item in candidates if isinstance(results.get(item.original), TransformedRecord)], results


def _item(store: Store, original: bytes, identifier: str, datestamp: str = "") -> Item:
    item = item_from(original, store.settings.options)
    item.identifier, item.datestamp = identifier, datestamp or item.datestamp
    return item
