"""Work that takes as long as the store is large. A request waits for it a little, and then lets it go on alone."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from oaipmh.errors import OaihubError

log = logging.getLogger(__name__)
T = TypeVar("T")
#: How long a request waits for a change or a repository, and for figures that a page can do without.
FOR_WORK, FOR_FIGURES = 60, 3
#: A page left open during a harvest keeps slow figures going for one part in this many of the time.
_MODESTY = 4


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
    if wait([future], FOR_WORK).done:
        return future.result()
    future.add_done_callback(_log_refusal)
    return None


def _log_refusal(future: Future[T]) -> None:
    """No page waits for it any more."""
    if isinstance(error := future.exception(), OaihubError):
        log.error("Work begun from the console failed: %s", error)


class Reckoning(NamedTuple, Generic[T]):
    #: None until the first has ended.
    result: T | None
    is_current: bool


@dataclass
class _Tally:
    state: object = None
    result: Any = None
    #: Gives the state that it began in, its result, and when the next may begin.
    running: Future[tuple[object, Any, float]] | None = None
    rest_until: float = 0

    def collect(self) -> None:
        if self.running and self.running.done():
            ended, self.running = self.running, None
            self.state, self.result, self.rest_until = ended.result()


class Reckonings:
    """Figures about the whole store, reckoned one at a time under each key, and again only when it has changed."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._tallies: defaultdict[Hashable, _Tally] = defaultdict(_Tally)

    def of(self, key: Hashable, state: object, work: Callable[[], T]) -> Reckoning[T]:
        """`state` is anything that changes whenever the result could."""

        def timed() -> tuple[object, T, float]:
            start, result = time.monotonic(), work()
            took = time.monotonic() - start
            return state, result, start + took * _MODESTY if took > FOR_FIGURES else 0

        with self._lock:
            tally = self._tallies[key]
            tally.collect()
            if tally.state != state and not tally.running and time.monotonic() >= tally.rest_until:
                tally.running = _begin(timed)
            worth_waiting = [tally.running] if tally.running and not tally.rest_until else []
        wait(worth_waiting, FOR_FIGURES)
        with self._lock:
            tally.collect()
            return Reckoning(tally.result, tally.state == state)
