"""Keeps the next page coming, and its versions being made, while one page is stored."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from harvester import Item
from harvester.prefetch import prefetched
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.side import Answer, gathered, shared_pool
from oaipmh.ingest.versions import Made

Page = TypeVar("Page")


def ahead(
    intake: Intake, pages: Iterator[Page], items_of: Callable[[Page], Sequence[Item]], again: bool = False
) -> Generator[tuple[Page, dict[bytes, Made]], None, None]:
    """Each page with what `Intake.take` knows as `made`. `pages` is run in another thread."""
    # A run of unchanged pages is spared the look at the store that an offer takes.
    brings_work = True

    def offered(page: Page) -> tuple[Page, list[Answer]]:
        originals = intake.to_make(items_of(page), again) if brings_work else []
        answers = pool.offer(intake.maker, originals)
        if answers or not originals:
            # The trees are most of a page's memory, and `Maker.make` can parse an original again.
            for item in items_of(page):
                item.metadata, item.about = None, ()
        return page, answers

    with (
        shared_pool(intake.store.settings.harvest.processes) as pool,
        closing(prefetched(map(offered, pages))) as coming,
    ):
        for page, answers in coming:
            before = intake.made_here
            yield page, gathered(answers)
            brings_work = bool(answers) or intake.made_here > before
