"""The run history as a whole: what it says of every source, and how it is kept short."""

from sqlalchemy import Connection, delete, func, select

from oaipmh.store.tables import runs

_ALWAYS_KEPT = 20
_SUCCEEDED = (runs.c.status == "complete") & runs.c.kind.in_(("harvest", "import"))


def last_successes(connection: Connection) -> dict[int, int]:
    """By the source's id, when its last complete harvest or import ended."""
    # By number and not by time, since an earlier run may have had a fast clock.
    last = select(func.max(runs.c.id)).where(_SUCCEEDED).group_by(runs.c.source_id)
    query = select(runs.c.source_id, runs.c.finished_at).where(runs.c.id.in_(last))
    return {source_id: finished_at for source_id, finished_at in connection.execute(query) if finished_at}


def prune(connection: Connection, source_id: int, before: int) -> None:
    """The latest runs and the last success stay, however old."""
    ours = runs.c.source_id == source_id
    newest = select(runs.c.id).where(ours).order_by(runs.c.id.desc())
    kept = [*connection.scalars(newest.limit(_ALWAYS_KEPT)), *connection.scalars(newest.where(_SUCCEEDED).limit(1))]
    connection.execute(delete(runs).where(ours, runs.c.started_at < before, runs.c.id.not_in(kept)))
