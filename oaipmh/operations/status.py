"""How each source is doing, and what the operator should do about it."""

from collections.abc import Sequence

import msgspec

from harvester.datestamps import format_datestamp
from oaipmh.errors import UsageError
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.running import is_running
from oaipmh.ingest.unchecked import describe_waiting, waiting_counts
from oaipmh.jobs.cron import due_at, schedule_of
from oaipmh.operations.source_config import masked
from oaipmh.store import Connection, Store, future_times, items, lists, oversight, rejections, runs, sources
from oaipmh.store.rejections import Unstored
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source


class SourceStatus(msgspec.Struct):
    source: str
    title: str | None
    url: str | None
    format: str | None
    schedule: str | None
    #: new, running, paused, failing, or the status of the last harvest or import.
    state: str
    served: int
    withheld: int
    rejected: int
    unreachable: int
    held: int
    reprocess_due: bool
    next_run: int | None
    runs: list[Run]
    #: The store's latest datestamp, if it is in the future. A change of any source is dated with it.
    future_datestamp: int | None = None
    #: How many records wait because the source does not give what the secrecy check needs, by wording.
    unchecked: dict[str, int] = {}

    def advice(self) -> list[str]:
        name = self.source
        needs = [
            (self.reprocess_due, f"the readers, vocabularies or rules have changed; run `oaihub reprocess {name}`"),
            (self.held, f"{self.held:,} deletions are held; see `oaihub source approve-deletions {name}`"),
            (
                self.rejected + self.unreachable,
                f"{self.rejected:,} rejected and {self.unreachable:,} unreachable; see `oaihub source rejected {name}`",
            ),
        ]
        waiting = [describe_waiting(name, wording, count) for wording, count in self.unchecked.items()]
        return [*waiting, *(text for applies, text in needs if applies)]


def status_of(store: Store, names: Sequence[str] = (), history: int | None = None) -> list[SourceStatus]:
    """Each with its last harvest or import, which a later reprocess must not hide; or with so many runs of any kind."""
    with store.read() as connection:
        chosen = [sources.named(connection, name) for name in names] or sources.every(connection)
        served, withheld = lists.live_counts(connection), oversight.withheld_counts(connection)
        held = oversight.held_counts(connection, [each.id for each in chosen] if names else None)
        counts = ((served.get(f"source:{each.name}", 0), withheld[each.id], held[each.id]) for each in chosen)
        return [_status(store, connection, each, history, *its) for each, its in zip(chosen, counts, strict=True)]


def _status(
    store: Store, connection: Connection, source: Source, history: int | None, served: int, withheld: int, held: int
) -> SourceStatus:
    config, running = source.config, is_running(store, source.name)
    filling = _as_they_stand(runs.latest(connection, source, 1, ("harvest", "import")), running)
    last = filling[0].status if filling else "new"
    states = {"running": running, "paused": config.paused, "failing": source.timing.failures > 0, last: True}
    rejected = rejections.count(connection, source.id, "rejected")
    has_records = served + withheld + rejected > 0
    return SourceStatus(
        source=source.name,
        title=config.title,
        url=masked(source.name, config).url,
        format=config.format or source.progress.prefix,
        schedule=schedule_of(source) if config.url else None,
        state=next(state for state, applies in states.items() if applies),
        served=served,
        withheld=withheld,
        rejected=rejected,
        unreachable=rejections.count(connection, source.id, "unreachable"),
        held=held,
        reprocess_due=has_records and source.progress.reading_version != Reading.of(store, source).version,
        next_run=due_at(source, store.settings.schedule.zone, store.now()),
        runs=_as_they_stand(runs.latest(connection, source, history), running) if history else filling,
        future_datestamp=future_times.future_datestamp(connection, store.now()),
        unchecked=waiting_counts(connection, source.id) if withheld else {},
    )


def future_datestamp(store: Store) -> int | None:
    with store.read() as connection:
        return future_times.future_datestamp(connection, store.now())


def clock_warning(store: Store) -> str | None:
    """What to tell the operator if datestamps are in the future."""
    if (datestamp := future_datestamp(store)) is None:
        return None
    return (
        f"Datestamps are in the future: they reach {format_datestamp(datestamp)}, and the clock says "
        f"{format_datestamp(store.now())}. If the clock is wrong, set it. If it is right, run `oaihub repair-dates`."
    )


def _as_they_stand(latest: list[Run], running: bool) -> list[Run]:
    """A run that was killed could not say so."""
    for run in latest:
        if run.status == "running" and not running:
            run.mark_interrupted()
    return latest


def runs_of(store: Store, source: Source, skip: int, limit: int) -> list[Run]:
    with store.read() as connection:
        return _as_they_stand(runs.latest(connection, source, limit, skip=skip), is_running(store, source.name))


def rejected_records(store: Store, name: str, skip: int = 0, limit: int | None = None) -> list[Unstored]:
    with store.read() as connection:
        return rejections.listed(connection, sources.named(connection, name).id, skip, limit)


def rejected_bytes(store: Store, name: str, key: str) -> bytes:
    with store.read() as connection:
        data = rejections.data_of(connection, sources.named(connection, name).id, key)
    if data is None:
        raise UsageError(f"no bytes are kept for {key!r}. `oaihub source rejected {name}` lists the keys.")
    return items.unpack(data)
