"""Finding records in the catalogue. Their content always comes from `records`, and only while they are live."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from metadata_formats import Record, stored
from oaipmh.store.catalogue import cards, tables, words
from oaipmh.store.catalogue.cards import among
from oaipmh.store.catalogue.tokens import Phrase, phrases, set_token
from oaipmh.store.membership import EVERYTHING
from oaipmh.store.tables import records


class Copy(NamedTuple):
    """A record, as a list shows it."""

    item_id: int
    identifier: str
    sets: list[str]
    record: Record

    @property
    def source(self) -> str:
        return source_in(self.sets)

    @property
    def year(self) -> int | None:
        return cards.year_of(self.record)


def source_in(sets: list[str]) -> str:
    return next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))


def copy_of(item_id: int, identifier: str, sets: str, content: bytes) -> Copy:
    return Copy(item_id, identifier, sets.split(), stored.decode(content))


def served(connection: Connection, item_ids: Collection[int]) -> dict[int, Copy]:
    row = records.c
    query = select(row.item_id, row.identifier, row.sets, row.content).where(row.live)
    return {each.item_id: copy_of(*each) for each in among(connection, query, row.item_id, item_ids)}


def with_copies(connection: Connection, item_ids: Sequence[int]) -> list[list[Copy]]:
    """Each record that is served, followed by its sure copies."""
    groups = {card.id: card.group_id for card in cards.by(connection, "id", item_ids).values() if card.group_id}
    mates = cards.by(connection, "group_id", set(groups.values()))
    found = served(connection, {*item_ids, *mates})
    shown = [card for _, card in sorted(mates.items()) if card.id in found]
    return [
        [found[first], *(found[card.id] for card in shown if card.group_id == groups.get(first) and card.id != first)]
        for first in item_ids
        if first in found
    ]


def copies_of(connection: Connection, record_id: int) -> list[Copy]:
    """The other served records of the same thesis."""
    found = with_copies(connection, list(cards.by(connection, "record_id", [record_id])))
    return found[0][1:] if found else []


def matches(connection: Connection, typed: str, specs: Sequence[str], years: range | None, limit: int) -> list[int]:
    """The items of the first theses that match, one copy of each: by title, then otherwise; the newest first."""
    sought = phrases(typed)
    if typed.strip() and not sought:
        return []
    filters = [Phrase((set_token(spec),)) for spec in specs or ([] if sought else [EVERYTHING])]
    dialect, places, gone = words.dialect(connection), words.places(years), cards.departed(connection)
    card = tables.cards.c
    theses: dict[int, int] = {}
    for in_title, anywhere in [(sought, filters)] * bool(sought) + [([], sought + filters)]:
        # Copies and departed records take up places, so a first try may bring too few.
        reach, done = limit + limit // 4 + len(gone), 0
        while len(theses) < limit:
            ids = [words.card_at(place) for place in dialect.find(connection, in_title, anywhere, places, reach)]
            fresh = [each for each in ids[done:] if each not in gone]
            groups = dict(among(connection, select(card.id, card.group_id), card.id, fresh))
            for each in fresh:
                theses.setdefault(groups[each] or each, each)
            if len(ids) < reach:
                break
            reach, done = reach * 2, reach
    return list(theses.values())[:limit]
