"""Brings a source's records up to date after the list of universities, or the source's own university, has changed."""

from array import array
from collections.abc import Iterator, Sequence

from metadata_formats.record import Record
from metadata_formats.theses.universities import with_universities
from oaipmh.ingest import grantors
from oaipmh.ingest.commit import Intake
from oaipmh.store import Connection, amendments, fingerprints, items, records, sources
from oaipmh.store.sources import Source

#: The value of `Progress.universities` while the records may not agree with the amendments.
UNFINISHED = "unfinished"
_PAGE_SIZE = 500


def is_due(connection: Connection, source: Source) -> bool:
    """True if some of the source's stored theses may now have another university."""
    if source.progress.universities == grantors.version_for(connection, source):
        return False
    known = {"": grantors.NO_UNIVERSITY} | amendments.of_grantors(connection, source.id)
    is_changed = (
        source.progress.universities == UNFINISHED or grantors.look_up(connection, source.name, known)[0] != known
    )
    return is_changed and bool(items.page(connection, source.id, items.STORED, limit=1))


def update_universities(intake: Intake) -> None:
    """Look the source's grantors up again if they may mean another university, and update the affected records."""
    # Late, because that module records runs, and each run calls this one.
    from oaipmh.ingest.reprocess import take_again

    store, source, known = intake.store, intake.source, intake.context.reading.grantors
    with store.read() as connection:
        version = grantors.version_for(connection, sources.find(connection, source.name) or source)
        if source.progress.universities == version:
            return
        before = {"": grantors.NO_UNIVERSITY} | known
        answers, local = grantors.look_up(connection, source.name, before)
    if answers != before or source.progress.universities == UNFINISHED:
        source.progress.universities = UNFINISHED
        with store.write() as writer:
            grantors.save(writer.connection, source, answers, local)
            sources.save(writer.connection, source, source.progress)
        known.update(answers)
        take_again(intake, _outdated(intake))
    source.progress.universities = version
    with store.write() as writer:
        sources.save(writer.connection, source, source.progress)


def _outdated(intake: Intake) -> Sequence[int]:
    """Return the items whose stored universities differ from the amendments. Withheld records are among them."""
    known, outdated = intake.context.reading.grantors, array("q")
    for page in _stored_records(intake):
        texts = (text for record in page.values() for text in with_universities(record, known)[1])
        grantors.learn(intake.store, intake.source, known, texts)
        outdated.extend(item_id for item_id, record in page.items() if with_universities(record, known)[0] != record)
    return outdated


def _stored_records(intake: Intake) -> Iterator[dict[int, Record]]:
    after = ""
    while True:
        with intake.store.read() as connection:
            page = items.page(connection, intake.source.id, items.STORED, after, limit=_PAGE_SIZE)
            rows = records.by_item(connection, [item.id for item in page])
        if not page:
            return
        after = page[-1].identifier
        yield {
            key: fingerprints.decode_or_empty(row.content or b"")
            for key, row in rows.items()
            if "type:thesis" in row.sets
        }
