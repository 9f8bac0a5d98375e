"""Stores, summarises and prunes the history of harvests, imports and reprocessing."""

from collections.abc import Iterable
from typing import Any, Literal, get_args

import msgspec
from sqlalchemy import ColumnElement, Connection, Row, Select, bindparam, delete, func, insert, select, update

from oaihub_messages import Message
from oaipmh.store import properties
from oaipmh.store.sources import Source
from oaipmh.store.tables import runs, sources

Kind = Literal["harvest", "import", "reprocess", "delete"]
Status = Literal["running", "complete", "incomplete", "failed"]
COUNTS = ("added", "updated", "unchanged", "deleted", "repaired", "rejected")
_MAX_PROBLEMS_PER_KIND = 50
_COLUMNS = ("id", "source", "kind", "status", "started_at", "finished_at")

_STOPS = {"run.stopped", "store.stopped_waiting"}
_ALWAYS_KEPT = 20
_OUTDATED = "outdated runs:"
_BRINGS_RECORDS = runs.c.kind.in_(("harvest", "import"))
_SUCCEEDED = (runs.c.status == "complete") & _BRINGS_RECORDS
_SOURCE_ID = select(sources.c.id).where(sources.c.name == bindparam("source")).scalar_subquery()
_INSERT, _UPDATE = insert(runs), update(runs).where(runs.c.id == bindparam("run_id"))
_OF_SOURCE = runs.c.source_id == bindparam("source_id")
_LATEST = (
    select(runs)
    .where(_OF_SOURCE, runs.c.kind.in_(bindparam("kinds", expanding=True)))
    .order_by(runs.c.id.desc())
    .offset(bindparam("skip"))
    .limit(bindparam("limit"))
)
_NEWEST = select(runs.c.id).where(_OF_SOURCE).order_by(runs.c.id.desc()).correlate(None)
_PRUNE = delete(runs).where(
    _OF_SOURCE,
    runs.c.started_at < bindparam("before"),
    runs.c.id.not_in(_NEWEST.limit(_ALWAYS_KEPT)),
    runs.c.id.not_in(_NEWEST.where(_SUCCEEDED).limit(1)),
)
_EARLIER = (
    select(runs)
    .where(runs.c.source_id == _SOURCE_ID, runs.c.id < bindparam("before"), _BRINGS_RECORDS)
    .order_by(runs.c.id.desc())
    .limit(_ALWAYS_KEPT)
)


class Problem(msgspec.Struct, omit_defaults=True):
    """An error or a note of a run."""

    kind: str
    #: In English.
    message: str
    identifier: str | None = None
    #: Empty in a run that an earlier release stored.
    code: str = ""
    values: dict[str, Any] = {}

    @classmethod
    def of(cls, kind: str, cause: str | Exception, identifier: str | None = None) -> "Problem":
        data = Message.of(cause).to_data()
        return cls(kind, data["text"], identifier, data["code"], data["values"])

    @property
    def cause(self) -> Message:
        """The message with its code and values, for translation."""
        return Message.restore(self.message, self.code, self.values)


class Run(msgspec.Struct):
    id: int
    source: str
    kind: Kind
    status: Status = "running"
    started_at: int = 0
    finished_at: int | None = None
    added: int = 0
    updated: int = 0
    unchanged: int = 0
    deleted: int = 0
    repaired: int = 0
    rejected: int = 0
    unreachable: int = 0
    #: How many of the added or updated records are classified.
    withheld: int = 0
    #: How many of the theses that the run brought or changed have an inferred discipline.
    inferred: int = 0
    #: The size that the source declared for its lists.
    total: int | None = None
    #: Of a harvest: the records listed in the current format, also by the runs that it resumes, and the formats before.
    listed: int | None = None
    formats_read: int = 0
    problems: list[Problem] = []
    #: Why the run counts as complete.
    proof: list[str] = []

    @property
    def records(self) -> int:
        return self.added + self.updated + self.unchanged + self.deleted + self.rejected

    @property
    def done(self) -> int:
        """The progress towards `total`."""
        return self.records if self.listed is None else self.listed

    @property
    def is_conclusive(self) -> bool:
        """True if the run shows whether its source works: it has ended, and was not stopped on request."""
        return self.status != "running" and not any(
            problem.kind == "cancelled" or problem.cause.codes & _STOPS for problem in self.problems
        )

    def report(self, kind: str, message: str | Exception, identifier: str | None = None) -> None:
        earlier = sum(problem.kind == kind for problem in self.problems)
        if earlier < _MAX_PROBLEMS_PER_KIND:
            self.problems.append(Problem.of(kind, message, identifier))
        elif earlier == _MAX_PROBLEMS_PER_KIND:
            self.problems.append(
                Problem.of(kind, Message("run.more_problems", "more of this kind are not listed here"))
            )

    def end_with(self, error: str | Exception) -> None:
        self.status = "incomplete" if self.records else "failed"
        self.problems.insert(0, Problem.of("error", error))

    def mark_interrupted(self) -> None:
        """End a run whose process has died. Only a harvest has a checkpoint to resume from."""
        if self.kind == "harvest":
            cause = Message(
                "run.interrupted", "the process ended during this run; the next one resumes from its last page"
            )
        elif self.kind == "import":
            cause = Message(
                "import.interrupted",
                "the import was interrupted after {count:,} of its records were stored, and does not continue by "
                "itself. Import the same files again with the same options: that stores the rest, and nothing twice",
                count=self.records - self.rejected,
            )
        else:
            cause = Message("run.left_unfinished", "the process ended during this run; start it again to finish it")
        self.end_with(cause)


