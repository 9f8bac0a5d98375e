"""The scheduler: it queues each source that is due or requested, and runs the jobs from the queue.

Every server and worker has one. There is no leader, so any of them may die. A source's lock keeps two from running it.
"""

import logging
import os
import socket
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from oaipmh.errors import Busy, OaihubError
from oaipmh.ingest.reprocess import reprocess_locked
from oaipmh.ingest.run_recording import running_among, source_lock
from oaipmh.jobs import alerts
from oaipmh.jobs.capacity import HostPlaces, harvest_places, host_of
from oaipmh.jobs.cron import due_at
from oaipmh.jobs.harvests import run_harvest
from oaipmh.store import Store, backend, scheduling, sources
from oaipmh.store.runs import Run
from oaipmh.store.scheduling import JobRequests, open_queue
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)

_TICK_SECONDS = 1
_MIN_FAILING_THREADS = 2
#: Why a source needs a run: "due" with the time, and each request with its token.
Reasons = dict[str, object]


class Ticker(BackgroundScheduler):  # type: ignore[misc]
    """A background timer. It calls `tick` when it starts, and then every `seconds`."""

    def __init__(self, tick: Callable[[], None], seconds: float) -> None:
        super().__init__(timezone=UTC)
        self._seconds = seconds
        self.add_job(tick, "interval", seconds=seconds, next_run_time=datetime.now(UTC), misfire_grace_time=None)

    def _process_jobs(self) -> float:
        """Reschedule after a clock jump. APScheduler would sleep through a jump back, and list each missed tick."""
        now = datetime.now(UTC)
        for job in self.get_jobs():
            if abs((job.next_run_time - now).total_seconds()) > 2 * self._seconds:
                job.modify(next_run_time=now)
        wait: float | None = super()._process_jobs()
        return self._seconds if wait is None else min(wait, self._seconds)


def _lane_of(source: Source) -> str:
    return "failing" if source.timing.failures else "healthy"


