"""Work on records that is done before their turn to be stored, on a second processor if there is one."""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections import deque
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Self

import msgspec

from harvester import Item
from metadata_formats import Record
from oaipmh.ingest.reading import Reading

#: Each record as read, with the source's own sets, by the digest of its original.
Page = dict[bytes, tuple[Record, tuple[str, ...]]]
_WAITING_PAGES = 16


def _settings_of(reading: Reading) -> tuple[object, ...]:
    return tuple(getattr(reading, each.name) for each in fields(Reading))


@dataclass(frozen=True)
class ReadAhead(Reading):
    """Does not do again what has been done for a record, which it knows by its digest."""

    as_read: dict[bytes, Record] = field(default_factory=dict)
    normalised: dict[bytes, Record] = field(default_factory=dict)

    @classmethod
    def like(cls, reading: Reading) -> Self:
        return cls(*_settings_of(reading))  # type: ignore[arg-type]

    def read(self, item: Item, prefix: str | None = None) -> Record:
        return (None if item.fault else self.as_read.get(item.digest)) or super().read(item, prefix)

    def crosswalk(self, item: Item, prefix: str | None = None) -> Record:
        return (None if item.fault else self.normalised.get(item.digest)) or super().crosswalk(item, prefix)


def _follow_parent() -> None:
    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _normalise(reading: Reading, data: bytes) -> bytes:
    done = {}
    for digest, (record, sets) in msgspec.msgpack.decode(data, type=Page).items():
        # The importing process meets the same fault, and reports it.
        with suppress(Exception):
            done[digest] = reading.normalise(record, sets)
    return msgspec.msgpack.encode(done)


class Normaliser:
    """A second process. A page that it has no time for, or fails on, is left to the first."""

    def __init__(self, reading: Reading) -> None:
        # A copy, since a compiled stylesheet cannot be sent.
        self._reading = ReadAhead.like(reading)
        self._pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)
        self._waiting: deque[tuple[int, Future[bytes]]] = deque()
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed by close)
        self._spans: dict[int, tuple[int, int]] = {}

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._spool.close()

    def _collect(self) -> None:
        while self._waiting and self._waiting[0][1].done():
            number, future = self._waiting.popleft()
            if future.exception() is None:
                self._spans[number] = self._spool.seek(0, os.SEEK_END), self._spool.write(future.result())

    def offer(self, number: int, page: Page) -> None:
        self._collect()
        if page and len(self._waiting) < _WAITING_PAGES:
            with suppress(BrokenExecutor, OSError):
                self._waiting.append(
                    (number, self._pool.submit(_normalise, self._reading, msgspec.msgpack.encode(page)))
                )

    def result(self, number: int) -> dict[bytes, Record]:
        self._collect()
        if number not in self._spans:
            return {}
        start, size = self._spans[number]
        self._spool.seek(start)
        return msgspec.msgpack.decode(self._spool.read(size), type=dict[bytes, Record])
