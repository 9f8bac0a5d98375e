"""The SQLite backend: connections, locks, the clock and errors."""

import os
import re
import sqlite3
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import lock_descriptor, unlock_descriptor
from sqlalchemy import URL, Connection, Table, create_engine, event
from sqlalchemy.exc import OperationalError

from oaihub_messages import Message
from oaipmh.errors import Busy, OaihubError, Unavailable, UsageError
from oaipmh.store import backend
from oaipmh.store.backend import DISK_FULL, POOL_SIZE, busy_error, unusable_error

#: Upserts need 3.24, but that release gave wrong search results.
_OLDEST_VERSION = (3, 25, 3)
_WRITE_LOCK, _NEXT_WRITER = "write", "next-writer"
_NEXT_WRITER_SECONDS, _POLL_SECONDS = 0.5, 0.002
_LOCK_FLAGS = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
#: How long another program may hold the file.
_BUSY_SECONDS = 30
_PRAGMAS = (
    "page_size = 16384",
    "synchronous = FULL",
    "journal_size_limit = 67108864",
    "cache_size = -3000",
    # What is purged must not linger in free pages.
    "secure_delete = ON",
)
_REMEDIES = {
    "SQLITE_FULL": DISK_FULL,
    "SQLITE_IOERR": Message(
        "store.disk_failing",
        "The disk is full or failing. Free some space and run the command again; the store is whole.",
    ),
    "SQLITE_NOTADB": Message("store.not_a_store", "That file is not an oaihub store. Check --home."),
    "SQLITE_CORRUPT": Message("store.damaged", "The file is damaged. Restore a backup into an empty home folder."),
    "SQLITE_BUSY": Message("store.file_held", "Another program holds the file. Close it and run the command again."),
    "SQLITE_CANTOPEN": Message("store.cannot_open", "Check that the folder exists and that this user may write there."),
    "SQLITE_READONLY": Message("store.read_only", "Check that this user may write there."),
}


