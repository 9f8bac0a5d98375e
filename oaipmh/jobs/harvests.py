"""Runs a harvest for a command or the scheduler, then updates the source's timing and sends its alerts."""

import math
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from harvester import Stopped
from oaihub_messages import Message
from oaipmh.errors import Busy, Superseded, Unavailable
from oaipmh.ingest.harvest import STORE_PROBLEM, harvest
from oaipmh.ingest.harvest.list_reader import OnPage
from oaipmh.ingest.run_recording import source_lock
from oaipmh.ingest.workers import shared_pool
from oaipmh.jobs import alerts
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
    with store.write() as writer:
        integrity.clear_future_times(source, writer.now)
        scheduling.drop_requests(writer.connection, source.name, "cancel")
        requested = scheduling.requests_for(writer.connection, source.name, "harvest", "full")

    def after_page(run: Run, total: int | None) -> None:
        if on_page:
            on_page(run, total)
        with store.read() as connection:
            if scheduling.requests_for(connection, source.name, "cancel"):
                raise Stopped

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
        refused = Run(0, name, "harvest")
        try:
            if stop.is_set():
                raise Busy("run.not_begun", "stopped before it began")
            with source_lock(store, name) as source:
                return run_harvest(store, source, stop, full, on_page)
        except Busy as error:
            refused.end_with(error)
            return refused

    with (
        backend.watch_stop(stop),
        # Several harvests may end together, and the worker processes should last until the next ones begin.
        shared_pool(store.settings.harvest.processes),
        ThreadPoolExecutor(store.settings.harvest.concurrency, thread_name_prefix="harvest") as pool,
    ):
        for future in as_completed([pool.submit(harvest_one, name) for name in names]):
            yield future.result()
