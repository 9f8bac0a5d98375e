"""Theses counted by year, discipline, level, grantor and source, for `oaihub stats` and for the charts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from oaihub_messages.translation import Text
from oaipmh.operations.catalogue.filters import Filters
from oaipmh.operations.catalogue.names import Language, name_of, source_titles
from oaipmh.store import Connection, runs
from oaipmh.store.catalogue import counts, indexing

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

    @property
    def depth(self) -> int:
        """Of a set: 1 for a category, 2 for a first level, 3 for a second."""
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


def statistics(
    connection: Connection,
    facets: Sequence[str] = FACETS,
    filters: Filters | None = None,
    language: Language = "en",
    depth: int = 3,
) -> Statistics:
    """Years and disciplines come in their own order, the others largest first."""
    if filters is None or filters == Filters():
        found = counts.totals(connection, [*facets, counts.THESES[0]])
    else:
        found = counts.within(connection, filters.specs, filters.years)
    titles = source_titles(connection) if "source" in facets else {}

    def name(facet: str, key: str) -> str:
        if not key:
            return Text("Not stated").translate(language)
        if facet == "source":
            return titles.get(key.partition(":")[2], key.partition(":")[2])
        return name_of(key, language) if facet in ("discipline", "level") else key

    tables = {}
    for facet in facets:
        rows = [Row(key, name(facet, key), theses) for (kind, key), theses in found.items() if kind == facet]
        if facet == "discipline":
            tables[facet] = sorted(row for row in rows if row.depth <= depth)
        else:
            tables[facet] = sorted(rows, key=lambda row: (not row.key, facet != "year" and -row.theses, row.key))
    is_complete = not (indexing.is_behind(connection) or runs.any_unfinished(connection))
    return Statistics(found[counts.THESES], tables, is_complete)


def sheet(found: Statistics, language: Language = "en") -> Iterator[Sequence[object]]:
    """The rows of a CSV file: a heading, the total, a warning if it is incomplete, and then every table."""
    yield tuple(text.translate(language) for text in _HEADING)
    yield "total", None, Text("All theses").translate(language), found.theses
    if not found.is_complete:
        yield "warning", None, INCOMPLETE.translate(language), None
    for facet, rows in found.tables.items():
        for row in rows:
            yield facet, None if facet == "grantor" else row.code, row.name, row.theses
