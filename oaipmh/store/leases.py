"""Named locks on PostgreSQL. A holder that has died or frozen loses its lease, and cannot write afterwards."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from sqlalchemy import Connection, Engine, Row, TextClause, text
from sqlalchemy.exc import DBAPIError

from oaipmh.errors import Superseded
from oaipmh.store.backend import busy

_FirstRow = Row[*tuple[Any, ...]] | None
_POLL = 0.02
_EXPIRY = "ceil(extract(epoch FROM clock_timestamp()) + :seconds)"
_IN_FORCE = """
    leases.expires_at > extract(epoch FROM clock_timestamp())
    AND EXISTS (SELECT FROM pg_stat_get_activity(leases.session))
"""
# A transaction's number is never used again. `xmax` is set only on a row that was there before.
_TAKE = text(f"""
    INSERT INTO leases VALUES (:name, txid_current(), pg_backend_pid(), {_EXPIRY})
    ON CONFLICT (name) DO UPDATE
    SET number = excluded.number, session = excluded.session, expires_at = excluded.expires_at
    WHERE NOT ({_IN_FORCE})
    RETURNING number, xmax <> 0
""")
_RENEW = text(f"UPDATE leases SET session = pg_backend_pid(), expires_at = {_EXPIRY} WHERE number = ANY(:numbers)")
_RELEASE = text("DELETE FROM leases WHERE number = :number")
_IS_HELD = text(f"SELECT 1 FROM leases WHERE name = :name AND {_IN_FORCE}")
_COUNT_HELD = text("SELECT count(*) FROM leases WHERE number = ANY(:numbers)")


class Leases:
    """One session takes and renews all of a store's leases, so they end at once if the process does."""

    def __init__(self, engine: Engine, seconds: float) -> None:
        self._engine, self._seconds = engine, seconds
        self._session: Connection | None = None
        self._guard = threading.Lock()
        self._held_by_process: set[int] = set()
        self._held_by_thread: ContextVar[tuple[int, ...]] = ContextVar("leases", default=())
        self._closed = threading.Event()
        threading.Thread(target=self._renew, name="leases", daemon=True).start()

    def _query(self, statement: TextClause, **values: Any) -> _FirstRow:
        with self._guard:
            if self._session is not None:
                # The server may have been restarted since this session was last used.
                with suppress(DBAPIError):
                    return self._query_on(self._session, statement, values)
            return self._query_on(
                self._engine.connect().execution_options(isolation_level="AUTOCOMMIT"), statement, values
            )

    def _query_on(self, session: Connection, statement: TextClause, values: dict[str, Any]) -> _FirstRow:
        """A session is kept only while it answers: SQLAlchemy refuses every statement on one that has broken."""
        self._session = None
        try:
            result = session.execute(statement, values)
            row = result.first() if result.returns_rows else None
        except BaseException:
            session.close()
            raise
        self._session = session
        return row

    def _renew(self) -> None:
        while not self._closed.wait(self._seconds / 4):
            if numbers := list(self._held_by_process):
                with suppress(DBAPIError):
                    self._query(_RENEW, numbers=numbers, seconds=self._seconds)

    @contextmanager
    def held(self, name: str, timeout: float) -> Iterator[bool]:
        """Hold a lease. Yields True if it was taken over from a holder that never released it."""
        deadline = time.monotonic() + timeout
        while not (taken := self._query(_TAKE, name=name, seconds=self._seconds)):
            # Poll by reading, because each attempt to take the lease is a commit.
            while self.is_held(name):
                if time.monotonic() >= deadline:
                    raise busy(name, timeout)
                time.sleep(_POLL)
        number, taken_over = taken
        self._held_by_process.add(number)
        before = self._held_by_thread.set((*self._held_by_thread.get(), number))
        try:
            yield taken_over
        finally:
            self._held_by_thread.reset(before)
            self._held_by_process.discard(number)
            # If this fails the lease runs out by itself.
            with suppress(DBAPIError):
                self._query(_RELEASE, number=number)

    def is_held(self, name: str) -> bool:
        return self._query(_IS_HELD, name=name) is not None

    def check(self, connection: Connection) -> None:
        """Raise `Superseded` if this thread has lost a lease. Call it under the write lock, before any write."""
        numbers = list(self._held_by_thread.get())
        if numbers and connection.scalar(_COUNT_HELD, {"numbers": numbers}) != len(numbers):
            raise Superseded(
                "run.superseded", "another process has taken this work over, since this one was silent for too long"
            )

    def close(self) -> None:
        self._closed.set()
        with self._guard:
            if self._session is not None:
                self._session.close()
                self._session = None
