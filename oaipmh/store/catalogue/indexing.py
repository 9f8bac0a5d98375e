"""Brings the catalogue up to the records, a batch at a time. Any number of processes may do so at once."""

import time
from collections.abc import Callable, Collection, Sequence

import msgspec
from sqlalchemy import Connection, delete, func, insert, select

from metadata_formats import stored
from oaipmh.store import bulk
from oaipmh.store.catalogue import cards, groups, tables, words
from oaipmh.store.catalogue.cards import Card, State
from oaipmh.store.database import Store
from oaipmh.store.tables import clock, records

#: Raise it when a release makes other tokens, cards or keys of the same record.
VERSION = 1
_BATCH_BYTES = 16_000_000


def last_change(connection: Connection) -> int:
    return int(connection.scalar(select(clock.c.change)) or 0)


def is_behind(connection: Connection, up_to: int | None = None) -> bool:
    """Whether a change, of those up to this number, is still to be indexed."""
    waiting = records.c.change > cards.state(connection).change
    first = connection.scalar(select(records.c.change).where(waiting).order_by(records.c.change).limit(1))
    return first is not None and (up_to is None or first <= up_to)


def backlog(connection: Connection) -> int:
    """How many changed records are still to be indexed."""
    waiting = records.c.change > cards.state(connection).change
    return connection.scalar(select(func.count()).where(waiting)) or 0


def adopt_settings(store: Store) -> None:
    """Start again if the catalogue was made by other rules than ours."""
    wanted = State(0, VERSION, store.settings.catalogue.abstracts)
    with store.read() as connection:
        if msgspec.structs.replace(cards.state(connection), change=0) == wanted:
            return
    with store.write() as writer:
        found = cards.state(writer.connection)
        if found.version != VERSION:
            clear(writer.connection)
        # For a change of setting the old cards can serve until each is replaced.
        if (found.version, found.abstracts) != (VERSION, wanted.abstracts):
            cards.save_state(writer.connection, wanted)


def clear(connection: Connection) -> None:
    """Everything but the decisions."""
    for table in (tables.cards, tables.keys, tables.pairs, tables.counts):
        connection.execute(delete(table))
    words.dialect(connection).clear(connection)
    cards.save_state(connection, msgspec.structs.replace(cards.state(connection), change=0))


def step(store: Store, limit: int, on_written: Callable[[float], None] | None = None) -> int:
    """Index the next changes, and return how many there were. The slow part is done before the write lock.

    `on_written` is told for how many seconds that lock was held.
    """
    row = records.c
    query = select(row.id, row.change, row.live, row.item_id, row.sets, row.content).order_by(row.change).limit(limit)
    with store.read() as connection:
        state, dialect = cards.state(connection), words.dialect(connection)
        changed, size = [], 0
        with connection.execute(query.where(row.change > state.change).execution_options(yield_per=100)) as rows:
            for each in rows:
                changed.append(each)
                if (size := size + len(each.content or b"")) > _BATCH_BYTES:
                    break
    if not changed:
        return 0
    made = {}
    for each in changed:
        if each.live:
            record = stored.decode(each.content)
            card = cards.card_of(each.item_id, each.id, each.sets, record)
            place = words.place(card.id, card.year)
            made[each.change] = card, dialect.row(place, *words.words_of(record, each.sets, state.abstracts))
    last = changed[-1].change
    with store.write() as writer:
        connection, locked_at = writer.connection, time.monotonic()
        if cards.state(connection) == state:
            # A record that has changed again, or was purged meanwhile, has its turn later.
            unchanged = connection.scalars(select(row.change).where(row.change > state.change, row.change <= last))
            _replace(connection, [each.id for each in changed], [made[each] for each in unchanged if each in made])
            cards.save_state(connection, msgspec.structs.replace(state, change=last))
    if on_written:
        on_written(time.monotonic() - locked_at)
    return len(changed)


def _replace(
    connection: Connection, record_ids: Collection[int], made: Sequence[tuple[Card, tuple[object, ...]]]
) -> None:
    dialect = words.dialect(connection)
    arriving = {card.id: card for card, _ in made}
    leaving = cards.by(connection, "record_id", record_ids) | cards.by(connection, "id", arriving)
    neighbours = groups.Web(connection, leaving).ids
    if leaving:
        groups.unpair(connection, leaving.values())
        dialect.remove(connection, [words.place(card.id, card.year) for card in leaving.values()])
        bulk.for_each(connection, delete(tables.cards).where(tables.cards.c.id.in_(bulk.EACH)), list(leaving))
    if arriving:
        connection.execute(insert(tables.cards), [card.row() for card in arriving.values()])
        dialect.add(connection, [row for _, row in made])
        groups.pair_up(connection, list(arriving.values()))
    groups.regroup(connection, neighbours | arriving.keys(), {**dict.fromkeys(arriving), **leaving})


def erase(connection: Connection, item_ids: Collection[int]) -> None:
    """Leave nothing of these items but the decisions on their copies. Call it where their records are deleted."""
    neighbours = groups.Web(connection, item_ids).ids
    _replace(connection, [card.record_id for card in cards.by(connection, "id", item_ids).values()], [])
    groups.regroup(connection, neighbours, {})
    words.dialect(connection).forget_removed(connection)
