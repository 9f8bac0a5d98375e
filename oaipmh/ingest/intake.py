"""Runs `transform`, `plan` and `commit` on each batch of a run."""

from collections.abc import Sequence

from harvester import Item, Unreachable
from oaipmh.ingest.commit import commit
from oaipmh.ingest.plan import SourceBatch, plan
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.transform import Context, Results, transform_missing
from oaipmh.store import Store, items, records
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source


class Intake:
    """Stores the batches of one run. The caller holds the source's lock."""

    def __init__(self, store: Store, source: Source, run: Run, reading: Reading) -> None:
        self.store, self.source, self.run = store, source, run
        self.context = Context(reading, source.name, store.settings.options)

    def take(
        self,
        arrivals: Sequence[Item] = (),
        present: Sequence[Item] = (),
        unreachable: Sequence[Unreachable] = (),
        again: bool = False,
        results: Results | None = None,
    ) -> None:
        """Store one `SourceBatch`. `results` has the records that are transformed already."""
        batch, results = SourceBatch(arrivals, present, unreachable, again), results or {}
        with self.store.read() as connection:
            known = items.by_identifier(connection, self.source.id, batch.item_keys())
            changed = batch.to_transform(known)
            entries = records.by_item(
                connection, [known[item.identifier].id for item in changed if item.identifier in known]
            )
        transform_missing(changed, self.context, results)
        planned = plan(batch, results, known, entries, self.source, self.run)
        commit(planned, self.store, self.source)
        for name in Run.__struct_fields__:
            setattr(self.run, name, getattr(planned.run, name))
