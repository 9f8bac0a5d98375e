"""Stores the console's sessions, the attempts to sign in, and the log of operators' changes."""

from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Table, Text, delete, insert, select

from oaipmh.store.future_times import TOLERANCE
from oaipmh.store.tables import Id, metadata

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


def note_attempt(connection: Connection, address: str, now: int, forget_until: int) -> None:
    connection.execute(delete(attempts).where(attempts.c.at <= forget_until))
    connection.execute(insert(attempts).values(address=address, at=now))


def forget_attempts(connection: Connection, address: str | None = None) -> None:
    """Forget the attempts from this address, or from all addresses."""
    statement = delete(attempts)
    connection.execute(statement if address is None else statement.where(attempts.c.address == address))


def note_change(connection: Connection, change: Change) -> None:
    connection.execute(insert(changes).values(change._asdict()))


def latest_changes(connection: Connection, skip: int, limit: int) -> list[Change]:
    query = select(changes).order_by(changes.c.id.desc()).offset(skip).limit(limit)
    return [Change(*row[1:]) for row in connection.execute(query)]
