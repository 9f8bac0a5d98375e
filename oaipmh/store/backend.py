"""The interface to what differs between SQLite and PostgreSQL, and the waits for their locks.

Once this process is asked to stop, the work in hand gets a few seconds to finish. After that nothing waits for a lock
or for a worker process. That is safe: a write that has not begun changes nothing, and the next run does its work.
"""

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from sqlalchemy import Connection, Engine, Table

from oaihub_messages import Message
from oaipmh.errors import Busy, OaihubError, Unavailable

_GRACE_SECONDS = 2
#: The length of one wait, and of the single wait that is left once the grace has passed.
_SHORT_WAIT, _LAST_WAIT = 1.0, 0.2

POOL_SIZE = 8
DISK_FULL = Message(
    "store.disk_full", "The disk is full. Free some space and run the command again; the store is whole."
)


@dataclass(eq=False)
class _Watch:
    stop: threading.Event
    #: When the stop was first noticed, by the monotonic clock.
    noticed_at: float | None = None

    def is_overdue(self) -> bool:
        if self.noticed_at is None and self.stop.is_set():
            self.noticed_at = time.monotonic()
        return self.noticed_at is not None and time.monotonic() - self.noticed_at > _GRACE_SECONDS


_watches: list[_Watch] = []


@contextmanager
def watch_stop(stop: threading.Event) -> Iterator[None]:
    """Within this block, setting `stop` means that the whole process is stopping."""
    _watches.append(added := _Watch(stop))
    try:
        yield
    finally:
        _watches.remove(added)


def while_stopping() -> AbstractContextManager[None]:
    """Within this block, the process is stopping."""
    (stop := threading.Event()).set()
    return watch_stop(stop)


def is_stop_overdue() -> bool:
    """Whether the process is stopping, and its grace has passed."""
    return any(watch.is_overdue() for watch in _watches.copy())


def short_waits(timeout: float) -> Iterator[float]:
    """Split a timeout into short ones, at least one. They end early if a stop is overdue."""
    deadline = time.monotonic() + timeout
    yield min(timeout, _LAST_WAIT if is_stop_overdue() else _SHORT_WAIT)
    while (left := deadline - time.monotonic()) > 0 and not is_stop_overdue():
        yield min(left, _SHORT_WAIT)


class Backend(Protocol):
    engine: Engine

    def prepare(self) -> None:
        """Check and set up the database before a migration."""

    def begin_reading(self, connection: Connection) -> None: ...

    def writing(self, connection: Connection, timeout: float) -> AbstractContextManager[int]:
        """Begin a transaction under the one write lock. Yields the time at which the lock was taken."""

    def committed_now(self, connection: Connection, timeout: float) -> int:
        """Read the time, wait until the write lock's present holder releases it, and return that time."""

    def now(self) -> int:
        """The store's clock, without asking the database."""

    def lock(self, name: str, timeout: float) -> AbstractContextManager[None]:
        """Take a named lock among all threads, processes and machines. It is released if the holder dies."""

    def locked(self, names: Collection[str]) -> set[str]:
        """Return those of these locks that are held."""

    def claim_exclusive(self, connection: Connection) -> bool:
        """Whether no other process has the store open."""

    def load(self, connection: Connection, table: Table, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        """Insert the rows of a backup."""

    def after_loading(self, connection: Connection) -> None:
        """Update the id sequences, after rows were loaded with their ids."""

    def scrub(self, connection: Connection) -> None:
        """Make deleted rows leave the files, as far as the database allows."""

    def damage(self, connection: Connection) -> list[str]:
        """What the database finds wrong with its own files."""

    def explain(self, error: BaseException | None) -> OaihubError | None:
        """Turn a failure of the database or the disk into an error for the user. None if it is a bug of ours."""

    def close(self) -> None: ...


def busy_error(name: str, timeout: float) -> Busy:
    if is_stop_overdue():
        return Busy(
            "store.stopped_waiting", "stopped on request, while another process held the store's {name} lock", name=name
        )
    return Busy(
        "store.lock_busy",
        "the store's {name} lock was not free within {seconds:g} s. Try again.",
        name=name,
        seconds=timeout,
    )


def unusable_error(store: str, cause: str, remedy: Message) -> Unavailable:
    return Unavailable(
        "store.unusable", "the store {store} cannot be used: {cause}. {remedy}", store=store, cause=cause, remedy=remedy
    )
