"""Queues each source when it is due or asked for, and works the queue. A source's lock is the claim, so it runs once.

Every server and worker runs one of these, and none is the leader: any of them may die.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress

from oaipmh.errors import Busy, OaihubError
from oaipmh.ingest.reprocess import reprocess_held
from oaipmh.ingest.running import is_running, source_lock
from oaipmh.jobs import outages
from oaipmh.jobs.cron import due_at
from oaipmh.jobs.harvests import run_harvest
from oaipmh.jobs.ticker import Ticker
from oaipmh.store import Store, presence, sources, stopping, wishes
from oaipmh.store.queue import open_queue
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source
from oaipmh.store.wishes import Wishes

log = logging.getLogger(__name__)
_TICK = 1
_FAILING_AT_ONCE = 2
#: Why a source is to be worked on: "due" with the time, and each wish with its mark.
Reasons = dict[str, object]


class Scheduler:
    def __init__(self, store: Store, on_run: Callable[[Run], None]) -> None:
        self.store, self._on_run = store, on_run
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self._zone, self._lease = store.settings.schedule.zone, store.settings.workers.lease_seconds
        self._stop, self._announced = threading.Event(), threading.Event()
        self._ticker = Ticker(self.tick, _TICK)
        # Failing sources spend their time in backoff, so they have a lane of their own and delay no other.
        threads = {"healthy": store.settings.harvest.concurrency, "failing": _FAILING_AT_ONCE}
        self._pools = {lane: ThreadPoolExecutor(count, thread_name_prefix=lane) for lane, count in threads.items()}
        self._queue = open_queue(store, threads, self._submit)
        self._halts: dict[str, threading.Event] = {}
        self._tried: dict[str, tuple[Reasons, float]] = {}
        self._announced_at, self._complaint = float("-inf"), ""

    def start(self) -> None:
        self._ticker.start()
        # Not for long, since the caller cannot act on a signal meanwhile.
        self._announced.wait(_TICK)

    def stop(self) -> None:
        """Running harvests end after the page in hand, and are due again at once."""
        self._stop.set()
        for halt in list(self._halts.values()):
            halt.set()
        with stopping.begun():
            self._queue.stop()
            if started := self._ticker.running:
                self._ticker.shutdown()
            for pool in self._pools.values():
                pool.shutdown(cancel_futures=True)
            if started:
                # If the store is busy, our entry runs out by itself.
                with suppress(OaihubError):
                    presence.withdraw(self.store, self.name)

    def run_once(self, names: Iterable[str]) -> None:
        """In the background, with no schedule and no queue."""
        for name in names:
            self._submit(name, "healthy")

    def tick(self) -> None:
        try:
            self._look()
            self._announce()
            outages.save(self.store)
            self._complaint = ""
        except OaihubError as error:
            if self._complaint != str(error) and not self._stop.is_set():
                log.error("The schedule is waiting: %s", error)
            self._complaint = str(error)

    def _announce(self) -> None:
        if time.monotonic() - self._announced_at >= self._lease / 4:
            presence.announce(self.store, self.name)
            self._announced_at = time.monotonic()
            self._announced.set()

    def _look(self) -> None:
        halts, queued, lanes = dict(self._halts), set(self._queue.queued), {}
        with self.store.read() as connection:
            every, wished = sources.without_progress(connection), wishes.by_source(connection)
        for source in every:
            name = source.name
            if name in halts and "cancel" in wished[name]:
                halts[name].set()
            if name not in queued and self._reasons(source, wished[name]) and not is_running(self.store, name):
                lanes[name] = "failing" if source.timing.failures else "healthy"
        self._queue.offer(lanes)

    def _reasons(self, source: Source, wished: Wishes) -> Reasons:
        kinds = ("reprocess", "harvest", "full") if source.config.url else ("reprocess",)
        reasons: Reasons = {kind: mark for kind, mark in wished.items() if kind in kinds}
        now = self.store.now()
        due = due_at(source, self._zone, now)
        if due is not None and due <= now:
            reasons["due"] = due
        # If a run's end could not be saved, as on a full disk, the same reasons still stand. They wait a while.
        tried, until = self._tried.get(source.name, ({}, 0))
        return {} if reasons == tried and time.monotonic() < until else reasons

    def _submit(self, name: str, lane: str) -> Future[None]:
        return self._pools[lane].submit(self._run, name)

    def _run(self, name: str) -> None:
        # After a freeze, a run of ours may still be going although its lease is free. A stop must reach every run.
        halt = threading.Event()
        if self._halts.setdefault(name, halt) is not halt:
            return
        try:
            with _logged(name), source_lock(self.store, name) as source:
                self._run_held(source, halt)
        finally:
            del self._halts[name]

    def _run_held(self, source: Source, halt: threading.Event) -> None:
        with self.store.read() as connection:
            wished = wishes.by_source(connection)[source.name]
        if source.removed or self._stop.is_set() or not (reasons := self._reasons(source, wished)):
            return
        try:
            self._on_run(self._work(source, wished, halt))
        finally:
            self._tried[source.name] = reasons, time.monotonic() + self._lease

    def _work(self, source: Source, wished: Wishes, halt: threading.Event) -> Run:
        """One run. If the source needs another, a later tick finds that."""
        if "reprocess" not in wished:
            return run_harvest(self.store, source, halt)
        run = reprocess_held(self.store, source, self._stop)
        if run.status == "complete" or not self._stop.is_set():
            with self.store.write() as writer:
                wishes.settle(writer.connection, {"reprocess": wished["reprocess"]})
        return run


@contextmanager
def _logged(subject: str) -> Iterator[None]:
    try:
        yield
    except Busy:
        log.debug("%s is in other hands", subject)
    except OaihubError as error:
        log.error("%s: %s", subject, error)
    except Exception:
        log.exception("The scheduled work on %s failed", subject)
