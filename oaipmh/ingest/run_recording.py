"""Locks a source, and records a run and its outcome in the source's history."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from harvester import HarvestError
from harvester.datestamps import DAY
from oaihub_messages import Message
from oaipmh.errors import Busy, OaihubError
from oaipmh.ingest import held_deletions
from oaipmh.ingest.commit import Intake
from oaipmh.ingest.placing import place
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.university_updates import update_universities
from oaipmh.store import Store, items, runs, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)
# Longer than `is_running` holds the lock to test it.
_LOCK_WAIT = 0.2


@contextmanager
def source_lock(store: Store, name: str, wait: float = _LOCK_WAIT) -> Iterator[Source]:
    """Take the source's lock, and yield the source as it is then stored."""
    with ExitStack() as stack:
        try:
            stack.enter_context(store.lock(f"source-{name}", wait))
        except Busy:
            raise Busy(
                "source.busy",
                "{name} is already being harvested or changed. See `oaihub status`, and try later.",
                name=name,
            ) from None
        with store.read() as connection:
            source = sources.find(connection, name) or sources.require(connection, name)
        yield source


def run_unless_busy(
    store: Store, name: str, kind: runs.Kind, stop: threading.Event, work: Callable[[Source], Run]
) -> Run:
    """Do the work under the source's lock. If it cannot begin, return a failed run, so that other sources go on."""
    try:
        if stop.is_set():
            raise Busy("run.not_begun", "stopped before it began")
        with source_lock(store, name) as source:
            return work(source)
    except Busy as error:
        refused = Run(0, name, kind)
        refused.end_with(error)
        return refused


def is_running(store: Store, name: str) -> bool:
    return store.is_locked(f"source-{name}")


def running_among(store: Store, names: Iterable[str]) -> set[str]:
    """Return those of these sources that are running."""
    return {lock.removeprefix("source-") for lock in store.locked([f"source-{name}" for name in names])}


def _place_theses(intake: Intake) -> None:
    """Place what the run has stored, even if it ended early. If this fails, the backlog stays for the next run."""
    run = intake.run
    try:
        run.inferred = place(intake.store, intake.source, intake.is_decision)
    except Exception as error:
        if not isinstance(error, OaihubError):
            log.exception("Inferring the disciplines of %s failed", run.source)
        if run.status == "complete":
            text = Message(
                "run.not_placed", "disciplines were not inferred ({cause}); the next run does it", cause=error
            )
            run.report("placing", text)


@contextmanager
def recorded_run(store: Store, source: Source, kind: runs.Kind) -> Iterator[Intake]:
    """Record a run around the block, and then place its theses. An error in the block is recorded, not raised."""
    reading = SourceReader.of(store, source)
    with store.write() as writer:
        store.repository_id(writer.connection)
        run = runs.start(writer.connection, source, kind, writer.now)
        held_deletions.save_held_below(writer.connection, source, held_deletions.held_below(writer.connection, source))
        if days := store.settings.schedule.history_days:
            runs.prune(writer.connection, source.id, writer.now - days * DAY)
        if not items.page(writer.connection, source.id, items.STORED, limit=1):
            source.progress.reading_version = reading.version
    intake = Intake(store, source, run, reading)
    if kind != "delete":
        # If this fails, it is tried again after the block, which records the error.
        with suppress(Exception):
            update_universities(intake)
    try:
        yield intake
        if any(problem.kind == "held" for problem in run.problems):
            held_deletions.mark_held_as_reported(intake)
        if run.status == "running":
            if kind != "delete":
                update_universities(intake)
            run.status = "complete"
    except (HarvestError, OaihubError) as error:
        run.end_with(error)
    except Exception as error:
        log.exception("The %s of %s failed", kind, source.name)
        run.end_with(
            Message(
                "run.bug", "a fault in oaihub ({error}); please report it, with the log", error=type(error).__name__
            )
        )
    _place_theses(intake)
    run.finished_at = store.now()
    # On a full disk even this may fail. The run then shows as interrupted, and the caller has the cause.
    with suppress(OaihubError), store.write() as writer:
        runs.save(writer.connection, run)
