"""Counts of theses by year, discipline, level, grantor and source."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from sqlalchemy import Connection, bindparam, delete, func, select

from metadata_formats.sets import UNCLASSIFIED
from oaipmh.store import bulk
from oaipmh.store.catalogue import cards, tables
from oaipmh.store.catalogue.cards import Summary
from oaipmh.store.catalogue.tables import facet_counts
from oaipmh.store.membership import with_ancestors

#: (facet, value). The value is a setSpec, a year or a grantor. It is empty if the thesis does not state one.
Facet = tuple[str, str]
THESES = ("type", "type:thesis")
#: The sets, year and grantor of a thesis.
_Thesis = tuple[str, int | None, str]


@lru_cache(maxsize=65536)
def _set_facets(sets: str) -> frozenset[Facet]:
    specs = with_ancestors(sets.split())
    if THESES[1] not in specs:
        return frozenset()
    if any(spec.startswith("discipline:") and spec != UNCLASSIFIED for spec in specs):
        specs.discard(UNCLASSIFIED)
    level = next((spec for spec in sets.split() if spec.startswith("level:")), "")
    named = {(spec.partition(":")[0], spec) for spec in specs if spec.startswith(("discipline:", "source:"))}
    return frozenset({*named, ("level", level), THESES})


def facets_of(sets: str, year: int | None, grantor: str) -> frozenset[Facet]:
    """Return the facets that a record counts towards. A record that is not a thesis has none."""
    facets = _set_facets(sets)
    if not facets:
        return facets
    return facets | {("year", str(year or "")), ("grantor", grantor)}


def _merge_copies(copies: Sequence[Summary]) -> _Thesis:
    """Merge copies into one thesis that is in all their sets.

    The year, level and grantor come from the first copy that states them.
    """
    copies = sorted(copies, key=lambda summary: summary.id)
    dated = sorted((summary for summary in copies if summary.year), key=lambda summary: summary.marks.year is None)
    grantor = next((summary.grantor for summary in copies if summary.grantor), "")
    return " ".join(summary.sets for summary in copies), dated[0].year if dated else None, grantor


def _theses(rows: Iterable[Summary]) -> Iterable[_Thesis]:
    groups = defaultdict(list)
    for summary in rows:
        if summary.group_id is None:
            yield summary.sets, summary.year, summary.grantor
        else:
            groups[summary.group_id].append(summary)
    yield from map(_merge_copies, groups.values())


def tally(rows: Iterable[Summary]) -> Counter[Facet]:
    """Count the facets of these summaries, which must include every member of their groups."""
    return Counter(facet for thesis in _theses(rows) for facet in facets_of(*thesis))


def update_counts(connection: Connection, before: Iterable[Summary], after: Iterable[Summary]) -> None:
    """Update the stored counts, after the summaries `before` were replaced by `after`."""
    change = tally(after)
    change.subtract(tally(before))
    bulk.add_counts(connection, facet_counts, [(*facet, theses) for facet, theses in sorted(change.items()) if theses])
    if decreased := [{"f": facet, "v": value} for (facet, value), theses in change.items() if theses < 0]:
        is_facet = (facet_counts.c.facet == bindparam("f")) & (facet_counts.c.value == bindparam("v"))
        connection.execute(delete(facet_counts).where(is_facet, facet_counts.c.theses == 0), decreased)


def totals(connection: Connection, facets: Sequence[str]) -> Counter[Facet]:
    """Return the stored counts, corrected for the records that were withheld or deleted after they were indexed."""
    rows = connection.execute(select(facet_counts).where(facet_counts.c.facet.in_(facets)))
    result = Counter({(row.facet, row.value): row.theses for row in rows})
    stale = cards.stale_summaries(connection)
    affected = stale | cards.summaries_by(
        connection, "group_id", {summary.group_id for summary in stale.values() if summary.group_id}
    )
    result.subtract(tally(affected.values()))
    result.update(tally(summary for summary in affected.values() if summary.id not in stale))
    return Counter({facet: theses for facet, theses in result.items() if theses and facet[0] in facets})


def filtered_totals(connection: Connection, specs: Sequence[str], years: range | None) -> Counter[Facet]:
    """Count the theses that are in all these sets and in one of these years. This reads every summary."""
    column, is_current = tables.summaries.c, ~cards.is_stale(connection)
    thesis_columns = (column.sets, column.year, column.grantor)
    ungrouped = (
        select(*thesis_columns, func.count()).where(is_current, column.group_id.is_(None)).group_by(*thesis_columns)
    )
    # This is only a prefilter. The exact test is in the loop below.
    ungrouped = ungrouped.where(*(column.sets.contains(spec, autoescape=True) for spec in specs))
    if years is not None:
        ungrouped = ungrouped.where(column.year >= years.start, column.year < years.stop)
    grouped = connection.execute(select(tables.summaries).where(is_current, column.group_id.is_not(None)))
    rows = [(*thesis, 1) for thesis in _theses(Summary(*row) for row in grouped)]
    wanted = {(spec.partition(":")[0], spec) for spec in specs}
    result: Counter[Facet] = Counter()
    for sets, year, grantor, theses in (*rows, *connection.execute(ungrouped)):
        if wanted <= _set_facets(sets) and (years is None or (year or 0) in years):
            for facet in facets_of(sets, year, grantor):
                result[facet] += theses
    return result
