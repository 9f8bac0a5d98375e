"""Searches the catalogue, and counts theses by year, discipline, level, grantor and source.

The content of each result is read from `records`, and only if the record is live.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, select

from metadata_formats import Record, stored
from metadata_formats.sets import TREES, UNCLASSIFIED, with_ancestors
from oaipmh.store import bulk, catalogue
from oaipmh.store.catalogue import DERIVED, ESTIMATED_YEAR, Summary, facet_counts, rows_with, word_index
from oaipmh.store.catalogue.word_index import Phrase, parse_query, set_token
from oaipmh.store.set_membership import ROOT_SET
from oaipmh.store.tables import records

#: (facet, value). The value is a setSpec, a year or a grantor. It is empty if the thesis does not state one.
Facet = tuple[str, str]
THESES = ("type", "type:thesis")
#: The theses that are in some discipline only by inference.
INFERRED_THESES = ("type", "inferred")
#: For each of these facets, another one counts the theses whose value the source did not state.
DERIVED_FACETS = {"year": "estimated year"} | {top: f"inferred {top}" for top in TREES}
#: The sets, year and grantor of a thesis.
_Thesis = tuple[str, int | None, str]


class ListedRecord(NamedTuple):
    """A served record, as it is shown in a list of results."""

    item_id: int
    identifier: str
    sets: list[str]
    record: Record

    @property
    def source(self) -> str:
        return source_name(self.sets)

    @property
    def year(self) -> int | None:
        return catalogue.year_of(self.record)


def source_name(sets: list[str]) -> str:
    return next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))


def served_records(connection: Connection, item_ids: Collection[int]) -> dict[int, ListedRecord]:
    """Return those of these items' records that are served, by item id."""
    row = records.c
    query = select(row.item_id, row.identifier, row.sets, row.content).where(row.live)
    return {
        item_id: ListedRecord(item_id, identifier, sets.split(), stored.decode(content))
        for item_id, identifier, sets, content in rows_with(connection, query, row.item_id, item_ids)
    }


def with_copies(connection: Connection, item_ids: Sequence[int]) -> list[list[ListedRecord]]:
    """Return a list for each of these records that is served: the record, followed by its sure copies."""
    groups = {
        summary.id: summary.group_id
        for summary in catalogue.summaries_by(connection, "id", item_ids).values()
        if summary.group_id
    }
    members = catalogue.summaries_by(connection, "group_id", set(groups.values()))
    listed = served_records(connection, {*item_ids, *members})
    shown = [summary for _, summary in sorted(members.items()) if summary.id in listed]
    return [
        [
            listed[item_id],
            *(
                listed[summary.id]
                for summary in shown
                if summary.group_id == groups.get(item_id) and summary.id != item_id
            ),
        ]
        for item_id in item_ids
        if item_id in listed
    ]


def copies_of(connection: Connection, record_id: int) -> list[ListedRecord]:
    """Return the other served records of the same thesis."""
    theses = with_copies(connection, list(catalogue.summaries_by(connection, "record_id", [record_id])))
    return theses[0][1:] if theses else []


def search(connection: Connection, text: str, specs: Sequence[str], years: range | None, limit: int) -> list[int]:
    """Return the item ids of the first theses that match, one copy of each.

    Matches in the title come before the others. Within each part, the newest come first.
    """
    wanted = parse_query(text)
    if text.strip() and not wanted:
        return []
    filters = [Phrase((set_token(spec),)) for spec in specs or ([] if wanted else [ROOT_SET])]
    index, key_range, stale = (
        word_index.index_for(connection),
        word_index.row_keys(years),
        catalogue.stale_summaries(connection),
    )
    column = catalogue.summaries.c
    theses: dict[int, int] = {}
    passes = [(wanted, filters), ([], wanted + filters)] if wanted else [([], filters)]
    for in_title, anywhere in passes:
        # Copies and stale summaries count towards the index's limit, so it may have to be asked for more.
        row_limit, done = limit + limit // 4 + len(stale), 0
        while len(theses) < limit:
            ids = [
                word_index.item_id_in(key) for key in index.find(connection, in_title, anywhere, key_range, row_limit)
            ]
            new_ids = [item_id for item_id in ids[done:] if item_id not in stale]
            groups = dict(rows_with(connection, select(column.id, column.group_id), column.id, new_ids))
            for item_id in new_ids:
                theses.setdefault(groups[item_id] or item_id, item_id)
            if len(ids) < row_limit:
                break
            row_limit, done = row_limit * 2, row_limit
    return list(theses.values())[:limit]


