"""Flags a correction when the source changes the field that it corrects. The correction stays in force."""

from collections.abc import Sequence

from metadata_formats.theses.correcting import values_at_source
from oaihub_messages import Message
from oaipmh.ingest.plan import Change, Plan
from oaipmh.store import Connection, corrections
from oaipmh.store.corrections import Correction

#: The kind of a run's problem.
FLAGGED = "flagged correction"


def _compared(correction: Correction, values: tuple[str, ...], change: Change) -> Correction:
    if change.has_arrived:
        return correction._replace(flagged=sorted(values) != sorted(correction.source_values))
    # New rules or vocabularies may read the same original differently, which is no change by the source.
    return correction if correction.flagged else correction._replace(source_values=values)


def flag_corrections(connection: Connection, plan: Plan, item_ids: Sequence[int]) -> None:
    """Compare the plan's records with their corrections, and report new flags. `item_ids` were stored before."""
    by_item = corrections.of_records(connection, item_ids)
    for change in plan.changes if by_item else ():
        if not (change.record and change.known.id in by_item):
            continue
        record = change.record.record
        for old in by_item[change.known.id]:
            new = _compared(old, tuple(values_at_source(record, old.term)), change)
            if new != old:
                corrections.save(connection, [new])
            if new.flagged and not old.flagged:
                message = Message(
                    "correction.flagged",
                    "the source has changed {term}, which is corrected here; see `oaihub corrections --flagged`",
                    term=old.term,
                )
                plan.run.report(FLAGGED, message, change.known.identifier)
