"""Work that takes as long as the store is large. A request waits for it a little, and then lets it go on alone."""

import logging
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from typing import Any, Generic, NamedTuple, TypeVar

from oaipmh.errors import OaihubError

log = logging.getLogger(__name__)
T = TypeVar("T")
#: How long a request waits for a change or a repository, and for figures that a page can do without.
FOR_WORK, FOR_FIGURES = 60.0, 3.0


def _begin(work: Callable[[], T]) -> Future[T]:
    """A daemon, so that it keeps no server from stopping. The store is safe from an end at any moment."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            if not isinstance(error, OaihubError):
                log.exception("Work begun from the console failed")
            future.set_exception(error)

    threading.Thread(target=run, name="console", daemon=True).start()
    return future


def awaited(work: Callable[[], T]) -> T | None:
    """None if it is still going on."""
    future = _begin(work)
    return future.result() if wait([future], FOR_WORK).done else None


class Reckoning(NamedTuple, Generic[T]):
    #: None until the first has ended.
    result: T | None
    is_current: bool


class Reckonings:
    """Figures about the whole store, reckoned one at a time under each key, and again only when it has changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: dict[Hashable, tuple[object, Future[Any]]] = {}
        self._latest: dict[Hashable, tuple[object, Any]] = {}

    def of(self, key: Hashable, state: object, work: Callable[[], T]) -> Reckoning[T]:
        """`state` is anything that changes whenever the result could."""
        with self._lock:
            if self._collect(key)[0] != state and key not in self._running:
                self._running[key] = state, _begin(work)
            running = [self._running[key][1]] if key in self._running else []
        wait(running, FOR_FIGURES)
        with self._lock:
            reckoned_at, result = self._collect(key)
        return Reckoning(result, reckoned_at == state)

    def _collect(self, key: Hashable) -> tuple[object, Any]:
        if key in self._running and self._running[key][1].done():
            state, future = self._running.pop(key)
            self._latest[key] = state, future.result()
        return self._latest.get(key, (None, None))
