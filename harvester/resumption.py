"""Follows the resumption tokens of a list, and detects one that breaks, never ends, or loses its format or set."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from harvester.checkpoint import Checkpoint, TokenStyle, Verb, Window
from harvester.client import Client
from harvester.datestamps import DAY, format_datestamp, is_day, parse_datestamp
from harvester.errors import IncompleteList, PageError, ProtocolError
from harvester.identifier_set import IdentifierSet
from harvester.responses import Item, Page

_OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"

_MAX_SAMPLE = 64
_MAX_REPEATED_PAGES = 5
#: Recovery meets many failures, and the full backoff for each would take hours.
RECOVERY_RETRIES = 2


class ArgumentLost(PageError):
    """A resumption token gave a page of a different list than the first page."""


def is_in_set(specs: Iterable[str], spec: str) -> bool:
    """True if one of `specs` is that set or a set below it."""
    return any(f"{candidate}:".startswith(f"{spec}:") for candidate in specs)


def _namespaces(page: Page) -> set[str]:
    return {str(item.metadata.tag).rpartition("}")[0][1:] for item in page.items if item.metadata is not None}


def remember_first_page(window: Window, page: Page) -> None:
    """Keep what later pages are compared with. Only the first request is sure to have all the arguments."""
    window.namespaces = sorted(_namespaces(page))
    window.names_set = any(item.sets for item in page.items) and not items_outside_set(window, page)


def has_lost_format(window: Window, page: Page, prefix: str) -> bool:
    namespaces = _namespaces(page)
    if not namespaces or namespaces.intersection(window.namespaces):
        return False
    return bool(window.namespaces) or (namespaces == {_OAI_DC} and prefix != "oai_dc")


def items_outside_set(window: Window, page: Page) -> list[Item]:
    """Return the records whose headers do not name the window's set, except deleted or faulty ones with no set."""
    if window.set is None:
        return []
    comparable = (item for item in page.items if item.sets or not (item.deleted or item.fault))
    return [item for item in comparable if not is_in_set(item.sets, window.set)]


class DatesIgnored(PageError):
    """The repository's answer does not fit the dates that were asked."""


class EndlessList(IncompleteList):
    """The list returns no new records, and does not end."""


def datestamps_of(items: Iterable[Item]) -> list[int]:
    return [stamp for item in items if (stamp := parse_datestamp(item.datestamp)) is not None]


