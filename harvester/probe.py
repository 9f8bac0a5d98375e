"""Tests how a repository behaves, in about ten requests."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice

import msgspec

from harvester.checkpoint import Checkpoint, Window
from harvester.client import Client
from harvester.datestamps import DAY, format_datestamp, parse_datestamp
from harvester.errors import PageError, ProtocolError, ServerFault, TransientError, code_of
from harvester.repair import repair_message
from harvester.responses import Item, Page
from harvester.resumption import Pager, datestamps_of
from oaihub_messages import Message, join_messages

_MAX_SETS_SHOWN = 12
_DELETIONS = {
    "persistent": Message("check.deletions_persistent", "persistent: always reported"),
    "transient": Message(
        "check.deletions_transient", "transient: reported for a while; a comparison of identifiers finds the rest"
    ),
    "no": Message("check.deletions_no", "no: not reported; a comparison of identifiers finds them"),
}


class Finding(msgspec.Struct):
    topic: str
    ok: bool
    text: str


class Probe:
    """Each method runs some tests and adds findings. Only a failed Identify or refused access raises an error."""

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
    def _noting_errors(self, topic: str) -> Iterator[None]:
        try:
            yield
        except PageError as error:
            self._note(topic, False, error.message)

    def identify(self) -> None:
        identity = self.client.identify()
        name, granularity, policy = (
            " ".join((getattr(identity, field, None) or "").split())
            for field in ("repositoryName", "granularity", "deletedRecord")
        )
        self._days_only = "hh" not in granularity.lower()
        self._note("Identify", True, name or Message("check.no_name", "the repository gives no name"))
        unstated = Message("check.no_granularity", "not stated; days will be sent")
        self._note("granularity", bool(granularity), granularity or unstated)
        unknown = Message(
            "check.deletions_unknown", "no valid policy is stated; a comparison of identifiers finds them"
        )
        self._note("deletions", policy in _DELETIONS, _DELETIONS.get(policy, unknown))

    def formats(self) -> dict[str, str]:
        """Return the repository's namespaces by prefix."""
        with self._noting_errors("ListMetadataFormats"):
            offered = {model.metadataPrefix: model.metadataNamespace for model in self.client.formats()}
            self._note("ListMetadataFormats", bool(offered), ", ".join(offered) or Message("text.none", "none"))
            return offered
        return {}

    def sets(self) -> None:
        try:
            root = self.client.request({"verb": "ListSets"}).xml
        except PageError as error:
            has_no_sets = isinstance(error, ProtocolError) and error.code == "noSetHierarchy"
            self._note(
                "ListSets",
                has_no_sets,
                Message("check.no_sets", "the repository has no sets") if has_no_sets else error.message,
            )
            return
        for element in root.iterfind("*/{*}set"):
            self.set_names[element.findtext("{*}setSpec", "").strip()] = element.findtext("{*}setName", "").strip()
        specs = list(self.set_names)
        named = ", ".join(specs[:_MAX_SETS_SHOWN]) + (", ..." if len(specs) > _MAX_SETS_SHOWN else "")
        if (root.findtext(".//{*}resumptionToken") or "").strip():
            text = Message("check.first_sets", "{count} sets on the first page: {named}", named=named, count=len(specs))
        else:
            text = Message("check.sets", "{count} sets: {named}", named=named, count=len(specs))
        self._note("ListSets", True, text)

    def records(self, prefixes: Sequence[str], spec: str | None = None) -> list[Item]:
        """Return the records of two pages in the first format that works, and test the other verbs with them."""
        for prefix in prefixes:
            with self._noting_errors("ListRecords"):
                pager, pages = self._begin_list(prefix, spec)
                self.prefix = prefix
                if pages[0].items or pages[0].token or prefix == prefixes[-1]:
                    break
        if self.prefix is None:
            return []
        prefix, self.spec = self.prefix, pager.window.set
        arguments = {"metadataPrefix": prefix} | ({"set": self.spec} if self.spec else {})
        self._note("ListRecords", True, _describe_first_page(pages[0], prefix))
        with self._noting_errors("tokens"):
            self._note("tokens", *_test_tokens(pager, pages))
        sample = [item for page in pages for item in page.items]
        with self._noting_errors("ListIdentifiers"):
            headers = self._first_page("ListIdentifiers", arguments).items
            text = Message("check.headers", "{count} headers on the first page", count=len(headers))
            self._note("ListIdentifiers", True, text)
        if example := next((item for item in sample if item.identifier and not item.fault), None):
            with self._noting_errors("GetRecord"):
                self.client.record(example.identifier or "", prefix)
                self._note("GetRecord", True, Message("check.works", "works"))
            with self._noting_errors("dates"):
                self._note("dates", *self._test_dates(arguments, example, pages[0]))
        self._summarise_faults(pages, sample)
        return sample

    def _begin_list(self, prefix: str, spec: str | None) -> tuple[Pager, list[Page]]:
        """Return a pager and its first page. Some repositories give no records unless a set is named."""
        first_outcome: tuple[Pager, list[Page]] | PageError | None = None
        for candidate in [spec] if spec else [None, *islice(self.set_names, _MAX_SETS_SHOWN)]:
            pager = Pager(self.client, prefix, Window(candidate), Checkpoint([], days_only=self._days_only))
            try:
                page = next(iter(pager))
            except PageError as error:
                may_need_a_set = candidate is None and isinstance(error, ServerFault)
                is_transient = isinstance(error, TransientError) and not may_need_a_set
                if is_transient or code_of(error) == "cannotDisseminateFormat":
                    raise
                first_outcome = first_outcome or error
                continue
            if page.items or page.token:
                if candidate != spec:
                    text = Message("check.only_by_set", "records are listed only by set; a harvest will list each set")
                    self._note("sets", False, text)
                return pager, [page]
            first_outcome = first_outcome or (pager, [page])
        if isinstance(first_outcome, tuple):
            return first_outcome
        raise first_outcome or PageError("check.no_list", "the repository returned no list")

    def _first_page(self, verb: str, arguments: dict[str, str]) -> Page:
        try:
            return self.client.page({"verb": verb, **arguments})
        except ProtocolError as error:
            if error.code == "noRecordsMatch":
                return Page(response_date=error.response_date)
            raise

    def _datestamps_from(self, arguments: dict[str, str], start: int) -> list[int]:
        """Return the datestamps on the first page of the list that starts at this time."""
        try:
            start_text = format_datestamp(start, self._days_only)
            page = self._first_page("ListRecords", arguments | {"from": start_text})
        except ProtocolError as error:
            if error.code == "badArgument" and not self._days_only:
                self._days_only = True
                text = Message("check.seconds_refused", "times in seconds are declared, but refused; days will be sent")
                self._note("dates", False, text)
                return self._datestamps_from(arguments, start)
            raise
        return datestamps_of(page.items)

    def _test_dates(self, arguments: dict[str, str], example: Item, page: Page) -> tuple[bool, Message]:
        stamp = parse_datestamp(example.datestamp)
        future = (page.response_date or 0) + 3 * DAY
        if stamp is None:
            return False, Message("check.bad_datestamp", "{text!r} is not a datestamp", text=example.datestamp)
        if not self._datestamps_from(arguments, stamp - DAY):
            return False, Message(
                "check.from_finds_nothing", "`from` finds nothing where there are records; changes will come late"
            )
        if min(self._datestamps_from(arguments, future), default=future) < future - DAY:
            return False, Message("check.from_ignored", "`from` is ignored; every harvest will read the whole list")
        return True, Message("check.from_works", "`from` is honoured")

    def _summarise_faults(self, pages: list[Page], sample: list[Item]) -> None:
        repairs = [page.repairs for page in pages] + [item.repairs for item in sample]
        faults: Counter[str] = Counter(
            Message("check.repaired", "repaired: {name}", name=repair_message(name))
            for names in repairs
            for name in names
        )
        faults.update(item.fault for item in sample if item.fault)
        if self.client.retried:
            faults[Message("check.retried", "a request had to be repeated")] = self.client.retried
        texts = [
            Message("text.counted", "{text} ({count})", text=text, count=count) for text, count in faults.most_common(8)
        ]
        self._note("faults", not faults, join_messages(texts or [Message("check.no_faults", "none seen")]))


