"""Repositories on loopback, all served by one thread of a process of their own, with every page ready in memory."""

import asyncio
import multiprocessing
import resource
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from benchmarks import corpus
from benchmarks.speed import real

PAGE = 500
#: A page's records, and how many they are.
Page = tuple[bytes, int]

_HEADERS = b"HTTP/1.1 200 OK\r\nContent-Type: text/xml; charset=utf-8\r\nContent-Length: %d\r\n\r\n"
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


class _Repository:
    def __init__(self, pages: Sequence[Page]) -> None:
        self.pages, self.size = pages, sum(count for _, count in pages)
        self.asked: dict[int, float] = {}
        self.requests = 0

    def _answer(self, arguments: dict[str, str]) -> list[bytes]:
        if arguments["verb"] != "ListRecords":
            return [_FIXED.get(arguments["verb"], b'<error code="badVerb"/>')]
        if "from" in arguments:
            return [b'<error code="noRecordsMatch"/>']
        number = int(arguments.get("resumptionToken", 0))
        self.asked[number] = time.monotonic()
        token = number + 1 if number + 1 < len(self.pages) else ""
        place = f'completeListSize="{self.size}" cursor="{number * self.pages[0][1]}"'
        end = f"<resumptionToken {place}>{token}</resumptionToken></ListRecords>"
        return [b"<ListRecords>", self.pages[number][0], end.encode()]

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Answer the GET requests of one connection. The path begins with the wait, in milliseconds."""
        with closing(writer), suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                address = urlsplit((await reader.readuntil(b"\r\n\r\n")).split()[1].decode())
                self.requests += 1
                now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()).encode()
                parts = [_START % now, *self._answer(dict(parse_qsl(address.query))), b"</OAI-PMH>"]
                await asyncio.sleep(int(address.path.split("/")[1]) / 1000)
                writer.write(b"".join([_HEADERS % sum(map(len, parts)), *parts]))
                await writer.drain()


async def _listen(repositories: Sequence[_Repository], pipe: Connection) -> None:
    servers = [await asyncio.start_server(each.serve, "127.0.0.1", 0) for each in repositories]
    pipe.send(([server.sockets[0].getsockname()[1] for server in servers], sum(each.size for each in repositories)))
    while await asyncio.to_thread(pipe.recv):
        pipe.send((repositories[0].asked, sum(each.requests for each in repositories)))


def _serve(make_pages: Callable[[], list[Page]], count: int, pipe: Connection) -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    pages = make_pages()
    share = len(pages) // count
    asyncio.run(_listen([_Repository(pages[number * share :][:share]) for number in range(count)], pipe))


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
        return self._pipe.recv()[0]

    def requests(self) -> int:
        """How many requests all the sources have had."""
        self._pipe.send(True)
        return self._pipe.recv()[1]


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