class Pager:
    """Yields the pages of a window, and updates the window. `window.token` is None after the last page.

    `earlier` holds the identifiers that were seen before the window was resumed.
    """

    def __init__(
        self, client: Client, prefix: str, window: Window, state: Checkpoint, earlier: IdentifierSet | None = None
    ) -> None:
        self.client, self.prefix, self.window, self.state = client, prefix, window, state
        self._resumed = window.token is not None
        self._earlier = IdentifierSet() if earlier is None else earlier
        self._seen = IdentifierSet()
        self._retried = client.retried
        self._empty_pages = self._repeated_pages = 0
        self._tokens_differ = False

    def __iter__(self) -> Iterator[Page]:
        window = self.window
        while True:
            first = window.token is None
            page = self._first_page() if first else self._next_page()
            if self.state.started is None:
                self.state.started = page.response_date
            stamps = datestamps_of(page.items)
            if first and window.recovering:
                self._check_dates(page, stamps)
            self._advance(page, stamps, first)
            if window.names_set and self.state.token_loses_set:
                outside = set(map(id, items_outside_set(window, page)))
                page.items = [item for item in page.items if id(item) not in outside]
            yield page
            if window.token is None:
                return
            limit = self.client.options.max_barren_pages
            if self._empty_pages >= limit or self._repeated_pages >= _MAX_REPEATED_PAGES:
                raise EndlessList(
                    "list.endless",
                    "the list does not end: {pages} pages in a row had no new records "
                    "(max_barren_pages is {limit}); tell the repository's owner",
                    limit=limit,
                    pages=self._empty_pages,
                )

    def _arguments(self, window: Window) -> dict[str, str]:
        arguments = {"verb": window.verb, "metadataPrefix": self.prefix}
        for name, bound in (("from", window.start), ("until", window.end)):
            if bound is not None:
                arguments[name] = format_datestamp(bound, self.state.days_only)
        return arguments | ({"set": window.set} if window.set else {})

    def _first_page(self) -> Page:
        window, state = self.window, self.state
        page = self._fetch(self._arguments(window))
        remember_first_page(window, page)
        if state.ignores_set is None and items_outside_set(window, page):
            state.ignores_set = self._ignores_set(page)
        if state.ignores_set and any(is_in_set(item.sets, window.set or "") for item in page.items):
            state.token_loses_set = True
        window.names_set |= bool(state.ignores_set and state.token_loses_set)
        return page

    def _ignores_set(self, page: Page) -> bool:
        """True if a set that cannot exist gives the same first page."""
        try:
            other = self.client.page(self._arguments(self.window) | {"set": "oaihub-no-such-set"}, 0)
        except PageError:
            return False
        names, other_names = ([item.identifier for item in reply.items] for reply in (page, other))
        return (names, page.size, page.token is None) == (other_names, other.size, other.token is None)

    def _next_page(self) -> Page:
        style = self.state.token_style or "alone"
        try:
            page = self._fetch(self._token_arguments(style))
        except PageError:
            is_first_token = self.state.token_style is None and not self.window.recovering
            if is_first_token and (repeated := self._retry_with_arguments()):
                return repeated
            raise
        self.state.token_style = style
        lost = self._lost_argument(page)
        if lost is None:
            return page
        if style == "alone" and not self.window.recovering and (repeated := self._retry_with_arguments()):
            # A server that keeps the position itself has now skipped a page.
            self.window.doubtful = True
            return repeated
        if lost == "set" and all(item.sets for item in items_outside_set(self.window, page)):
            self.state.token_loses_set = True
            return page
        raise ArgumentLost(
            "list.token_loses_argument",
            "the repository's resumption token loses the {argument} that was asked for",
            argument=lost,
        )

    def _token_arguments(self, style: TokenStyle) -> dict[str, str]:
        extra = {"alone": {}, "prefix": {"metadataPrefix": self.prefix}, "all": self._arguments(self.window)}[style]
        return {"verb": self.window.verb, **extra, "resumptionToken": self.window.token or ""}

    def _retry_with_arguments(self) -> Page | None:
        """Ask for the page again. Some servers read the format or the set from the request, and not from the token."""
        styles: list[TokenStyle] = ["prefix"]
        if self._token_arguments("all") != self._token_arguments("prefix"):
            # A server that needs the format may also need the set and the dates, and not complain of their lack.
            styles.insert(0, "all")
        for style in styles:
            with suppress(PageError):
                page = self.client.page(self._token_arguments(style), 0)
                # Other servers ignore a token that comes with arguments, and begin again.
                names = [item.identifier for item in page.items if item.identifier]
                known = self._earlier if self._resumed else self._seen
                if any(name not in known for name in names) and self._lost_argument(page) is None:
                    self.state.token_style = style
                    return page
        return None

    def _lost_argument(self, page: Page) -> str | None:
        window = self.window
        if has_lost_format(window, page, self.prefix):
            return "metadataPrefix"
        outside = items_outside_set(window, page) if window.names_set else []
        if not outside or self.state.ignores_set:
            return None
        if self.state.token_loses_set and all(item.sets for item in outside):
            return None
        if self._is_member(outside[0], page):
            # DSpace lists a community's records under headers that name only their collections.
            window.names_set = False
            return None
        return "set"

    def _is_member(self, item: Item, page: Page) -> bool:
        """True if the set's list for the record's date has it, although its header does not name the set."""
        window = self.window
        if (stamp := parse_datestamp(item.datestamp)) is not None and self.state.dates_work:
            with suppress(PageError):
                answer = self._fetch(self._arguments(Window(window.set, stamp - 1, stamp + 1, window.verb)))
                if any(listed.identifier == item.identifier for listed in answer.items):
                    return True
                if answer.token is None:
                    return False
        size = window.size or 0
        return page.size in (None, size) and window.delivered + len(page.items) <= size

    def _fetch(self, arguments: dict[str, str]) -> Page:
        window, first = self.window, "resumptionToken" not in arguments
        retries = min(self.client.options.retries, RECOVERY_RETRIES) if window.recovering else None
        try:
            return self.client.page(arguments, retries)
        except ProtocolError as error:
            has_all_records = window.size is not None and window.delivered >= window.size
            if error.code == "noRecordsMatch" and (first or has_all_records):
                return Page(response_date=error.response_date)
            raise

    def _check_dates(self, page: Page, stamps: list[int]) -> None:
        window = self.window
        if window.inhabited and not page.items and page.token is None:
            raise DatesIgnored(
                "dates.nothing_found", "the repository finds no records in a date range where it has some"
            )
        # A day's slack, since many servers compare in local time.
        low = -float("inf") if window.start is None else window.start - DAY
        high = float("inf") if window.end is None else window.end + 2 * DAY
        if self.state.dates_work and sum(not low <= stamp <= high for stamp in stamps) > len(stamps) / 2:
            raise DatesIgnored("dates.ignored", "the repository ignores from and until")

    def _advance(self, page: Page, stamps: list[int], first: bool) -> None:
        """Update the window with a page, and mark it doubtful if the server may have skipped records."""
        window = self.window
        keys = [item.identifier or item.digest for item in page.items]
        new = sum(self._seen.add_all(keys))
        same_token = not first and page.token == window.token
        if not first:
            # A server that pages by offset skips a record whenever an earlier one changes or goes; and one
            # that keeps the position itself, under one token, skips a page whenever a request is repeated.
            repeats = new < len(keys) or (self._resumed and any(key in self._earlier for key in keys))
            started = self.state.started or 0
            changed = max(stamps, default=-1) >= started - (started % DAY if self.state.days_only else 0)
            resized = None not in (page.size, window.size) and page.size != window.size
            self._tokens_differ |= page.token not in (None, window.token)
            may_keep_position = same_token or (not self._tokens_differ and window.size is None)
            skipped = may_keep_position and (self._resumed or self.client.retried > self._retried)
            # A server whose search has failed may send an empty list where it should send an error.
            blank = not keys and page.token is None and window.size is None
            window.doubtful |= repeats or changed or resized or skipped or blank
        self._empty_pages = 0 if new else self._empty_pages + 1
        self._repeated_pages = self._repeated_pages + 1 if keys and not new and same_token else 0
        window.token = page.token
        window.delivered += len(keys)
        if page.size:
            window.size = max(page.size, window.size or 0)
        sample = window.stamps + stamps[:: max(len(stamps) // 4, 1)] + stamps[-1:]
        window.stamps = sample[::-2][::-1] if len(sample) > _MAX_SAMPLE else sample


def pager_for_date(client: Client, verb: Verb, prefix: str, spec: str | None, datestamp: str) -> Pager:
    """Return a pager over the records that have this datestamp."""
    if (stamp := parse_datestamp(datestamp)) is None:
        raise IncompleteList("the record has no datestamp")
    return Pager(client, prefix, Window(spec, stamp, stamp + 1, verb), Checkpoint([], days_only=is_day(datestamp)))
