"""A made-up OAI-PMH repository on loopback, which a test fills, changes and makes misbehave.

    with Repository(page_size=10) as repository:
        repository.fill(25)                                  # oai:test:0 to oai:test:24, titled "Thesis 0"...
        repository.put("oai:test:a", dc(title="矩阵论", type="博士论文"), sets=["math"])
        repository.put("oai:test:b", {"oai_dc": dc(title="B"), "mods": "<mods xmlns='...'>...</mods>"})
        repository.sets["math"] = "数学学院"                  # a set's name; its spec by default
        repository.delete("oai:test:3")                      # a deleted header
        del repository.records["oai:test:4"]                 # gone without a word
        oaihub("source", "add", "north", repository.url)

The formats offered are those of the records, and oai_dc. The repository has a clock of its own, `now`, which
each change advances by `step` seconds; it stands an hour past the last change when it answers.

A fault is a function `(request, reply)` in `repository.faults`. It changes the reply, or returns another:

    repository.faults.append(on(Reply(status=500), page=2, times=1))
    repository.faults.append(on(replacing(b"Thesis 7<", b"R&D<")))

`repository.requests` holds every request so far.
"""

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

from lxml import etree

OAI = "http://www.openarchives.org/OAI/2.0/"
HOUR, DAY = 3600, 86400


def dc(**fields):
    """An oai_dc record. A field's value is a text or a list of them."""
    elements = "".join(
        f"<dc:{name}>{escape(value)}</dc:{name}>"
        for name, values in fields.items()
        for value in ([values] if isinstance(values, str) else values)
    )
    return f'<oai_dc:dc xmlns:oai_dc="{OAI}oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">{elements}</oai_dc:dc>'


def stamp(seconds):
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"


@dataclass
class Record:
    identifier: str
    datestamp: str
    #: XML by prefix.
    metadata: dict
    sets: tuple = ()
    deleted: bool = False


@dataclass
class Request:
    path: str
    arguments: dict
    headers: object
    #: For a list: which page is asked for, from 1, and the arguments that began the list.
    page: int = 0
    query: dict = field(default_factory=dict)
    #: The identifiers in the repository's own answer.
    identifiers: list = field(default_factory=list)

    @property
    def verb(self):
        return self.arguments.get("verb")


@dataclass
class Reply:
    """A body that is not bytes is sent chunk by chunk. With no status, the connection is closed unanswered."""

    body: bytes | Iterable[bytes] = b""
    status: int | None = 200
    headers: dict = field(default_factory=dict)


def on(fault, verb="ListRecords", page=None, times=None):
    """Limit a fault, or a fixed reply, to a verb (None: any), a page, and its first few chances."""
    struck = []

    def limited(request, reply):
        if verb not in (None, request.verb) or page not in (None, request.page) or len(struck) == times:
            return None
        struck.append(request)
        return replace(fault) if isinstance(fault, Reply) else fault(request, reply)

    return limited


def replacing(old, new):
    return lambda request, reply: replace(reply, body=reply.body.replace(old, new))