class Scheduler:
    def __init__(self, store: Store, on_run: Callable[[Run], None]) -> None:
        self.store, self._on_run = store, on_run
        self.name = f"{socket.gethostname()}:{os.getpid()}"
        self._zone, self._lease_seconds = store.settings.schedule.zone, store.settings.workers.lease_seconds
        self._stop, self._has_heartbeat = threading.Event(), threading.Event()
        self._ticker = Ticker(self.tick, _TICK_SECONDS)
        self._places = harvest_places(store.settings)
        store.connections.limit_readers()
        # Failing sources spend their time in backoff, so they have a lane of their own and delay no other.
        threads = {"healthy": self._places, "failing": max(self._places // 4, _MIN_FAILING_THREADS)}
        self._pools = {lane: ThreadPoolExecutor(count, thread_name_prefix=lane) for lane, count in threads.items()}
        self._queue = open_queue(store, threads, self._submit)
        self._run_stops: dict[str, threading.Event] = {}
        self._last_attempts: dict[str, tuple[Reasons, float]] = {}
        self._heartbeat_at, self._last_error = float("-inf"), ""

    def start(self) -> None:
        self._ticker.start()
        # Wait only briefly, because the caller cannot handle a signal meanwhile.
        self._has_heartbeat.wait(_TICK_SECONDS)

    def stop(self) -> None:
        """End the running harvests after their current page. Their sources are due again at once."""
        self._stop.set()
        for stop in list(self._run_stops.values()):
            stop.set()
        with backend.while_stopping():
            self._queue.stop()
            if started := self._ticker.running:
                self._ticker.shutdown()
            for pool in self._pools.values():
                pool.shutdown(cancel_futures=True)
            if started:
                # If the store is busy, our heartbeat expires by itself.
                with suppress(OaihubError):
                    scheduling.remove_heartbeat(self.store, self.name)

    def run_once(self, names: Iterable[str]) -> None:
        """Run these sources' due or requested jobs in the background, without the schedule or the queue."""
        for name in names:
            self._submit(name, "healthy")

    def tick(self) -> None:
        try:
            self._queue_due_sources()
            self._send_heartbeat()
            alerts.save(self.store)
            self._last_error = ""
        except OaihubError as error:
            if self._last_error != str(error) and not self._stop.is_set():
                log.error("The schedule is waiting: %s", error)
            self._last_error = str(error)

    def _send_heartbeat(self) -> None:
        if time.monotonic() - self._heartbeat_at >= self._lease_seconds / 4:
            scheduling.send_heartbeat(self.store, self.name)
            self._heartbeat_at = time.monotonic()
            self._has_heartbeat.set()

    def _queue_due_sources(self) -> None:
        run_stops, queued, lanes = dict(self._run_stops), set(self._queue.queued), {}
        with self.store.read() as connection:
            all_sources, requests = sources.without_progress(connection), scheduling.requests_by_source(connection)
        begun: dict[str, list[str]] = {lane: [] for lane in self._pools}
        waiting = []
        for source in all_sources:
            name = source.name
            if name in run_stops and "cancel" in requests[name]:
                run_stops[name].set()
            if name in queued or name in run_stops:
                begun[_lane_of(source)].append(host_of(source))
            elif self._reasons(source, requests[name]):
                waiting.append(source)
        elsewhere = running_among(self.store, [source.name for source in waiting]) if waiting else set()
        host_places = {lane: HostPlaces(self._places, hosts) for lane, hosts in begun.items()}
        for source in sorted(waiting, key=lambda source: source.timing.after):
            if source.name not in elsewhere and host_places[_lane_of(source)].take(host_of(source)):
                lanes[source.name] = _lane_of(source)
        self._queue.offer(lanes)

    def _reasons(self, source: Source, requests: JobRequests) -> Reasons:
        kinds = ("reprocess", "harvest", "full") if source.config.url else ("reprocess",)
        reasons: Reasons = {kind: token for kind, token in requests.items() if kind in kinds}
        now = self.store.now()
        due = due_at(source, self._zone, now)
        if due is not None and due <= now:
            reasons["due"] = due
        # If a run's end could not be saved, as on a full disk, the reasons remain. Wait before trying again.
        attempted, until = self._last_attempts.get(source.name, ({}, 0))
        return {} if reasons == attempted and time.monotonic() < until else reasons

    def _submit(self, name: str, lane: str) -> Future[None]:
        return self._pools[lane].submit(self._run, name)

    def _run(self, name: str) -> None:
        # After a freeze, our own run may outlive its lease. Do not start a second: `stop` would reach only one.
        stop = threading.Event()
        if self._run_stops.setdefault(name, stop) is not stop:
            return
        try:
            with source_lock(self.store, name) as source:
                self._run_if_needed(source, stop)
        except Busy:
            log.debug("%s is locked by another process", name)
        except OaihubError as error:
            log.error("%s: %s", name, error)
        except Exception:
            log.exception("The scheduled work on %s failed", name)
        finally:
            del self._run_stops[name]

    def _run_if_needed(self, source: Source, stop: threading.Event) -> None:
        with self.store.read() as connection:
            requests = scheduling.requests_for(connection, source.name, "reprocess", "harvest", "full")
        if source.removed or self._stop.is_set() or not (reasons := self._reasons(source, requests)):
            return
        try:
            self._on_run(self._harvest_or_reprocess(source, requests, stop))
        finally:
            self._last_attempts[source.name] = reasons, time.monotonic() + self._lease_seconds

    def _harvest_or_reprocess(self, source: Source, requests: JobRequests, stop: threading.Event) -> Run:
        """Do one run. If the source needs another, a later tick queues it."""
        if "reprocess" not in requests:
            return run_harvest(self.store, source, stop)
        run = reprocess_locked(self.store, source, self._stop)
        if run.status == "complete" or not self._stop.is_set():
            with self.store.write() as writer:
                scheduling.complete_requests(writer.connection, {"reprocess": requests["reprocess"]})
        return run