class SQLite:
    def __init__(self, path: Path) -> None:
        _check_library()
        self.path = path
        self._locks = path.with_name(path.name + "-locks")
        self._locks.mkdir(parents=True, exist_ok=True)
        self.engine = create_engine(
            URL.create("sqlite", database=str(path)),
            pool_size=POOL_SIZE,
            max_overflow=-1,
            # The connection that was used last has the warmest cache.
            pool_use_lifo=True,
            hide_parameters=True,
            connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None},
        )
        event.listen(self.engine, "connect", _configure)

    def prepare(self) -> None:
        # The store holds classified records and passwords. SQLite gives its other files the same mode.
        if not self.path.stat().st_size:
            self.path.chmod(0o660)
        # The journal mode is kept in the file, and cannot change in a transaction.
        with self.lock(_WRITE_LOCK, 600), self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")

    def begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    @contextmanager
    def writing(self, connection: Connection, timeout: float) -> Iterator[int]:
        """Take our file lock first. With only SQLite's own lock, a bulk writer would starve the others."""
        with self._write_lock(timeout):
            try:
                _begin_writing(connection)
                yield self.now()
            finally:
                connection.rollback()

    @contextmanager
    def _write_lock(self, timeout: float) -> Iterator[None]:
        """Take the write lock, holding a second lock while we wait for it.

        File locks have no queue. Without the second one, a process with many harvests would take the write lock again
        before any other process had seen it free. It is passed by if its holder is slow, since that may have frozen.
        """
        with ExitStack() as held:
            with ExitStack() as waiting:
                with suppress(Busy):
                    waiting.enter_context(self.lock(_NEXT_WRITER, min(timeout, _NEXT_WRITER_SECONDS)))
                held.enter_context(self.lock(_WRITE_LOCK, timeout))
            yield

    def committed_now(self, connection: Connection, timeout: float) -> int:
        now = self.now()
        with self._write_lock(timeout):
            return now

    def now(self) -> int:
        return int(time.time())

    @contextmanager
    def lock(self, name: str, timeout: float) -> Iterator[None]:
        """A `FileLock` costs seven times as much as locking a descriptor, and each write takes two locks."""
        with ExitStack() as stack:
            try:
                self._locks.mkdir(exist_ok=True)
                file = os.open(self._locks / re.sub(r"[^\w.-]", "_", name)[:200], _LOCK_FLAGS, 0o666)
                stack.callback(os.close, file)
                if not any(_lock_within(file, seconds) for seconds in backend.short_waits(timeout)):
                    raise busy_error(name, timeout)
            except OSError as error:
                raise Unavailable(
                    "store.locks_unusable",
                    "{folder} cannot be used: {cause}. Check the disk.",
                    folder=self._locks,
                    cause=error.strerror,
                ) from None
            stack.callback(unlock_descriptor, file)
            yield

    def locked(self, names: Collection[str]) -> set[str]:
        return set(filter(self._is_locked, names))

    def _is_locked(self, name: str) -> bool:
        try:
            with self.lock(name, 0):
                return False
        except Busy:
            return True

    def claim_exclusive(self, connection: Connection) -> bool:
        """In WAL mode every open connection holds a shared lock. Ours stays exclusive until it closes."""
        try:
            for statement in ("PRAGMA busy_timeout = 500", "PRAGMA locking_mode = EXCLUSIVE", "BEGIN EXCLUSIVE"):
                connection.exec_driver_sql(statement)
        except OperationalError:
            return False
        connection.rollback()
        return True

    def load(self, connection: Connection, table: Table, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        connection.execute(table.insert(), [dict(zip(columns, row, strict=True)) for row in rows])

    def after_loading(self, connection: Connection) -> None:
        """SQLite numbers a new row from those that are there."""

    def scrub(self, connection: Connection) -> None:
        """`secure_delete` misses the copies that rows leave behind when they move between pages."""
        with self.lock(_WRITE_LOCK, 600):
            connection.exec_driver_sql("VACUUM")
            if connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar():
                raise Busy(
                    "store.long_read", "a long read, such as a backup or an export, still holds the store's old pages."
                )

    def damage(self, connection: Connection) -> list[str]:
        return [line for line in connection.exec_driver_sql("PRAGMA integrity_check(10)").scalars() if line != "ok"]

    def close(self) -> None:
        self.engine.dispose()

    def explain(self, error: BaseException | None) -> OaihubError | None:
        name = getattr(error, "sqlite_errorname", "")
        remedy = next((remedy for kind, remedy in _REMEDIES.items() if name.startswith(kind)), None)
        return unusable_error(str(self.path), str(error), remedy) if remedy else None


def _lock_within(file: int, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not lock_descriptor(file, blocking=False):
        if time.monotonic() >= deadline:
            return False
        time.sleep(_POLL_SECONDS)
    return True


def _begin_writing(connection: Connection) -> None:
    """Take SQLite's own lock, which another program may hold. A stop cannot interrupt SQLite's wait for it."""
    try:
        for seconds in backend.short_waits(_BUSY_SECONDS):
            connection.exec_driver_sql(f"PRAGMA busy_timeout = {int(seconds * 1000)}")
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                return
            except OperationalError as error:
                if not getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                    raise
                refusal = error
        raise refusal
    finally:
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")


def _check_library() -> None:
    """Refuse a SQLite that cannot run our SQL, before any file is made."""
    remedy = "Use a Python that has such a SQLite, or set database_url to a PostgreSQL database."
    if sqlite3.sqlite_version_info < _OLDEST_VERSION:
        oldest = ".".join(map(str, _OLDEST_VERSION))
        raise UsageError(f"this Python has SQLite {sqlite3.sqlite_version}; oaihub needs {oldest} or later. {remedy}")
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            connection.execute("CREATE VIRTUAL TABLE words USING fts5(text)")
        except sqlite3.OperationalError:
            raise UsageError(f"this Python's SQLite lacks FTS5; oaihub needs a SQLite with it. {remedy}") from None


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
