"""Reads records and their corrections for operators. Of a withheld record it gives no text."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import msgspec

from harvester.responses import digest_of
from metadata_formats import Record
from metadata_formats.theses.correcting import correctable, values_at_source
from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, corrections, fingerprints, items, records
from oaipmh.store.corrections import Correction
from oaipmh.store.records import RecordRow


class ShownCorrection(msgspec.Struct):
    identifier: str
    source: str
    term: str
    who: str
    at: int
    #: False if the record is withheld or deleted. The fields below are then empty.
    is_shown: bool = False
    title: str = ""
    why: str = ""
    #: The term's values as they are served, as the source gives them now, and as it gave them when they were corrected.
    values: list[str] = []
    source_values: list[str] = []
    earlier_source_values: list[str] = []
    flagged: bool = False
    #: Changes with the correction, and with the source's values.
    version: str = ""


class CorrectedRecord(NamedTuple):
    item_id: int
    source: str
    row: RecordRow
    #: Empty if the record is withheld or deleted.
    record: Record
    corrections: list[Correction]

    @property
    def values(self) -> dict[str, list[str]]:
        """The served values that can be corrected, by term."""
        return {name: [s.value for s in statements] for name, statements in correctable(self.record).items()}

    @property
    def shown(self) -> list[ShownCorrection]:
        return [_describe(correction, self.source, self.row, self.record) for correction in self.corrections]


def _public_record(row: RecordRow) -> Record:
    return fingerprints.decode_or_empty(row.content) if row.content and row.is_public else Record()


def _describe(correction: Correction, source: str, row: RecordRow, record: Record) -> ShownCorrection:
    term = correction.term
    shown = ShownCorrection(row.identifier, source, term, correction.who, correction.at)
    if row.is_public:
        shown.is_shown, shown.why, shown.flagged = True, correction.why, correction.flagged
        shown.title = next(iter(record.values("title")), "")
        shown.values = [statement.value for statement in correctable(record).get(term, ())]
        shown.source_values = values_at_source(record, term)
        shown.earlier_source_values = list(correction.source_values)
    state = (correction if row.is_public else correction.at, shown.source_values)
    shown.version = digest_of(msgspec.json.encode(state)).hex()
    return shown


def find_record(connection: Connection, identifier: str) -> CorrectedRecord:
    source = items.source_of_record(connection, identifier)
    row = records.by_identifier(connection, identifier) if source else None
    if source is None or row is None or row.item_id is None:
        raise UsageError(
            "correction.no_record",
            "there is no record {identifier!r}. Give the identifier that oaihub serves, which begins with oai:",
            identifier=identifier[:200],
        )
    stored = corrections.of_records(connection, [row.item_id]).get(row.item_id, [])
    return CorrectedRecord(row.item_id, source, row, _public_record(row), stored)


def read_record(store: Store, identifier: str) -> CorrectedRecord:
    with store.read() as connection:
        return find_record(connection, identifier.strip())


def list_corrections(
    store: Store,
    sources: Collection[str] | None = None,
    only_flagged: bool = False,
    skip: int = 0,
    limit: int | None = None,
) -> list[ShownCorrection]:
    """Return the corrections of these sources, or of all. Flagged ones come first, and then the newest."""
    with store.read() as connection:
        return _describe_all(connection, corrections.latest(connection, sources, only_flagged, skip, limit))


def _describe_all(connection: Connection, stored: Sequence[Correction]) -> list[ShownCorrection]:
    rows = records.by_item(connection, list({correction.item_id for correction in stored}))
    shown = []
    for correction in stored:
        row = rows[correction.item_id]
        source = items.source_of_record(connection, row.identifier) or ""
        shown.append(_describe(correction, source, row, _public_record(row)))
    return shown
