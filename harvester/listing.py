"""A list of records that either provably ends or says that it did not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import compress, islice

from harvester import offers
from harvester.checkpoint import Checkpoint, Window
from harvester.client import Client
from harvester.datestamps import DAY, parse_datestamp
from harvester.errors import IncompleteList, PageError, TransientError
from harvester.itinerary import Itinerary
from harvester.pages import Item, Page
from harvester.repair.document import repair_message
from harvester.seen import Seen
from harvester.singles import Unreachable, fetch_each, require_life
from harvester.walk import Endless, Walk, stamps_of
from oaihub_messages import Message, join_messages

#: Missing records are gathered up to this many, and fetched one by one below that many.
_MANY, _FEW = 2000, 50
#: Windows that may break with no new record between them, before any stand-in has worked and after.
_PATIENCE, _LATER_PATIENCE = 4, 40


@dataclass
class Batch:
    #: Records and deleted headers; `fault` is set on those that cannot be used.
    items: list[Item] = field(default_factory=list)
    #: Headers of records that the caller holds already.
    present: list[Item] = field(default_factory=list)
    unreachable: list[Unreachable] = field(default_factory=list)
    #: Where to resume once this batch is stored. None: the last one still holds.
    checkpoint: bytes | None = None
    #: The size that the list declared.
    total: int | None = None


class Listing:
    """Iterate for records, or over `batches()` to store them page by page.

    `since` is `next_since` of an earlier listing. To resume, pass the last `checkpoint` and the
    identifiers `seen` before it. With `compare`, every identifier is listed after the changes;
    `outdated` picks from those headers the ones whose records are to be fetched. With `offered`, the caller
    knows that the repository has the format and the sets, so an empty list causes no check of that.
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
        self.client, self.prefix, self.seen = client, prefix, Seen(seen)
        self._outdated = outdated or list
        self._versions = Seen()
        self._patience, self._breaks, self._seen_at_break = _PATIENCE, 0, 0
        self._fresh, self._offered = checkpoint is None, offered
        specs: Sequence[str | None] = list(dict.fromkeys(sets)) or [None]
        windows = [Window(spec, start=since) for spec in specs]
        if compare and since is not None:
            windows += [Window(spec, verb="ListIdentifiers", purpose="census") for spec in specs]
        fresh = Checkpoint(windows, since, whole=compare or since is None)
        self.state = Checkpoint.decode(checkpoint) if checkpoint else fresh
        self.itinerary = Itinerary(self.state)

    @property
    def next_since(self) -> int | None:
        """By the repository's clock on the first page, less the overlap."""
        return None if self.state.started is None else int(self.state.started - self.client.options.overlap)

    def __iter__(self) -> Iterator[Item]:
        unreachable = []
        for batch in self.batches():
            unreachable += [each.identifier for each in batch.unreachable]
            yield from batch.items
        if unreachable:
            raise IncompleteList(
                "list.records_unreachable",
                "these records were listed, but could not be fetched: {identifiers}",
                identifiers=", ".join(unreachable),
            )

    def batches(self) -> Iterator[Batch]:
        """Ends without an error only if every record was given or named as unreachable."""
        if self._fresh:
            self.state.days_only = not self._takes_seconds()
        while window := self.itinerary.next_window(len(self.seen)):
            try:
                yield from (self._records(window) if window.verb == "ListRecords" else self._identifiers(window))
            except (PageError, Endless) as error:
                self._recover(window, error)
        if self.state.gaps:
            raise IncompleteList(join_messages(self.state.gaps[:5]))

    def _takes_seconds(self) -> bool:
        """Every repository takes days, so one whose Identify fails can still be listed."""
        try:
            identity = self.client.identify(min(self.client.options.retries, 1))
        except PageError:
            return False
        return "hh" in (getattr(identity, "granularity", None) or "").lower()

    def _recover(self, window: Window, error: PageError | Endless) -> None:
        first_page = window.token is None
        never_began = first_page and not window.recovering and not isinstance(error, TransientError)
        if isinstance(error, TransientError):
            require_life(self.client, error)
        elif never_began:
            self._require_offer(window)
        if self.itinerary.dates_refused(window, error):
            return
        if never_began and window.purpose == "part":
            raise error
        self._breaks = self._breaks + 1 if len(self.seen) == self._seen_at_break else 0
        self._seen_at_break = len(self.seen)
        if self._breaks <= self._patience:
            self.itinerary.broke(window, error)
        elif first_page:
            # No list answers just now. The checkpoint stands, for a later try.
            raise error
        else:
            self.itinerary.give_up(error)

    def _require_offer(self, window: Window) -> None:
        if self._offered:
            return
        offers.require_format(self.client, self.prefix)
        offers.require_sets(self.client, [window.set] if window.set else [])

    def _pages(self, window: Window) -> Iterator[Page]:
        for page in Walk(self.client, self.prefix, window, self.state, self.seen):
            if window.recovering:
                self._patience = _LATER_PATIENCE
            elif not window.delivered and window.token is None:
                # noRecordsMatch is also the usual answer for a set or format that is gone.
                self._require_offer(window)
            for repair in map(repair_message, page.repairs):
                note = Message("list.page_repaired", "a page was repaired outside its records: {repair}", repair=repair)
                self.itinerary.notes[note] = "repair"
            if self.state.token_loses_set:
                note = Message(
                    "list.set_lost", "pages ignored the set that was asked for, so records were chosen by their headers"
                )
                self.itinerary.notes[note] = "list"
            elif self.state.ignores_set:
                note = Message("list.set_ignored", "the repository gives the same records for any set; all were taken")
                self.itinerary.notes[note] = "list"
            yield page

    def _new(self, items: Iterable[Item]) -> list[Item]:
        """Drop exact repeats, such as those of a record in two sets."""
        items = list(items)
        new = list(compress(items, self._versions.add_all([item.digest + item.datestamp.encode() for item in items])))
        self.seen.add_all([item.identifier for item in new if item.identifier])
        return new

    def _records(self, window: Window) -> Iterator[Batch]:
        for page in self._pages(window):
            if any(item.identifier is None for item in page.items):
                # The damage may have hit the identifier, and ListIdentifiers can name the record.
                window.doubtful = True
            total = None if window.recovering else window.size
            if window.token is None:
                self.itinerary.ended(window)
            yield Batch(self._new(page.items), checkpoint=self.state.encode(), total=total)

    def _identifiers(self, window: Window) -> Iterator[Batch]:
        """The checkpoint stands still while any record that was named is yet to be fetched."""
        missing: list[Item] = []
        found_missing = False
        self.state.used_identifiers |= window.purpose != "check" or window.short
        try:
            for page in self._pages(window):
                unseen = {item.identifier: item for item in page.items if item.identifier}
                headers = [item for identifier, item in unseen.items() if identifier not in self.seen]
                wanted = self._wanted([item for item in headers if not item.deleted], window)
                missing += wanted
                found_missing |= bool(wanted)
                names = {item.identifier for item in wanted}
                settled = [item for item in headers if item.identifier not in names]
                for item in settled:
                    self.seen.add(item.identifier or "")
                if len(missing) >= _MANY or window.token is None:
                    yield from self._collect(missing, window.set)
                    missing = []
                # Where this list alone could have named a record, a header without a name is a loss to report.
                alone = window.purpose == "part" or window.short
                nameless = [item for item in page.items if alone and not item.identifier]
                if window.token is None:
                    self.itinerary.ended(window, found_missing)
                yield Batch(
                    [item for item in settled if item.deleted] + nameless,
                    [item for item in settled if not item.deleted],
                    checkpoint=None if missing else self.state.encode(),
                )
        except (PageError, Endless):
            yield from self._collect(missing, window.set)
            raise

    def _wanted(self, headers: list[Item], window: Window) -> list[Item]:
        """Records that the listing owes are fetched. Of older ones, the caller says which it lacks."""
        owed: list[Item] = []
        older: list[Item] = []
        for header in headers:
            stamp, since = parse_datestamp(header.datestamp), self.state.since
            is_older = window.purpose == "census" or (stamp is not None and since is not None and stamp < since - DAY)
            (older if is_older and not header.fault else owed).append(header)
        return owed + (self._outdated(older) if older else [])

    def _collect(self, headers: list[Item], spec: str | None) -> Iterator[Batch]:
        """Fetch named records: by their range of dates while they are many, then one by one."""
        missing = {item.identifier: item for item in headers if item.identifier and item.identifier not in self.seen}
        stamps = sorted(stamps_of(missing.values()))
        if len(stamps) > _FEW and self.state.dates_work:
            yield from self._by_dates(Window(spec, stamps[0], stamps[-1] + 1, recovering=True), set(missing))
            if stamps[0] < stamps[-1]:
                rest = sorted(missing.values(), key=lambda item: item.datestamp)
                yield from self._collect(rest[: len(rest) // 2], spec)
                yield from self._collect(rest[len(rest) // 2 :], spec)
                return
        results = fetch_each(self.client, [name for name in missing if name not in self.seen], self.prefix)
        while chunk := list(islice(results, _FEW)):
            unreachable = [each for each in chunk if isinstance(each, Unreachable)]
            for each in unreachable:
                self.seen.add(each.identifier)
            yield Batch(self._new(each for each in chunk if isinstance(each, Item)), unreachable=unreachable)

    def _by_dates(self, window: Window, wanted: set[str]) -> Iterator[Batch]:
        """A short cut that is left as soon as it fails, or takes more requests than GetRecord would."""
        found = 0
        try:
            for pages, page in enumerate(Walk(self.client, self.prefix, window, self.state, self.seen)):
                found += sum(item.identifier in wanted for item in page.items)
                yield Batch(self._new(item for item in page.items if item.identifier in wanted))
                if found >= len(wanted) or pages > found + 2:
                    return
        except (PageError, Endless):
            return
