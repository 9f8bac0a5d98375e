"""Indexes changed records, a batch at a time. Any number of processes may do so at once."""

import time
from collections.abc import Callable, Collection, Sequence

import msgspec
from sqlalchemy import Connection, delete, func, select

from metadata_formats import stored
from oaipmh.store import bulk, catalogue
from oaipmh.store.catalogue import State, Summary, duplicates, word_index
from oaipmh.store.catalogue.word_index import WordRow
from oaipmh.store.database import Store
from oaipmh.store.tables import clock, records

#: Increase this when a release derives different tokens, summaries or keys from the same record.
VERSION = 2
_BATCH_BYTES = 16_000_000


def last_change(connection: Connection) -> int:
    return int(connection.scalar(select(clock.c.change)) or 0)


def is_behind(connection: Connection, up_to: int | None = None) -> bool:
    """True if a change is still to be indexed. Changes after `up_to` are ignored."""
    waiting = records.c.change > catalogue.state(connection).change
    first = connection.scalar(select(records.c.change).where(waiting).order_by(records.c.change).limit(1))
    return first is not None and (up_to is None or first <= up_to)


def backlog(connection: Connection) -> int:
    """Return the number of changed records that are still to be indexed."""
    waiting = records.c.change > catalogue.state(connection).change
    return connection.scalar(select(func.count()).where(waiting)) or 0


def reset_if_outdated(store: Store) -> None:
    """Start indexing from the beginning if the catalogue was built by another version or with other settings."""
    wanted = State(0, VERSION, store.settings.catalogue.abstracts)
    with store.read() as connection:
        if msgspec.structs.replace(catalogue.state(connection), change=0) == wanted:
            return
    with store.write() as writer:
        current = catalogue.state(writer.connection)
        if current.version != VERSION:
            clear(writer.connection)
        # After a change of setting, the old summaries stay in use until they are replaced.
        if (current.version, current.abstracts) != (VERSION, wanted.abstracts):
            catalogue.save_state(writer.connection, wanted)


def clear(connection: Connection) -> None:
    """Delete the whole catalogue except the operators' decisions."""
    for table in (catalogue.summaries, catalogue.blocking_keys, catalogue.pairs, catalogue.facet_counts):
        connection.execute(delete(table))
    word_index.index_for(connection).clear(connection)
    catalogue.save_state(connection, msgspec.structs.replace(catalogue.state(connection), change=0))


def index_batch(store: Store, limit: int, on_written: Callable[[float], None] | None = None) -> int:
    """Index the next changes, and return their number. The slow part is done before the write lock is taken.

    `on_written` is called with the number of seconds for which that lock was held.
    """
    column = records.c
    query = (
        select(column.id, column.change, column.live, column.item_id, column.sets, column.content)
        .order_by(column.change)
        .limit(limit)
    )
    with store.read() as connection:
        state, index = catalogue.state(connection), word_index.index_for(connection)
        changed, size = [], 0
        with connection.execute(query.where(column.change > state.change).execution_options(yield_per=100)) as rows:
            for row in rows:
                changed.append(row)
                if (size := size + len(row.content or b"")) > _BATCH_BYTES:
                    break
    if not changed:
        return 0
    prepared = {}
    for row in changed:
        if row.live:
            record = stored.decode(row.content)
            summary = catalogue.summarise(row.item_id, row.id, row.sets, record)
            key = word_index.row_key(summary.id, summary.year)
            prepared[row.change] = summary, index.row(key, *word_index.words_of(record, row.sets, state.abstracts))
    last = changed[-1].change
    with store.write() as writer:
        connection, locked_at = writer.connection, time.monotonic()
        if catalogue.state(connection) == state:
            # A record that was changed again or purged meanwhile is left for a later batch.
            unchanged = connection.scalars(
                select(column.change).where(column.change > state.change, column.change <= last)
            )
            additions = [prepared[change] for change in unchanged if change in prepared]
            _replace(connection, [row.id for row in changed], additions)
            catalogue.save_state(connection, msgspec.structs.replace(state, change=last))
    if on_written:
        on_written(time.monotonic() - locked_at)
    return len(changed)


def _replace(connection: Connection, record_ids: Collection[int], additions: Sequence[tuple[Summary, WordRow]]) -> None:
    """Remove these records from the catalogue, and add the new summaries and their words."""
    index = word_index.index_for(connection)
    arriving = {summary.id: summary for summary, _ in additions}
    leaving = catalogue.summaries_by(connection, "record_id", record_ids) | catalogue.summaries_by(
        connection, "id", arriving
    )
    neighbours = duplicates.Cluster(connection, leaving).ids
    if leaving:
        duplicates.remove_pairs(connection, leaving.values())
        index.remove(connection, [word_index.row_key(summary.id, summary.year) for summary in leaving.values()])
        bulk.delete(connection, catalogue.summaries.c.id, list(leaving))
    if arriving:
        bulk.insert(connection, catalogue.summaries, list(map(msgspec.structs.astuple, arriving.values())))
        index.add(connection, [row for _, row in additions])
        duplicates.add_pairs(connection, list(arriving.values()))
    duplicates.regroup(connection, neighbours | arriving.keys(), {**dict.fromkeys(arriving), **leaving})


def erase(connection: Connection, item_ids: Collection[int]) -> None:
    """Erase all of these items except the decisions on their copies.

    Call it in the transaction that deletes their records.
    """
    neighbours = duplicates.Cluster(connection, item_ids).ids
    _replace(
        connection, [summary.record_id for summary in catalogue.summaries_by(connection, "id", item_ids).values()], []
    )
    duplicates.regroup(connection, neighbours, {})
    word_index.index_for(connection).erase_removed(connection)
