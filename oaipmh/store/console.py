"""The console's data: sessions, attempts to sign in, the log of changes, and figures about the whole store.

Open pages ask for the figures every few seconds, so those queries must be quick.
"""

from collections import Counter
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Table, Text, delete, func, insert, literal_column, select, union

from oaipmh.store import catalogue
from oaipmh.store.catalogue import decisions
from oaipmh.store.integrity import TOLERANCE
from oaipmh.store.items import STORED
from oaipmh.store.records import RecordRow
from oaipmh.store.tables import Id, clock, doubts, items, members, metadata, records, sets, withheld_copies

#: Only a digest of each token is stored, so a copy of the database cannot be used to sign in.
sessions = Table(
    "operator_sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("expires_at", BigInteger, nullable=False),
)

attempts = Table(
    "operator_attempts",
    metadata,
    Column("id", Id, primary_key=True),
    Column("address", Text, nullable=False),
    Column("at", BigInteger, nullable=False),
)

changes = Table(
    "operator_changes",
    metadata,
    Column("id", Id, primary_key=True),
    Column("at", BigInteger, nullable=False),
    Column("address", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("detail", Text, nullable=False),
)


class Change(NamedTuple):
    at: int
    address: str
    action: str
    subject: str
    detail: str


def begin_session(connection: Connection, digest: str, now: int, expires_at: int) -> None:
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
    connection.execute(insert(sessions).values(digest=digest, expires_at=expires_at))


def has_session(connection: Connection, digest: str, now: int) -> bool:
    query = select(sessions.c.digest).where(sessions.c.digest == digest, sessions.c.expires_at > now)
    return connection.scalar(query) is not None


def end_sessions(connection: Connection, digest: str | None = None) -> None:
    """End the session with this digest, or all sessions."""
    statement = delete(sessions)
    connection.execute(statement.where(sessions.c.digest == digest) if digest else statement)


def attempts_since(connection: Connection, since: int, now: int) -> list[str]:
    """Return the client address of each recent attempt.

    Attempts dated in the future by a fast clock are ignored, because they would block an address until that date.
    """
    recent = (attempts.c.at > since) & (attempts.c.at <= now + TOLERANCE)
    return list(connection.scalars(select(attempts.c.address).where(recent)))


def log_attempt(connection: Connection, address: str, now: int, forget_until: int) -> None:
    connection.execute(delete(attempts).where(attempts.c.at <= forget_until))
    connection.execute(insert(attempts).values(address=address, at=now))


def clear_attempts(connection: Connection, address: str | None = None) -> None:
    """Forget the attempts from this address, or from all addresses."""
    statement = delete(attempts)
    connection.execute(statement if address is None else statement.where(attempts.c.address == address))


def log_change(connection: Connection, change: Change) -> None:
    connection.execute(insert(changes).values(change._asdict()))


def latest_changes(connection: Connection, skip: int, limit: int) -> list[Change]:
    query = select(changes).order_by(changes.c.id.desc()).offset(skip).limit(limit)
    return [Change(*row[1:]) for row in connection.execute(query)]


def withheld_counts(connection: Connection) -> Counter[int]:
    """Count the records that are stored but not served, by source id."""
    # A union, so that each condition uses its own index.
    marked = union(
        *(select(records.c.item_id).where(mark) for mark in (records.c.classified, records.c.suppressed)),
        select(doubts.c.item_id).where(~doubts.c.released),
        select(withheld_copies.c.item_id),
    )
    query = select(items.c.source_id).where(items.c.id.in_(marked), items.c.state.in_(STORED))
    return Counter(connection.scalars(query))


def held_counts(connection: Connection, source_ids: list[int] | None = None) -> Counter[int]:
    """Count the held deletions, by source id. For all sources, a table scan is much quicker than using the index."""
    query = select(items.c.source_id).where(items.c.state == literal_column("'held'"))
    return Counter(connection.scalars(query if source_ids is None else query.where(items.c.source_id.in_(source_ids))))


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
