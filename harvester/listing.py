"""Lists a repository's records, recovers when the list breaks, and raises an error unless it provably ended.

Records that a list does not give are fetched by GetRecord.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress, islice

from harvester import capabilities
from harvester.checkpoint import Checkpoint, Window
from harvester.client import Client
from harvester.datestamps import DAY, parse_datestamp
from harvester.errors import IncompleteList, LimitExceeded, PageError, ProtocolError, TransientError, code_of
from harvester.identifier_set import IdentifierSet
from harvester.listing_plan import HarvestPlan
from harvester.repair import repair_message
from harvester.responses import Item, Page
from harvester.resumption import RECOVERY_RETRIES, EndlessList, Pager, datestamps_of
from oaihub_messages import Message, join_messages

_FAILURES_BEFORE_IDENTIFY = 5
_FAILURES_BEFORE_GIVING_UP = 50

#: Missing records are fetched once this many have been found.
_MAX_MISSING = 2000
#: Up to this many records are fetched by GetRecord. More are first looked for by their dates.
_GET_RECORD_BATCH = 50
#: How many windows in a row may break with no new record: at first, and once a recovery request has worked.
_MAX_BREAKS, _MAX_BREAKS_IN_RECOVERY = 4, 40


@dataclass(frozen=True)
class Unreachable:
    """A record that the repository lists but does not give."""

    identifier: str
    cause: str
    #: The repository says that it has no such record, or not in this format.
    denied: bool = False


def raise_if_down(client: Client, failure: PageError) -> None:
    """Raise `failure` if Identify fails too, since recovery is useless while the repository is down."""
    try:
        client.request({"verb": "Identify"}, min(client.options.retries, 1))
    except ProtocolError:
        return
    except PageError:
        raise failure from None


class RecordFetcher:
    """Sends GetRecord, and stops asking for a format that fails every time."""

    def __init__(self, client: Client) -> None:
        self.client = client
        #: By format: how many requests have failed in a row, and why the last one did.
        self._failures: dict[str, tuple[int, str]] = {}

    def fetch(self, identifier: str, prefix: str) -> Item | Unreachable:
        failures, cause = self._failures.get(prefix, (0, ""))
        if failures >= _FAILURES_BEFORE_GIVING_UP:
            skipped = Message(
                "record.not_requested",
                "not asked for, after {failures} failures in a row: {cause}",
                failures=failures,
                cause=cause,
            )
            return Unreachable(identifier, skipped)
        try:
            item = self.client.record(identifier, prefix, min(self.client.options.retries, RECOVERY_RETRIES))
        except (PageError, LimitExceeded) as error:
            denied = code_of(error) in ("idDoesNotExist", "cannotDisseminateFormat")
            failures = 0 if denied else failures + 1
            self._failures[prefix] = failures, error.message
            if isinstance(error, PageError) and failures and failures % _FAILURES_BEFORE_IDENTIFY == 0:
                raise_if_down(self.client, error)
            return Unreachable(identifier, error.message, denied)
        self._failures.pop(prefix, None)
        return item


@dataclass
class Batch:
    #: Records and deleted headers; `fault` is set on those that cannot be used.
    items: list[Item] = field(default_factory=list)
    #: Headers of records that the caller holds already.
    present: list[Item] = field(default_factory=list)
    unreachable: list[Unreachable] = field(default_factory=list)
    #: Where to resume once this batch is stored. None means that the previous checkpoint is still valid.
    checkpoint: bytes | None = None
    #: How many records the listing will give, by the sizes that were declared. Unknown until the last set has begun.
    total: int | None = None
    #: How many it has given so far, with those before the checkpoint that it resumed from.
    listed: int = 0


class Listing:
    """The records of a repository in one format. Iterate over it, or over `batches()` to get whole pages.

    `since` is `next_since` of an earlier listing. To resume, pass the last `checkpoint` and the identifiers `seen`
    before it. With `compare`, every identifier is listed after the changes, and `outdated` selects the headers whose
    records are to be fetched. Pass `offered` if the repository is known to have the format and the sets; otherwise an
    empty list makes us check that.
    """

    def __init__(
        self,
        client: Client,
        prefix: str = "oai_dc",
        sets: Sequence[str] = (),
        *,
        since: int | None = None,
        checkpoint: bytes | None = None,
        seen: Iterable[str] = (),
        outdated: Callable[[list[Item]], list[Item]] | None = None,
        compare: bool = False,
        offered: bool = False,
    ) -> None:
        self.client, self.prefix, self.seen = client, prefix, IdentifierSet(seen)
        self._outdated = outdated or list
        self._versions = IdentifierSet()
        self._max_breaks, self._breaks, self._seen_at_break = _MAX_BREAKS, 0, 0
        self._is_new, self._offered = checkpoint is None, offered
        specs: Sequence[str | None] = list(dict.fromkeys(sets)) or [None]
        windows = [Window(spec, start=since) for spec in specs]
        if compare and since is not None:
            windows += [Window(spec, verb="ListIdentifiers", purpose="census") for spec in specs]
        self.state = Checkpoint.decode(checkpoint) if checkpoint else Checkpoint(windows, since)
        self.plan = HarvestPlan(self.state)

    @property
    def next_since(self) -> int | None:
        """The `since` for the next listing: the repository's time on the first page, minus the overlap."""
        return None if self.state.started is None else int(self.state.started - self.client.options.overlap)

    def __iter__(self) -> Iterator[Item]:
        unreachable = []
        for batch in self.batches():
            unreachable += [result.identifier for result in batch.unreachable]
            yield from batch.items
        if unreachable:
            raise IncompleteList(
                "list.records_unreachable",
                "these records were listed, but could not be fetched: {identifiers}",
                identifiers=", ".join(unreachable),
            )

    def batches(self) -> Iterator[Batch]:
        """Yield each page. Raise an error at the end unless every record was given or reported as unreachable."""
        if self._is_new:
            self.state.days_only = self._takes_days_only()
        while window := self.plan.next_window(len(self.seen)):
            try:
                read = self._list_records if window.verb == "ListRecords" else self._list_identifiers
                for batch in read(window):
                    batch.listed = len(self.seen)
                    yield batch
            except (PageError, EndlessList) as error:
                self._recover(window, error)
        if self.state.gaps:
            raise IncompleteList(join_messages(self.state.gaps[:5]))

    def _takes_days_only(self) -> bool:
        """True unless Identify declares datestamps in seconds. If it fails we send days, which are always accepted."""
        client = self.client
        if client.days_only is None:
            try:
                identity = client.identify(min(client.options.retries, 1))
            except PageError:
                return True
            client.days_only = "hh" not in (getattr(identity, "granularity", None) or "").lower()
        return client.days_only

    def _recover(self, window: Window, error: PageError | EndlessList) -> None:
        first_page = window.token is None
        never_began = first_page and not window.recovering and not isinstance(error, TransientError)
        if isinstance(error, TransientError):
            raise_if_down(self.client, error)
        elif never_began:
            self._require_format_and_set(window)
        if self.plan.adapt_dates(window, error):
            return
        if never_began and window.purpose == "part":
            raise error
        self._breaks = self._breaks + 1 if len(self.seen) == self._seen_at_break else 0
        self._seen_at_break = len(self.seen)
        if self._breaks <= self._max_breaks:
            self.plan.replace_broken(window, error)
        elif first_page:
            # No list request works at the moment. The checkpoint stays valid for a later run.
            raise error
        else:
            self.plan.give_up(error)

    def _require_format_and_set(self, window: Window) -> None:
        if self._offered:
            return
        capabilities.require_format(self.client, self.prefix)
        capabilities.require_sets(self.client, [window.set] if window.set else [])

    def _pages(self, window: Window) -> Iterator[Page]:
        for page in Pager(self.client, self.prefix, window, self.state, self.seen):
            if window.recovering:
                self._max_breaks = _MAX_BREAKS_IN_RECOVERY
            elif not window.delivered and window.token is None:
                # noRecordsMatch is also the usual answer for a set or format that is gone.
                self._require_format_and_set(window)
            for repair in map(repair_message, page.repairs):
                note = Message("list.page_repaired", "a page was repaired outside its records: {repair}", repair=repair)
                self.plan.notes[note] = "repair"
            if self.state.token_loses_set:
                note = Message(
                    "list.set_lost", "pages ignored the set that was asked for, so records were chosen by their headers"
                )
                self.plan.notes[note] = "list"
            elif self.state.ignores_set:
                note = Message("list.set_ignored", "the repository gives the same records for any set; all were taken")
                self.plan.notes[note] = "list"
            yield page

    def _drop_repeats(self, items: Iterable[Item]) -> list[Item]:
        """Drop exact repeats, such as those of a record in two sets."""
        items = list(items)
        new = list(compress(items, self._versions.add_all([item.digest + item.datestamp.encode() for item in items])))
        self.seen.add_all([item.identifier for item in new if item.identifier])
        return new

    def _list_records(self, window: Window) -> Iterator[Batch]:
        for page in self._pages(window):
            if any(item.identifier is None for item in page.items):
                # The damage may have hit the identifier, and ListIdentifiers can name the record.
                window.doubtful = True
            is_last = not any(other.purpose == "part" and other is not window for other in self.state.windows)
            if window.token is None:
                self.plan.finish_window(window)
            batch = Batch(self._drop_repeats(page.items), checkpoint=self.state.encode())
            if is_last and window.size and not window.recovering:
                batch.total = window.size + max(len(self.seen) - window.delivered, 0)
            # The generators keep the page until the next one has come, which may take minutes.
            page.items = []
            yield batch

    def _list_identifiers(self, window: Window) -> Iterator[Batch]:
        """List headers and fetch the missing records. The checkpoint advances only when none is left to fetch."""
        missing: list[Item] = []
        found_missing = False
        self.state.used_identifiers |= window.purpose != "check" or window.short
        try:
            for page in self._pages(window):
                by_identifier = {item.identifier: item for item in page.items if item.identifier}
                headers = [item for identifier, item in by_identifier.items() if identifier not in self.seen]
                wanted = self._select_to_fetch([item for item in headers if not item.deleted], window)
                missing += wanted
                found_missing |= bool(wanted)
                names = {item.identifier for item in wanted}
                not_wanted = [item for item in headers if item.identifier not in names]
                self.seen.add_all(item.identifier or "" for item in not_wanted)
                if len(missing) >= _MAX_MISSING or window.token is None:
                    yield from self._fetch_missing(missing, window.set)
                    missing = []
                # If no other list gives these records, a header without an identifier is a loss to report.
                is_only_list = window.purpose == "part" or window.short
                nameless = [item for item in page.items if is_only_list and not item.identifier]
                if window.token is None:
                    self.plan.finish_window(window, found_missing)
                yield Batch(
                    [item for item in not_wanted if item.deleted] + nameless,
                    [item for item in not_wanted if not item.deleted],
                    checkpoint=None if missing else self.state.encode(),
                )
        except (PageError, EndlessList):
            yield from self._fetch_missing(missing, window.set)
            raise

    def _select_to_fetch(self, headers: list[Item], window: Window) -> list[Item]:
        """Return the headers in the listing's period, and the older ones that the caller says are outdated."""
        in_period: list[Item] = []
        older: list[Item] = []
        for header in headers:
            stamp, since = parse_datestamp(header.datestamp), self.state.since
            is_older = window.purpose == "census" or (stamp is not None and since is not None and stamp < since - DAY)
            (older if is_older and not header.fault else in_period).append(header)
        return in_period + (self._outdated(older) if older else [])

    def _fetch_missing(self, headers: list[Item], spec: str | None) -> Iterator[Batch]:
        """Fetch the records of these headers: by date ranges while they are many, and then by GetRecord."""
        missing = {item.identifier: item for item in headers if item.identifier and item.identifier not in self.seen}
        stamps = sorted(datestamps_of(missing.values()))
        if len(stamps) > _GET_RECORD_BATCH and self.state.dates_work:
            yield from self._fetch_by_dates(Window(spec, stamps[0], stamps[-1] + 1, recovering=True), set(missing))
            if stamps[0] < stamps[-1]:
                rest = sorted(missing.values(), key=lambda item: item.datestamp)
                yield from self._fetch_missing(rest[: len(rest) // 2], spec)
                yield from self._fetch_missing(rest[len(rest) // 2 :], spec)
                return
        fetcher, remaining = RecordFetcher(self.client), [name for name in missing if name not in self.seen]
        results = (fetcher.fetch(name, self.prefix) for name in remaining)
        while chunk := list(islice(results, _GET_RECORD_BATCH)):
            unreachable = [result for result in chunk if isinstance(result, Unreachable)]
            self.seen.add_all(result.identifier for result in unreachable)
            yield Batch(
                self._drop_repeats(result for result in chunk if isinstance(result, Item)), unreachable=unreachable
            )

    def _fetch_by_dates(self, window: Window, wanted: set[str]) -> Iterator[Batch]:
        """Look for the records in a date range. Stop if that fails, or takes more requests than GetRecord would."""
        found_count = 0
        with suppress(PageError, EndlessList):
            for pages, page in enumerate(Pager(self.client, self.prefix, window, self.state, self.seen)):
                found_count += sum(item.identifier in wanted for item in page.items)
                yield Batch(self._drop_repeats(item for item in page.items if item.identifier in wanted))
                if found_count >= len(wanted) or pages > found_count + 2:
                    return
