"""Summarises and prunes the history of runs."""

from sqlalchemy import Connection, delete, func, select

from oaipmh.store.tables import runs

_ALWAYS_KEPT = 20
_SUCCEEDED = (runs.c.status == "complete") & runs.c.kind.in_(("harvest", "import"))


def last_successes(connection: Connection) -> dict[int, int]:
    """Return the time at which each source's last complete harvest or import ended, by source id."""
    # The last run is found by id and not by time, because an earlier run may have had a fast clock.
    last = select(func.max(runs.c.id)).where(_SUCCEEDED).group_by(runs.c.source_id)
    query = select(runs.c.source_id, runs.c.finished_at).where(runs.c.id.in_(last))
    return {source_id: finished_at for source_id, finished_at in connection.execute(query) if finished_at}


def prune(connection: Connection, source_id: int, before: int) -> None:
    """Delete the runs that began before this time, except the latest ones and the last success."""
    of_source = runs.c.source_id == source_id
    newest = select(runs.c.id).where(of_source).order_by(runs.c.id.desc())
    kept = [*connection.scalars(newest.limit(_ALWAYS_KEPT)), *connection.scalars(newest.where(_SUCCEEDED).limit(1))]
    connection.execute(delete(runs).where(of_source, runs.c.started_at < before, runs.c.id.not_in(kept)))
