"""The status of each source, with advice for the operator."""

from collections.abc import Sequence

import msgspec

from harvester.datestamps import format_datestamp
from oaipmh.errors import UsageError
from oaipmh.ingest.harvest.secrecy_checks import describe_waiting, waiting_counts
from oaipmh.ingest.run_recording import is_running
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.university_updates import UNFINISHED
from oaipmh.jobs.cron import due_at, schedule_of
from oaipmh.sources.config import mask_secrets
from oaipmh.store import (
    Connection,
    Store,
    console,
    corrections,
    integrity,
    items,
    published,
    rejections,
    runs,
    serving_rules,
    set_updates,
    sources,
)
from oaipmh.store.rejections import UnstoredRecord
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
    #: The store's latest datestamp, if it is in the future. Every later change, in any source, gets that datestamp.
    future_datestamp: int | None = None
    #: How many records wait because the source does not give what the secrecy check needs, by wording.
    unchecked: dict[str, int] = {}
    #: Whether the source or the whole hub serves theses only, and how many records are therefore not served.
    excludes_non_theses: bool = False
    excluded: int = 0
    #: How many corrections are of a field that the source has changed since.
    flagged_corrections: int = 0

    def advice(self) -> list[str]:
        """Return a line for each thing that the operator should do."""
        name = self.source
        lines: list[str] = [describe_waiting(name, wording, count) for wording, count in self.unchecked.items()]
        if self.reprocess_due:
            lines.append(
                f"the readers, vocabularies, rules or served formats have changed; run `oaihub reprocess {name}`"
            )
        if self.held:
            lines.append(f"{self.held:,} deletions are held; see `oaihub source approve-deletions {name}`")
        if self.rejected or self.unreachable:
            counts = f"{self.rejected:,} rejected and {self.unreachable:,} unreachable"
            lines.append(f"{counts}; see `oaihub source rejected {name}`")
        if self.flagged_corrections:
            lines.append(
                f"corrected fields that the source has changed since: {self.flagged_corrections:,}; "
                f"see `oaihub corrections {name} --flagged`"
            )
        return lines


def status_of(store: Store, names: Sequence[str] = (), history: int | None = None) -> list[SourceStatus]:
    """Return the status of the named sources, or of all.

    `runs` holds the last harvest or import, even if a reprocess came later. With `history`, it holds that many runs
    of any kind.
    """
    with store.read() as connection:
        selected = [sources.require(connection, name) for name in names] or sources.all_sources(connection)
        served, withheld = published.live_counts(connection), console.withheld_counts(connection)
        held = console.held_counts(connection, [source.id for source in selected] if names else None)
        excluded, hub_excludes = serving_rules.excluded_counts(connection), serving_rules.hub_excludes(connection)
        flagged, statuses = corrections.flagged_counts(connection), []
        for source in selected:
            counts = served.get(f"source:{source.name}", 0), withheld[source.id], held[source.id], excluded[source.name]
            status = _status(store, connection, source, history, *counts)
            status.excludes_non_theses = hub_excludes or source.config.exclude_non_theses
            status.flagged_corrections = flagged[source.id]
            statuses.append(status)
        return statuses


def _status(
    store: Store,
    connection: Connection,
    source: Source,
    history: int | None,
    served: int,
    withheld: int,
    held: int,
    excluded: int,
) -> SourceStatus:
    config, running = source.config, is_running(store, source.name)
    last_runs = _mark_interrupted(runs.latest(connection, source, 1, ("harvest", "import")), running)
    last = last_runs[0].status if last_runs else "new"
    states = {"running": running, "paused": config.paused, "failing": source.timing.failures > 0, last: True}
    rejected = rejections.count(connection, source.id, "rejected")
    has_records = served + withheld + excluded + rejected > 0
    return SourceStatus(
        source=source.name,
        title=config.title,
        url=mask_secrets(source.name, config).url,
        format=config.format or source.progress.prefix,
        schedule=schedule_of(source) if config.url else None,
        state=next(state for state, applies in states.items() if applies),
        served=served,
        withheld=withheld,
        rejected=rejected,
        unreachable=rejections.count(connection, source.id, "unreachable"),
        held=held,
        excluded=excluded,
        reprocess_due=has_records and _is_outdated(store, source),
        next_run=due_at(source, store.settings.schedule.zone, store.now()),
        runs=_mark_interrupted(runs.latest(connection, source, history), running) if history else last_runs,
        future_datestamp=integrity.future_datestamp(connection, store.now()),
        unchecked=waiting_counts(connection, source.id) if withheld else {},
    )


def future_datestamp(store: Store) -> int | None:
    with store.read() as connection:
        return integrity.future_datestamp(connection, store.now())


def clock_warning(store: Store) -> str | None:
    """Return a warning for the operator if datestamps are in the future."""
    if (datestamp := future_datestamp(store)) is None:
        return None
    return (
        f"Datestamps are in the future: they reach {format_datestamp(datestamp)}, and the clock says "
        f"{format_datestamp(store.now())}. If the clock is wrong, set it. If it is right, run `oaihub repair-dates`."
    )


def set_update_warning(store: Store) -> str | None:
    """Return a warning for the operator if the records do not all follow a changed choice of what is served."""
    with store.read() as connection:
        if (percent := set_updates.percent_done(connection)) is None:
            return None
    return (
        f"A change of a custom set, or of serving theses only, has reached {percent}% of the records. "
        "A running server finishes it, and so does `oaihub set update`."
    )


def _mark_interrupted(latest: list[Run], running: bool) -> list[Run]:
    """Mark runs as interrupted if they are stored as running but their process was killed."""
    for run in latest:
        if run.status == "running" and not running:
            run.mark_interrupted()
    return latest


def runs_of(store: Store, source: Source, skip: int, limit: int) -> list[Run]:
    with store.read() as connection:
        return _mark_interrupted(runs.latest(connection, source, limit, skip=skip), is_running(store, source.name))


def rejected_records(store: Store, name: str, skip: int = 0, limit: int | None = None) -> list[UnstoredRecord]:
    with store.read() as connection:
        return rejections.listed(connection, sources.require(connection, name).id, skip, limit)


def rejected_bytes(store: Store, name: str, key: str) -> bytes:
    with store.read() as connection:
        data = rejections.data_of(connection, sources.require(connection, name).id, key)
    if data is None:
        raise UsageError(f"no bytes are kept for {key!r}. `oaihub source rejected {name}` lists the keys.")
    return items.unpack(data)


def _is_outdated(store: Store, source: Source) -> bool:
    progress = source.progress
    return progress.universities == UNFINISHED or progress.reading_version != SourceReader.of(store, source).version
