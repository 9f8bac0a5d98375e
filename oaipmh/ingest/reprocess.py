"""Reads a source's stored originals again, so that new readers and vocabularies apply with no harvest."""

from metadata_formats import UnreadableMetadata
from oaipmh.ingest import versions
from oaipmh.ingest.follow_up import pages_of
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.running import recorded_run, source_lock
from oaipmh.store import Store, items, rejections
from oaipmh.store.runs import Run

_PAGE = 200


def reprocess(store: Store, name: str) -> Run:
    with source_lock(store, name) as source, recorded_run(store, source, "reprocess") as intake:
        _read_stored(intake)
        _read_rejected(intake)
        source.progress.reading_version = intake.reading.version
        intake.take()
    return intake.run


def _read_stored(intake: Intake) -> None:
    options = intake.store.settings.options
    for page in pages_of(intake, items.STORED):
        with intake.store.read() as connection:
            originals = items.originals_of(connection, [known.id for known in page])
        arrivals = [versions.item_from(items.unpack(originals[known.id]), options) for known in page]
        for item, known in zip(arrivals, page, strict=True):
            item.identifier, item.datestamp = known.identifier, known.datestamp
        intake.take(arrivals, again=True)


def _read_rejected(intake: Intake) -> None:
    """A record that was rejected for its format may be readable now."""
    after = ""
    while True:
        with intake.store.read() as connection:
            page = list(rejections.of_source(connection, intake.source.id, after, _PAGE))
        if not page:
            return
        after = page[-1].key
        readable = []
        for data in [each.data for each in page if each.data and each.identifier]:
            item = versions.item_from(items.unpack(data), intake.store.settings.options)
            try:
                intake.reading.crosswalk(item)
            except UnreadableMetadata:
                continue
            readable.append(item)
        intake.take(readable)
