"""Keeps the catalogue up to date: at once for a command, or in the background for a server."""

import logging
import threading
import time
from collections.abc import Callable

from oaipmh.errors import Busy, OaihubError, Superseded
from oaipmh.store import Store, set_updates
from oaipmh.store.catalogue import indexing

log = logging.getLogger(__name__)
#: How long an operator's page may spend catching up before it is shown.
PAGE_SECONDS = 30
_BATCH = 1000
#: While records are arriving, the indexer takes small batches and sleeps this many times as long as it works.
_SMALL_BATCH, _SLEEP_RATIO = 200, 19
_QUIET_SECONDS = 2
_IDLE_SECONDS, _STANDBY_SECONDS, _RETRY_SECONDS = 0.5, 2, 30


def catch_up(store: Store, on_progress: Callable[[int, int], None] | None = None, seconds: float | None = None) -> None:
    """Index what has changed until now, or as much of it as the time allows."""
    indexing.reset_if_outdated(store)
    with store.read() as connection:
        total, goal = indexing.backlog(connection), indexing.last_change(connection)

    def is_behind() -> bool:
        with store.read() as connection:
            return indexing.is_behind(connection, goal)

    done, start = 0, time.monotonic()
    while is_behind():
        done += indexing.index_batch(store, _BATCH)
        if on_progress:
            on_progress(min(done, total), total)
        if seconds is not None and time.monotonic() - start > seconds:
            return


def rebuild(store: Store, on_progress: Callable[[int, int], None] | None = None) -> None:
    with store.write() as writer:
        indexing.clear(writer.connection)
    catch_up(store, on_progress)


class Indexer:
    """A thread that indexes changed records. It slows down while a harvest or an import is writing them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="indexer", daemon=True)
        self._last_change: int | None = None
        self._changed_at = float("-inf")

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join()

    def run_once(self) -> float:
        """Index one batch, and return the number of seconds to sleep."""
        # Sets come first. Their update may have been interrupted, and it changes records that are then indexed.
        if set_updates.run_batch(self._store):
            return 0
        if self._last_change is None:
            indexing.reset_if_outdated(self._store)
        with self._store.read() as connection:
            last_change = indexing.last_change(connection)
        if self._last_change not in (None, last_change):
            self._changed_at = time.monotonic()
        self._last_change = last_change
        is_busy = time.monotonic() - self._changed_at < _QUIET_SECONDS
        # A harvest is slowed by our CPU time, and by the time that we hold the write lock, but not by our waiting.
        start, held = time.thread_time(), [0.0]
        if not indexing.index_batch(self._store, _SMALL_BATCH if is_busy else _BATCH, held.append):
            return _IDLE_SECONDS
        return max(time.thread_time() - start, *held) * _SLEEP_RATIO if is_busy else 0

    def _run(self) -> None:
        """Index while holding the indexer's lock. The store's other servers and workers wait to take over."""
        delay = 0.0
        while not self._stop.wait(delay):
            delay = _RETRY_SECONDS
            try:
                with self._store.lock("indexer"):
                    while not self._stop.wait(self.run_once()):
                        pass
            except (Busy, Superseded):
                delay = _STANDBY_SECONDS
            except OaihubError as error:
                log.error("The catalogue could not be updated: %s", error)
            except Exception:
                log.exception("The catalogue could not be updated")
