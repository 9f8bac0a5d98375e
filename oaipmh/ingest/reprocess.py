"""Reads a source's stored originals again, so that new readers, vocabularies and rules apply with no harvest."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from harvester import Item
from metadata_formats.stored import unpack
from oaipmh.errors import OaihubError
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.file_record_keys import is_row
from oaipmh.ingest.run_recording import recorded_run, run_unless_busy, source_lock
from oaipmh.ingest.transform import Results, TransformContext, TransformedRecord, parse_original, transform_missing
from oaipmh.ingest.workers import shared_pool, with_results
from oaipmh.store import Connection, Store, backend, items, records, rejections
from oaipmh.store.bulk import chunks
from oaipmh.store.items import ItemRow
from oaipmh.store.records import RecordRow
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

PAGE_SIZE = 500
_REJECTIONS_PER_PAGE = 200
#: Each holds two pages in memory.
_SOURCES_AT_ONCE = 8


def reprocess(store: Store, name: str) -> Run:
    with source_lock(store, name) as source:
        return reprocess_locked(store, source, threading.Event())


def reprocess_sources(store: Store, names: Sequence[str], stop: threading.Event) -> list[Run]:
    """Reprocess several sources at once, so that small ones share the workers and the discipline model."""

    def reprocess_one(name: str) -> Run:
        return run_unless_busy(store, name, "reprocess", stop, lambda source: reprocess_locked(store, source, stop))

    store.connections.limit_readers()
    with (
        backend.watch_stop(stop),
        shared_pool(store.settings.harvest.processes),
        ThreadPoolExecutor(_SOURCES_AT_ONCE, thread_name_prefix="reprocess") as threads,
    ):
        return list(threads.map(reprocess_one, names))


def reprocess_locked(store: Store, source: Source, stop: threading.Event) -> Run:
    """Reprocess a source whose lock the caller holds."""
    with recorded_run(store, source, "reprocess") as intake:
        pages = ([item for item, _ in page] for page in stored_pages(store, source))
        with closing(with_results(intake, pages, list, again=True)) as transformed_pages:
            for page, results in transformed_pages:
                if stop.is_set():
                    raise OaihubError("run.reprocessing_stopped", "stopped on request; reprocessing is still due")
                intake.take(page, again=True, results=results)
        for page, results in readable_rejections(store, source, intake.context):
            intake.take(page, results=results)
        source.progress.reading_version = intake.context.reading.version
        intake.take()
    return intake.run


def reprocess_items(store: Store, source: Source, item_ids: Sequence[int]) -> Run:
    """Reprocess some of a source's records, after an operator has amended them. The caller holds its lock."""
    with recorded_run(store, source, "reprocess") as intake:
        intake.is_decision = True
        take_again(intake, item_ids)
    return intake.run


def take_again(intake: Intake, item_ids: Sequence[int]) -> None:
    """Transform and store the originals of these items again."""
    for page in chunks(item_ids, PAGE_SIZE):
        with intake.store.read() as connection:
            known = items.stored_among(connection, intake.source.id, list(page))
            originals = [item for item, _ in load_originals(intake.store, connection, known)]
        intake.take(originals, again=True)


def stored_pages(store: Store, source: Source) -> Iterator[list[tuple[Item, RecordRow]]]:
    """Yield pages of a source's originals, each with its stored record. Withheld records are included."""
    after = ""
    while True:
        with store.read() as connection:
            known = items.page(connection, source.id, items.STORED, after, limit=PAGE_SIZE)
            page = load_originals(store, connection, known)
        if not page:
            return
        after = known[-1].identifier
        yield page


def load_originals(store: Store, connection: Connection, known: Sequence[ItemRow]) -> list[tuple[Item, RecordRow]]:
    """Return the parsed original and the stored record of each item."""
    ids = [row.id for row in known]
    originals, entries = items.originals_of(connection, ids), records.by_item(connection, ids)
    xml = {item_id: unpack(data, entries[item_id].content) for item_id, data in originals.items()}
    return [(_parse(store, xml[row.id], row.identifier, row.datestamp), entries[row.id]) for row in known]


def readable_rejections(
    store: Store, source: Source, context: TransformContext
) -> Iterator[tuple[list[Item], Results]]:
    """Yield pages of the rejected records that can now be read, with their results."""
    after = ""
    while True:
        with store.read() as connection:
            page = list(rejections.of_source(connection, source.id, after, _REJECTIONS_PER_PAGE))
        if not page:
            return
        after = page[-1].key
        named = ((row.identifier, row.data) for row in page if row.data and row.identifier)
        rejected = (_parse(store, unpack(data), identifier) for identifier, data in named)
        # A rejected table row stays rejected: its XML does not show the fault, such as cells in the wrong columns.
        candidates = [item for item in rejected if not is_row(item.original)]
        results: Results = {}
        transform_missing(candidates, context, results)
        yield [item for item in candidates if isinstance(results.get(item.original), TransformedRecord)], results


def _parse(store: Store, original: bytes, identifier: str, datestamp: str = "") -> Item:
    item = parse_original(original, store.settings.options)
    item.identifier, item.datestamp = identifier, datestamp or item.datestamp
    return item
