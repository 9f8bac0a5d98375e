"""The status of each source, with advice for the operator."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats.stored import unpack
from oaipmh.errors import UsageError
from oaipmh.ingest.harvest.secrecy_checks import REASONS, describe_waiting
from oaipmh.ingest.run_recording import is_running, running_among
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
    published,
    rejections,
    runs,
    serving_rules,
    set_updates,
    sources,
    withheld_lists,
)
from oaipmh.store.handovers import Handover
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


def status_of(
    store: Store, names: Sequence[str] = (), history: int | None = None, since: Mapping[str, Handover] | None = None
) -> list[SourceStatus]:
    """Return the status of the named sources, or of all.

    `runs` holds the last harvest or import, even if a reprocess came later. With `history`, it holds that many runs
    of any kind. For a source in `since`, the last run and the rejections count only if they followed that handover.
    """
    with store.read() as connection:
        selected = [sources.require(connection, name) for name in names] or sources.all_sources(connection)
        figures = _Figures(store, connection, selected)
        for source in selected:
            if since and source.name in since:
                figures.leave_out_earlier(connection, source, since[source.name])
        statuses = [figures.status(source) for source in selected]
        if history:
            for source, status in zip(selected, statuses, strict=True):
                status.runs = _mark_interrupted(runs.latest(connection, source, history), status.state == "running")
        return statuses


class _Figures:
    """What the statuses are made from. It is read with the same few queries for any number of sources."""

    def __init__(self, store: Store, connection: Connection, selected: Sequence[Source]) -> None:
        self.zone, self.now = store.settings.schedule.zone, store.now()
        self.served, self.withheld = published.live_counts(connection), console.withheld_counts(connection)
        self.held, self.unstored = console.held_counts(connection), rejections.counts(connection)
        self.excluded = serving_rules.excluded_counts(connection)
        self.hub_excludes = serving_rules.hub_excludes(connection)
        self.flagged = corrections.flagged_counts(connection)
        self.last_runs = runs.last_by_source(connection, selected[0].id if len(selected) == 1 else None)
        self.running = running_among(store, [source.name for source in selected])
        self.versions = SourceReader.versions(store, connection, selected)
        self.future_datestamp = integrity.future_datestamp(connection, self.now)
        self.unchecked: defaultdict[str, dict[str, int]] = defaultdict(dict)
        for row in withheld_lists.wordings(connection, None, None, among=list(REASONS)):
            self.unchecked[row.source][row.wording] = row.records

    def leave_out_earlier(self, connection: Connection, source: Source, handover: Handover) -> None:
        if (run := self.last_runs.get(source.id)) and run.id <= handover.run_id:
            del self.last_runs[source.id]
        later = rejections.counts(connection, source.id, handover.listing)
        self.unstored[source.id, "rejected"] = later[source.id, "rejected"]
        self.unstored[source.id, "unreachable"] = later[source.id, "unreachable"]

    def status(self, source: Source) -> SourceStatus:
        config, running, run = source.config, source.name in self.running, self.last_runs.get(source.id)
        last_runs = _mark_interrupted([run] if run else [], running)
        last = run.status if run else "new"
        states = {"running": running, "paused": config.paused, "failing": source.timing.failures > 0, last: True}
        served, withheld = self.served.get(f"source:{source.name}", 0), self.withheld[source.id]
        excluded, rejected = self.excluded[source.name], self.unstored[source.id, "rejected"]
        progress = source.progress
        is_outdated = progress.universities == UNFINISHED or progress.reading_version != self.versions[source.id]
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
            unreachable=self.unstored[source.id, "unreachable"],
            held=self.held[source.id],
            excluded=excluded,
            reprocess_due=has_records and is_outdated,
            next_run=due_at(source, self.zone, self.now),
            runs=last_runs,
            future_datestamp=self.future_datestamp,
            unchecked=self.unchecked[source.name],
            excludes_non_theses=self.hub_excludes or config.exclude_non_theses,
            flagged_corrections=self.flagged[source.id],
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


def runs_of(store: Store, source: Source, skip: int, limit: int, after_id: int = 0) -> list[Run]:
    with store.read() as connection:
        latest = [run for run in runs.latest(connection, source, limit, skip=skip) if run.id > after_id]
        return _mark_interrupted(latest, is_running(store, source.name))


def rejected_records(
    store: Store, name: str, skip: int = 0, limit: int | None = None, after_listing: int = -1
) -> list[UnstoredRecord]:
    with store.read() as connection:
        return rejections.listed(connection, sources.require(connection, name).id, skip, limit, after_listing)


def rejected_bytes(store: Store, name: str, key: str, after_listing: int = -1) -> bytes:
    with store.read() as connection:
        data = rejections.data_of(connection, sources.require(connection, name).id, key, after_listing)
    if data is None:
        raise UsageError(f"no bytes are kept for {key!r}. `oaihub source rejected {name}` lists the keys.")
    return unpack(data)
