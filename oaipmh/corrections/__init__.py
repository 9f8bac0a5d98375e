"""Makes, confirms and takes back corrections of single records. Each change is logged, and served at once.

A withheld record cannot be corrected. A record that is withheld later stays so whatever its corrections say, because
it keeps the source's version: see `Record.uncorrected`.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager

from metadata_formats.theses.correcting import correctable, values_at_source
from oaipmh.corrections.edits import Edit, apply_edits, term_for
from oaipmh.corrections.listing import CorrectedRecord, read_record
from oaipmh.errors import Busy, OaihubError, UsageError
from oaipmh.ingest.reprocess import reprocess_items
from oaipmh.ingest.run_recording import source_lock
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.logs import one_line
from oaipmh.store import Store, change_log, corrections, sources
from oaipmh.store.corrections import Correction
from oaipmh.store.sources import Source

MAX_REASON_LENGTH = 1000
#: In seconds. Another correction of the source usually ends within this time, and a harvest does not.
LOCK_WAIT = 3
_Values = Mapping[str, Sequence[str]]


class CorrectionConflict(UsageError):
    """The record or its correction is not as the caller saw it."""


@contextmanager
def _locked(store: Store, identifier: str) -> Iterator[tuple[Source, CorrectedRecord]]:
    """Take the lock of the record's source, and yield the source and the record as they are then stored."""
    name = read_record(store, identifier).source
    with ExitStack() as stack:
        try:
            source = stack.enter_context(source_lock(store, name, LOCK_WAIT))
        except Busy:
            raise Busy(
                "correction.busy",
                "{name} is being harvested or changed, which may replace this record, so nothing was saved. "
                "Try again when that has ended.",
                name=name,
            ) from None
        yield source, read_record(store, identifier)


def require_public(found: CorrectedRecord) -> None:
    identifier = found.row.identifier
    if found.row.is_withheld or found.row.suppressed:
        raise UsageError(
            "correction.withheld",
            "{identifier} is withheld, so it cannot be corrected. A correction never releases a record.",
            identifier=identifier,
        )
    if not found.row.is_public:
        raise UsageError("correction.deleted", "the source has deleted {identifier}.", identifier=identifier)


def require_correctable(found: CorrectedRecord) -> None:
    require_public(found)
    if found.record.tree:
        raise UsageError(
            "correction.dataset",
            "{identifier} is a materials dataset, which is served whole as its source gave it. Correct it there.",
            identifier=found.row.identifier,
        )


def _reason(why: str) -> str:
    if len(why) > MAX_REASON_LENGTH:
        raise UsageError("correction.long_reason", "the reason may have {limit:,} characters.", limit=MAX_REASON_LENGTH)
    return one_line(" ".join(why.split()))


def correct(
    store: Store, identifier: str, edits: Sequence[Edit], why: str = "", expected: _Values | None = None
) -> CorrectedRecord:
    """Make all these edits or none, and return the record. `expected` has the values that the operator saw."""
    why = _reason(why)
    with _locked(store, identifier) as (source, found):
        require_correctable(found)
        reading, shown, old = SourceReader.of(store, source), correctable(found.record), found.values
        by_term = defaultdict(list)
        for edit in edits:
            term = term_for(edit.term, store.settings.extensions)
            by_term[term].append(Edit(edit.action, term, edit.value.strip()))
        earlier, changed, new = {each.term: each for each in found.corrections}, [], {}
        for term, own in by_term.items():
            if expected is not None and list(expected.get(term, ())) != old.get(term, []):
                raise _conflict(term)
            correction = earlier.get(term, Correction(found.item_id, term))._replace(
                source_values=tuple(values_at_source(found.record, term)),
                flagged=False,
                who=change_log.actor().name,
                at=store.now(),
                why=why,
            )
            correction, new[term] = apply_edits(correction, own, shown.get(term, ()), reading)
            changed.append(correction)
        _apply(store, source, found, changed, "corrected", why, new)
    return read_record(store, identifier)


def _conflict(term: str) -> CorrectionConflict:
    return CorrectionConflict("form.field_changed", "{name} was changed meanwhile", name=term)


def _chosen(store: Store, found: CorrectedRecord, terms: Sequence[str], version: str | None) -> list[Correction]:
    """Return the record's corrections of these terms, or all. Each must have `version`, if that is given."""
    by_term = {correction.term: correction for correction in found.corrections}
    names = [word if word in by_term else term_for(word, store.settings.extensions) for word in terms]
    for name in names:
        if name not in by_term:
            raise CorrectionConflict("correction.not_corrected", "{term} of this record is not corrected.", term=name)
    if not by_term:
        raise CorrectionConflict("correction.none", "this record has no correction.")
    for shown in found.shown:
        if version is not None and shown.term in (names or by_term) and shown.version != version:
            raise _conflict(shown.term)
    return [by_term[name] for name in dict.fromkeys(names or by_term)]


def undo(
    store: Store,
    identifier: str,
    terms: Sequence[str] = (),
    why: str = "",
    version: str | None = None,
    is_admin: bool = True,
) -> CorrectedRecord:
    """Take back the corrections of these terms, or all, so that the source's values are served.

    A correction may be what withholds the record, so only an administrator can take back one of a withheld record.
    """
    with _locked(store, identifier) as (source, found):
        if not is_admin:
            require_public(found)
        chosen = _chosen(store, found, terms, version)
        new = {correction.term: values_at_source(found.record, correction.term) for correction in chosen}
        _apply(
            store, source, found, [Correction(found.item_id, t) for t in new], "correction undone", _reason(why), new
        )
    return read_record(store, identifier)


def keep(
    store: Store, identifier: str, terms: Sequence[str] = (), why: str = "", version: str | None = None
) -> CorrectedRecord:
    """Confirm flagged corrections. They are flagged again if the source changes those fields once more."""
    with _locked(store, identifier) as (source, found):
        require_public(found)
        flagged = [correction for correction in _chosen(store, found, terms, version) if correction.flagged]
        if not flagged:
            raise CorrectionConflict("correction.not_flagged", "the source has not changed what is corrected here.")
        old = {correction.term: correction.source_values for correction in flagged}
        new = {term: tuple(values_at_source(found.record, term)) for term in old}
        with store.write() as writer:
            kept = [correction._replace(flagged=False, source_values=new[correction.term]) for correction in flagged]
            corrections.save(writer.connection, kept)
            change_log.add(
                writer,
                "correction kept",
                found.row.identifier,
                _reason(why),
                source=source.name,
                item_id=found.item_id,
                old=old,
                new=new,
            )
    return read_record(store, identifier)


def _apply(
    store: Store, source: Source, found: CorrectedRecord, changed: list[Correction], action: str, why: str, new: _Values
) -> None:
    """Save and log the corrections, and transform the record again. Reprocessing is due until that is done."""
    version, source.progress.reading_version = source.progress.reading_version, None
    old = {term: found.values.get(term) for term in new}
    with store.write() as writer:
        corrections.save(writer.connection, changed)
        sources.save(writer.connection, source, source.progress)
        change_log.add(
            writer, action, found.row.identifier, why, source=source.name, item_id=found.item_id, old=old, new=new
        )
    run = reprocess_items(store, source, [found.item_id])
    if run.status != "complete" or run.rejected:
        raise OaihubError(
            "correction.not_served",
            "the change is saved, but is not served until `oaihub reprocess {name}` succeeds: {cause}",
            name=source.name,
            cause=run.problems[0].cause,
        )
    source.progress.reading_version = version
    with store.write() as writer:
        sources.save(writer.connection, source, source.progress)