def _test_tokens(pager: Pager, pages: list[Page]) -> tuple[bool, Message]:
    """Add the second page to `pages`, and report whether the resumption token worked."""
    first = pages[0]
    if first.token is None:
        if len(first.items) < (first.size or 0):
            return False, Message("check.list_short", "the list ends short of its size")
        return True, Message("check.one_page", "not needed: one page")
    pages.append(next(iter(pager)))
    second = {item.identifier for item in pages[1].items}
    if second and second <= {item.identifier for item in first.items}:
        return False, Message("check.page_repeats", "the second page repeats the first")
    if pager.state.token_loses_set:
        return False, Message("check.tokens_lose_set", "lose the set; a harvest will choose records by their headers")
    if pager.state.token_style != "alone":
        return False, Message(
            "check.tokens_need_arguments", "work only with further arguments, which a harvest will send"
        )
    return True, Message("check.tokens_work", "work")


def _describe_first_page(page: Page, prefix: str) -> Message:
    count = len(page.items)
    if not page.size:
        return Message("check.records", "{count} records on the first page, in {prefix}", count=count, prefix=prefix)
    return Message(
        "check.records_of_total",
        "{count} records of {total:,} on the first page, in {prefix}",
        count=count,
        prefix=prefix,
        total=page.size,
    )
