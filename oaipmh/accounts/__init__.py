"""The console's accounts: administrators, and members who are limited to their own university's sources.

Accounts and sessions are kept in the store, so all web workers share them.
"""

import re

from oaipmh.accounts.passwords import (
    FIRST_ADMINISTRATOR,
    digest,
    hash_password,
    normalise_name,
    random_password,
)
from oaipmh.errors import UsageError
from oaipmh.store import Connection, Store, accounts, change_log, sources, universities
from oaipmh.store.accounts import Account

_NAME = re.compile(r"\w[\w.@+-]{0,63}")
_EMAIL = re.compile(r"[\w.+'-]{1,64}@[\w-]+(\.[\w-]+)+", re.ASCII)


def require(connection: Connection, name: str) -> Account:
    if (account := accounts.find(connection, normalise_name(name))) is None:
        raise UsageError(
            "account.unknown", "there is no account {name!r}. `oaihub account list` shows them.", name=name[:80]
        )
    return account


def has_password(store: Store) -> bool:
    """True if an administrator can sign in. Until then the operator pages are closed."""
    with store.read() as connection:
        return accounts.has_administrator(connection)


def sources_of(connection: Connection, member: Account) -> list[str]:
    """Return the names of the sources that belong to the member's university."""
    every = sources.without_progress(connection)
    return [source.name for source in every if source.config.university == member.university]


def _checked(connection: Connection, account: Account) -> Account:
    """Return the account as it is stored, or raise `UsageError`."""
    name, email = normalise_name(account.name), (account.email or "").strip()
    if not _NAME.fullmatch(name):
        raise UsageError(
            "account.bad_name",
            "{name!r} cannot be an account's name. Use up to 64 letters and digits, with . _ - + or @ between them.",
            name=account.name[:80],
        )
    if email and not _EMAIL.fullmatch(email):
        raise UsageError(
            "account.bad_email", "{email!r} is not one e-mail address, such as li@example.edu.", email=email[:80]
        )
    if name == FIRST_ADMINISTRATOR and not account.is_admin:
        raise UsageError(
            "account.first_is_administrator",
            "{name} is always an administrator, since `oaihub password` sets its password. Use another name.",
            name=name,
        )
    code = None if account.university is None else universities.require(connection, account.university).code
    return Account(name, code, email or None)


def _logged_values(account: Account) -> dict[str, object]:
    return {"role": account.role, "university": account.university, "email": account.email}


def _require_an_administrator(connection: Connection) -> None:
    if not accounts.has_administrator(connection):
        raise UsageError(
            "account.no_administrator",
            "there would be no administrator, so nothing was changed. Add one first, or run `oaihub password`.",
        )


def add(store: Store, account: Account, password: str) -> Account:
    hashed = hash_password(password)
    with store.write() as writer:
        account = _checked(writer.connection, account)
        if accounts.find(writer.connection, account.name):
            raise UsageError(
                "account.name_taken", "there is an account {name} already. Choose another name.", name=account.name
            )
        accounts.add(writer.connection, account, hashed)
        _require_an_administrator(writer.connection)
        change_log.add(writer, "account added", account.name, new=_logged_values(account))
    return account


def edit(store: Store, name: str, **changes: str | None) -> Account:
    """Change `university` or `email`. No university makes an administrator. A change of rights ends the sessions."""
    with store.write() as writer:
        old = require(writer.connection, name)
        new = _checked(
            writer.connection,
            Account(old.name, changes.get("university", old.university), changes.get("email", old.email)),
        )
        if new == old:
            return old
        accounts.save(writer.connection, new)
        if old.is_admin:
            _require_an_administrator(writer.connection)
        if new.university != old.university:
            accounts.end_sessions(writer.connection, new.name)
        change_log.add(writer, "account edited", new.name, old=_logged_values(old), new=_logged_values(new))
    return new


def remove(store: Store, name: str) -> None:
    with store.write() as writer:
        account = require(writer.connection, name)
        accounts.remove(writer.connection, account.name)
        if account.is_admin:
            _require_an_administrator(writer.connection)
        change_log.add(writer, "account removed", account.name, old=_logged_values(account))


def change_password(store: Store, name: str, password: str) -> None:
    """Set an account's password, end its sessions, and forget the wrong passwords that were tried for it."""
    hashed = hash_password(password)
    with store.write() as writer:
        account = require(writer.connection, name)
        accounts.save_password_hash(writer.connection, account.name, hashed)
        accounts.clear_attempts(writer.connection, name_digest=digest(account.name))
        change_log.add(writer, "password", account.name)


def set_password(store: Store, password: str | None) -> None:
    """Set the first administrator's password, end its sessions, and forget all wrong passwords.

    The account is made if it is missing, so this is always a way back in. None removes it.
    """
    hashed = None if password is None else hash_password(password)
    with store.write() as writer:
        account = accounts.find(writer.connection, FIRST_ADMINISTRATOR) or Account(FIRST_ADMINISTRATOR)
        accounts.remove(writer.connection, account.name)
        if hashed:
            accounts.add(writer.connection, account, hashed)
        accounts.clear_attempts(writer.connection)
        change_log.add(writer, "password" if hashed else "account removed", account.name)


def set_random_password(store: Store) -> str:
    password = random_password()
    set_password(store, password)
    return password
