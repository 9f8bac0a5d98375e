"""Keeps the catalogue up with the records: at once for a command, or in the background for a server."""

import logging
import threading
import time
from collections.abc import Callable

from oaipmh.errors import Busy, OaihubError, Superseded
from oaipmh.store import Store
from oaipmh.store.catalogue import indexing

log = logging.getLogger(__name__)
#: How long an operator's page may spend catching up before it is shown.
PAGE_SECONDS = 30
_BATCH = 1000
#: While records are arriving the indexer takes small batches, and rests this many times as long as it works.
_MODEST_BATCH, _MODESTY = 200, 19
_QUIET_SECONDS = 2
_IDLE_SECONDS, _STANDBY_SECONDS, _AFTER_FAULT_SECONDS = 0.5, 2, 30


def catch_up(store: Store, on_progress: Callable[[int, int], None] | None = None, seconds: float | None = None) -> None:
    """Index what has changed until now, or as much of it as the time allows."""
    indexing.adopt_settings(store)
    with store.read() as connection:
        total, goal = indexing.backlog(connection), indexing.last_change(connection)

    def is_behind() -> bool:
        with store.read() as connection:
            return indexing.is_behind(connection, goal)

    done, start = 0, time.monotonic()
    while is_behind():
        done += indexing.step(store, _BATCH)
        if on_progress:
            on_progress(min(done, total), total)
        if seconds is not None and time.monotonic() - start > seconds:
            return


def rebuild(store: Store, on_progress: Callable[[int, int], None] | None = None) -> None:
    with store.write() as writer:
        indexing.clear(writer.connection)
    catch_up(store, on_progress)


class Indexer:
    """A thread that follows the records, and gives way to whoever is writing them."""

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

    def turn(self) -> float:
        """Index one batch. Returns how many seconds to rest."""
        if self._last_change is None:
            indexing.adopt_settings(self._store)
        with self._store.read() as connection:
            last_change = indexing.last_change(connection)
        if self._last_change not in (None, last_change):
            self._changed_at = time.monotonic()
        self._last_change = last_change
        modest = time.monotonic() - self._changed_at < _QUIET_SECONDS
        # Waiting for the lock takes nothing from a harvest. Holding it does, even while PostgreSQL does the work.
        start, held = time.thread_time(), [0.0]
        if not indexing.step(self._store, _MODEST_BATCH if modest else _BATCH, held.append):
            return _IDLE_SECONDS
        return max(time.thread_time() - start, *held) * _MODESTY if modest else 0

    def _run(self) -> None:
        """Of all the servers and workers of a store one indexes, and the others stand by."""
        rest = 0.0
        while not self._stop.wait(rest):
            rest = _AFTER_FAULT_SECONDS
            try:
                with self._store.lock("indexer"):
                    while not self._stop.wait(self.turn()):
                        pass
            except (Busy, Superseded):
                rest = _STANDBY_SECONDS
            except OaihubError as error:
                log.error("The catalogue is not being kept up: %s", error)
            except Exception:
                log.exception("The catalogue is not being kept up")