def start(connection: Connection, source: Source, kind: Kind, now: int) -> Run:
    """Begin a run. The caller holds the source's lock, so an earlier run that is still marked as running has died."""
    for run in latest(connection, source, 1):
        if run.status == "running":
            run.mark_interrupted()
            save(connection, run)
    values = {"source_id": source.id, "kind": kind, "status": "running", "started_at": now, "outcome": "{}"}
    # Not RETURNING, which SQLite has only from 3.35.
    key: Any = connection.execute(_INSERT, values).inserted_primary_key
    run = Run(key.id, source.name, kind, started_at=now)
    if kind == "harvest" and source.progress.checkpoint:
        for resumed in latest(connection, source, 1, ("harvest",), skip=1):
            run.total, run.listed, run.formats_read = resumed.total, resumed.listed, resumed.formats_read
            save(connection, run)
    return run


def save(connection: Connection, run: Run) -> None:
    outcome = {name: value for name, value in msgspec.structs.asdict(run).items() if name not in _COLUMNS}
    values = {
        "run_id": run.id,
        "status": run.status,
        "finished_at": run.finished_at,
        "outcome": msgspec.json.encode(outcome).decode(),
    }
    connection.execute(_UPDATE, values)


def any_unfinished(connection: Connection) -> bool:
    """True if the last run of some source is still going on, or was killed."""
    other_runs = runs.alias()
    last = select(func.max(other_runs.c.id)).where(other_runs.c.source_id == sources.c.id).scalar_subquery()
    query = select(runs.c.id).where(runs.c.id.in_(select(last).select_from(sources)), runs.c.status == "running")
    return connection.scalar(query.limit(1)) is not None


def _from_row(row: Row[*tuple[Any, ...]], source: str) -> Run:
    outcome = msgspec.json.decode(row.outcome)
    outcome["problems"] = msgspec.convert(outcome.get("problems", []), list[Problem])
    return Run(row.id, source, row.kind, row.status, row.started_at, row.finished_at, **outcome)


def latest(
    connection: Connection, source: Source, limit: int, kinds: tuple[Kind, ...] = get_args(Kind), skip: int = 0
) -> list[Run]:
    rows = connection.execute(_LATEST, {"source_id": source.id, "kinds": kinds, "skip": skip, "limit": limit})
    return [_from_row(row, source.name) for row in rows]


def _last_of_each(*conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    """Return a query for the last such run of each source, with the source's name. It reads no earlier run.

    The last run is found by id and not by time, because an earlier run may have had a fast clock.
    """
    newest = select(runs.c.id).where(runs.c.source_id == sources.c.id, *conditions).order_by(runs.c.id.desc()).limit(1)
    last = runs.alias()
    return select(last, sources.c.name).join_from(sources, last, last.c.id == newest.scalar_subquery())


def last_by_source(connection: Connection, source_id: int | None = None) -> dict[int, Run]:
    """Return the last harvest or import of one source, or of each, by source id."""
    query = _last_of_each(_BRINGS_RECORDS)
    rows = connection.execute(query if source_id is None else query.where(sources.c.id == source_id))
    return {row.source_id: _from_row(row, row.name) for row in rows}


def last_conclusive(connection: Connection, last_runs: Iterable[Run]) -> dict[str, Run]:
    """Return each of these runs, or else the conclusive harvest or import before it, by source name.

    A source is left out if its settings have changed since.
    """
    outdated, found = properties.with_prefix(connection, _OUTDATED), {}
    for last in last_runs:
        run = last if last.is_conclusive else _conclusive_before(connection, last)
        if run and run.id > int(outdated.get(last.source, 0)):
            found[last.source] = run
    return found


def _conclusive_before(connection: Connection, last: Run) -> Run | None:
    with connection.execute(_EARLIER, {"source": last.source, "before": last.id}) as rows:
        return next((run for row in rows if (run := _from_row(row, last.source)).is_conclusive), None)


def mark_outdated(connection: Connection, source: Source) -> None:
    """Note that the runs so far say nothing about the source's new settings."""
    for run in latest(connection, source, 1):
        properties.put(connection, _OUTDATED + source.name, str(run.id))


def last_successes(connection: Connection) -> dict[int, int]:
    """Return the time at which each source's last complete harvest or import ended, by source id."""
    return {row.source_id: row.finished_at for row in connection.execute(_last_of_each(_SUCCEEDED)) if row.finished_at}


def prune(connection: Connection, source_id: int, before: int) -> None:
    """Delete the runs that began before this time, except the latest ones and the last success."""
    connection.execute(_PRUNE, {"source_id": source_id, "before": before})
