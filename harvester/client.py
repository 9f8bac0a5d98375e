"""The OAI-PMH client: Sickle, with our own transport, retries and parser."""

import re
import threading
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from typing import Any, Self

from lxml import etree
from sickle import Sickle
from sickle.models import Identify, MetadataFormat, Set

from harvester import repair, urls_and_redaction
from harvester.datestamps import DAY
from harvester.errors import (
    AccessRefused,
    BadRequest,
    HarvestError,
    LimitExceeded,
    PageError,
    ProtocolError,
    RetryLater,
    ServerFault,
    TransientError,
    Unreadable,
)
from harvester.host_lock import HostLock, lock_host_in_process
from harvester.http_session import Reply, Transport
from harvester.options import Access, Options
from harvester.page_memory import MemoryBudget, PageMemory
from harvester.repair import describe_content
from harvester.responses import Item, Page, find_error, read_page
from oaihub_messages import Message

_REFUSALS = {
    401: Message(
        "http.unauthorised",
        "the repository wants credentials, or refused ours (HTTP 401); give --username and --password",
    ),
    403: Message(
        "http.forbidden",
        "the repository denies access (HTTP 403); ask its owner to allow this harvester, or give credentials",
    ),
    407: Message("http.proxy_credentials", "the proxy wants credentials (HTTP 407); put them in --proxy"),
}
_MAX_BACKOFF = 300
_MAX_REPEATED_SET_PAGES = 5
#: Retry-After is flow control and not a failure, so it has its own limit.
_MAX_WAITS = 16
#: A wrong Retry-After header must not pause a source for years.
_MAX_PAUSE = 7 * DAY


@dataclass(frozen=True)
class Response:
    """A parsed reply, with the attributes that Sickle's models and iterators expect."""

    document: repair.Document
    reply: Reply
    params: Mapping[str, str]

    @property
    def xml(self) -> etree._Element:
        return self.document.root

    @property
    def raw(self) -> str:
        return etree.tostring(self.xml, encoding="unicode")


