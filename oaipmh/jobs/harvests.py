"""Runs harvests, whoever asked for them, and keeps each source's timing and alerts."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

from oaipmh.errors import Busy, OaihubError
from oaipmh.ingest.harvest import OUR_FAULT, OnPage, harvest
from oaipmh.ingest.running import source_lock
from oaipmh.jobs import alerts
from oaipmh.store import Store, runs, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

_STORE_REST = 60


def run_harvest(
    store: Store, source: Source, stop: threading.Event, full: bool = False, on_page: OnPage | None = None
) -> Run:
    """The caller holds the source's lock."""
    run = harvest(store, source, full, stop, on_page)
    timing = source.timing
    # A listing that ended with some records named as out of reach is not a failing source.
    worked = run.status == "complete" or bool(run.proof)
    our_fault = any(problem.kind == OUR_FAULT for problem in run.problems)
    if our_fault or (stop.is_set() and not worked):
        timing.run_at = store.now() + (_STORE_REST if our_fault else 0)
    else:
        timing.after = store.now()
        timing.failures = 0 if worked else timing.failures + 1
    if worked if timing.alerted else our_fault or timing.failures >= store.settings.alerts.after_failures:
        # An alert that reached nobody is tried again after the next run.
        timing.alerted ^= alerts.send(store.settings, run, failing=not worked)
    with suppress(OaihubError), store.write() as writer:
        sources.save(writer.connection, source, timing)
        runs.save(writer.connection, run)
    return run


def harvest_now(
    store: Store,
    names: Sequence[str],
    stop: threading.Event,
    full: bool = False,
    on_page: OnPage | None = None,
) -> Iterator[Run]:
    """Several at once. Each run is yielded as it ends."""

    def one(name: str) -> Run:
        refused = Run(0, name, "harvest")
        try:
            if stop.is_set():
                raise Busy("stopped before it began")
            with source_lock(store, name) as source:
                return run_harvest(store, source, stop, full, on_page)
        except Busy as error:
            refused.end_with(str(error))
            return refused

    with ThreadPoolExecutor(store.settings.harvest.concurrency, thread_name_prefix="harvest") as pool:
        for future in as_completed([pool.submit(one, name) for name in names]):
            yield future.result()
