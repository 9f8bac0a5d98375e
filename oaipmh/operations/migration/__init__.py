"""Migrates a source whose repository has moved to new software and new identifiers, keeping our identifiers."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from harvester.pages import digest_of
from oaipmh.errors import UsageError
from oaipmh.ingest.harvest import OnPage
from oaipmh.ingest.running import source_lock
from oaipmh.jobs.harvests import run_harvest
from oaipmh.operations.migration.applying import apply_plan
from oaipmh.operations.migration.pairs import Pair, read_pairs
from oaipmh.operations.migration.planning import Line, OnRead, make_plan
from oaipmh.operations.source_config import changed, verify
from oaipmh.operations.sources import reconfigure
from oaipmh.store import Store, purging, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Progress, Source

__all__ = ["Line", "Move", "migrate", "preview", "read_pairs"]


@dataclass(frozen=True)
class Move:
    source: str
    #: The source's settings that change in the move, as for `sources.edit`.
    changes: dict[str, object] = field(default_factory=dict)
    pairs: Sequence[Pair] = ()


def _moved_source(store: Store, move: Move) -> Source:
    """Return the source with the move's settings, without saving it."""
    with store.read() as connection:
        source = sources.named(connection, move.source)
    config = changed(source.config, move.changes, store.settings.extensions)
    if not config.url:
        raise UsageError(f"{source.name} is filled from files. Give the address of the repository that has them now.")
    return msgspec.structs.replace(source, config=config)


def _signature(source: Source, move: Move) -> str:
    config = source.config
    return digest_of(msgspec.json.encode([config.url, config.format, config.sets, move.pairs])).hex()


def _is_applied(source: Source, move: Move) -> bool:
    """True if this move was applied. Pairs must not be applied twice: their old identifiers may have been reused."""
    progress = source.progress
    return progress.migration == _signature(source, move) and (bool(move.pairs) or not progress.compared_at)


def preview(store: Store, move: Move, on_read: OnRead | None = None) -> list[Line] | None:
    """Return what the migration would do, or None if the identifiers have been changed already."""
    source = _moved_source(store, move)
    if _is_applied(source, move):
        return None
    verify(source.config, store.settings, "Nothing was changed.")
    return list(make_plan(store, source, move.pairs, on_read).lines())


def migrate(
    store: Store, move: Move, on_read: OnRead | None = None, on_page: OnPage | None = None
) -> tuple[list[Line], Run]:
    """Change the identifiers and settings in one transaction, then harvest in full. The same call resumes it."""
    lines: list[Line] = []
    with source_lock(store, move.source):
        source = _moved_source(store, move)
        if not _is_applied(source, move):
            verify(source.config, store.settings, "Nothing was changed.")
            plan = make_plan(store, source, move.pairs, on_read)
            lines = list(plan.lines())
            source.progress = Progress(
                listing=source.progress.listing + 1,
                reading_version=source.progress.reading_version,
                migration=_signature(source, move),
            )
            with store.write() as writer:
                apply_plan(writer, source, plan, store.repository_id(writer.connection))
                reconfigure(writer, sources.named(writer.connection, source.name), source.config)
                sources.save(writer.connection, source, source.progress)
            if any(copy.known.state == "purged" for copy in plan.matches.copies):
                purging.scrub(store)
        return lines, run_harvest(store, source, threading.Event(), on_page=on_page)
