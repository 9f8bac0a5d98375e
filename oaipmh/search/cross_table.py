"""Theses counted by two facets at once, such as the yearly table of universities by discipline."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from metadata_formats.sets import TREES
from oaihub_messages.translation import Text
from oaipmh.errors import UsageError
from oaipmh.search import Filters, Language
from oaipmh.search.ranking import LAST_YEAR
from oaipmh.search.statistics import DERIVED_FACETS, INCOMPLETE, Row, names_of, statistics
from oaipmh.store import Connection
from oaipmh.store.catalogue.facet_values import THESIS
from oaipmh.store.catalogue.facets import load

#: The facets that can be rows or columns, with their headings.
HEADINGS = {
    "grantor": Text("University"),
    "discipline": Text("Discipline"),
    "discipline2022": Text("Discipline (2022 catalogue)"),
    "isced": Text("Field of education (ISCED-F 2013)"),
    "level": Text("Degree level"),
    "year": Text("Year"),
    "source": Text("Source"),
    "language": Text("Language"),
    "access": Text("Access"),
}
_FILTER_HEADINGS = HEADINGS | {"institution": HEADINGS["grantor"], "custom": Text("Set")}
TOTAL = Text("Total")
#: Excel has 16,384 columns.
_MAX_COLUMNS, _MAX_CELLS = 16_000, 2_000_000


class CrossTable(NamedTuple):
    row_facet: str
    column_facet: str
    #: Each with its total, in which a thesis counts once.
    rows: list[Row]
    columns: list[Row]
    cells: Counter[tuple[str, str]]
    theses: int
    #: The chosen filters, as one sentence.
    filters: str
    notes: list[str]

    def counts(self, row: Row) -> list[int]:
        return [self.cells[row.key, column.key] for column in self.columns]


def _describe(connection: Connection, filters: Filters, language: Language) -> str:
    chosen = []
    for spec in filters.specs:
        if heading := _FILTER_HEADINGS.get(top := spec.partition(":")[0]):
            name = names_of(connection, top, [spec], language)[spec]
            chosen.append((heading, Row(spec, name, 0).label(top)))
    if years := filters.years:
        first, last = years[0] if years[0] > 1 else "", years[-1] if years[-1] < LAST_YEAR else ""
        chosen.append((HEADINGS["year"], f"{first}" if first == last else f"{first}–{last}"))
    stated = "; ".join(f"{heading.translate(language)} = {value}" for heading, value in chosen)
    return Text("Filters: {filters}").translate(language).format(filters=stated or Text("none").translate(language))


def _notes(table: CrossTable, inferred: int, is_complete: bool, language: Language) -> Iterator[str]:
    """Yield what a reader must know to understand the figures."""
    if not is_complete:
        yield INCOMPLETE.translate(language)
    yield Text("A thesis that several sources hold counts once.").translate(language)
    axes = {table.row_facet: table.rows, table.column_facet: table.columns}
    if any(sum(row.theses for row in rows) != table.theses for rows in axes.values()):
        text = Text("A thesis may be in several rows or columns, but counts once in a total. So cells need not add up.")
        yield text.translate(language)
    if inferred and axes.keys() & set(TREES):
        text = Text("Theses with an inferred discipline are included: {count:,}.")
        yield text.translate(language).format(count=inferred)
    if estimated := sum(row.derived for row in axes.get("year", ())):
        yield Text("Theses with an estimated year are included: {count:,}.").translate(language).format(count=estimated)


def cross_table(
    connection: Connection, rows: str, columns: str, filters: Filters, language: Language = "en", depth: int = 1
) -> CrossTable:
    """Count the theses by two of `HEADINGS`. `depth` is the number of levels of disciplines."""
    if rows == columns:
        raise UsageError("report.same_facet", "the rows and the columns must differ.")
    totals, index = statistics(connection, (rows, columns), filters, language, depth), load(connection)
    height, width = len(totals.tables[rows]), len(totals.tables[columns])
    if width > _MAX_COLUMNS or height * width > _MAX_CELLS:
        raise UsageError(
            "report.too_large",
            "the table would have {rows:,} rows and {columns:,} columns. Narrow it with a filter.",
            rows=height,
            columns=width,
        )
    cells = index.cross(rows, columns, index.select((THESIS, *filters.specs), filters.years))
    stated = _describe(connection, filters, language)
    table = CrossTable(rows, columns, totals.tables[rows], totals.tables[columns], cells, totals.theses, stated, [])
    return table._replace(notes=list(_notes(table, totals.inferred, totals.is_complete, language)))


def in_chinese(rows: Iterable[Sequence[object]]) -> Iterator[Sequence[object]]:
    """Yield the rows of `csv_rows`, with Chinese in place of the keys in their first column."""
    names = HEADINGS | {"total": TOTAL, "warning": Text("Warning")}
    for facet, derived in DERIVED_FACETS.items():
        text = Text("{facet}, estimated") if facet == "year" else Text("{facet}, inferred")
        names[derived] = text.format(facet=HEADINGS[facet])
    for key, *rest in rows:
        yield names[str(key)].zh if key in names else key, *rest


def sheet_rows(table: CrossTable, language: Language = "en") -> Iterator[Sequence[object]]:
    """Yield the rows of a CSV file or a sheet: the table with its totals, an empty row, the filters and the notes."""
    total, headings = TOTAL.translate(language), (column.label(table.column_facet) for column in table.columns)
    yield Text("code").translate(language), HEADINGS[table.row_facet].translate(language), *headings, total
    for row in table.rows:
        yield row.code_in(table.row_facet), row.name, *table.counts(row), row.theses
    yield None, total, *(column.theses for column in table.columns), table.theses
    yield ()
    for note in (table.filters, *table.notes):
        yield (note,)
