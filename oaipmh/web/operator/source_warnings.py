"""The state of each source as the pages show it, and the problems that need the operator's attention."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from oaipmh import jobs
from oaipmh.sources.status import SourceStatus, status_of
from oaipmh.store import Store
from oaipmh.store.scheduling import RequestKind


class Concern(NamedTuple):
    kind: str
    detail: str = ""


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


def _last_problems(status: SourceStatus) -> dict[str, str]:
    """Return the cause of the last run's first problem of each kind."""
    return {problem.kind: problem.cause for run in status.runs[:1] for problem in reversed(run.problems)}


def _state(status: SourceStatus, requests: set[RequestKind], is_due: bool) -> str:
    if status.state == "running":
        return "stopping" if "cancel" in requests else "running"
    if requests or is_due:
        return "waiting"
    return (
        "cancelled"
        if status.state in ("failed", "incomplete") and "cancelled" in _last_problems(status)
        else status.state
    )


def _concerns(status: SourceStatus, state: str) -> Iterator[Concern]:
    problems = _last_problems(status)
    if state in ("failing", "failed", "incomplete") and status.runs and "cancelled" not in problems:
        yield Concern("failed" if status.runs[0].status == "failed" else "incomplete", problems.get("error", ""))
    if status.held:
        yield Concern("held")
    if status.rejected or status.unreachable:
        yield Concern("rejected")
    if "moved" in problems:
        yield Concern("moved", problems["moved"])


def _health(status: SourceStatus, requests: set[RequestKind], now: int) -> SourceHealth:
    is_due = status.next_run is not None and status.next_run <= now
    state = _state(status, requests, is_due)
    return SourceHealth(status, state, is_due or bool(requests & {"harvest", "full"}), list(_concerns(status, state)))


def health_of(store: Store, names: Sequence[str] = ()) -> list[SourceHealth]:
    """Return the health of the named sources, or of all. Failing sources come first."""
    # Read the requests first. A job that finishes in between then shows as waiting, and not as never started.
    requests, now = jobs.pending_requests(store), store.now()
    healths = [_health(status, requests.get(status.source, set()), now) for status in status_of(store, names)]
    return sorted(healths, key=lambda health: not any(concern.kind == "failed" for concern in health.concerns))


def request_due_reprocessing(store: Store, name: str | None = None) -> None:
    for status in status_of(store, [name] if name else []):
        if status.reprocess_due:
            jobs.request_reprocess(store, status.source)
