"""One harvest of one source: list, store, ask again for what was missed, and look for what vanished."""

import threading
from collections.abc import Callable
from contextlib import closing

from harvester import Client, HarvestError, Item, Listing, RetryLater, Stopped
from harvester.address import public_url
from harvester.datestamps import DAY, parse_datestamp
from oaipmh.errors import Unavailable
from oaipmh.ingest import follow_up
from oaipmh.ingest.access import open_client
from oaipmh.ingest.ahead import ahead
from oaipmh.ingest.choice import choose_format, count_left_out
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.running import recorded_run
from oaipmh.ingest.set_names import SetNames
from oaipmh.store import Store, items, rejections, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

#: Called after each page with the run so far and the size that the list declared.
OnPage = Callable[[Run, int | None], None]
#: A listing that has not advanced for this long is begun again, lest it keep newer changes out for ever.
_STALE = 7 * DAY
#: The kind of problem that marks a run which our own database or disk ended.
OUR_FAULT = "store"


def harvest(
    store: Store,
    source: Source,
    full: bool = False,
    stop: threading.Event | None = None,
    on_page: OnPage | None = None,
) -> Run:
    """The caller holds the source's lock. `source.timing.run_at` is set if the source asked for a pause."""
    source.timing.run_at = None
    with (
        recorded_run(store, source, "harvest") as intake,
        open_client(source.config, store.settings, store, stop) as client,
    ):
        try:
            _Harvest(intake, client, on_page).perform(full)
        except RetryLater as pause:
            source.timing.run_at = int(pause.resume_at.timestamp())
            raise
        except Unavailable:
            intake.run.report(OUR_FAULT, "the source is not at fault, and stays due")
            raise
        finally:
            if moved := client.transport.moved_to:
                intake.run.report(
                    "moved", f"the source redirects; use `oaihub source edit {source.name} --url {moved}`"
                )
    return intake.run


class _Harvest:
    def __init__(self, intake: Intake, client: Client, on_page: OnPage | None) -> None:
        self.intake, self.client, self.on_page = intake, client, on_page
        self.store, self.source, self.run = intake.store, intake.source, intake.run
        self.progress = intake.source.progress

    def perform(self, full: bool) -> None:
        prefix = self._settle_scope()
        listing = self._open_listing(prefix, full)
        try:
            self._store_pages(listing)
        except HarvestError:
            if not listing.state.windows:
                # Nothing is left to resume. The next run lists everything since the same date again.
                self.progress.checkpoint = None
                self.intake.take()
            raise
        finally:
            for message, kind in listing.itinerary.notes.items():
                self.run.report(kind, message)
        follow_up.retry_named(self.intake, self.client, prefix, listing.state.whole)
        if listing.state.whole:
            follow_up.delete_vanished(self.intake, self.client, prefix)
            self._note_left_out(listing)
        self._finish(listing)

    def _settle_scope(self) -> str:
        """Changing the address, format or sets starts a new, full listing."""
        config, progress = self.source.config, self.progress
        scope = " ".join([public_url(config.url or ""), config.format or "*", *sorted(config.sets)])
        if scope != progress.scope or progress.prefix is None:
            progress.prefix = config.format or self._choose_format()
            progress.scope, progress.since, progress.checkpoint = scope, None, None
        return progress.prefix

    def _choose_format(self) -> str:
        choice = choose_format(self.client, self.source.config.sets)
        for prefix in choice.passed_over:
            self.run.report(
                "format",
                f"the source offers {prefix} but gave no records in it, so {choice.prefix} is harvested; "
                f"to insist, use `oaihub source edit {self.source.name} --format {prefix}`",
            )
        return choice.prefix

    def _note_left_out(self, listing: Listing) -> None:
        """An operator who named the format has chosen its records too. Our own choice must answer for itself."""
        config, prefix = self.source.config, listing.prefix
        try:
            count = 0 if config.format or prefix == "oai_dc" else count_left_out(listing, config.sets)
            finding = f"{count:,} of the source's records are not offered in {prefix}" if count else None
        except Stopped:
            raise
        except HarvestError as error:
            finding = f"some of the source's records may not be offered in {prefix} ({error})"
        self.progress.left_out = finding and (
            f"{finding}; `oaihub source edit {self.source.name} --format oai_dc` harvests all in less detail, "
            f"and `--format {prefix}` keeps to these"
        )
        if self.progress.left_out:
            self.run.report("format", self.progress.left_out)

    def _open_listing(self, prefix: str, full: bool) -> Listing:
        progress, now = self.progress, self.store.now()
        if not progress.checkpoint or (full and not progress.full) or now - progress.checkpoint_at > _STALE:
            progress.listing += 1
            progress.checkpoint, progress.full = None, full or progress.since is None
        days = self.store.settings.harvest.compare_days
        with self.store.read() as connection:
            # While deletions are held, every run looks whether the records are back.
            held = items.count(connection, self.source.id, ["held"])
            return Listing(
                self.client,
                prefix,
                self.source.config.sets,
                since=None if progress.full else progress.since,
                checkpoint=progress.checkpoint,
                seen=items.seen_in(connection, self.source.id, progress.listing) if progress.checkpoint else (),
                compare=held > 0 or 0 < days * DAY <= now - progress.compared_at,
                outdated=self._outdated,
            )

    def _outdated(self, headers: list[Item]) -> list[Item]:
        with self.store.read() as connection:
            known = items.by_identifier(connection, self.source.id, [each.identifier or "" for each in headers])
        return [
            header
            for header in headers
            if (have := known.get(header.identifier or "")) is None
            or have.digest is None
            or have.state not in items.STORED
            or parse_datestamp(have.datestamp) != parse_datestamp(header.datestamp)
        ]

    def _store_pages(self, listing: Listing) -> None:
        set_names = SetNames(self.intake, self.client, renew=listing.state.whole)
        batches = map(set_names.learn_for, listing.batches())
        with closing(ahead(self.intake, batches, lambda batch: batch.items)) as coming:
            for batch, made in coming:
                set_names.report()
                if batch.checkpoint:
                    self.progress.checkpoint, self.progress.checkpoint_at = batch.checkpoint, self.store.now()
                self.run.total = batch.total
                self.intake.take(batch.items, batch.present, batch.unreachable, made=made)
                if self.on_page:
                    self.on_page(self.run, batch.total)

    def _finish(self, listing: Listing) -> None:
        progress, run = self.progress, self.run
        set_back = (listing.state.started or 0) < (progress.since or 0) and not listing.state.whole
        # A source that is being indexed anew may have nothing at first, and later records with old datestamps.
        progress.since = None if progress.full and not listing.seen else listing.next_since
        progress.checkpoint = None
        if set_back:
            progress.compared_at = 0
            run.report("dates", "the source's clock has gone back; the next run compares every identifier")
        with self.store.write() as writer:
            if listing.state.whole:
                progress.compared_at = writer.now
            if progress.full:
                rejections.clear_nameless(writer.connection, self.source.id, progress.listing)
            run.unreachable = rejections.count(writer.connection, self.source.id, "unreachable", progress.listing)
            sources.save(writer.connection, self.source, progress)
        run.proof = listing.state.proof
        if run.unreachable:
            run.end_with(
                f"{run.unreachable:,} listed records were out of reach, and will be tried on every run; "
                f"`oaihub source rejected {self.source.name}` names them"
            )
            run.status = "incomplete"
