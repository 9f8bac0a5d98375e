"""Which sources need the operator, and why."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from oaipmh.operations import control
from oaipmh.operations.status import SourceStatus, status_of
from oaipmh.store import Store
from oaipmh.store.wishes import Kind


class Concern(NamedTuple):
    kind: str
    detail: str = ""


class Standing(NamedTuple):
    status: SourceStatus
    #: That of the status, or "waiting", "stopping" or "cancelled".
    state: str
    #: A harvest is due or asked for. A source may also be waiting for reprocessing alone.
    awaits_harvest: bool
    concerns: list[Concern]

    @property
    def is_busy(self) -> bool:
        return self.state in ("waiting", "running", "stopping")

    @property
    def is_outdated(self) -> bool:
        """No concern of its own, since after an upgrade it holds for every source."""
        return self.status.reprocess_due and not self.is_busy


def _said(status: SourceStatus) -> dict[str, str]:
    """The last run's first problem of each kind."""
    return {problem.kind: problem.cause for run in status.runs[:1] for problem in reversed(run.problems)}


def _state(status: SourceStatus, wishes: set[Kind], is_due: bool) -> str:
    if status.state == "running":
        return "stopping" if "cancel" in wishes else "running"
    if wishes or is_due:
        return "waiting"
    return "cancelled" if status.state in ("failed", "incomplete") and "cancelled" in _said(status) else status.state


def _concerns(status: SourceStatus, state: str) -> Iterator[Concern]:
    said = _said(status)
    if state in ("failing", "failed", "incomplete") and status.runs and "cancelled" not in said:
        yield Concern("failed" if status.runs[0].status == "failed" else "incomplete", said.get("error", ""))
    if status.held:
        yield Concern("held")
    if status.rejected or status.unreachable:
        yield Concern("rejected")
    if "moved" in said:
        yield Concern("moved", said["moved"])


def _standing(status: SourceStatus, wishes: set[Kind], now: int) -> Standing:
    is_due = status.next_run is not None and status.next_run <= now
    state = _state(status, wishes, is_due)
    return Standing(status, state, is_due or bool(wishes & {"harvest", "full"}), list(_concerns(status, state)))


def standings(store: Store, names: Sequence[str] = ()) -> list[Standing]:
    """Those that fail come first."""
    # Wishes first: one that ends meanwhile then shows as waiting a moment longer, and not as never begun.
    wishes, now = control.requested(store), store.now()
    found = [_standing(each, wishes.get(each.source, set()), now) for each in status_of(store, names)]
    return sorted(found, key=lambda each: not any(concern.kind == "failed" for concern in each.concerns))


def request_due_reprocessing(store: Store, name: str | None = None) -> None:
    for status in status_of(store, [name] if name else []):
        if status.reprocess_due:
            control.request_reprocess(store, status.source)
