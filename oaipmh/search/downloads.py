"""Search results as data: the JSON of the API and of `oaihub search`, and files for sheets and reference managers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from metadata_formats.access import access_of
from metadata_formats.sets import TREES, tree_of
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.writers.citations import CITATION_FORMATS, write_citations
from oaipmh.search.filters import COLUMN_OF, discipline_filter
from oaipmh.search.results import Hit, Search
from oaipmh.store.catalogue import DERIVED

#: The most results in one file from the web.
MAX_DOWNLOAD = 1000
_CSV_COLUMNS = (
    "title creators advisors grantor university year type level disciplines languages access url identifier source"
)


def describe(hit: Hit) -> dict[str, Any]:
    """Return a result as JSON. The values that it can be filtered by are those of all its copies together."""
    first, *copies = hit.copies
    record, access = first.record, access_of(first.record)
    disciplines = hit.deepest("discipline")
    return {
        "identifier": first.identifier,
        "source": first.source,
        "title": next(iter(record.values("title")), None),
        "creators": record.values("creator"),
        "advisors": record.values("advisor"),
        "grantor": hit.grantor,
        "university": hit.code("institution"),
        "year": hit.year,
        "type": hit.code("type"),
        "level": hit.code("level"),
        "disciplines": hit.codes("discipline"),
        "inferred_disciplines": [spec.rpartition(":")[2] for spec in disciplines if hit.is_inferred(spec)],
        "languages": hit.codes("language"),
        "access": hit.code("access"),
        "url": access.landing_page or next((file.url for file in access.files), None),
        "sets": first.sets,
        "copies": [copy.identifier for copy in copies],
    }


def facet_counts(search: Search) -> dict[str, list[dict[str, Any]]]:
    """Return each filter's values with their counts, largest first. Disciplines are those of the filter's tree."""
    tree = next(filter(None, map(tree_of, search.filters.specs)), TREES[0])
    facets = {}
    for name, column in (COLUMN_OF | {"discipline": tree}).items():
        counts = sorted(search.count(column).items(), key=lambda counted: (-counted[1], counted[0]))
        facets[name] = [
            {"value": (key.zfill(4) if name == "year" else discipline_filter(key)) if key else None, "count": count}
            for key, count in counts
            if not key.startswith(DERIVED)
        ]
    return facets


def _csv(hits: Sequence[Hit]) -> Iterator[bytes]:
    columns = _CSV_COLUMNS.split()
    rows = ([described[column] for column in columns] for described in map(describe, hits))
    return csv_lines(
        [columns, *(["; ".join(cell) if isinstance(cell, list) else cell for cell in row] for row in rows)]
    )


def _citations(name: str, hits: Sequence[Hit]) -> Iterator[bytes]:
    return write_citations(name, ((hit.first.identifier, hit.first.record) for hit in hits))


class Download(NamedTuple):
    label: str
    extension: str
    content_type: str
    write: Callable[[Sequence[Hit]], Iterable[bytes]]


DOWNLOADS = {"csv": Download("CSV", "csv", "text/csv; charset=utf-8", _csv)} | {
    name: Download(kind.label, kind.extension, kind.content_type, partial(_citations, name))
    for name, kind in CITATION_FORMATS.items()
}
