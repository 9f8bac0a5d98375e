"""Theses counted by year, discipline, level, grantor and source, for `oaihub stats` and for the charts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from babel import Locale

from metadata_formats.access import STATUSES
from metadata_formats.normalisers.languages import language_tag
from metadata_formats.sets import TREES, UNCLASSIFIED
from metadata_formats.university_list import INSTITUTION
from oaihub_messages.translation import Text
from oaipmh.provider import set_names
from oaipmh.search import Filters, Language, set_name_in, source_titles
from oaipmh.store import Connection, runs, universities
from oaipmh.store.catalogue import DERIVED, indexing
from oaipmh.store.catalogue.facet_values import INFERRED, THESIS
from oaipmh.store.catalogue.facets import load

FACETS = ("year", "discipline", "level", "grantor", "source")
#: For each of these facets, the name of the table of theses whose value the source did not state.
DERIVED_FACETS = {"year": "estimated year"} | {top: f"inferred {top}" for top in TREES}
_HEADING = (Text("by"), Text("code"), Text("name"), Text("theses"))
INCOMPLETE = Text(
    "These figures are incomplete: a harvest or an import has not ended, or its records are still being indexed."
)


class Row(NamedTuple):
    #: A setSpec, a year, or a grantor that has no university; empty for the theses that state none.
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

    def code_in(self, facet: str) -> str | None:
        """Return the code, or None for a grantor that has no university."""
        return self.code if facet != "grantor" or self.key.startswith(f"{INSTITUTION}:") else None

    def label(self, facet: str) -> str:
        return f"{self.code} {self.name}" if facet in TREES and self.code.isdecimal() else self.name


class Statistics(NamedTuple):
    #: Sure copies count once.
    theses: int
    tables: dict[str, list[Row]]
    #: False while records are arriving, or are stored but not yet counted.
    is_complete: bool
    #: The theses that are in some discipline only by inference.
    inferred: int


def names_of(connection: Connection, facet: str, keys: Sequence[str], language: Language) -> dict[str, str]:
    """Return the name of each key of a facet. A university has its own name in every language."""
    codes, names = {key: key.partition(":")[2] for key in keys if key}, {}
    if facet in ("grantor", INSTITUTION):
        found = universities.by_code(connection, (codes[key] for key in codes if key.startswith(f"{INSTITUTION}:")))
        names = {university.set_spec: university.name for university in found.values()}
    elif facet == "source":
        titles = source_titles(connection)
        names = {key: titles.get(name, name) for key, name in codes.items()}
    elif facet == "custom":
        names = set_names.names_of(connection, keys)
    elif facet == "language":
        names = {
            key: str(Locale(language).languages.get(language_tag(code) or code, code)) for key, code in codes.items()
        }
    elif facet == "access":
        names = {
            key: STATUSES[code].chinese if language == "zh" else STATUSES[code].english for key, code in codes.items()
        }
    elif facet != "year":
        names = {key: set_name_in(key, language) for key in codes}
    unstated = set_name_in(UNCLASSIFIED, language) if facet in TREES else Text("Not stated").translate(language)
    return {key: names.get(key, key) or unstated for key in keys}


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
    filters, index = filters or Filters(), load(connection)
    chosen = index.select((THESIS, *filters.specs), filters.years).nonzero()[0]
    tables = {}
    for facet in facets:
        counts = index.count(facet, chosen)
        derived = {key[1:]: counts.pop(key) for key in list(counts) if facet in DERIVED_FACETS and key[:1] == DERIVED}
        names = names_of(connection, facet, list(counts), language)
        rows = [Row(key, names[key], theses, derived.get(key, 0)) for key, theses in counts.items()]
        if facet in TREES:
            tables[facet] = sorted((row for row in rows if row.depth <= depth), key=lambda row: (not row.key, row.key))
        else:
            tables[facet] = sorted(rows, key=lambda row: (not row.key, 0 if facet == "year" else -row.theses, row.key))
    is_complete = not (indexing.is_behind(connection) or runs.any_unfinished(connection))
    return Statistics(len(chosen), tables, is_complete, index.count("type", chosen)[INFERRED])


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
            yield facet, row.code_in(facet), row.name, row.theses
        for row in rows:
            if row.derived:
                yield DERIVED_FACETS[facet], row.code, row.name, row.derived
