"""Runs a harvest for a command or the scheduler, then updates the source's timing and sends its alerts."""

import math
import threading
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue

from harvester import Stopped
from oaihub_messages import Message
from oaipmh.errors import Busy, Superseded, Unavailable
from oaipmh.ingest.harvest import STORE_PROBLEM, harvest
from oaipmh.ingest.harvest.list_reader import OnPage
from oaipmh.ingest.run_recording import run_unless_busy
from oaipmh.ingest.workers import shared_pool
from oaipmh.jobs import alerts
from oaipmh.jobs.capacity import HostPlaces, harvest_places, host_of
from oaipmh.store import Store, Writer, backend, integrity, runs, scheduling, sources
from oaipmh.store.runs import Run
from oaipmh.store.scheduling import JobRequests
from oaipmh.store.sources import Source

#: The kind of problem that marks a run which an operator cancelled.
CANCELLED = "cancelled"


def run_harvest(
    store: Store, source: Source, stop: threading.Event, full: bool = False, on_page: OnPage | None = None
) -> Run:
    """Harvest a source whose lock the caller holds. The run fulfils the requests that were made before it began."""
    integrity.clear_future_times(source, store.now())
    with store.read() as connection:
        requested = scheduling.requests_for(connection, source.name, "harvest", "full", "cancel")
    if "cancel" in requested:
        # It was meant for an earlier run.
        with store.write() as writer:
            scheduling.complete_requests(writer.connection, {"cancel": requested.pop("cancel")})

    def after_page(run: Run, total: int | None) -> None:
        if on_page:
            on_page(run, total)
        with store.read() as connection:
            if scheduling.requests_for(connection, source.name, "cancel"):
                raise Stopped

    with shared_pool(store.settings.harvest.processes) as pool:
        if not source.progress.listing:
            pool.expect_new_source()
        run = harvest(store, source, full or "full" in requested, stop, after_page)
    stopped = stop.is_set()
    if _store_failed(run):
        alerts.report_failure(store, run)
    elif not stopped:
        alerts.report_recovery(store, run)
    # If another process has taken the source over, that process records the outcome.
    with suppress(Superseded):
        _record_outcome(store, source, run, requested, stopped)
    return run


def _store_failed(run: Run) -> bool:
    return any(problem.kind == STORE_PROBLEM for problem in run.problems)


def _record_outcome(store: Store, source: Source, run: Run, requested: JobRequests, stopped: bool) -> None:
    timing = source.timing
    # The source has not failed if its list ended, even with some unreachable records.
    succeeded = run.status == "complete" or bool(run.proof)
    store_failed = _store_failed(run)
    with suppress(Busy, Unavailable), store.write() as writer:
        if not succeeded and scheduling.requests_for(writer.connection, source.name, "cancel"):
            run.status, timing.after, timing.run_at = "incomplete", writer.now, None
            run.report(CANCELLED, Message("run.cancelled", "an operator cancelled this run"))
        elif store_failed or (stopped and not succeeded):
            timing.after = writer.now
            timing.run_at = writer.now + (math.ceil(store.settings.workers.lease_seconds) if store_failed else 0)
            requested = {}
        else:
            timing.after, timing.failures = writer.now, 0 if succeeded else timing.failures + 1
        scheduling.drop_requests(writer.connection, source.name, "cancel")
        scheduling.complete_requests(writer.connection, requested)
        _save(writer, source, run)
    is_failing = timing.failures >= store.settings.alerts.after_failures and not store_failed
    if (timing.alerted and succeeded) or (not timing.alerted and is_failing):
        # An alert that reached nobody is tried again after the next run.
        if alerts.send(store.settings, run, failing=not succeeded, owners=alerts.owners_of(store, source.name)):
            timing.alerted = not succeeded
        with suppress(Busy, Unavailable), store.write() as writer:
            _save(writer, source, run)


def _save(writer: Writer, source: Source, run: Run) -> None:
    sources.save(writer.connection, source, source.timing)
    runs.save(writer.connection, run)


def harvest_now(
    store: Store,
    names: Sequence[str],
    stop: threading.Event,
    full: bool = False,
    on_page: OnPage | None = None,
) -> Iterator[Run]:
    """Harvest several sources at once, and yield each run as it ends."""

    def harvest_one(name: str) -> Run:
        return run_unless_busy(
            store, name, "harvest", stop, lambda source: run_harvest(store, source, stop, full, on_page)
        )

    places, ended = harvest_places(store.settings), SimpleQueue[tuple[str, Future[Run]]]()
    store.connections.limit_readers()
    with store.read() as connection:
        hosts = {source.name: host_of(source) for source in sources.without_progress(connection)}
    host_places, waiting = HostPlaces(places), defaultdict[str, deque[str]](deque)
    with (
        backend.watch_stop(stop),
        # Several harvests may end together, and the worker processes should last until the next ones begin.
        shared_pool(store.settings.harvest.processes),
        ThreadPoolExecutor(places, thread_name_prefix="harvest") as pool,
    ):

        def begin(name: str, host: str) -> None:
            pool.submit(harvest_one, name).add_done_callback(lambda future: ended.put((host, future)))

        for name in names:
            if host_places.take(host := hosts.get(name, name)):
                begin(name, host)
            else:
                waiting[host].append(name)
        for _ in names:
            host, future = ended.get()
            if waiting[host]:
                begin(waiting[host].popleft(), host)
            yield future.result()
