"""Lists the served records that lack a field, with what a source's staff need to find each in their own files."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from metadata_formats import FORMATS, Record, stored
from metadata_formats.consumers import missing_fields
from metadata_formats.disciplines import is_inferred
from metadata_formats.record import main_date
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.tabular.xlsx_writing import MEDIA_TYPE, xlsx_bytes
from oaihub_messages.translation import Language, Text
from oaipmh.corrections.edits import term_for
from oaipmh.ingest.commit import unnumbered
from oaipmh.ingest.file_record_keys import is_derived, without_suffix
from oaipmh.quality.readiness import GAPS
from oaipmh.store import Connection, Store, file_places, items, published, sources
from oaipmh.store.published import PublishedRecord
from oaipmh.store.sources import Source

_PAGE_SIZE = 500
_HEADINGS = (
    Text("Source"),
    Text("Identifier at the source"),
    Text("Row key"),
    Text("Title"),
    Text("Author"),
    Text("Date"),
    Text("File"),
    Text("Place in the file"),
    Text("Identifier in oaihub"),
)
#: The writer and the media type, by the file's ending.
FILES: dict[str, tuple[Callable[[Iterator[Sequence[object]]], bytes], str]] = {
    "csv": (lambda rows: b"".join(csv_lines(rows)), "text/csv"),
    "xlsx": (xlsx_bytes, MEDIA_TYPE),
}
#: The fields of the readiness report, each with its name there. Its "subject" is wider than the term.
_GAPS = {"subjectOrDiscipline" if field == "subject" else field: field for field in GAPS}


def field_named(word: str, store: Store) -> str:
    return word if word in (*_GAPS, "statedDiscipline") else term_for(word, store.settings.extensions)


def lacks(record: Record, field: str) -> bool:
    """True if the record lacks a field, as the quality report counts it. Any date is a date, for example."""
    if field in _GAPS:
        return _GAPS[field] in missing_fields(record)
    if field == "statedDiscipline":
        return all(is_inferred(s) or len(s.code or "") <= 2 for s in record.all("discipline"))
    if field == "degreeLevel":
        return not any(statement.code for statement in record.all(field))
    return all(statement.name != field for statement in record.statements)


def _lacking(
    connection: Connection, formats: int, source: Source, field: str, theses_only: bool
) -> Iterator[tuple[PublishedRecord, Record]]:
    for row in published.all_records(connection, published.Selection(formats, f"source:{source.name}")):
        if row.content is not None and (not theses_only or "type:thesis" in row.sets.split()):
            record = stored.decode(row.content)
            if lacks(record, field):
                yield row, record


def missing_rows(
    store: Store,
    name: str | None,
    field: str,
    theses_only: bool = True,
    language: Language = "en",
    translated: Callable[[str], str] = str,
    after_listing: int = -1,
) -> Iterator[Sequence[object]]:
    """Yield the headings, and a row for each such record of one source or of all. `translated` words a place.

    The file and the place are given only for the imports after `after_listing`.
    """
    yield [heading.translate(language) for heading in _HEADINGS]
    with store.read() as connection:
        for source in [sources.require(connection, name)] if name else sources.all_sources(connection):
            found = _lacking(connection, store.format_mask(FORMATS), source, field, theses_only)
            while page := list(islice(found, _PAGE_SIZE)):
                known = items.by_identifier(connection, source.id, [row.source_identifier or "" for row, _ in page])
                places = file_places.of_items(connection, [item.id for item in known.values()])
                for row, record in page:
                    key, date = row.source_identifier or "", main_date(record)
                    place = places.get(known[key].id)
                    is_row = place is not None and place.is_row
                    if known[key].listing <= after_listing:
                        place = None
                    own = record.values("landingPage", "identifier", "callNumber")[:1]
                    yield [
                        source.name,
                        "".join(own) if is_row or is_derived(key) else unnumbered(key),
                        without_suffix(key) if is_row and not key.startswith("hash:") else None,
                        "; ".join(record.values("title")),
                        "; ".join(record.values("creator")),
                        date.value if date else None,
                        place.file if place else None,
                        translated(place.place) if place else None,
                        row.identifier,
                    ]
