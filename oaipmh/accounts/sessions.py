"""Signing in and out, and the limits on wrong passwords."""

import secrets

from oaipmh.accounts.passwords import FIRST_ADMINISTRATOR, digest, matches, normalise_name
from oaipmh.errors import Busy
from oaipmh.store import Connection, Store, accounts, change_log, properties
from oaipmh.store.accounts import Account

WINDOW_MINUTES = 15
#: Wrong passwords allowed within the window, from one address and from all together. The name does not count, so
#: the limits do not tell which names exist.
MAX_ATTEMPTS_PER_ADDRESS, MAX_ATTEMPTS = 5, 100
_SESSION_KEY_PROPERTY = "console_key"


class TooManyAttempts(Busy):
    """Too many wrong passwords were tried lately."""


def session_key(store: Store) -> str:
    """Return the key that signs session cookies, and create it on first use."""
    with store.write() as writer:
        if not (key := properties.get(writer.connection, _SESSION_KEY_PROPERTY)):
            key = secrets.token_hex(32)
            properties.put(writer.connection, _SESSION_KEY_PROPERTY, key)
    return key


def _require_attempts_left(connection: Connection, address: str, since: int) -> None:
    recent = accounts.attempts_since(connection, since, since + WINDOW_MINUTES * 60)
    if recent.count(address) >= MAX_ATTEMPTS_PER_ADDRESS or len(recent) >= MAX_ATTEMPTS:
        raise TooManyAttempts(f"too many wrong passwords. Wait {WINDOW_MINUTES} minutes, or run `oaihub password`.")


def try_password(store: Store, name: str, password: str, address: str) -> str | None:
    """Return the account's password hash if the password is right. Raises `TooManyAttempts`."""
    since = store.now() - WINDOW_MINUTES * 60
    # Check without the write lock first, so that a flood of refused attempts does not delay harvests.
    with store.read() as connection:
        _require_attempts_left(connection, address, since)
    # Count the attempt before the slow comparison, so that parallel attempts cannot exceed the limit.
    with store.write() as writer:
        _require_attempts_left(writer.connection, address, since)
        accounts.log_attempt(writer.connection, address, digest(name), writer.now, since)
        hashed = accounts.password_hash(writer.connection, name)
    if not matches(hashed, password):
        return None
    # Attempts on other names stay. Otherwise a member could try without limit, by signing in between the tries.
    with store.write() as writer:
        accounts.clear_attempts(writer.connection, address=address, name_digest=digest(name))
    return hashed


def sign_in(store: Store, password: str, address: str, name: str = "") -> str | None:
    """Return a new session's token, or None if the name or the password is wrong. Raises `TooManyAttempts`."""
    name = normalise_name(name) or FIRST_ADMINISTRATOR
    if (hashed := try_password(store, name, password, address)) is None:
        return None
    token = secrets.token_urlsafe(32)
    with store.write() as writer, change_log.acting_as(change_log.Actor(name, address)):
        if accounts.password_hash(writer.connection, name) != hashed:
            return None
        expires_at = writer.now + round(store.settings.console.session_hours * 3600)
        accounts.begin_session(writer.connection, digest(token), name, writer.now, expires_at)
        change_log.add(writer, "signed in")
    return token


def account_of(store: Store, token: str) -> Account | None:
    """Return the account that is signed in with this token."""
    now = store.now()
    with store.read() as connection:
        return accounts.of_session(connection, digest(token), now)


def sign_out(store: Store, token: str) -> None:
    with store.write() as writer:
        accounts.end_session(writer.connection, digest(token))
        change_log.add(writer, "signed out")
