"""Makes the threads of one process queue for the database, so that hundreds of harvests need only a few connections."""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from oaipmh.store import backend

_READERS = 4


class ConnectionQueue:
    """A thread that waits here holds no connection. One that has a connection or the writer's turn never waits."""

    def __init__(self) -> None:
        self._readers: AbstractContextManager[object] = nullcontext()
        self._holders: set[int] = set()
        self._writer = threading.Lock()
        self._commits = 0

    def limit_readers(self) -> None:
        """Call this in a process that harvests. A web process has few threads, and a download may read for minutes."""
        if isinstance(self._readers, nullcontext):
            self._readers = threading.Semaphore(_READERS)

    def place(self) -> AbstractContextManager[None]:
        """Wait until this thread may open a connection."""
        return self._holding(self._readers)

    @contextmanager
    def _holding(self, permit: AbstractContextManager[object]) -> Iterator[None]:
        thread = threading.get_ident()
        if thread in self._holders:
            yield
            return
        with permit:
            self._holders.add(thread)
            try:
                yield
            finally:
                self._holders.discard(thread)

    @contextmanager
    def writers_turn(self, timeout: float) -> Iterator[None]:
        """Let one thread at a time ask for the store's write lock. Raises `Busy`."""
        deadline, commits = time.monotonic() + timeout, self._commits
        while not self._writer.acquire(timeout=min(timeout, 1)):
            if commits != self._commits:
                # The queue moves, so the store is not stuck. Even after a stop, each run may record its end.
                deadline, commits = time.monotonic() + timeout, self._commits
            elif time.monotonic() >= deadline or backend.is_stop_overdue():
                raise backend.busy_error("write", timeout)
        try:
            with self._holding(nullcontext()):
                yield
            self._commits += 1
        finally:
            self._writer.release()