class Repository:
    def __init__(self, page_size=10, tls=None):
        self.page_size = page_size
        self.records, self.sets, self.formats = {}, {}, {"oai_dc": OAI + "oai_dc/"}
        self.faults, self.requests = [], []
        #: What each token stands for. Clearing it expires them all.
        self.tokens = {}
        self.now, self.step = 1_600_000_000, DAY
        self.days_only, self.honours_dates, self.declares_size = False, True, True
        #: Lists are in this order. Paging by offset skips a record when an earlier one goes.
        self.order, self.pages_by_offset = lambda record: (record.datestamp, record.identifier), False
        #: Headers name only the set that was asked for, and none in GetRecord.
        self.names_only_asked_set = False
        self.lock = threading.RLock()
        self._issued = 0
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.repository = self
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/oai"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._server.shutdown()
        self._server.server_close()

    def put(self, identifier, metadata, sets=(), datestamp=None, key=None):
        """Add or change a record. `metadata` is oai_dc, or XML by prefix. With a `key`, it may repeat an identifier."""
        metadata = metadata if isinstance(metadata, dict) else {"oai_dc": metadata}
        with self.lock:
            for prefix in metadata.keys() - self.formats.keys():
                self.formats[prefix] = etree.QName(etree.fromstring(metadata[prefix])).namespace
            for spec in sets:
                self.sets.setdefault(spec, spec)
            self.records[key or identifier] = Record(identifier, datestamp or self._tick(), metadata, tuple(sets))

    def fill(self, count, sets=()):
        for number in range(len(self.records), len(self.records) + count):
            self.put(f"oai:test:{number}", dc(title=f"Thesis {number}", type="Doctoral thesis", date="2020"), sets)

    def delete(self, identifier):
        with self.lock:
            self.records[identifier] = replace(self.records[identifier], deleted=True, datestamp=self._tick())

    def _tick(self):
        self.now += self.step
        return stamp(self.now)[: 10 if self.days_only else None]

    def titles(self):
        """Of the records that are not deleted, by identifier."""
        live = [record for record in self.records.values() if not record.deleted]
        return {each.identifier: etree.fromstring(each.metadata["oai_dc"]).findtext("{*}title") for each in live}

    def asked(self, verb):
        return [request for request in self.requests if request.verb == verb]

    def envelope(self, content, status=200):
        head = f'<?xml version="1.0" encoding="UTF-8"?>\n<OAI-PMH xmlns="{OAI}">'
        head += f"<responseDate>{stamp(self.now + min(HOUR, self.step))}</responseDate><request>{self.url}</request>"
        return Reply(f"{head}{content}</OAI-PMH>".encode(), status)

    def error(self, code, status=200):
        return self.envelope(f'<error code="{code}">No.</error>', status)

    def answer(self, request):
        verbs = {
            "Identify": self._identify,
            "ListMetadataFormats": self._formats,
            "ListSets": self._sets,
            "GetRecord": self._get,
            "ListRecords": self._list,
            "ListIdentifiers": self._list,
        }
        try:
            if request.verb not in verbs:
                raise _Refusal("badVerb")
            return self.envelope(f"<{request.verb}>{verbs[request.verb](request)}</{request.verb}>")
        except _Refusal as refusal:
            return self.error(str(refusal))

    def _identify(self, request):
        return (
            f"<repositoryName>Test repository</repositoryName><baseURL>{self.url}</baseURL>"
            "<protocolVersion>2.0</protocolVersion><adminEmail>admin@example.org</adminEmail>"
            "<earliestDatestamp>2000-01-01</earliestDatestamp><deletedRecord>transient</deletedRecord>"
            f"<granularity>YYYY-MM-DD{'' if self.days_only else 'Thh:mm:ssZ'}</granularity>"
        )

    def _formats(self, request):
        return "".join(
            f"<metadataFormat><metadataPrefix>{prefix}</metadataPrefix><schema>{namespace}</schema>"
            f"<metadataNamespace>{namespace}</metadataNamespace></metadataFormat>"
            for prefix, namespace in self.formats.items()
        )

    def _sets(self, request):
        if not self.sets:
            raise _Refusal("noSetHierarchy")
        return "".join(
            f"<set><setSpec>{spec}</setSpec><setName>{escape(name)}</setName></set>" for spec, name in self.sets.items()
        )

    def _get(self, request):
        record, prefix = self.records.get(request.arguments.get("identifier")), request.arguments.get("metadataPrefix")
        if record is None or prefix not in record.metadata:
            raise _Refusal("cannotDisseminateFormat" if record else "idDoesNotExist")
        request.identifiers = [record.identifier]
        return _record(self._as_shown(record, None), prefix)

    def _matching(self, query):
        prefix, spec = query.get("metadataPrefix"), query.get("set")
        start, end = (query.get(name, "") if self.honours_dates else "" for name in ("from", "until"))
        if prefix not in self.formats:
            raise _Refusal("cannotDisseminateFormat")
        if self.days_only and "T" in start + end:
            raise _Refusal("badArgument")
        matching = [
            record
            for record in self.records.values()
            if prefix in record.metadata and start <= record.datestamp and record.datestamp[: len(end)] <= end
            if not spec or any(f"{each}:".startswith(f"{spec}:") for each in record.sets)
        ]
        return sorted((self._as_shown(record, spec) for record in matching), key=self.order)

    def _as_shown(self, record, spec):
        return replace(record, sets=(spec,) if spec else ()) if self.names_only_asked_set else record

    def _list(self, request):
        token = request.arguments.get("resumptionToken")
        if token is not None and token not in self.tokens:
            raise _Refusal("badResumptionToken")
        request.query, request.page, last = self.tokens.get(token, (request.arguments, 1, None))
        matching = self._matching(request.query)
        if self.pages_by_offset or last is None:
            rest = matching[(request.page - 1) * self.page_size :]
        else:
            rest = [record for record in matching if self.order(record) > last]
        if not (page := rest[: self.page_size]):
            raise _Refusal("noRecordsMatch")
        request.identifiers = [record.identifier for record in page]
        prefix, following = request.query["metadataPrefix"], ""
        text = "".join(_record(each, prefix) if request.verb == "ListRecords" else _header(each) for each in page)
        if len(rest) > len(page):
            self._issued += 1
            following = f"token-{self._issued}"
            self.tokens[following] = (request.query, request.page + 1, self.order(page[-1]))
        size = f' completeListSize="{len(matching)}"' if self.declares_size else ""
        return f"{text}<resumptionToken{size}>{following}</resumptionToken>" if following or token else text


class _Refusal(Exception):
    """Its text is the OAI-PMH error code."""


def _header(record):
    status = ' status="deleted"' if record.deleted else ""
    sets = "".join(f"<setSpec>{spec}</setSpec>" for spec in record.sets)
    return (
        f"<header{status}><identifier>{escape(record.identifier)}</identifier>"
        f"<datestamp>{record.datestamp}</datestamp>{sets}</header>"
    )


def _record(record, prefix):
    metadata = "" if record.deleted else f"<metadata>{record.metadata[prefix]}</metadata>"
    return f"<record>{_header(record)}{metadata}</record>"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        # Harvesters under test hang up, and are killed.
        with suppress(OSError):
            super().handle()

    def do_GET(self):
        repository = self.server.repository
        request = Request(self.path, dict(parse_qsl(urlsplit(self.path).query)), self.headers)
        with repository.lock:
            reply = repository.answer(request)
            repository.requests.append(request)
        for fault in list(repository.faults):
            reply = fault(request, reply) or reply
        whole = isinstance(reply.body, bytes)
        self.close_connection = reply.status is None or not whole or "Content-Length" in reply.headers
        if reply.status is not None:
            self.send_response_only(reply.status)
            framing = {"Content-Length": len(reply.body)} if whole else {"Connection": "close"}
            for name, value in ({"Content-Type": "text/xml"} | framing | reply.headers).items():
                self.send_header(name, value)
            self.end_headers()
            for chunk in [reply.body] if whole else reply.body:
                self.wfile.write(chunk)

    def log_message(self, *arguments):
        pass
