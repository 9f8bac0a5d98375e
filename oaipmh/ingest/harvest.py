"""One harvest of one source: list, store, ask again for what was missed, and look for what vanished."""

import threading

import msgspec

from harvester import Client, IncompleteList, PageError, RetryLater
from harvester.address import public_url
from harvester.datestamps import DAY
from harvester.errors import ServerFault, TransientError
from harvester.offers import first_set_with_records, has_records
from oaihub_messages import Message, decode_message
from oaipmh.errors import Unavailable
from oaipmh.ingest import follow_up
from oaipmh.ingest.access import open_client
from oaipmh.ingest.format_selection import Formats, select_formats
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.lists import Lists, Position
from oaipmh.ingest.lists import OnPage as OnPage
from oaipmh.ingest.merging import Merger
from oaipmh.ingest.receiving import Receiver
from oaipmh.ingest.running import recorded_run
from oaipmh.ingest.secret_sets import SecretSets
from oaipmh.ingest.set_names import learn_set_names
from oaipmh.ingest.shared_identifiers import SharedIdentifiers
from oaipmh.ingest.unchecked import OAI_DC_MARKS, SET_MEMBERS, SET_NAMES, Unchecked
from oaipmh.store import Store, items, rejections, sources, staging
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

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
            intake.run.report(
                OUR_FAULT, Message("harvest.our_fault", "the fault is not the source's, so its harvest is still due")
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
        self.secret_sets, self.unchecked = SecretSets(intake), Unchecked(intake)
        #: The sets that the repository has; None if ListSets failed.
        self.specs: list[str] | None = None

    def perform(self, full: bool) -> None:
        self._check_scope()
        position = self._resumed(full)
        if position is None:
            self._select_formats(next(iter(self.config.sets or self.progress.listed_sets), None))
        earlier_specs = set(self.progress.set_names)
        self.specs, lacks_names = learn_set_names(self.intake, self.client)
        self.unchecked.note(SET_NAMES, lacks_names)
        position = position or self._begin(full, has_new_sets=not earlier_specs.issuperset(self.specs or ()))
        knows_members = self.secret_sets.apply_new_marks(self.client, self.formats.in_listing_order)
        self.unchecked.note(SET_MEMBERS, not knows_members)
        if self.unchecked.needs_full_listing():
            self.progress.since = None
            position = self._begin(full=True, has_new_sets=False)
        try:
            lists = self._read(position)
            self.secret_sets.lift_old_marks()
            follow_up.retry_named(lists.receiver, lists.merger, lists.position.is_whole)
            if lists.position.is_whole:
                follow_up.delete_vanished(lists.receiver, lists.merger)
        finally:
            self.unchecked.report()
        self._finish(lists.position)

    @property
    def formats(self) -> Formats:
        return Formats(self.progress.formats, self.config.format)

    def _check_scope(self) -> None:
        """Changing the address, format or sets starts a new, full listing."""
        config, progress = self.config, self.progress
        scope = " ".join([public_url(config.url or ""), config.format or "*", *sorted(config.sets)])
        if scope != progress.scope or not progress.formats:
            progress.scope, progress.since, progress.checkpoint = scope, None, None
            progress.formats, progress.listed_sets = [], []

    def _resumed(self, full: bool) -> Position | None:
        progress = self.progress
        if (
            not progress.checkpoint
            or (full and not progress.full)
            or self.store.now() - progress.checkpoint_at > _STALE
        ):
            return None
        return msgspec.json.decode(progress.checkpoint, type=Position, dec_hook=decode_message)

    def _select_formats(self, spec: str | None) -> None:
        """A further format starts a full listing, since any record may be given in it."""
        progress = self.progress
        formats = select_formats(self.client, self.config.format, spec, progress.formats)
        if formats.lacks_oai_dc is not None:
            self.unchecked.note(OAI_DC_MARKS, formats.lacks_oai_dc)
        if list(formats.prefixes) != progress.formats:
            progress.formats, progress.prefix = list(formats.prefixes), formats.wanted[0]
            progress.since, progress.checkpoint = None, None
        for prefix in formats.passed_over if progress.since is None else ():
            note = Message(
                "format.no_records",
                "the source offers {prefix} but gave no records in it; each run tries it again",
                prefix=prefix,
            )
            self.run.report("format", note)

    def _begin(self, full: bool, has_new_sets: bool) -> Position:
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
            # While deletions are held, every run looks whether the records are back.
            held = items.count(writer.connection, self.source.id, ["held"])
        if progress.listed_sets and has_new_sets:
            progress.compared_at = 0
        compare = held > 0 or not progress.compared_at or 0 < days * DAY <= self.store.now() - progress.compared_at
        sets = list(dict.fromkeys(self.config.sets or progress.listed_sets))
        return Position(sets, None if progress.full else progress.since, compare, gaps=gaps)

    def _read(self, position: Position) -> Lists:
        merger = Merger(self.store, self.source, self.client, self.formats, position.sets)
        shared = SharedIdentifiers(self.intake, self.client, self.formats, position.sets)
        receiver = Receiver(self.intake, self.secret_sets, self.unchecked, shared)
        lists = Lists(receiver, merger, self.client, position, self.on_page)
        try:
            lists.read()
        except (PageError, IncompleteList) as error:
            # A list that has worked before is waited for, since the sets may not have all its records.
            may_pass = isinstance(error, TransientError) and not isinstance(error, ServerFault)
            if may_pass or (isinstance(error, ServerFault) and self.progress.compared_at):
                raise
            if not self._turns_to_sets(position):
                raise
        else:
            if not (position.is_whole and self._turns_to_sets(position)):
                return lists
        return self._read(self._begin(full=True, has_new_sets=False))

    def _turns_to_sets(self, position: Position) -> bool:
        """Some repositories give an empty list, or an error, unless a set is named."""
        if position.sets or position.has_records or not self.specs:
            return False
        if (spec := first_set_with_records(self.client, self.formats.main, self.specs)) is None:
            return False
        if has_records(self.client, self.formats.main):
            return False
        self.progress.listed_sets = self.specs
        note = Message("sets.listed_by_set", "the source lists its records only by set, so each of its sets is listed")
        self.run.report("sets", note)
        self._select_formats(spec)
        return True

    def _finish(self, position: Position) -> None:
        progress, run, started = self.progress, self.run, position.started
        set_back = (started or 0) < (progress.since or 0) and not position.is_whole
        # A source that is being indexed anew may have nothing at first, and later records with old datestamps.
        is_empty = progress.full and not position.has_records
        progress.since = None if is_empty or started is None else int(started - self.client.options.overlap)
        progress.checkpoint = None
        if set_back:
            progress.compared_at = 0
            note = Message(
                "dates.clock_went_back", "the source's clock has gone back; the next run compares every identifier"
            )
            run.report("dates", note)
        with self.store.write() as writer:
            if position.is_whole:
                progress.compared_at = writer.now
            if progress.full:
                rejections.clear_nameless(writer.connection, self.source.id, progress.listing)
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