class Client(Sickle):  # type: ignore[misc]
    """A client for one repository. Setting `stop` ends any wait or request with `Stopped`."""

    #: How many requests were repeated.
    retried = 0
    #: True if the repository takes dates only as days. None until a listing has asked Identify.
    days_only: bool | None = None

    def __init__(
        self,
        url: str,
        options: Options | None = None,
        access: Access | None = None,
        *,
        stop: threading.Event | None = None,
        host_lock: HostLock = lock_host_in_process,
        budget: MemoryBudget | None = None,
    ) -> None:
        url = urls_and_redaction.base_url(url)
        self.options = options or Options()
        stop = stop or threading.Event()
        self.memory = PageMemory(stop, budget)
        self.transport = Transport(url, self.options, access or Access(), stop, host_lock, self.memory)
        super().__init__(self.transport.redact(urls_and_redaction.public_url(url)))
        self.oai_namespace = "{*}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.transport.close()

    def harvest(self, **arguments: str) -> Response:
        """Send the request of one of Sickle's verbs. They cannot report a broken record, so this raises for one."""
        response = self.request(arguments)
        for broken in response.document.broken:
            raise PageError(
                "record.needs_listing",
                "{identifier}: {cause}; use Listing to go on past such records",
                identifier=broken.identifier,
                cause=broken.cause,
            )
        return response

    def request(self, arguments: Mapping[str, str], retries: int | None = None) -> Response:
        """Return a complete, well-formed response. Retry transient errors, and raise the last one."""
        allowed = self.options.retries if retries is None else retries
        failures, waits = 0, 0
        while True:
            try:
                return self._attempt(arguments)
            except HarvestError as error:
                error.args = (self.transport.describe(error),)
                if not isinstance(error, TransientError):
                    raise
                wait = error.retry_after
                if wait is not None and wait > self.options.max_retry_after:
                    raise RetryLater(datetime.now(UTC) + timedelta(seconds=min(wait, _MAX_PAUSE))) from None
                if wait is None:
                    failures += 1
                else:
                    waits += 1
                if failures > allowed or waits > _MAX_WAITS:
                    raise
            self.retried += 1
            backoff = min(self.options.backoff * 2 ** min(failures - 1, 20), _MAX_BACKOFF)
            self.transport.pause(backoff if wait is None else wait)

    def _attempt(self, arguments: Mapping[str, str]) -> Response:
        reply = self.transport.get(arguments)
        if reply.status in _REFUSALS:
            raise AccessRefused(_REFUSALS[reply.status])
        if reply.status in (429, 503):
            busy = TransientError("http.busy", "the server is busy (HTTP {status})", status=reply.status)
            busy.retry_after = _retry_after(reply)
            raise busy
        try:
            response = Response(self._parse_reply(reply), reply, arguments)
        except Unreadable:
            if reply.status == 200:
                raise
            raise _http_error(reply.status) from None
        error = find_error(response.xml)
        # A server that has crashed may say anything, "no records" included.
        if reply.status >= 500 and (error is None or error.code != "badResumptionToken"):
            raise _http_error(reply.status)
        if error:
            error.response_date = self._read_page(response).response_date
            raise error
        if response.xml.find("{*}" + arguments["verb"]) is None:
            raise Unreadable("reply.no_answer", "the reply holds neither {verb} nor an error", verb=arguments["verb"])
        return response

    def _parse_reply(self, reply: Reply) -> repair.Document:
        charset = re.search(r"charset=\"?([\w.:-]+)", reply.headers.get("Content-Type", ""))
        document = repair.parse(reply.body, self.options, charset[1] if charset else None)
        if not str(document.root.tag).endswith("OAI-PMH"):
            raise Unreadable(describe_content(reply.body))
        return document

    def _read_page(self, response: Response) -> Page:
        page = read_page(response.document, response.params["verb"], self.options)
        if page.response_date is None:
            page.response_date = int(_http_date(response.reply.headers.get("Date")) or time.time())
        return page

    def page(self, arguments: Mapping[str, str], retries: int | None = None) -> Page:
        return self._read_page(self.request(arguments, retries))

    def record(self, identifier: str, prefix: str, retries: int | None = None) -> Item:
        items = self.page({"verb": "GetRecord", "identifier": identifier, "metadataPrefix": prefix}, retries).items
        if not items or items[0].identifier not in (identifier, None):
            raise PageError(
                "record.not_returned", "the repository answered GetRecord without the record that was asked for"
            )
        items[0].identifier = identifier
        return items[0]

    def identify(self, retries: int | None = None) -> Any:
        """Return Sickle's Identify model."""
        return Identify(_for_sickle(self.request({"verb": "Identify"}, retries)))

    def formats(self) -> list[Any]:
        """Return Sickle's MetadataFormat models, each with a prefix and a namespace."""
        root = _for_sickle(self.request({"verb": "ListMetadataFormats"})).xml
        formats = [MetadataFormat(element) for element in root.iter("{*}metadataFormat")]
        for model in formats:
            for name in ("metadataPrefix", "metadataNamespace"):
                setattr(model, name, (getattr(model, name, None) or "").strip())
        return [model for model in formats if model.metadataPrefix]

    def sets(self, retries: int | None = None) -> Iterator[Any]:
        """Yield Sickle's Set models, each once. A repository without sets yields none."""
        arguments, seen, empty_pages = {"verb": "ListSets"}, set(), 0
        while empty_pages < self.options.max_barren_pages:
            try:
                root = _for_sickle(self.request(arguments, retries)).xml
            except ProtocolError as error:
                if error.code == "noSetHierarchy":
                    return
                raise
            empty_pages += 1
            for element in root.iterfind("*/{*}set"):
                model = Set(element)
                model.setSpec = (element.findtext("{*}setSpec") or "").strip()
                model.setName = (element.findtext("{*}setName") or "").strip()
                if model.setSpec not in seen:
                    seen.add(model.setSpec)
                    empty_pages = 0
                    yield model
            if not (token := (root.findtext(".//{*}resumptionToken") or "").strip()):
                return
            if empty_pages >= _MAX_REPEATED_SET_PAGES and token == arguments.get("resumptionToken"):
                raise LimitExceeded("sets.page_repeats", "ListSets repeats one page, and does not end")
            arguments = {"verb": "ListSets", "resumptionToken": token}
        raise LimitExceeded(
            "sets.endless", "ListSets returned no new sets in {pages} pages (max_barren_pages)", pages=empty_pages
        )


def _for_sickle(response: Response) -> Response:
    """Remove comments and give every tag a namespace, as Sickle's models require."""
    etree.strip_tags(response.xml, etree.Comment, etree.ProcessingInstruction)
    for element in response.xml.iter("{}*"):
        element.tag = f"{{http://www.openarchives.org/OAI/2.0/}}{element.tag!s}"
    return response


def _http_error(status: int) -> PageError:
    if status >= 500 or status == 408:
        error_class = ServerFault if status == 500 else TransientError
        return error_class(Message("http.server_error", "the server failed (HTTP {status})", status=status))
    message = Message(
        "http.unexpected_status", "the server answered HTTP {status}, not OAI-PMH; check the address", status=status
    )
    return BadRequest(message) if status in (400, 422) else PageError(message)


def _http_date(text: str | None) -> float | None:
    try:
        moment = parsedate_to_datetime(text or "")
    except (ValueError, OverflowError):
        return None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _retry_after(reply: Reply) -> float | None:
    value = reply.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", value):
        return float(value)
    then = _http_date(value)
    # A date is measured against the server's own clock, which may be hours off.
    return None if then is None else max(then - (_http_date(reply.headers.get("Date")) or time.time()), 0)
