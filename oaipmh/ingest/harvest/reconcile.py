"""Reconciles the store with a finished listing: retries the records that failed, and deletes those that vanished."""

from collections.abc import Sequence

from harvester import Item
from oaihub_messages import Message
from oaipmh.ingest.commit import unnumbered
from oaipmh.ingest.harvest.merging import Merger
from oaipmh.ingest.harvest.page_storage import Receiver
from oaipmh.ingest.held_deletions import delete_held_unless_too_many, item_pages
from oaipmh.ingest.original_annotations import stored_versions
from oaipmh.store import items, rejections
from oaipmh.store.bulk import chunks

#: Without this limit, a source with only unreadable records would be fetched by GetRecord each night.
_REJECTED_PER_RUN = 500
_BATCH_SIZE = 50


def _fetch_and_store(receiver: Receiver, merger: Merger, names: Sequence[str], vanished: bool = False) -> list[str]:
    """Fetch these records by GetRecord and store them. Return the names that the source no longer has."""
    answers = merger.fetch(dict.fromkeys(map(unnumbered, names)), vanished)
    receiver.store(answers)
    return [name for name in names if unnumbered(name) in answers.gone]


def retry_failed_records(receiver: Receiver, merger: Merger, listed_all: bool) -> None:
    """Fetch the unreachable and rejected records again.

    A record leaves that list only if a listing of all records lacks it and GetRecord denies it too.
    """
    store, source = merger.store, merger.source
    listing = source.progress.listing
    with store.read() as connection:
        names = rejections.to_retry(connection, source.id, "unreachable", listing, None)
        names += rejections.to_retry(connection, source.id, "rejected", listing, _REJECTED_PER_RUN)
    for chunk in chunks(names, _BATCH_SIZE):
        gone = _fetch_and_store(receiver, merger, chunk)
        if listed_all:
            with store.write() as writer:
                rejections.clear(writer.connection, source.id, gone)
            continue
        for name in gone:
            message = Message(
                "record.denied", "the source listed this record earlier, and now says that it does not exist"
            )
            receiver.intake.run.report("denied", message, name)


def delete_vanished(receiver: Receiver, merger: Merger) -> None:
    """Delete the records that the listing lacks, if GetRecord confirms it. Sources that page by offset skip records."""
    store, source = merger.store, merger.source
    for page in item_pages(receiver.intake, ["live"], source.progress.listing):
        for chunk in chunks([known.identifier for known in page], _BATCH_SIZE):
            gone = _fetch_and_store(receiver, merger, chunk, vanished=True)
            shared = [name for name in chunk if unnumbered(name) in source.progress.shared_identifiers]
            gone += [name for name in shared if name not in gone and _has_left_its_identifier(receiver, name)]
            with store.write() as writer:
                items.hold(writer.connection, source.id, gone)
    delete_held_unless_too_many(receiver.intake)


def _has_left_its_identifier(receiver: Receiver, name: str) -> bool:
    """True if this one of several records with one identifier is gone. GetRecord may have given another of them."""
    store, source = receiver.intake.store, receiver.intake.source
    with store.read() as connection:
        known = items.by_identifier(connection, source.id, [name])[name]
    if known.state != "live" or known.listing == source.progress.listing:
        return False
    is_listed = receiver.shared.is_still_listed(unnumbered(name), stored_versions(store, source.id, [name])[name])
    if is_listed or (is_listed is None and not source.progress.full):
        receiver.intake.take(present=[Item(name)])
        return False
    return True
