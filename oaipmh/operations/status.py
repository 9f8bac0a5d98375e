"""How each source is doing, and what the operator should do about it."""

from collections.abc import Sequence

import msgspec

from oaipmh.errors import UsageError
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.running import is_running
from oaipmh.jobs.cron import due_at, schedule_of
from oaipmh.operations.source_config import masked
from oaipmh.store import Connection, Store, items, lists, rejections, runs, sources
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
    #: What the format that we chose leaves out.
    left_out: str | None
    next_run: int | None
    runs: list[Run]

    def advice(self) -> list[str]:
        name = self.source
        needs = [
            (self.reprocess_due, f"the readers, vocabularies or rules have changed; run `oaihub reprocess {name}`"),
            (self.left_out, self.left_out or ""),
            (self.held, f"{self.held:,} deletions are held; see `oaihub source approve-deletions {name}`"),
            (
                self.rejected + self.unreachable,
                f"{self.rejected:,} rejected and {self.unreachable:,} unreachable; see `oaihub source rejected {name}`",
            ),
        ]
        return [text for applies, text in needs if applies]


def status_of(store: Store, names: Sequence[str] = (), history: int = 1) -> list[SourceStatus]:
    with store.read() as connection:
        chosen = [sources.named(connection, name) for name in names] or sources.every(connection)
        counts = lists.live_counts(connection)
        return [_status(store, connection, each, counts.get(f"source:{each.name}", 0), history) for each in chosen]


def _status(store: Store, connection: Connection, source: Source, served: int, history: int) -> SourceStatus:
    config = source.config
    # One line per source should show its last harvest, which a later reprocess must not hide.
    latest = runs.latest(connection, source, history, ("harvest", "import") if history == 1 else ())
    running = is_running(store, source.name)
    for run in latest:
        if run.status == "running" and not running:
            run.mark_interrupted()
    last = next((run.status for run in latest if run.kind in ("harvest", "import")), "new")
    states = {"running": running, "paused": config.paused, "failing": source.timing.failures > 0, last: True}
    stored = items.count(connection, source.id, items.STORED)
    return SourceStatus(
        source=source.name,
        title=config.title,
        url=masked(source.name, config).url,
        format=config.format or source.progress.prefix,
        schedule=schedule_of(source) if config.url else None,
        state=next(state for state, applies in states.items() if applies),
        served=served,
        withheld=stored - served,
        rejected=(rejected := rejections.count(connection, source.id, "rejected")),
        unreachable=rejections.count(connection, source.id, "unreachable"),
        held=items.count(connection, source.id, ["held"]),
        reprocess_due=stored + rejected > 0 and source.progress.reading_version != Reading.of(store, source).version,
        left_out=None if config.format else source.progress.left_out,
        next_run=due_at(source, store.settings.schedule.zone),
        runs=latest,
    )


class Unstored(msgspec.Struct):
    key: str
    identifier: str | None
    kind: str
    cause: str
    tried_at: int
    has_bytes: bool


def rejected_records(store: Store, name: str, limit: int | None = None) -> list[Unstored]:
    with store.read() as connection:
        found = rejections.of_source(connection, sources.named(connection, name).id, limit=limit)
        return [
            Unstored(each.key, each.identifier, each.kind, each.cause, each.tried_at, bool(each.data)) for each in found
        ]


def rejected_bytes(store: Store, name: str, key: str) -> bytes:
    with store.read() as connection:
        data = rejections.data_of(connection, sources.named(connection, name).id, key)
    if data is None:
        raise UsageError(f"no bytes are kept for {key!r}. `oaihub source rejected {name}` lists the keys.")
    return items.unpack(data)
