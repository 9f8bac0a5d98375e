"""Learns in about ten requests how a repository behaves."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import msgspec

from harvester.checkpoint import Checkpoint, Window
from harvester.client import Client
from harvester.datestamps import DAY, format_datestamp, parse_datestamp
from harvester.errors import PageError, ProtocolError, ServerFault, TransientError, code_of
from harvester.pages import Item, Page
from harvester.seen import Seen
from harvester.walk import Walk, stamps_of

_SETS_NAMED = 12
_DELETIONS = {
    "persistent": "reported for ever",
    "transient": "reported for a while; a comparison of identifiers finds the rest",
    "no": "not reported; a comparison of identifiers finds them",
}


class Finding(msgspec.Struct):
    topic: str
    ok: bool
    text: str


class Probe:
    """Each step adds findings. Only a failure of Identify, or a refusal of access, is raised."""

    def __init__(self, client: Client) -> None:
        self.client = client
        self.findings: list[Finding] = []
        #: The format in which records could be listed.
        self.prefix: str | None = None
        #: The set in which they were listed.
        self.spec: str | None = None
        #: The names of the sets on the first page of ListSets, by setSpec.
        self.set_names: dict[str, str] = {}
        self._days_only = True

    def _note(self, topic: str, ok: bool, text: str) -> None:
        self.findings.append(Finding(topic, ok, text))

    @contextmanager
    def _trying(self, topic: str) -> Iterator[None]:
        try:
            yield
        except PageError as error:
            self._note(topic, False, str(error))

    def identify(self) -> None:
        identity = self.client.identify()
        name, granularity, policy = (
            " ".join((getattr(identity, field, None) or "").split())
            for field in ("repositoryName", "granularity", "deletedRecord")
        )
        self._days_only = "hh" not in granularity.lower()
        self._note("Identify", True, name or "the repository gives no name")
        self._note("granularity", bool(granularity), granularity or "not stated; days will be sent")
        self._note(
            "deletions",
            policy in _DELETIONS,
            f"{policy or 'not stated'}: {_DELETIONS.get(policy, _DELETIONS['no'])}",
        )

    def formats(self) -> dict[str, str]:
        """Namespaces by prefix."""
        with self._trying("ListMetadataFormats"):
            offered = {each.metadataPrefix: each.metadataNamespace for each in self.client.formats()}
            self._note("ListMetadataFormats", bool(offered), ", ".join(offered) or "none")
            return offered
        return {}

    def sets(self) -> None:
        try:
            root = self.client.request({"verb": "ListSets"}).xml
        except PageError as error:
            none = isinstance(error, ProtocolError) and error.code == "noSetHierarchy"
            self._note("ListSets", none, "the repository has no sets" if none else str(error))
            return
        for each in root.iterfind("*/{*}set"):
            self.set_names[each.findtext("{*}setSpec", "").strip()] = each.findtext("{*}setName", "").strip()
        specs = list(self.set_names)
        more = " on the first page" if (root.findtext(".//{*}resumptionToken") or "").strip() else ""
        named = ", ".join(specs[:_SETS_NAMED]) + (", ..." if len(specs) > _SETS_NAMED else "")
        self._note("ListSets", True, f"{len(specs)} sets{more}: {named}")

    def records(self, prefixes: Sequence[str], spec: str | None = None) -> list[Item]:
        """Two pages in the first of the formats that works, and the other verbs tried on them."""
        for prefix in prefixes:
            with self._trying("ListRecords"):
                walk, pages = self._begin_list(prefix, spec)
                self.prefix = prefix
                if pages[0].items or pages[0].token or prefix == prefixes[-1]:
                    break
        if self.prefix is None:
            return []
        prefix, self.spec = self.prefix, walk.window.set
        arguments = {"metadataPrefix": prefix} | ({"set": self.spec} if self.spec else {})
        size = f" of {pages[0].size:,}" if pages[0].size else ""
        self._note("ListRecords", True, f"{len(pages[0].items)} records{size} on the first page, in {prefix}")
        self._tokens(walk, pages)
        sample = [item for page in pages for item in page.items]
        with self._trying("ListIdentifiers"):
            headers = self._first_page("ListIdentifiers", arguments).items
            self._note("ListIdentifiers", True, f"{len(headers)} headers on the first page")
        if example := next((item for item in sample if item.identifier and not item.fault), None):
            with self._trying("GetRecord"):
                self.client.record(example.identifier or "", prefix)
                self._note("GetRecord", True, "works")
            with self._trying("dates"):
                self._dates(arguments, example, pages[0])
        self._faults(pages, sample)
        return sample

    def _begin_list(self, prefix: str, spec: str | None) -> tuple[Walk, list[Page]]:
        """A list with its first page. Some repositories give no records unless a set is named."""
        first: tuple[Walk, list[Page]] | PageError | None = None
        for each in [spec] if spec else [None, *islice(self.set_names, _SETS_NAMED)]:
            walk = Walk(self.client, prefix, Window(each), Checkpoint([], days_only=self._days_only), Seen())
            try:
                page = next(iter(walk))
            except PageError as error:
                may_need_a_set = each is None and isinstance(error, ServerFault)
                may_pass = isinstance(error, TransientError) and not may_need_a_set
                if may_pass or code_of(error) == "cannotDisseminateFormat":
                    raise
                first = first or error
                continue
            if page.items or page.token:
                if each != spec:
                    self._note("sets", False, "records are listed only by set; a harvest will list each set")
                return walk, [page]
            first = first or (walk, [page])
        if isinstance(first, tuple):
            return first
        raise first or PageError("there is no list")

    def _first_page(self, verb: str, arguments: dict[str, str]) -> Page:
        try:
            return self.client.page({"verb": verb, **arguments})
        except ProtocolError as error:
            if error.code == "noRecordsMatch":
                return Page(response_date=error.response_date)
            raise

    def _tokens(self, walk: Walk, pages: list[Page]) -> None:
        first = pages[0]
        if first.token is None:
            short = len(first.items) < (first.size or 0)
            self._note("tokens", not short, "the list ends short of its size" if short else "not needed: one page")
            return
        with self._trying("tokens"):
            pages.append(next(iter(walk)))
            second = {item.identifier for item in pages[1].items}
            repeated = bool(second) and second <= {item.identifier for item in first.items}
            if repeated:
                self._note("tokens", False, "the second page repeats the first")
            elif walk.state.token_loses_set:
                self._note("tokens", False, "lose the set; a harvest will choose records by their headers")
            elif walk.state.token_style != "alone":
                self._note("tokens", False, "work only with further arguments, which a harvest will send")
            else:
                self._note("tokens", True, "work")

    def _dated(self, arguments: dict[str, str], start: int) -> list[int]:
        """The datestamps on the first page from this time on."""
        try:
            start_text = format_datestamp(start, self._days_only)
            page = self._first_page("ListRecords", arguments | {"from": start_text})
        except ProtocolError as error:
            if error.code == "badArgument" and not self._days_only:
                self._days_only = True
                self._note("dates", False, "seconds are claimed, and refused; days will be sent")
                return self._dated(arguments, start)
            raise
        return stamps_of(page.items)

    def _dates(self, arguments: dict[str, str], example: Item, page: Page) -> None:
        stamp = parse_datestamp(example.datestamp)
        future = (page.response_date or 0) + 3 * DAY
        if stamp is None:
            self._note("dates", False, f"{example.datestamp!r} is not a datestamp")
        elif not self._dated(arguments, stamp - DAY):
            self._note("dates", False, "`from` finds nothing where there are records; changes will come late")
        elif min(self._dated(arguments, future), default=future) < future - DAY:
            self._note("dates", False, "`from` is ignored; every harvest will read the whole list")
        else:
            self._note("dates", True, "`from` is honoured")

    def _faults(self, pages: list[Page], sample: list[Item]) -> None:
        repairs = [page.repairs for page in pages] + [item.repairs for item in sample]
        faults = Counter(f"repaired: {name}" for names in repairs for name in names)
        faults.update(item.fault for item in sample if item.fault)
        if self.client.retried:
            faults["a request had to be repeated"] = self.client.retried
        text = "; ".join(f"{fault} ({count})" for fault, count in faults.most_common(8))
        self._note("faults", not faults, text or "none seen")
