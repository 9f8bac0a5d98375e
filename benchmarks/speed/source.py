"""Repositories on loopback, in a process of their own, with every page ready in memory."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from multiprocessing.connection import Connection
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from benchmarks import corpus
from benchmarks.speed import real

PAGE = 500
#: A page's records, and how many they are.
Page = tuple[bytes, int]

_START = (
    b'<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
    b"<responseDate>%s</responseDate><request>https://repository.example/oai</request>"
)
_FIXED = {
    "Identify": b"<Identify><repositoryName>Benchmark</repositoryName><baseURL>https://repository.example/oai</baseURL>"
    b"<protocolVersion>2.0</protocolVersion><adminEmail>admin@repository.example</adminEmail>"
    b"<earliestDatestamp>1990-01-01T00:00:00Z</earliestDatestamp><deletedRecord>persistent</deletedRecord>"
    b"<granularity>YYYY-MM-DDThh:mm:ssZ</granularity></Identify>",
    "ListMetadataFormats": b"<ListMetadataFormats><metadataFormat><metadataPrefix>oai_dc</metadataPrefix>"
    b"<schema>http://www.openarchives.org/OAI/2.0/oai_dc.xsd</schema>"
    b"<metadataNamespace>http://www.openarchives.org/OAI/2.0/oai_dc/</metadataNamespace>"
    b"</metadataFormat></ListMetadataFormats>",
    "ListSets": b'<error code="noSetHierarchy"/>',
}


def _made_up_page(numbers: range) -> Page:
    return "".join(map(corpus.record, numbers)).encode(), len(numbers)


def made_up(records: int, page: int = PAGE) -> list[Page]:
    numbers = range(records)
    with ProcessPoolExecutor() as pool:
        return list(pool.map(_made_up_page, [numbers[start : start + page] for start in numbers[::page]]))


def saved(folder: Path) -> list[Page]:
    records = real.records_in(folder)
    pages = (records[start : start + PAGE] for start in range(0, len(records), PAGE))
    return [(b"".join(page), len(page)) for page in pages]


class _Repository(ThreadingHTTPServer):
    def __init__(self, pages: Sequence[Page]) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.pages, self.size = pages, sum(count for _, count in pages)
        self.asked: dict[int, float] = {}

    def answer(self, arguments: dict[str, str]) -> list[bytes]:
        if arguments["verb"] != "ListRecords":
            return [_FIXED.get(arguments["verb"], b'<error code="badVerb"/>')]
        number = int(arguments.get("resumptionToken", 0))
        self.asked[number] = time.monotonic()
        token = number + 1 if number + 1 < len(self.pages) else ""
        place = f'completeListSize="{self.size}" cursor="{number * self.pages[0][1]}"'
        end = f"<resumptionToken {place}>{token}</resumptionToken></ListRecords>"
        return [b"<ListRecords>", self.pages[number][0], end.encode()]


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: _Repository

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()).encode()
        body = b"".join([_START % now, *self.server.answer(dict(parse_qsl(address.query))), b"</OAI-PMH>"])
        time.sleep(int(address.path.split("/")[1]) / 1000)
        self.send_response(200)
        self.send_header("Content-Type", "text/xml; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments: object) -> None:
        pass


def _serve(make_pages: Callable[[], list[Page]], count: int, pipe: Connection) -> None:
    pages = make_pages()
    share = len(pages) // count
    servers = [_Repository(pages[number * share :][:share]) for number in range(count)]
    for server in servers:
        threading.Thread(target=server.serve_forever, daemon=True).start()
    pipe.send(([server.server_port for server in servers], sum(server.size for server in servers)))
    while pipe.recv():
        pipe.send(servers[0].asked)


class Sources:
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._ports, self.records = pipe.recv()

    def urls(self, latency_ms: int = 0) -> list[str]:
        """At these addresses every response waits so long."""
        return [f"http://127.0.0.1:{port}/{latency_ms}/oai" for port in self._ports]

    def asked(self) -> dict[int, float]:
        """When each page of the first source was last asked for, by `time.monotonic`."""
        self._pipe.send(True)
        return self._pipe.recv()


@contextmanager
def running(make_pages: Callable[[], list[Page]], count: int = 1) -> Iterator[Sources]:
    """So many sources, each on its own port, with an equal share of the pages."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(make_pages, count, theirs))
    process.start()
    theirs.close()
    try:
        yield Sources(ours)
    finally:
        process.terminate()
        process.join()
