"""Keeps the next pages coming, and their versions being made, while one page is stored."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from harvester import Item
from harvester.prefetch import prefetched
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.side import Answer, shared_pool
from oaipmh.ingest.versions import Made

Page = TypeVar("Page")
#: So many bytes of originals may wait for side processes, in a few pages at most, which a kill makes us fetch again.
_BYTES_AHEAD, _PAGES_AHEAD = 4 << 20, 3


def ahead(
    intake: Intake, pages: Iterator[Page], items_of: Callable[[Page], Sequence[Item]], again: bool = False
) -> Generator[tuple[Page, dict[bytes, Made]], None, None]:
    """Each page with what `Intake.take` knows as `made`. `pages` is run in another thread."""
    # A run of unchanged pages is spared the look at the store that an offer takes.
    brings_work = True

    def offered(page: Page) -> tuple[Page, list[Answer]]:
        return page, pool.offer(intake.maker, intake.to_make(items_of(page), again)) if brings_work else []

    def steps(current: tuple[Page, list[Answer]]) -> int:
        page, answers = current
        size = sum(len(item.original) for item in items_of(page)) if answers else _BYTES_AHEAD
        return max(1, min(_BYTES_AHEAD // size, _PAGES_AHEAD))

    with (
        shared_pool(intake.store.settings.harvest.processes) as pool,
        closing(prefetched(map(offered, pages), steps)) as coming,
    ):
        for page, answers in coming:
            before = intake.made_here
            yield page, {original: made for answer in answers for original, made in answer.result().items()}
            brings_work = bool(answers) or intake.made_here > before
