"""Side processes, which make versions of records while the main one fetches and stores.

They hold nothing and decide nothing: a record that they do not answer for, for any reason, is done by the caller.
One that stays silent is killed.
Each reads its work from a pipe, and so ends when its parent does.
"""

import gc
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import IO, cast

import msgspec

from metadata_formats import reading_version
from metadata_formats.steps import finish_together
from oaipmh.ingest.versions import Made, Maker
from oaipmh.store import stopping
from oaipmh.tuning import tune_process

log = logging.getLogger(__name__)
#: Starting a process costs about as much as this many records do.
START_AFTER = 1000
#: The main process cannot keep more of them busy.
_MOST = 4
_SHARE = 250
_PIPE_SIZE = 1 << 20
#: A process counts as frozen if it has not answered in so many seconds, and one more for each 100 KB of its work.
_FROZEN_SECONDS, _BYTES_A_SECOND = 30, 100_000
_WATCH_EVERY = 0.2

#: What was made of some originals.
Answer = Future[dict[bytes, Made]]


def gathered(answers: Sequence[Answer]) -> dict[bytes, Made]:
    return {original: made for answer in answers for original, made in answer.result().items()}


def _send(pipe: IO[bytes], data: bytes) -> None:
    pipe.write(len(data).to_bytes(8))
    pipe.write(data)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(pipe.read(8))
    if not size or len(data := pipe.read(size)) < size:
        raise EOFError
    return data


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _started() -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(
        # With -P and our own path it imports what we do, whatever the working folder holds.
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        pipesize=_PIPE_SIZE,
        # Ctrl-C is for the parent, which stores the page in hand first.
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


class Pool:
    def __init__(self, size: int | None) -> None:
        """With no `size`, there is a process for each processor, but only once there has been enough to do."""
        self._left_to_callers = START_AFTER if size is None else 0
        self._size = size if size is not None else min(_processors(), _MOST) if _processors() > 1 else 0
        self._work: queue.SimpleQueue[tuple[bytes, Sequence[bytes], Answer] | None] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._threads: list[threading.Thread] = []
        self._processes: list[subprocess.Popen[bytes]] = []
        #: When each process that is at work must have answered.
        self._deadlines: dict[subprocess.Popen[bytes], float] = {}
        self._closed = threading.Event()

    def expect(self, records: int) -> bool:
        """Count work that is to come. True if side processes will take it."""
        with self._lock:
            self._left_to_callers -= records
            if self._left_to_callers < 0 and not self._threads:
                self._threads = [threading.Thread(target=self._attend, daemon=True) for _ in range(self._size)]
                for thread in self._threads:
                    thread.start()
                if self._threads:
                    threading.Thread(target=self._kill_frozen, daemon=True).start()
            return bool(self._threads and self._size)

    def offer(self, maker: Maker, originals: Sequence[bytes]) -> list[Answer]:
        """No answers, if the work is left to the caller."""
        if not self.expect(len(originals)):
            return []
        answers, pickled = [], pickle.dumps(maker)
        for start in range(0, len(originals), _SHARE):
            answers.append(answer := Answer())
            self._work.put((pickled, originals[start : start + _SHARE], answer))
        return answers

    def close(self) -> None:
        """Does not wait for a process that is still starting."""
        self._closed.set()
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._work.put(None)
        for thread in self._threads:
            thread.join()

    def _attend(self) -> None:
        try:
            with _started() as process:
                self._processes.append(process)
                if not self._closed.is_set():
                    self._feed(process)
        except Exception as error:
            if not self._closed.is_set():
                log.warning("A side process failed (%r). Its work is done without it, more slowly.", error)
            with self._lock:
                self._size -= 1
                is_last = not self._size
            while is_last and (work := self._work.get()):
                work[2].set_result({})

    def _kill_frozen(self) -> None:
        """Killing a process closes its pipes, which wakes the thread that waits for it."""
        while not self._closed.wait(_WATCH_EVERY):
            for process, deadline in self._deadlines.copy().items():
                if time.monotonic() > deadline or stopping.is_overdue():
                    process.kill()

    @contextmanager
    def _awaiting(self, process: "subprocess.Popen[bytes]", size: int = 0) -> Iterator[None]:
        self._deadlines[process] = time.monotonic() + _FROZEN_SECONDS + size / _BYTES_A_SECOND
        try:
            yield
        finally:
            del self._deadlines[process]

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        with self._awaiting(process):
            if _receive(answers).decode() != reading_version():
                raise RuntimeError("oaihub was upgraded while it ran")
        while work := self._work.get():
            (maker, originals, answer), made = work, {}
            try:
                with self._awaiting(process, sum(map(len, originals))):
                    _send(requests, msgspec.msgpack.encode((maker, originals)))
                    results = msgspec.msgpack.decode(_receive(answers), type=list[Made | None])
                made = {original: each for original, each in zip(originals, results, strict=True) if each}
            finally:
                answer.set_result(made)


_sharing = threading.Lock()
_users: list[Pool] = []


@contextmanager
def shared_pool(size: int | None) -> Iterator[Pool]:
    """Runs that overlap share one pool, which ends with the last of them."""
    with _sharing:
        _users.append(pool := _users[0] if _users else Pool(size))
    try:
        yield pool
    finally:
        with _sharing:
            _users.pop()
            is_last = not _users
        if is_last:
            pool.close()


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    unpickled = lru_cache(maxsize=64)(pickle.loads)
    _send(answers, reading_version().encode())
    while True:
        pickled, originals = msgspec.msgpack.decode(_receive(requests), type=tuple[bytes, list[bytes]])
        maker: Maker = unpickled(pickled)
        # The parent meets the same fault in a record that fails here, and reports it.
        _send(answers, msgspec.msgpack.encode(finish_together(map(maker.making, originals))))


if __name__ == "__main__":
    gc.freeze()
    tune_process()
    # Not sys.stdout, which PYTHONUNBUFFERED would allow to write only a part.
    with suppress(EOFError, BrokenPipeError), open(1, "wb") as output:
        _serve(sys.stdin.buffer, output)
