"""The state of each source as the pages show it, and the problems that need the operator's attention."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from oaipmh import jobs
from oaipmh.sources.status import SourceStatus, status_of
from oaipmh.store import Store, runs
from oaipmh.store.handovers import Handover
from oaipmh.store.runs import Run
from oaipmh.store.scheduling import RequestKind


class Concern(NamedTuple):
    kind: str
    detail: str = ""
    #: When the failed run began, if it is not the last run.
    since: int | None = None


class SourceHealth(NamedTuple):
    status: SourceStatus
    #: The status's state, or "waiting", "stopping" or "cancelled".
    state: str
    #: A harvest is due or requested. A waiting source may instead be waiting only for reprocessing.
    awaits_harvest: bool
    concerns: list[Concern]

    @property
    def is_busy(self) -> bool:
        return self.state in ("waiting", "running", "stopping")

    @property
    def is_outdated(self) -> bool:
        """True if reprocessing is due. This is not a `Concern`, since after an upgrade it is true of every source."""
        return self.status.reprocess_due and not self.is_busy


def _problems(run: Run | None) -> dict[str, str]:
    """Return the cause of the run's first problem of each kind."""
    return {problem.kind: problem.cause for problem in reversed(run.problems)} if run else {}


def _state(status: SourceStatus, requests: set[RequestKind], is_due: bool, has_failed: bool) -> str:
    if status.state == "running":
        return "stopping" if "cancel" in requests else "running"
    if requests or is_due:
        return "waiting"
    return "cancelled" if status.state in ("failed", "incomplete") and not has_failed else status.state


def _concerns(status: SourceStatus, conclusive: Run | None) -> Iterator[Concern]:
    """Yield what needs attention. A failure does so until a run succeeds or the source's settings change."""
    problems = _problems(conclusive)
    if conclusive and conclusive.status != "complete":
        is_last = conclusive.id == status.runs[0].id
        yield Concern(conclusive.status, problems.get("error", ""), None if is_last else conclusive.started_at)
    if status.held:
        yield Concern("held")
    if status.rejected or status.unreachable:
        yield Concern("rejected")
    if status.flagged_corrections:
        yield Concern("corrections")
    if "moved" in problems:
        yield Concern("moved", problems["moved"])


def _health(status: SourceStatus, conclusive: Run | None, requests: set[RequestKind], now: int) -> SourceHealth:
    is_due = status.next_run is not None and status.next_run <= now
    state = _state(status, requests, is_due, has_failed=bool(conclusive and conclusive.status != "complete"))
    awaits_harvest = is_due or bool(requests & {"harvest", "full"})
    return SourceHealth(status, state, awaits_harvest, list(_concerns(status, conclusive)))


def health_of(store: Store, names: Sequence[str], since: Mapping[str, Handover]) -> list[SourceHealth]:
    """Return the health of the named sources, or of all. Failing sources come first. `since` is as in `status_of`."""
    # Read the requests first. A job that finishes in between then shows as waiting, and not as never started.
    requests, now, statuses = jobs.pending_requests(store), store.now(), status_of(store, names, since=since)
    with store.read() as connection:
        conclusive = runs.last_conclusive(connection, [status.runs[0] for status in statuses if status.runs])
    conclusive = {name: run for name, run in conclusive.items() if name not in since or run.id > since[name].run_id}
    healths = [_health(each, conclusive.get(each.source), requests.get(each.source, set()), now) for each in statuses]
    return sorted(healths, key=lambda health: not any(concern.kind == "failed" for concern in health.concerns))


def request_due_reprocessing(store: Store, name: str | None = None) -> None:
    for status in status_of(store, [name] if name else []):
        if status.reprocess_due:
            jobs.request_reprocess(store, status.source)
