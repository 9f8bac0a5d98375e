"""Asking for work, and calling it off. All goes through the store, since another process or machine does the work."""

import msgspec

from oaipmh.errors import UsageError
from oaipmh.ingest.running import is_running
from oaipmh.jobs.cron import due_at
from oaipmh.store import Store, presence, sources, wishes


def request_harvest(store: Store, name: str, full: bool = False) -> None:
    """Of a paused source too. If a run is under way, another follows it."""
    with store.write() as writer:
        if sources.named(writer.connection, name).config.url is None:
            raise UsageError(f"{name} has no address; it is filled by `oaihub import`.")
        wishes.add(writer.connection, name, "full" if full else "harvest")


def request_reprocess(store: Store, name: str) -> None:
    with store.write() as writer:
        sources.named(writer.connection, name)
        wishes.add(writer.connection, name, "reprocess")


def cancel_harvest(store: Store, name: str) -> None:
    """A running harvest ends after the page in hand, and a waiting one is dropped. The schedule's next one resumes."""
    running = is_running(store, name)
    with store.write() as writer:
        source = sources.named(writer.connection, name)
        wishes.drop(writer.connection, name, "harvest", "full")
        if running:
            wishes.add(writer.connection, name, "cancel")
        due = due_at(source, store.settings.schedule.zone, writer.now)
        if due is not None and due <= writer.now:
            timing = msgspec.structs.replace(source.timing, after=writer.now, run_at=None)
            sources.save(writer.connection, source, timing)


def requested(store: Store) -> dict[str, set[wishes.Kind]]:
    """By source, what has been asked for and has not ended yet."""
    with store.read() as connection:
        found = {name: set(kinds) for name, kinds in wishes.by_source(connection).items()}
    # A run that was killed leaves its cancellation behind.
    return {name: kinds if is_running(store, name) else kinds - {"cancel"} for name, kinds in found.items()}


def schedulers(store: Store) -> list[str]:
    """The living servers and workers that do what is requested, as HOST:PID. With none, a request waits."""
    with store.read() as connection:
        return presence.alive(store, connection)
