"""Passes harvested pages to `Intake`, after adding secrecy labels and resolving shared identifiers."""

from collections.abc import Callable, Iterator
from contextlib import closing
from typing import TypeVar

from harvester import Batch, Client, Item
from harvester.datestamps import parse_datestamp
from oaihub_messages import Message
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.harvest.merging import MergedBatch
from oaipmh.ingest.harvest.secrecy_checks import NewSets, SecretSets, UncheckedRecords
from oaipmh.ingest.harvest.shared_identifiers import SharedIdentifiers
from oaipmh.ingest.transform import Results
from oaipmh.ingest.workers import with_results
from oaipmh.store import items, rejections

Page = TypeVar("Page", bound=Batch)


class Receiver:
    def __init__(
        self,
        intake: Intake,
        client: Client,
        secret_sets: SecretSets,
        unchecked: UncheckedRecords,
        shared: SharedIdentifiers,
    ) -> None:
        self.intake, self.secret_sets, self.unchecked, self.shared = intake, secret_sets, unchecked, shared
        self._memory, self._new_sets = client.memory, NewSets(intake, client, unchecked)

    def transform_pages(self, pages: Iterator[Page], store: Callable[[Page, Results], None]) -> None:
        """Call `store` with each page and its transformed records. `pages` is read in another thread."""
        try:
            with closing(with_results(self.intake, map(self._prepare, pages), lambda page: page.items)) as transformed:
                for page, results in transformed:
                    with self._memory.storing():
                        store(page, results)
                        # A harvest that waits for its next page must not hold this one.
                        page.items, page.present = [], []
                        results.clear()
        finally:
            self._memory.release_all()

    def _prepare(self, page: Page) -> Page:
        self._add_labels(page)
        self._memory.keep_for_page()
        return page

    def _add_labels(self, page: Page) -> Page:
        self._new_sets.learn_names(page.items, self.shared.started)
        self.secret_sets.learn_new_members(page.items)
        page.items = [self.secret_sets.with_secret_sets(item) for item in page.items]
        self.unchecked.label(page)
        return page

    def store(self, page: Batch, results: Results | None = None) -> None:
        """Commit the page with the source's progress. Pass `results` if the page came from `transform_pages`."""
        if results is None:
            page, results = self._add_labels(page), {}
        if isinstance(page, MergedBatch):
            self._report_format_problems(page)
        arrivals, looked_up = self.shared.route(page.items, results)
        self.intake.take(
            arrivals, self.shared.route_headers(page.present), page.unreachable, results=results, looked_up=looked_up
        )

    def _report_format_problems(self, page: MergedBatch) -> None:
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
        """Return the headers whose records we lack, or have with another datestamp."""
        known = self.shared.stored_by_identifier(headers)
        return [
            header
            for header in headers
            if not any(
                row.digest is not None
                and row.state in items.STORED
                and parse_datestamp(row.datestamp) == parse_datestamp(header.datestamp)
                for row in known[header.identifier or ""]
            )
        ]
