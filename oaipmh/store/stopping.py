"""Ends long waits once this process has been asked to stop.

The work in hand gets a few seconds to finish. After that nothing waits for a lock or for a worker process.
That is safe: a write that has not begun changes nothing, and the next run does its work.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass

_GRACE_SECONDS = 2
#: The length of one wait, and of the single wait that is left once the grace has passed.
_SHORT_WAIT, _LAST_WAIT = 1.0, 0.2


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
def watch(stop: threading.Event) -> Iterator[None]:
    """Within this block, setting `stop` means that the whole process is stopping."""
    _watches.append(added := _Watch(stop))
    try:
        yield
    finally:
        _watches.remove(added)


def begun() -> AbstractContextManager[None]:
    """Within this block, the process is stopping."""
    (stop := threading.Event()).set()
    return watch(stop)


def is_overdue() -> bool:
    """Whether the process is stopping, and its grace has passed."""
    return any(each.is_overdue() for each in _watches.copy())


def short_waits(timeout: float) -> Iterator[float]:
    """Split a timeout into short ones, at least one. They end early if a stop is overdue."""
    deadline = time.monotonic() + timeout
    yield min(timeout, _LAST_WAIT if is_overdue() else _SHORT_WAIT)
    while (left := deadline - time.monotonic()) > 0 and not is_overdue():
        yield min(left, _SHORT_WAIT)
