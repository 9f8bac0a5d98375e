"""Runs slow work in a thread pool. A request waits for it for a limited time, and the work continues afterwards."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from flask import current_app

from oaipmh.errors import OaihubError
from oaipmh.store import change_log

log = logging.getLogger(__name__)

#: Seconds that a request waits for a change or a repository, and for figures that the page can show later.
WORK_TIMEOUT, FIGURES_TIMEOUT = 60, 0.4
#: A page that is left open during a harvest spends at most this share of the time on recounting slow figures.
_MAX_DUTY_CYCLE = 0.25
_executor = ThreadPoolExecutor(max_workers=64, thread_name_prefix="console")

T = TypeVar("T")


def run_in_background(work: Callable[[], T], timeout: float | None = None) -> T | None:
    """Return the result of `work`, or None if it is still running after `timeout` or `WORK_TIMEOUT`."""
    future = _executor.submit(change_log.acting_as(change_log.actor())(work))
    if wait([future], timeout or WORK_TIMEOUT).done:
        return future.result()
    future.add_done_callback(_log_failure)
    return None


def _log_failure(future: Future[T]) -> None:
    if error := future.exception():
        log.error("Background work failed: %s", error, exc_info=None if isinstance(error, OaihubError) else error)


class Figures(NamedTuple, Generic[T]):
    #: None until the first count has finished.
    result: T | None
    is_current: bool


@dataclass
class _Entry:
    version: object = None
    result: Any = None
    #: Returns the version that it counted, the result, and the earliest time of the next count.
    running: Future[tuple[object, Any, float]] | None = None
    not_before: float = 0

    def collect(self) -> None:
        if self.running and self.running.done():
            finished, self.running = self.running, None
            self.version, self.result, self.not_before = finished.result()


class FiguresCache:
    """Figures that need a pass over the store. Each key has at most one count running."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: defaultdict[Hashable, _Entry] = defaultdict(_Entry)

    def get(self, key: Hashable, version: object, count: Callable[[], T]) -> Figures[T]:
        """Returns the latest figures, and calls `count` again if `version` has changed since they were counted."""

        def timed_count() -> tuple[object, T, float]:
            start, result = time.monotonic(), count()
            seconds = time.monotonic() - start
            return version, result, start + seconds / _MAX_DUTY_CYCLE if seconds > FIGURES_TIMEOUT else 0

        with self._lock:
            entry = self._entries[key]
            entry.collect()
            if entry.version != version and not entry.running and time.monotonic() >= entry.not_before:
                entry.running = _executor.submit(timed_count)
                entry.running.add_done_callback(_log_failure)
            # A count that was slow last time is not worth waiting for.
            pending = [entry.running] if entry.running and not entry.not_before else []
        wait(pending, FIGURES_TIMEOUT)
        with self._lock:
            entry.collect()
            return Figures(entry.result, entry.version == version)


def figures_cache() -> FiguresCache:
    cache: FiguresCache = current_app.extensions["figures"]
    return cache
