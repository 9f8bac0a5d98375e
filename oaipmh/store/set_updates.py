"""Puts the stored records through changed serving rules, in batches.

Each batch commits with its position, so a kill loses nothing and any process may continue. A harvest may run meanwhile:
what it saves follows the new rules already.
"""

from collections.abc import Callable

from sqlalchemy import Connection, func, select

from oaipmh.store import records, serving_rules, tables
from oaipmh.store.database import Store
from oaipmh.store.serving_rules import ServingRules

BATCH = 1000
_row = tables.records.c


def run_batch(store: Store) -> bool:
    """Update the next batch of records. Return False if no update was pending."""
    # The search needs no write lock, so harvests and new lists get their turn between the batches.
    with store.read() as connection:
        if (update := serving_rules.pending_update(connection)) is None:
            return False
        rules = ServingRules(connection)
        query = select(_row.id, _row.item_id, _row.sets, _row.live, _row.excluded).where(_row.id > update.after)
        rows = connection.execute(query.order_by(_row.id).limit(BATCH)).all()
    outdated = [
        row.item_id for row in rows if (row.live or row.excluded) and rules.apply(row.sets) != (row.sets, row.excluded)
    ]
    with store.write() as writer:
        connection = writer.connection
        if serving_rules.pending_update(connection) == update:
            records.apply_serving_rules(writer, outdated)
            serving_rules.save_update(connection, update._replace(after=rows[-1].id) if len(rows) == BATCH else None)
    return True


def percent_done(connection: Connection) -> int | None:
    """Return how far the pending update has come, or None if there is none."""
    if (update := serving_rules.pending_update(connection)) is None:
        return None
    return min(100 * update.after // (connection.scalar(select(func.max(_row.id))) or 1), 99)


def finish(store: Store, on_progress: Callable[[int], None] | None = None) -> None:
    """Run the pending update, if there is one, to its end."""
    while run_batch(store):
        if on_progress:
            with store.read() as connection:
                percent = percent_done(connection)
            if percent is not None:
                on_progress(percent)
