"""The console's figures about the whole store.

Open pages ask for the figures every few seconds, so those queries must be quick.
"""

from collections import Counter

from sqlalchemy import Connection, func, literal_column, select, union

from oaipmh.store import catalogue
from oaipmh.store.catalogue import decisions
from oaipmh.store.change_log import changes
from oaipmh.store.items import STORED
from oaipmh.store.records import RecordRow
from oaipmh.store.tables import clock, doubts, items, members, records, sets, withheld_copies


def withheld_counts(connection: Connection) -> Counter[int]:
    """Count the records that are stored but not served, by source id."""
    # A union, so that each condition uses its own index.
    marked = union(
        *(select(records.c.item_id).where(mark) for mark in (records.c.classified, records.c.suppressed)),
        select(doubts.c.item_id).where(~doubts.c.released),
        select(withheld_copies.c.item_id),
    )
    # A subquery of one value, so that each item is looked up. With a join, PostgreSQL reads all the items.
    item = marked.subquery()
    source_id = select(items.c.source_id).where(items.c.id == item.c.item_id, items.c.state.in_(STORED))
    return Counter(filter(None, connection.scalars(select(source_id.scalar_subquery()).select_from(item))))


def held_counts(connection: Connection) -> Counter[int]:
    """Count the held deletions, by source id."""
    # A literal, because the partial index is not used for a parameter.
    query = select(items.c.source_id, func.count().label("held")).where(items.c.state == literal_column("'held'"))
    return Counter({row.source_id: row.held for row in connection.execute(query.group_by(items.c.source_id))})


def suppressed_records(connection: Connection, skip: int, limit: int) -> list[RecordRow]:
    """Return a page of the suppressed records that can be restored. Purged ones cannot."""
    state = select(items.c.state).where(items.c.id == records.c.item_id).scalar_subquery()
    query = select(records).where(records.c.suppressed, state != "purged").order_by(records.c.id.desc())
    return [RecordRow(*row) for row in connection.execute(query.offset(skip).limit(limit))]


def last_change_in(connection: Connection, spec: str) -> int | None:
    """Return the last change number in a set.

    It is valid only for a set that records leave by being deleted or withheld, such as a source's.
    """
    set_id = select(sets.c.id).where(sets.c.spec == spec).scalar_subquery()
    change: int | None = connection.scalar(select(func.max(members.c.change)).where(members.c.set_id == set_id))
    return change


def duplicates_version(connection: Connection) -> tuple[object, ...]:
    """Return a value that changes whenever the pairs of copies may have changed."""
    queries = (
        select(clock.c.change),
        select(func.max(changes.c.id)),
        select(decisions.c.same, func.count()).group_by(decisions.c.same).order_by(decisions.c.same),
    )
    return catalogue.state(connection).change, *(connection.execute(query).all() for query in queries)
