"""The way from a harvest's pages to `Intake`: secret sets, then shared identifiers."""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import TypeVar

from harvester import Batch, Item
from harvester.datestamps import parse_datestamp
from oaihub_messages import Message
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.merging import Merged
from oaipmh.ingest.prefetch import with_results
from oaipmh.ingest.secret_sets import SecretSets
from oaipmh.ingest.shared_identifiers import SharedIdentifiers
from oaipmh.ingest.transform import Results
from oaipmh.ingest.unchecked import Unchecked
from oaipmh.store import items, rejections

Page = TypeVar("Page", bound=Batch)


class Receiver:
    def __init__(
        self, intake: Intake, secret_sets: SecretSets, unchecked: Unchecked, shared: SharedIdentifiers
    ) -> None:
        self.intake, self.secret_sets, self.unchecked, self.shared = intake, secret_sets, unchecked, shared

    def prepared(self, pages: Iterator[Page]) -> closing[Generator[tuple[Page, Results], None, None]]:
        """Each page with what `store` needs. `pages` is run in another thread."""
        return closing(with_results(self.intake, map(self._labelled, pages), lambda page: page.items))

    def _labelled(self, page: Page) -> Page:
        self.secret_sets.learn_new_members(page.items)
        page.items = [self.secret_sets.labelled(item) for item in page.items]
        self.unchecked.label(page)
        return page

    def store(self, page: Batch, results: Results | None = None) -> None:
        """Commits the page with the source's progress. `results` comes from `prepared`, if the page does."""
        if results is None:
            page, results = self._labelled(page), {}
        if isinstance(page, Merged):
            self._note(page)
        arrivals = self.shared.route(page.items, results)
        self.intake.take(arrivals, self.shared.route_headers(page.present), page.unreachable, results=results)

    def _note(self, page: Merged) -> None:
        for prefix, name in page.damaged:
            note = Message(
                "format.fell_back", "the record cannot be read in {prefix}; a poorer format was taken", prefix=prefix
            )
            self.intake.run.report("format", note, name)
        for name in page.empty:
            note = Message("format.record_missing", "the source has no metadata for it in the chosen format")
            self.intake.run.report("not in format", note, name)
        if page.empty:
            with self.intake.store.write() as writer:
                rejections.clear(writer.connection, self.intake.source.id, page.empty)

    def outdated(self, headers: list[Item]) -> list[Item]:
        """The headers whose records we lack, or have with another datestamp."""
        known = self.shared.known_by(headers)
        return [
            header
            for header in headers
            if not any(
                have.digest is not None
                and have.state in items.STORED
                and parse_datestamp(have.datestamp) == parse_datestamp(header.datestamp)
                for have in known[header.identifier or ""]
            )
        ]
