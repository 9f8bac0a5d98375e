"""Starts each source's harvest when it is due. A source's lock is the claim, so a due source runs once."""

import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from oaipmh.errors import Busy, OaihubError
from oaipmh.ingest.running import source_lock
from oaipmh.jobs.cron import due_at
from oaipmh.jobs.harvests import run_harvest
from oaipmh.store import Store, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)
_TICK = 1
#: If a run's end cannot be saved, as on a full disk, its source stays due. It then waits this long.
_COOLING = 50
_FAILING_AT_ONCE = 2


class Scheduler:
    def __init__(self, store: Store, on_run: Callable[[Run], None]) -> None:
        self.store, self._on_run = store, on_run
        self._zone = store.settings.schedule.zone
        self._stop = threading.Event()
        self._ticker = BackgroundScheduler(timezone=UTC)
        self._healthy = ThreadPoolExecutor(store.settings.harvest.concurrency, thread_name_prefix="harvest")
        # Failing sources spend their time in backoff, so they queue apart and delay no other.
        self._failing = ThreadPoolExecutor(_FAILING_AT_ONCE, thread_name_prefix="failing")
        self._taken: set[str] = set()
        self._tried: dict[tuple[str, int], float] = {}

    def start(self) -> None:
        self._ticker.add_job(
            self.tick, "interval", seconds=_TICK, next_run_time=datetime.now(UTC), misfire_grace_time=None
        )
        self._ticker.start()

    def stop(self) -> None:
        """Running harvests end after the page in hand, and are due again at once."""
        self._stop.set()
        if self._ticker.running:
            self._ticker.shutdown()
        for pool in (self._healthy, self._failing):
            pool.shutdown(cancel_futures=True)

    def tick(self, only: Collection[str] | None = None) -> None:
        try:
            with self.store.read() as connection:
                every = sources.timings(connection)
        except OaihubError as error:
            log.error("%s", error)
            return
        now = time.monotonic()
        self._tried = {key: when for key, when in self._tried.items() if now - when < _COOLING}
        for source in every:
            due = self._due(source) if only is None or source.name in only else None
            if due is not None and source.name not in self._taken and (source.name, due) not in self._tried:
                self._taken.add(source.name)
                self._tried[source.name, due] = now
                (self._failing if source.timing.failures else self._healthy).submit(self._run, source.name)

    def _due(self, source: Source) -> int | None:
        due = due_at(source, self._zone)
        return due if due is not None and due <= self.store.now() else None

    def _run(self, name: str) -> None:
        try:
            with source_lock(self.store, name) as source:
                if self._due(source) is not None:
                    self._on_run(run_harvest(self.store, source, self._stop))
        except Busy:
            log.debug("%s is due, and already in other hands", name)
        except OaihubError as error:
            log.error("%s: %s", name, error)
        except Exception:
            log.exception("The scheduled harvest of %s failed", name)
        finally:
            self._taken.discard(name)
