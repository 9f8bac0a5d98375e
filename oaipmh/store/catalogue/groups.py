"""Pairs of cards that may be one thesis, and the groups that sure pairs and operators' decisions make."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import msgspec
from sqlalchemy import Connection, Table, bindparam, delete, insert, select, update

from metadata_formats import matching
from oaipmh.store import bulk
from oaipmh.store.catalogue import cards, counts, tables
from oaipmh.store.catalogue.cards import Card, among
from oaipmh.store.catalogue.tables import decisions, keys, pairs

#: A key that more cards have tells nothing, and would make the pairs grow as the square.
CROWD = 20


def holders(connection: Connection, wanted: Collection[int]) -> defaultdict[int, list[int]]:
    found = defaultdict(list)
    for key, card_id in among(connection, select(keys), keys.c.key, wanted):
        found[key].append(card_id)
    return found


def pair_up(connection: Connection, arriving: Sequence[Card]) -> None:
    """Compare each card, which is saved already, with those that share a key with it."""
    marks = {card.id: card.marks for card in arriving}
    keys_of = {card_id: matching.keys_of(each) for card_id, each in marks.items()}
    holding = holders(connection, {key for each in keys_of.values() for key in each})
    candidates: set[tuple[int, int]] = set()
    added = []
    for card_id, its_keys in keys_of.items():
        for key in its_keys:
            if len(others := holding[key]) < CROWD:
                candidates.update((min(card_id, other), max(card_id, other)) for other in others)
                others.append(card_id)
                added.append((key, card_id))
    if added:
        connection.execute(insert(keys), [{"key": key, "card_id": card_id} for key, card_id in sorted(added)])
    earlier = cards.by(connection, "id", {card_id for pair in candidates for card_id in pair} - marks.keys())
    marks |= {card_id: card.marks for card_id, card in earlier.items()}
    matches = ((low, high, matching.compare(marks[low], marks[high])) for low, high in sorted(candidates))
    if rows := [{"low": low, "high": high, **match._asdict()} for low, high, match in matches if match]:
        connection.execute(insert(pairs), rows)


def unpair(connection: Connection, leaving: Collection[Card]) -> None:
    if rows := [{"k": key, "c": card.id} for card in leaving for key in matching.keys_of(card.marks)]:
        connection.execute(delete(keys).where(keys.c.key == bindparam("k"), keys.c.card_id == bindparam("c")), rows)
    delete_touching(connection, pairs, [card.id for card in leaving])


def delete_touching(connection: Connection, table: Table, ids: Sequence[int]) -> None:
    for end in (table.c.low, table.c.high):
        bulk.for_each(connection, delete(table).where(end.in_(bulk.EACH)), ids)


def touching(connection: Connection, table: Table, ids: Collection[int]) -> set[Any]:
    return {row for end in (table.c.low, table.c.high) for row in among(connection, select(table), end, ids)}


class Web:
    """Some cards, with all that sure pairs and decisions tie to them, however indirectly."""

    def __init__(self, connection: Connection, ids: Collection[int]) -> None:
        self.ids: set[int] = set()
        self._sure: set[tuple[int, int]] = set()
        self._decided: dict[bool, set[tuple[int, int]]] = {True: set(), False: set()}
        reached = set(ids)
        while reached:
            self.ids |= reached
            self._sure |= {(row.low, row.high) for row in touching(connection, pairs, reached) if row.sure}
            for row in touching(connection, decisions, reached):
                self._decided[row.same].add((row.low, row.high))
            reached = {end for tie in self._sure | self._decided[True] for end in tie} - self.ids

    def groups(self, present: Collection[int]) -> dict[int, int]:
        """The group of each card that has copies. Two that were decided to differ are not joined through a third."""
        members: dict[int, set[int]] = {}
        apart = defaultdict(set)
        for low, high in self._decided[False]:
            apart[low].add(high)
        for low, high in (*sorted(self._decided[True]), *sorted(self._sure)):
            joined = members.get(low, {low}) | members.get(high, {high})
            if low in present and high in present and not any(apart[each] & joined for each in joined):
                members |= dict.fromkeys(joined, joined)
        return {card_id: min(group) for card_id, group in members.items()}


def regroup(connection: Connection, ids: Collection[int], former: Mapping[int, Card | None]) -> None:
    """Settle the groups and counts around these cards. `former`: what some were before this transaction."""
    web = Web(connection, ids)
    saved = cards.by(connection, "id", web.ids)
    groups = web.groups(saved)
    after = [msgspec.structs.replace(card, group_id=groups.get(card.id)) for card in saved.values()]
    if moved := [{"c": card.id, "group_id": card.group_id} for card in after if card != saved[card.id]]:
        connection.execute(update(tables.cards).where(tables.cards.c.id == bindparam("c")), moved)
    counts.revise(connection, filter(None, {**saved, **former}.values()), after)


def decision_on(connection: Connection, one: int, other: int) -> bool | None:
    """Whether an operator has said that two items are the same; None if nobody has decided."""
    low, high = sorted((one, other))
    query = select(decisions.c.same).where(decisions.c.low == low, decisions.c.high == high)
    same: bool | None = connection.scalar(query)
    return same


def decide(connection: Connection, one: int, other: int, same: bool | None) -> None:
    """None takes a decision back."""
    low, high = sorted((one, other))
    connection.execute(delete(decisions).where(decisions.c.low == low, decisions.c.high == high))
    if same is not None:
        connection.execute(insert(decisions).values(low=low, high=high, same=same))
    regroup(connection, (low, high), {})
