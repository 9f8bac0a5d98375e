"""Jobs: harvests on a schedule or on request, and alerts when they fail. This module requests and cancels jobs.

Requests go through the store, because another process or machine does the work.
"""

import msgspec

from oaipmh.errors import UsageError
from oaipmh.ingest.run_recording import is_running, running_among
from oaipmh.jobs.cron import due_at
from oaipmh.store import Store, scheduling, sources


def request_harvest(store: Store, name: str, full: bool = False) -> None:
    """Request a harvest, even of a paused source. If one is running, the new one follows it."""
    with store.write() as writer:
        if sources.require(writer.connection, name).config.url is None:
            raise UsageError(
                "source.has_no_address", "{name} has no address; it is filled by `oaihub import`.", name=name
            )
        scheduling.add_request(writer.connection, name, "full" if full else "harvest")


def request_reprocess(store: Store, name: str) -> None:
    with store.write() as writer:
        sources.require(writer.connection, name)
        scheduling.add_request(writer.connection, name, "reprocess")


def cancel_harvest(store: Store, name: str) -> None:
    """End a running harvest after its current page, or drop a waiting one. The next scheduled harvest resumes."""
    running = is_running(store, name)
    with store.write() as writer:
        source = sources.require(writer.connection, name)
        scheduling.drop_requests(writer.connection, name, "harvest", "full")
        if running:
            scheduling.add_request(writer.connection, name, "cancel")
        due = due_at(source, store.settings.schedule.zone, writer.now)
        if due is not None and due <= writer.now:
            timing = msgspec.structs.replace(source.timing, after=writer.now, run_at=None)
            sources.save(writer.connection, source, timing)


def pending_requests(store: Store) -> dict[str, set[scheduling.RequestKind]]:
    """Return the jobs that were requested and have not ended yet, by source."""
    with store.read() as connection:
        requests = {name: set(kinds) for name, kinds in scheduling.requests_by_source(connection).items()}
    # A run that was killed leaves its cancellation behind.
    running = running_among(store, [name for name, kinds in requests.items() if "cancel" in kinds])
    return {name: kinds if name in running else kinds - {"cancel"} for name, kinds in requests.items()}


def schedulers(store: Store) -> list[str]:
    """Return the live servers and workers that run jobs, as HOST:PID. If there are none, requests wait."""
    with store.read() as connection:
        return scheduling.live_schedulers(store, connection)
