"""Starts the providers under test, and asks them with a client that costs next to nothing."""

import re
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

from benchmarks.speed.processes import OAIHUB, Process, started
from tests.support.commands import free_port, wait_until

_TOKEN = re.compile(rb"<resumptionToken[^>]*>([^<]+)<")
#: As `oaihub serve` runs granian.
_GRANIAN = ("-m", "granian", "--interface", "wsgi", "--workers", 1, "--blocking-threads", 8, "--no-ws", "--no-log")


def token_of(page: bytes) -> str | None:
    found = _TOKEN.search(page[-2000:])
    return found and found[1].decode()


class Provider:
    """One connection that is kept open. It does not offer gzip."""

    def __init__(self, process: Process, port: int) -> None:
        self.process, self._connection = process, HTTPConnection("127.0.0.1", port, timeout=300)
        self.address = f"http://127.0.0.1:{port}"

    def close(self) -> None:
        """The next request connects again. Call this after a pause, since the server drops an idle connection."""
        self._connection.close()

    def is_up(self) -> bool:
        if self.process.poll() is not None:
            raise RuntimeError("the server has ended")
        try:
            return bool(self.ask("ListMetadataFormats"))
        except OSError:
            self.close()
            return False

    def ask(self, verb: str, path: str = "/oai", **arguments: str) -> bytes:
        self._connection.request("GET", f"{path}?{urlencode({'verb': verb, **arguments})}")
        response = self._connection.getresponse()
        body = response.read()
        if response.status != 200:
            raise RuntimeError(f"{verb} {arguments} was answered with {response.status}")
        return body

    def pages(self, verb: str, **arguments: str) -> Iterator[bytes]:
        yield (page := self.ask(verb, **arguments))
        while token := token_of(page):
            yield (page := self.ask(verb, resumptionToken=token))

    def walk(self, prefix: str, records: int) -> float:
        """The seconds of a whole ListRecords walk, which must bring so many records."""
        self.close()
        began = time.monotonic()
        count = sum(page.count(b"<metadata>") for page in self.pages("ListRecords", metadataPrefix=prefix))
        if count != records:
            raise RuntimeError(f"the walk in {prefix} brought {count:,} of {records:,} records")
        return time.monotonic() - began


@contextmanager
def serving(command: Sequence[object], env: Mapping[str, str]) -> Iterator[Provider]:
    port = free_port()
    with started([*command, "--port", port], env) as process, closing(Provider(process, port)) as provider:
        wait_until(provider.is_up)
        yield provider
        process.look()


def oaihub_serve(home: Path) -> AbstractContextManager[Provider]:
    return serving([OAIHUB, "--home", home, "serve", "--no-schedule"], {})


def on_granian(
    *target: object, env: Mapping[str, str], python: object = sys.executable
) -> AbstractContextManager[Provider]:
    return serving([python, *_GRANIAN, *target], env)
