"""Stores the console's accounts, their sessions, and the recent attempts to sign in."""

from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, Table, Text, delete, insert, select, update

from oaipmh.store.integrity import TOLERANCE
from oaipmh.store.tables import Id, metadata

accounts = Table(
    "accounts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("university", Text),
    Column("email", Text),
    Column("password_hash", Text, nullable=False),
)

#: Only a digest of each token is stored, so a copy of the database cannot be used to sign in.
sessions = Table(
    "operator_sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("expires_at", BigInteger, nullable=False),
    Column("account", Text, nullable=False, server_default="operator"),
    # A digest of the last form that the session sent, and the answer once it has been carried out.
    Column("submission", Text),
    Column("answer", Text),
)

#: Only a digest of the name is stored, because people sometimes type their password in its place.
attempts = Table(
    "operator_attempts",
    metadata,
    Column("id", Id, primary_key=True),
    Column("address", Text, nullable=False),
    Column("at", BigInteger, nullable=False),
    Column("name_digest", Text, nullable=False, server_default=""),
)


class Account(NamedTuple):
    name: str
    #: The code of a member's university. An administrator has none.
    university: str | None = None
    email: str | None = None

    @property
    def is_admin(self) -> bool:
        return self.university is None

    @property
    def role(self) -> str:
        return "administrator" if self.is_admin else "member"


_ACCOUNTS = select(accounts.c.name, accounts.c.university, accounts.c.email)


def all_accounts(connection: Connection) -> list[Account]:
    # Sorted in Python, because SQLite and PostgreSQL collate differently.
    return sorted(Account(*row) for row in connection.execute(_ACCOUNTS))


def find(connection: Connection, name: str) -> Account | None:
    row = connection.execute(_ACCOUNTS.where(accounts.c.name == name)).first()
    return Account(*row) if row else None


def has_administrator(connection: Connection) -> bool:
    return connection.execute(_ACCOUNTS.where(accounts.c.university.is_(None))).first() is not None


def add(connection: Connection, account: Account, password_hash: str) -> None:
    connection.execute(insert(accounts).values(**account._asdict(), password_hash=password_hash))


def save(connection: Connection, account: Account) -> None:
    connection.execute(update(accounts).where(accounts.c.name == account.name).values(account._asdict()))


def remove(connection: Connection, name: str) -> None:
    connection.execute(delete(accounts).where(accounts.c.name == name))
    end_sessions(connection, name)


def password_hash(connection: Connection, name: str) -> str | None:
    hashed: str | None = connection.scalar(select(accounts.c.password_hash).where(accounts.c.name == name))
    return hashed


def save_password_hash(connection: Connection, name: str, hashed: str) -> None:
    connection.execute(update(accounts).where(accounts.c.name == name).values(password_hash=hashed))
    end_sessions(connection, name)


def begin_session(connection: Connection, digest: str, name: str, now: int, expires_at: int) -> None:
    connection.execute(delete(sessions).where(sessions.c.expires_at <= now))
    connection.execute(insert(sessions).values(digest=digest, account=name, expires_at=expires_at))


def of_session(connection: Connection, digest: str, now: int) -> Account | None:
    query = _ACCOUNTS.join(sessions, sessions.c.account == accounts.c.name)
    row = connection.execute(query.where(sessions.c.digest == digest, sessions.c.expires_at > now)).first()
    return Account(*row) if row else None


def end_session(connection: Connection, digest: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.digest == digest))


def end_sessions(connection: Connection, name: str) -> None:
    connection.execute(delete(sessions).where(sessions.c.account == name))


def last_submission(connection: Connection, digest: str) -> tuple[str | None, str | None]:
    """Return the key of the session's last form, and its answer."""
    row = connection.execute(select(sessions).where(sessions.c.digest == digest)).first()
    return (row.submission, row.answer) if row else (None, None)


def begin_submission(connection: Connection, digest: str, key: str) -> None:
    connection.execute(update(sessions).where(sessions.c.digest == digest).values(submission=key, answer=None))


def end_submission(connection: Connection, digest: str, key: str, answer: str | None) -> None:
    """Store the answer to a form. Without an answer, the form is forgotten."""
    query = update(sessions).where(sessions.c.digest == digest, sessions.c.submission == key)
    connection.execute(query.values(submission=key if answer else None, answer=answer))


def attempts_since(connection: Connection, since: int, now: int) -> list[str]:
    """Return the client address of each recent attempt.

    Attempts dated in the future by a fast clock are ignored, because they would block an address until that date.
    """
    recent = (attempts.c.at > since) & (attempts.c.at <= now + TOLERANCE)
    return list(connection.scalars(select(attempts.c.address).where(recent)))


def log_attempt(connection: Connection, address: str, name_digest: str, now: int, forget_until: int) -> None:
    connection.execute(delete(attempts).where(attempts.c.at <= forget_until))
    connection.execute(insert(attempts).values(address=address, name_digest=name_digest, at=now))


def clear_attempts(connection: Connection, **matching: str) -> None:
    """Forget the attempts whose columns have these values, or all attempts."""
    connection.execute(delete(attempts).filter_by(**matching))
