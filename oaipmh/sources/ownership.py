"""Keeps a source's history from the members of a university that the source comes to later."""

from collections.abc import Collection

from metadata_formats import Record, Statement
from metadata_formats.fingerprints import screen
from metadata_formats.university_list import University
from oaipmh.errors import UsageError
from oaipmh.sources.logged_changes import log_settings
from oaipmh.store import Connection, Writer, change_log, corrections, handovers, properties, runs, sources, universities
from oaipmh.store.corrections import Correction
from oaipmh.store.handovers import Handover
from oaipmh.store.sources import Config, Source, Timing

_LAST_UNIVERSITY = "last university:"


def hand_over(connection: Connection, source: Source) -> None:
    """Note that the source's history so far is not that of its new university."""
    handover = Handover(
        run_id=max((run.id for run in runs.latest(connection, source, 1)), default=0),
        log_id=change_log.last_id(connection),
        listing=source.progress.listing,
        corrected_at=max((each.at for each in corrections.of_source(connection, source.id)), default=-1),
    )
    handovers.save(connection, source.id, handover)


def contact_lapses(before: Config, after: Config, given: Collection[str]) -> bool:
    """True if the source leaves its university, and no contact is among the `given` fields. A contact gets alerts."""
    return before.university not in (None, after.university) and "contact" not in given


def note_removal(connection: Connection, source: Source) -> None:
    """Remember whose the source was, since a removed source loses its settings."""
    properties.put(connection, f"{_LAST_UNIVERSITY}{source.id}", source.config.university or "")


def add_source(writer: Writer, name: str, config: Config, timing: Timing) -> Source:
    """Add a source, and log it. A removed source of this name returns, with a history that may be another's."""
    connection = writer.connection
    removed = sources.find(connection, name)
    last = _last_university(connection, removed) if removed else None
    if removed and (last.code if last else None) != config.university:
        if last:
            _drop_corrections(connection, removed, last, config)
        hand_over(connection, removed)
    log_settings(writer, name, Config(), config, "added")
    source = sources.add(connection, name, config, timing)
    runs.mark_outdated(connection, source)
    return source


def _last_university(connection: Connection, removed: Source) -> University | None:
    """Return a removed source's university, or the one into which that was merged."""
    code = properties.get(connection, f"{_LAST_UNIVERSITY}{removed.id}")
    return universities.StoredAuthority(connection).get(code) if code else None


def _drop_corrections(connection: Connection, removed: Source, last: University, config: Config) -> None:
    """Drop the corrections, since another university's theses may have the same keys. Secrecy marks stay.

    Raises `UsageError` if the source returns with no university, because the theses may then be the same ones.
    """
    dropped = [each for each in corrections.of_source(connection, removed.id) if not _withholds(each)]
    if dropped and not config.university:
        raise UsageError(
            "source.needs_university",
            "the removed source {name} has corrections, and belonged to {university} ({code}). Give that university "
            "to keep them, or another to drop them (--university). Or choose another name.",
            name=removed.name,
            university=last.name,
            code=last.code,
        )
    corrections.save(connection, [Correction(each.item_id, each.term) for each in dropped])


def _withholds(correction: Correction) -> bool:
    return screen(Record([Statement(correction.term, value) for value in correction.added])).is_withheld
