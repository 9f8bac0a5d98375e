"""The console's password, sessions and log of changes. They are kept in the store, so all web workers share them."""

import hashlib
import secrets
import unicodedata

from werkzeug.security import check_password_hash, generate_password_hash

from oaipmh.errors import Busy, UsageError
from oaipmh.store import Connection, Store, console, properties
from oaipmh.store.console import Change

MIN_PASSWORD_LENGTH, MAX_PASSWORD_LENGTH = 10, 1000
WINDOW_MINUTES = 15
#: Wrong passwords allowed within the window, from one address and from all together.
MAX_ATTEMPTS_PER_ADDRESS, MAX_ATTEMPTS = 5, 100
_PASSWORD_PROPERTY, _SESSION_KEY_PROPERTY = "console_password", "console_key"


def _normalise_password(password: str) -> str:
    """Convert full-width letters and digits, which a Chinese input method may type, to ordinary ones."""
    return unicodedata.normalize("NFKC", password)


def check_password(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH or not password.isprintable():
        raise UsageError(
            f"the password must be one line of {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters. "
            "Choose another."
        )
    return password


def set_password(store: Store, password: str | None) -> None:
    """Set the password, end all sessions and forget failed attempts. None disables the operator pages."""
    hashed = "" if password is None else generate_password_hash(_normalise_password(check_password(password)))
    with store.write() as writer:
        properties.put(writer.connection, _PASSWORD_PROPERTY, hashed)
        console.end_sessions(writer.connection)
        console.clear_attempts(writer.connection)
        console.log_change(writer.connection, Change(writer.now, "", "password", "", ""))


def set_random_password(store: Store) -> str:
    password = "-".join(secrets.token_hex(2) for _ in range(4))
    set_password(store, password)
    return password


def has_password(store: Store) -> bool:
    with store.read() as connection:
        return bool(properties.get(connection, _PASSWORD_PROPERTY))


def session_key(store: Store) -> str:
    """Return the key that signs session cookies, and create it on first use."""
    with store.write() as writer:
        if not (key := properties.get(writer.connection, _SESSION_KEY_PROPERTY)):
            key = secrets.token_hex(32)
            properties.put(writer.connection, _SESSION_KEY_PROPERTY, key)
    return key


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def _require_attempts_left(connection: Connection, address: str, since: int) -> None:
    recent = console.attempts_since(connection, since, since + WINDOW_MINUTES * 60)
    if recent.count(address) >= MAX_ATTEMPTS_PER_ADDRESS or len(recent) >= MAX_ATTEMPTS:
        raise Busy(f"too many wrong passwords. Wait {WINDOW_MINUTES} minutes, or run `oaihub password`.")


def sign_in(store: Store, password: str, address: str) -> str | None:
    """Return a new session's token, or None if the password is wrong. Raises `Busy` after too many wrong ones."""
    since = store.now() - WINDOW_MINUTES * 60
    # Check without the write lock first, so that a flood of refused attempts does not delay harvests.
    with store.read() as connection:
        _require_attempts_left(connection, address, since)
    # Count the attempt before the slow comparison, so that parallel attempts cannot exceed the limit.
    with store.write() as writer:
        _require_attempts_left(writer.connection, address, since)
        console.log_attempt(writer.connection, address, writer.now, since)
        hashed = properties.get(writer.connection, _PASSWORD_PROPERTY)
    if not hashed or not check_password_hash(hashed, _normalise_password(password[:MAX_PASSWORD_LENGTH])):
        return None
    token = secrets.token_urlsafe(32)
    with store.write() as writer:
        if properties.get(writer.connection, _PASSWORD_PROPERTY) != hashed:
            return None
        console.clear_attempts(writer.connection, address)
        expires_at = writer.now + round(store.settings.console.session_hours * 3600)
        console.begin_session(writer.connection, _digest(token), writer.now, expires_at)
    return token


def is_signed_in(store: Store, token: str) -> bool:
    now = store.now()
    with store.read() as connection:
        return console.has_session(connection, _digest(token), now)


def sign_out(store: Store, token: str) -> None:
    with store.write() as writer:
        console.end_sessions(writer.connection, _digest(token))


def log_change(store: Store, address: str, action: str, subject: str = "", detail: str = "") -> None:
    with store.write() as writer:
        console.log_change(writer.connection, Change(writer.now, address, action, subject, detail))
