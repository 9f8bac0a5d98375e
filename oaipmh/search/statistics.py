"""Theses counted by year, discipline, level, grantor and source, for `oaihub stats` and for the charts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from metadata_formats.sets import TREES, UNCLASSIFIED
from oaihub_messages.translation import Text
from oaipmh.search import Filters, Language, set_name_in, source_titles
from oaipmh.store import Connection, runs
from oaipmh.store.catalogue import indexing, queries

FACETS = ("year", "discipline", "level", "grantor", "source")
_HEADING = (Text("by"), Text("code"), Text("name"), Text("theses"))
INCOMPLETE = Text(
    "These figures are incomplete: a harvest or an import has not ended, or its records are still being indexed."
)


class Row(NamedTuple):
    #: A setSpec, a year or a grantor; empty for the theses that state none.
    key: str
    name: str
    theses: int
    #: How many of them have this discipline only by inference, or this year only by estimate.
    derived: int = 0

    @property
    def depth(self) -> int:
        """The depth of a discipline: 1 for a category, 2 for the first level, 3 for the second."""
        return self.key.count(":")

    @property
    def parent(self) -> str:
        return self.key.rpartition(":")[0]

    @property
    def code(self) -> str:
        return self.key.rpartition(":")[2]


class Statistics(NamedTuple):
    #: Sure copies count once.
    theses: int
    tables: dict[str, list[Row]]
    #: False while records are arriving, or are stored but not yet counted.
    is_complete: bool
    #: The theses that are in some discipline only by inference.
    inferred: int


def statistics(
    connection: Connection,
    facets: Sequence[str] = FACETS,
    filters: Filters | None = None,
    language: Language = "en",
    depth: int = 3,
) -> Statistics:
    """Count the theses by each facet. Years and disciplines are in their own order; other rows are largest first.

    A facet is one of `FACETS` or of `TREES`.
    """
    if filters is None or filters == Filters():
        derived = [queries.DERIVED_FACETS[facet] for facet in facets if facet in queries.DERIVED_FACETS]
        totals = queries.totals(connection, [*facets, *derived, queries.THESES[0]])
    else:
        totals = queries.filtered_totals(connection, filters.specs, filters.years)
    titles = source_titles(connection) if "source" in facets else {}

    def name(facet: str, key: str) -> str:
        if not key:
            return set_name_in(UNCLASSIFIED, language) if facet in TREES else Text("Not stated").translate(language)
        if facet == "source":
            return titles.get(key.partition(":")[2], key.partition(":")[2])
        return set_name_in(key, language) if facet in (*TREES, "level") else key

    tables = {}
    for facet in facets:
        rows = [
            Row(key, name(facet, key), theses, totals[queries.DERIVED_FACETS.get(facet, ""), key])
            for (kind, key), theses in totals.items()
            if kind == facet
        ]
        if facet in TREES:
            tables[facet] = sorted((row for row in rows if row.depth <= depth), key=lambda row: (not row.key, row.key))
        else:
            tables[facet] = sorted(rows, key=lambda row: (not row.key, 0 if facet == "year" else -row.theses, row.key))
    is_complete = not (indexing.is_behind(connection) or runs.any_unfinished(connection))
    return Statistics(totals[queries.THESES], tables, is_complete, totals[queries.INFERRED_THESES])


def csv_rows(figures: Statistics, language: Language = "en") -> Iterator[Sequence[object]]:
    """Yield the rows of a CSV file: a heading, the total, a warning if it is incomplete, and then every table.

    The inferred disciplines and estimated years of a table follow it, as a table of their own.
    """
    yield tuple(text.translate(language) for text in _HEADING)
    yield "total", None, Text("All theses").translate(language), figures.theses
    if not figures.is_complete:
        yield "warning", None, INCOMPLETE.translate(language), None
    for facet, rows in figures.tables.items():
        for row in rows:
            yield facet, None if facet == "grantor" else row.code, row.name, row.theses
        for row in rows:
            if row.derived:
                yield queries.DERIVED_FACETS[facet], row.code, row.name, row.derived
