"""Runs one harvest of one source: lists and stores its records, retries those that failed, and finds deletions."""

import threading

import msgspec

from harvester import Client, IncompleteList, PageError, RetryLater
from harvester.capabilities import has_records
from harvester.datestamps import DAY
from harvester.errors import ServerFault, TransientError
from harvester.urls_and_redaction import public_url
from oaihub_messages import Message, decode_message
from oaipmh.errors import Unavailable
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.harvest import quick_check, reconcile
from oaipmh.ingest.harvest.format_selection import Formats, select_formats
from oaipmh.ingest.harvest.list_reader import ListPosition, ListReader, OnPage
from oaipmh.ingest.harvest.merging import Merger
from oaipmh.ingest.harvest.page_storage import Receiver
from oaipmh.ingest.harvest.secrecy_checks import (
    OAI_DC_MARKS,
    SET_MEMBERS,
    SET_NAMES,
    SecretSets,
    UncheckedRecords,
    learn_set_names,
)
from oaipmh.ingest.harvest.shared_identifiers import SharedIdentifiers
from oaipmh.ingest.harvest.source_client import open_client
from oaipmh.ingest.run_recording import recorded_run
from oaipmh.store import Store, items, rejections, sources, staging
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

#: A listing that has not advanced for this long starts again, because it keeps newer changes out.
_MAX_CHECKPOINT_AGE = 7 * DAY
#: The kind of problem that is reported when our own database or disk ends a run.
STORE_PROBLEM = "store"


def harvest(
    store: Store,
    source: Source,
    full: bool = False,
    stop: threading.Event | None = None,
    on_page: OnPage | None = None,
) -> Run:
    """Harvest the source, whose lock the caller holds. Set `source.timing.run_at` if it asks for a pause."""
    source.timing.run_at = None
    with (
        recorded_run(store, source, "harvest") as intake,
        open_client(source.config, store.settings, store, stop) as client,
    ):
        try:
            if full or not quick_check.is_unchanged(intake, client):
                _Harvest(intake, client, on_page).run_steps(full)
        except RetryLater as pause:
            source.timing.run_at = int(pause.resume_at.timestamp())
            raise
        except Unavailable:
            intake.run.report(
                STORE_PROBLEM,
                Message("harvest.our_fault", "the fault is not the source's, so its harvest is still due"),
            )
            raise
        finally:
            if moved := client.transport.moved_to:
                note = Message(
                    "harvest.moved",
                    "the source redirects; use `oaihub source edit {name} --url {moved}`",
                    moved=moved,
                    name=source.name,
                )
                intake.run.report("moved", note)
    return intake.run


