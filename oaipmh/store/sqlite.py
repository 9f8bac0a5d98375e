"""All that is particular to SQLite: its connections, its locks, its clock and its errors."""

import re
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from sqlalchemy import URL, Connection, create_engine, event

from oaipmh.errors import Busy, OaihubError

POOL_SIZE = 8
_PRAGMAS = ("page_size = 16384", "synchronous = FULL", "journal_size_limit = 67108864", "cache_size = -8000")
_REMEDIES = {
    "SQLITE_FULL": "The disk is full. Free some space and run the command again; the store is whole.",
    "SQLITE_IOERR": "The disk is full or failing. Free some space and run the command again; the store is whole.",
    "SQLITE_NOTADB": "That file is not an oaihub store. Check --home.",
    "SQLITE_CORRUPT": "The file is damaged. Put back a copy of the home folder.",
    "SQLITE_BUSY": "Another program holds the file. Close it and run the command again.",
    "SQLITE_CANTOPEN": "Check that the folder exists and that this user may write there.",
    "SQLITE_READONLY": "Check that this user may write there.",
}


class SQLite:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._locks = path.with_name(path.name + "-locks")
        self._locks.mkdir(parents=True, exist_ok=True)
        self.engine = create_engine(
            URL.create("sqlite", database=str(path)),
            pool_size=POOL_SIZE,
            max_overflow=-1,
            hide_parameters=True,
            connect_args={"timeout": 30, "isolation_level": None},
        )
        event.listen(self.engine, "connect", _configure)

    def prepare(self) -> None:
        """Before the first table. The journal mode is kept in the file, and cannot change in a transaction."""
        # The store holds classified records and passwords. SQLite gives its other files the same mode.
        if not self.path.stat().st_size:
            self.path.chmod(0o660)
        with self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")

    def begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN")

    def begin_writing(self, connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE")

    def now(self) -> int:
        return int(time.time())

    @contextmanager
    def lock(self, name: str, timeout: float) -> Iterator[None]:
        """Held against other threads and processes, and freed by the system if the holder dies."""
        lock = FileLock(self._locks / re.sub(r"[^\w.-]", "_", name)[:200])
        try:
            lock.acquire(timeout=timeout, poll_interval=0.002)
        except Timeout:
            raise Busy(f"the store's {name} lock was not free within {timeout:g} s. Try again.") from None
        except OSError as error:
            raise OaihubError(f"{self._locks} cannot be used: {error.strerror}. Check the disk.") from None
        try:
            yield
        finally:
            lock.release()

    def explain(self, error: BaseException | None) -> OaihubError | None:
        """A message for a fault of the file or the disk; None for a fault of ours."""
        name = error.sqlite_errorname if isinstance(error, sqlite3.Error) else ""
        remedy = next((remedy for kind, remedy in _REMEDIES.items() if name.startswith(kind)), None)
        return OaihubError(f"the store {self.path} cannot be used: {error}. {remedy}") if remedy else None


def _configure(connection: sqlite3.Connection, _record: Any) -> None:
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