@lru_cache(maxsize=65536)
def _set_facets(sets: str) -> frozenset[Facet]:
    words = sets.split()
    specs = with_ancestors(word for word in words if not word.startswith(DERIVED))
    if THESES[1] not in specs:
        return frozenset()
    if any(spec.startswith("discipline:") and spec != UNCLASSIFIED for spec in specs):
        specs.discard(UNCLASSIFIED)
    level = next((spec for spec in words if spec.startswith("level:")), "")
    facets = {("level", level), THESES, *((top, "") for top in TREES[1:] if top not in specs)}
    for spec in specs:
        top, _, code = spec.partition(":")
        if code and (top in TREES or top == "source"):
            facets.add((top, spec))
            if DERIVED + spec in words:
                facets |= {(DERIVED_FACETS[top], spec), INFERRED_THESES}
    return frozenset(facets)


def facets_of(sets: str, year: int | None, grantor: str) -> frozenset[Facet]:
    """Return the facets that a record counts towards. A record that is not a thesis has none."""
    facets = _set_facets(sets)
    if not facets:
        return facets
    estimated = [(DERIVED_FACETS["year"], str(year))] if year and ESTIMATED_YEAR in sets.split() else []
    return facets | {("year", str(year or "")), ("grantor", grantor), *estimated}


def _merge_copies(copies: Sequence[Summary]) -> _Thesis:
    """Merge copies into one thesis that is in all their sets.

    The year, level and grantor come from the first copy that states them. A set is inferred if no copy states it.
    """
    copies = sorted(copies, key=lambda summary: summary.id)
    dated = sorted((summary for summary in copies if summary.year), key=lambda summary: summary.marks.year is None)
    grantor = next((summary.grantor for summary in copies if summary.grantor), "")
    words = [summary.sets.split() for summary in copies]
    stated = {DERIVED + spec for own in words for spec in with_ancestors(own) if DERIVED + spec not in own}
    merged = [word for own in words for word in own if word not in stated and word != ESTIMATED_YEAR]
    if dated and ESTIMATED_YEAR in dated[0].sets.split():
        merged.append(ESTIMATED_YEAR)
    return " ".join(merged), dated[0].year if dated else None, grantor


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
    stale = catalogue.stale_summaries(connection)
    affected = stale | catalogue.summaries_by(
        connection, "group_id", {summary.group_id for summary in stale.values() if summary.group_id}
    )
    result.subtract(tally(affected.values()))
    result.update(tally(summary for summary in affected.values() if summary.id not in stale))
    return Counter({facet: theses for facet, theses in result.items() if theses and facet[0] in facets})


def filtered_totals(connection: Connection, specs: Sequence[str], years: range | None) -> Counter[Facet]:
    """Count the theses that are in all these sets and in one of these years. This reads every summary."""
    column, is_current = catalogue.summaries.c, ~catalogue.is_stale(connection)
    thesis_columns = (column.sets, column.year, column.grantor)
    ungrouped = (
        select(*thesis_columns, func.count()).where(is_current, column.group_id.is_(None)).group_by(*thesis_columns)
    )
    # This is only a prefilter. The exact test is in the loop below.
    ungrouped = ungrouped.where(*(column.sets.contains(spec, autoescape=True) for spec in specs))
    if years is not None:
        ungrouped = ungrouped.where(column.year >= years.start, column.year < years.stop)
    grouped = connection.execute(select(catalogue.summaries).where(is_current, column.group_id.is_not(None)))
    rows = [(*thesis, 1) for thesis in _theses(Summary(*row) for row in grouped)]
    wanted = {(spec.partition(":")[0], spec) for spec in specs}
    result: Counter[Facet] = Counter()
    for sets, year, grantor, theses in (*rows, *connection.execute(ungrouped)):
        if wanted <= _set_facets(sets) and (years is None or (year or 0) in years):
            for facet in facets_of(sets, year, grantor):
                result[facet] += theses
    return result