class _Harvest:
    def __init__(self, intake: Intake, client: Client, on_page: OnPage | None) -> None:
        self.intake, self.client, self.on_page = intake, client, on_page
        self.store, self.source, self.run = intake.store, intake.source, intake.run
        self.config, self.progress = intake.source.config, intake.source.progress
        self.secret_sets, self.unchecked = SecretSets(intake), UncheckedRecords(intake)
        #: The sets that the repository has; None if ListSets failed.
        self.specs: list[str] | None = None
        #: This run has read the formats, and all of them work.
        self.knows_formats = False

    def run_steps(self, full: bool) -> None:
        self.progress.remembered = None
        self._reset_if_scope_changed()
        position = self._saved_position(full)
        if position is None:
            self._select_formats(next(iter(self.config.sets or self.progress.listed_sets), None))
        earlier_specs = set(self.progress.set_names)
        self.specs, lacks_names = learn_set_names(self.intake, self.client)
        self.unchecked.set_failing(SET_NAMES, lacks_names)
        position = position or self._begin_listing(full, has_new_sets=not earlier_specs.issuperset(self.specs or ()))
        knows_members = self.secret_sets.apply_new_marks(self.client, self.formats.in_listing_order)
        self.unchecked.set_failing(SET_MEMBERS, not knows_members)
        if self.unchecked.needs_full_listing():
            self.progress.since = None
            position = self._begin_listing(full=True)
        try:
            reader = self._read_lists(position)
            self.secret_sets.remove_old_marks()
            reconcile.retry_failed_records(reader.receiver, reader.merger, reader.position.names_every_record)
            if reader.position.names_every_record:
                reconcile.delete_vanished(reader.receiver, reader.merger)
        finally:
            self.unchecked.report()
        self._finish(reader.position)

    @property
    def formats(self) -> Formats:
        return Formats(self.progress.formats, self.config.format)

    def _reset_if_scope_changed(self) -> None:
        """Changing the address, format or sets starts a new, full listing."""
        config, progress = self.config, self.progress
        scope = " ".join([public_url(config.url or ""), config.format or "*", *sorted(config.sets)])
        if scope != progress.scope or not progress.formats:
            progress.scope, progress.since, progress.checkpoint = scope, None, None
            progress.formats, progress.listed_sets = [], []

    def _saved_position(self, full: bool) -> ListPosition | None:
        progress = self.progress
        if (
            not progress.checkpoint
            or (full and not progress.full)
            or self.store.now() - progress.checkpoint_at > _MAX_CHECKPOINT_AGE
        ):
            return None
        return msgspec.json.decode(progress.checkpoint, type=ListPosition, dec_hook=decode_message)

    def _select_formats(self, spec: str | None) -> None:
        """Select the formats. A change starts a full listing, since any record may exist in a new format."""
        progress = self.progress
        has_xpath = any(rule.xpath for rule in self.intake.context.reading.rules.rules)
        formats = select_formats(self.client, self.config.format, spec, progress.formats, has_xpath)
        self.knows_formats = formats.lacks_oai_dc is False and not formats.failing_prefixes
        if formats.lacks_oai_dc is not None:
            self.unchecked.set_failing(OAI_DC_MARKS, formats.lacks_oai_dc)
        if list(formats.prefixes) != progress.formats:
            progress.formats, progress.prefix = list(formats.prefixes), formats.wanted[0]
            progress.since, progress.checkpoint = None, None
        if progress.since is not None:
            return
        for prefix in formats.failing_prefixes:
            note = Message(
                "format.no_records",
                "the source offers {prefix} but gave no records in it; each run tries it again",
                prefix=prefix,
            )
            self.run.report("format", note)

    def _begin_listing(self, full: bool, has_new_sets: bool = False) -> ListPosition:
        progress, gaps = self.progress, []
        if progress.listed_sets and has_records(self.client, self.formats.main):
            progress.listed_sets, progress.since = [], None
        elif progress.listed_sets and self.specs is None:
            gaps.append(
                Message(
                    "lists.sets_unread", "the source lists its records only by set, and its sets could not all be read"
                )
            )
        elif progress.listed_sets:
            progress.listed_sets = self.specs or []
        progress.listing += 1
        progress.checkpoint, progress.full = None, full or progress.since is None
        days = self.store.settings.harvest.compare_days
        with self.store.write() as writer:
            staging.clear(writer.connection, self.source.id)
            sources.save(writer.connection, self.source, progress)
            # While deletions are held, every run checks whether the records have returned.
            held = items.count(writer.connection, self.source.id, ["held"])
        if progress.listed_sets and has_new_sets:
            progress.compared_at = 0
        compare = held > 0 or not progress.compared_at or 0 < days * DAY <= self.store.now() - progress.compared_at
        sets = list(dict.fromkeys(self.config.sets or progress.listed_sets))
        return ListPosition(sets, None if progress.full else progress.since, compare, gaps=gaps)

    def _read_lists(self, position: ListPosition) -> ListReader:
        merger = Merger(self.store, self.source, self.client, self.formats, position.sets)
        shared = SharedIdentifiers(self.intake, self.client, self.formats, position.sets)
        receiver = Receiver(self.intake, self.client, self.secret_sets, self.unchecked, shared)
        reader = ListReader(receiver, merger, self.client, position, self.on_page)
        try:
            reader.read()
        except (PageError, IncompleteList) as error:
            # If the list has worked before, wait for it: the sets may not hold all its records.
            is_transient = isinstance(error, TransientError) and not isinstance(error, ServerFault)
            if is_transient or (isinstance(error, ServerFault) and self.progress.compared_at):
                raise
            if not self._switch_to_sets(position):
                raise
        else:
            if not (position.names_every_record and self._switch_to_sets(position)):
                return reader
        return self._read_lists(self._begin_listing(full=True))

    def _switch_to_sets(self, position: ListPosition) -> bool:
        """Switch to listing each set if the repository gives no records unless a set is named. True if switched."""
        if position.sets or position.has_records or not self.specs:
            return False
        spec = next((spec for spec in self.specs if has_records(self.client, self.formats.main, spec)), None)
        if spec is None or has_records(self.client, self.formats.main):
            return False
        self.progress.listed_sets = self.specs
        note = Message("sets.listed_by_set", "the source lists its records only by set, so each of its sets is listed")
        self.run.report("sets", note)
        self._select_formats(spec)
        return True

    def _finish(self, position: ListPosition) -> None:
        progress, run, started = self.progress, self.run, position.started
        clock_went_back = (started or 0) < (progress.since or 0) and not position.names_every_record
        # A source that is rebuilding its index may be empty at first, and later give records with old datestamps.
        is_empty = progress.full and not position.has_records
        progress.since = None if is_empty or started is None else int(started - self.client.options.overlap)
        progress.checkpoint = None
        if clock_went_back:
            progress.compared_at = 0
            note = Message(
                "dates.clock_went_back", "the source's clock has gone back; the next run compares every identifier"
            )
            run.report("dates", note)
        # What fails is tried again by every run, and so are the lists that decide what is secret.
        has_failures = progress.sets_failing or progress.unchecked or not self.knows_formats
        has_held = any(problem.kind == "held" for problem in run.problems)
        if not (has_failures or has_held or progress.listed_sets or self.secret_sets.has_marks):
            progress.remembered = quick_check.remember(self.intake, self.client)
        with self.store.write() as writer:
            if position.names_every_record:
                progress.compared_at = writer.now
            if progress.full:
                rejections.clear_without_identifier(writer.connection, self.source.id, progress.listing)
            run.unreachable = rejections.count(writer.connection, self.source.id, "unreachable", progress.listing)
            sources.save(writer.connection, self.source, progress)
        run.proof = position.proof
        if run.unreachable:
            problem = Message(
                "harvest.records_unreachable",
                "{count:,} listed records could not be fetched, and will be tried on every run; "
                "`oaihub source rejected {source}` names them",
                count=run.unreachable,
                source=self.source.name,
            )
            run.end_with(problem)
            run.status = "incomplete"
