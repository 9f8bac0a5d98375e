"""Theses by year, discipline, level, grantor and source. `facets_of` alone says what a thesis counts towards."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from metadata_formats.sets import UNCLASSIFIED
from oaipmh.store import bulk
from oaipmh.store.catalogue import cards, tables
from oaipmh.store.catalogue.cards import Card
from oaipmh.store.catalogue.tables import counts
from oaipmh.store.membership import with_ancestors

#: (facet, value). For a facet that is a kind of set the value is a setSpec. It is empty where a thesis has none.
Facet = tuple[str, str]
THESES = ("type", "type:thesis")


@lru_cache(maxsize=65536)
def _set_facets(sets: str) -> frozenset[Facet]:
    specs = with_ancestors(sets.split())
    if any(spec.startswith("discipline:") and spec != UNCLASSIFIED for spec in specs):
        specs.discard(UNCLASSIFIED)
    level = next((spec for spec in sets.split() if spec.startswith("level:")), "")
    named = {(spec.partition(":")[0], spec) for spec in specs if spec.startswith(("discipline:", "source:"))}
    return frozenset({*named, ("level", level), THESES} if THESES[1] in specs else ())


def facets_of(sets: str, year: int | None, grantor: str) -> frozenset[Facet]:
    """Nothing, if it is not a thesis."""
    found = _set_facets(sets)
    return found and found | {("year", str(year or "")), ("grantor", grantor)}


def _merged(copies: Sequence[Card]) -> tuple[str, int | None, str]:
    """Copies are one thesis, in all their sets. Year, level and grantor come from the first copy to state them."""
    copies = sorted(copies, key=lambda card: card.id)
    dated = sorted((card for card in copies if card.year), key=lambda card: card.marks.year is None)
    grantor = next((card.grantor for card in copies if card.grantor), "")
    return " ".join(card.sets for card in copies), dated[0].year if dated else None, grantor


def _theses(found: Iterable[Card]) -> Iterable[tuple[str, int | None, str]]:
    groups = defaultdict(list)
    for card in found:
        if card.group_id is None:
            yield card.sets, card.year, card.grantor
        else:
            groups[card.group_id].append(card)
    yield from map(_merged, groups.values())


def tally(found: Iterable[Card]) -> Counter[Facet]:
    """The cards must be whole groups."""
    return Counter(facet for thesis in _theses(found) for facet in facets_of(*thesis))


def revise(connection: Connection, before: Iterable[Card], after: Iterable[Card]) -> None:
    change = tally(after)
    change.subtract(tally(before))
    query = select(counts).where(counts.c.facet.in_({facet for facet, _ in change}), counts.c.value.in_(bulk.EACH))
    have = {(row.facet, row.value) for row in bulk.for_each(connection, query, sorted({value for _, value in change}))}
    if new := [{"facet": facet, "value": value, "theses": 0} for facet, value in change.keys() - have]:
        connection.execute(insert(counts), new)
    named = (counts.c.facet == bindparam("f")) & (counts.c.value == bindparam("v"))
    if rows := [{"f": facet, "v": value, "more": more} for (facet, value), more in change.items() if more]:
        connection.execute(update(counts).where(named).values(theses=counts.c.theses + bindparam("more")), rows)
    if fallen := [{"f": facet, "v": value} for (facet, value), more in change.items() if more < 0]:
        connection.execute(delete(counts).where(named, counts.c.theses == 0), fallen)


def totals(connection: Connection, facets: Sequence[str]) -> Counter[Facet]:
    """From the running counts, less the records that have left since."""
    rows = connection.execute(select(counts).where(counts.c.facet.in_(facets)))
    found = Counter({(row.facet, row.value): row.theses for row in rows})
    gone = cards.departed(connection)
    touched = gone | cards.by(connection, "group_id", {card.group_id for card in gone.values() if card.group_id})
    found.subtract(tally(touched.values()))
    found.update(tally(card for card in touched.values() if card.id not in gone))
    return Counter({facet: theses for facet, theses in found.items() if theses and facet[0] in facets})


def within(connection: Connection, specs: Sequence[str], years: range | None) -> Counter[Facet]:
    """The counts of the theses that are in all of these sets and one of these years. This reads every card."""
    card, present = tables.cards.c, ~cards.is_departed(connection)
    alike = (card.sets, card.year, card.grantor)
    alone = select(*alike, func.count()).where(present, card.group_id.is_(None)).group_by(*alike)
    # Only to spare work: the test that decides is below.
    alone = alone.where(*(card.sets.contains(spec, autoescape=True) for spec in specs))
    if years is not None:
        alone = alone.where(card.year >= years.start, card.year < years.stop)
    grouped = connection.execute(select(tables.cards).where(present, card.group_id.is_not(None)))
    rows = [(*thesis, 1) for thesis in _theses(Card(*row) for row in grouped)]
    wanted = {(spec.partition(":")[0], spec) for spec in specs}
    found: Counter[Facet] = Counter()
    for sets, year, grantor, theses in (*rows, *connection.execute(alone)):
        if wanted <= _set_facets(sets) and (years is None or (year or 0) in years):
            for facet in facets_of(sets, year, grantor):
                found[facet] += theses
    return found
