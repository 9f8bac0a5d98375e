"""Fetches the next page, and has workers transform it, while one page is stored."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from harvester import Item
from harvester.prefetch import prefetched
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.plan import SourceBatch
from oaipmh.ingest.transform import Results
from oaipmh.ingest.workers import Pending, shared_pool
from oaipmh.store import items

Page = TypeVar("Page")


def with_results(
    intake: Intake, pages: Iterator[Page], items_of: Callable[[Page], Sequence[Item]], again: bool = False
) -> Generator[tuple[Page, Results], None, None]:
    """Yield each page with the workers' results for it. `pages` is iterated in another thread."""
    store, run = intake.store, intake.run
    # After a page of unchanged records the next is likely the same, and is not looked up in the store twice.
    expects_changes = True

    def submit(page: Page) -> tuple[Page, Pending]:
        if not (expects_changes or again):
            return page, []
        batch = SourceBatch(items_of(page), again=again)
        with store.read() as connection:
            changed = batch.to_transform(
                {} if again else items.by_identifier(connection, intake.source.id, batch.item_keys())
            )
        pending = pool.submit(changed, intake.context)
        if pending or not changed:
            # The trees are most of a page's memory, and `transform` can parse an original again.
            for item in items_of(page):
                item.metadata, item.about = None, ()
        return page, pending

    with shared_pool(store.settings.harvest.processes) as pool, closing(prefetched(map(submit, pages))) as submitted:
        for page, pending in submitted:
            before = run.added + run.updated
            yield page, (results := pool.collect(pending))
            expects_changes = bool(results) or run.added + run.updated > before
