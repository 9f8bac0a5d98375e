"""A thesis that a file gives as classified may be in service under the key that an earlier file gave it."""

from collections.abc import Iterator

from metadata_formats import stored
from oaipmh.ingest.files.batch import Batch
from oaipmh.store import Store, fingerprints, items, records
from oaipmh.store.records import Entry
from oaipmh.store.runs import Run

_CAUSE = "it looks like a record that the files give as classified; if it may be shown, use `oaihub suppress ID --undo`"


def _found(store: Store, source_id: int, batch: Batch) -> Iterator[Entry]:
    watch, after = None, ""
    with store.read() as connection:
        while page := items.page(connection, source_id, items.STORED, after):
            after = page[-1].identifier
            if absent := [known.id for known in page if not batch.speaks_for(known.identifier)]:
                if watch is None:
                    watch = fingerprints.Watch(map(fingerprints.of_record, batch.newly_classified()))
                if not watch:
                    return
                entries = records.by_item(connection, absent).values()
                yield from (e for e in entries if e.live and e.content and watch.knows(stored.decode(e.content)))


def report(store: Store, source_id: int, batch: Batch, run: Run) -> list[int]:
    """Gives their items."""
    entries = list(_found(store, source_id, batch)) if batch.suspects else []
    for entry in entries:
        run.report("suppressed", _CAUSE, entry.identifier)
    return [entry.item_id for entry in entries if entry.item_id]


def suppress(store: Store, source_id: int, batch: Batch, run: Run) -> None:
    """Before the batch is stored, after which its classified records are no longer new."""
    if item_ids := report(store, source_id, batch, run):
        with store.write() as writer:
            entries = records.by_item(writer.connection, item_ids).values()
            records.publish(writer, [records.edit(entry, suppressed=True) for entry in entries])
