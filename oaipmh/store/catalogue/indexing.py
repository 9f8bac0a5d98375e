"""Indexes changed records, a batch at a time. Any number of processes may do so at once."""

import time
from collections.abc import Callable, Collection, Sequence

import msgspec
from sqlalchemy import Connection, delete, func, select

from metadata_formats import stored
from oaipmh.store import bulk, catalogue
from oaipmh.store.catalogue import State, Summary, duplicates, facet_values, tokens, word_index
from oaipmh.store.database import Store
from oaipmh.store.tables import clock, records

#: Increase this when a release derives different tokens, summaries or keys from the same record.
VERSION = 3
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
    versions, abstracts = (VERSION, tokens.STEMMER_VERSION), store.settings.catalogue.abstracts
    with store.read() as connection:
        current = catalogue.state(connection)
    if (current.version, current.stemmer) == versions and current.abstracts == abstracts:
        return
    with store.write() as writer:
        if catalogue.state(writer.connection).version != VERSION:
            clear(writer.connection)
        current = catalogue.state(writer.connection)
        # After a change of setting or of stemmer, the old summaries stay in use until they are replaced.
        if (current.version, current.stemmer) != versions or current.abstracts != abstracts:
            catalogue.save_state(writer.connection, State(0, *versions, abstracts, current.batches, current.serial))


def clear(connection: Connection) -> None:
    """Delete the whole catalogue except the operators' decisions."""
    for table in (catalogue.summaries, catalogue.blocking_keys, catalogue.pairs, facet_values.chunks, word_index.words):
        connection.execute(delete(table))
    catalogue.save_state(connection, msgspec.structs.replace(catalogue.state(connection), change=0, serial=0))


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
        state = catalogue.state(connection)
        changed, size = [], 0
        with connection.execute(query.where(column.change > state.change).execution_options(yield_per=100)) as rows:
            for row in rows:
                changed.append(row)
                if (size := size + len(row.content or b"")) > _BATCH_BYTES:
                    break
    if not changed:
        return 0
    live = [(row, stored.decode(row.content)) for row in changed if row.live]
    first = word_index.first_serial(state.serial, len(live))
    prepared = {
        row.change: catalogue.summarise(row.item_id, row.id, serial, row.sets, record)
        for serial, (row, record) in enumerate(live, first)
    }
    postings = word_index.postings_of(first, (tokens.sequences_of(record, state.abstracts) for _, record in live))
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
            word_index.add(connection, postings, [summary.serial for summary in additions], state.batches)
            after = msgspec.structs.replace(state, change=last, batches=state.batches + 1, serial=first + len(live))
            catalogue.save_state(connection, after)
    if on_written:
        on_written(time.monotonic() - locked_at)
    return len(changed)


def _replace(connection: Connection, record_ids: Collection[int], additions: Sequence[Summary]) -> None:
    """Remove these records from the catalogue, and add the new summaries."""
    arriving = {summary.id: summary for summary in additions}
    leaving = catalogue.summaries_by(connection, "record_id", record_ids) | catalogue.summaries_by(
        connection, "id", arriving
    )
    neighbours = duplicates.Cluster(connection, leaving).ids
    if leaving:
        duplicates.remove_pairs(connection, leaving.values())
        bulk.delete(connection, catalogue.summaries.c.id, list(leaving))
        word_index.forget(connection, [summary.serial for summary in leaving.values()])
    if arriving:
        bulk.insert(connection, catalogue.summaries, list(map(msgspec.structs.astuple, arriving.values())))
        duplicates.add_pairs(connection, list(arriving.values()))
    duplicates.regroup(connection, neighbours | arriving.keys())


def erase(connection: Connection, item_ids: Collection[int]) -> None:
    """Erase all of these items except the decisions on their copies.

    Call it in the transaction that deletes their records.
    """
    neighbours = duplicates.Cluster(connection, item_ids).ids
    _replace(
        connection, [summary.record_id for summary in catalogue.summaries_by(connection, "id", item_ids).values()], []
    )
    duplicates.regroup(connection, neighbours)
    word_index.sweep(connection)
