"""The PostgreSQL backend: connections, the write lock, leases, the clock and errors.

A lease is a named lock. A holder that has died or frozen loses its lease, and cannot write afterwards.
"""

import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, Row, Table, TextClause, create_engine, event, text
from sqlalchemy.exc import DBAPIError, OperationalError

from oaihub_messages import Message
from oaipmh.errors import OaihubError, Superseded, UsageError
from oaipmh.store import backend
from oaipmh.store.backend import DISK_FULL, POOL_SIZE, busy_error, unusable_error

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
_HELD = text(f"SELECT array_agg(name) FROM leases WHERE name = ANY(:names) AND {_IN_FORCE}")
_COUNT_HELD = text("SELECT count(*) FROM leases WHERE number = ANY(:numbers)")

_APPLICATION = "oaihub"
#: The key of the advisory lock that writers take in turn: "oai" in ASCII.
_WRITE_LOCK = 0x6F6169
_CLOCK = "SELECT extract(epoch FROM clock_timestamp())"
#: A server that has dropped off the network is given up within a minute, whether we were waiting or sending.
_DEFAULTS = {
    "connect_timeout": 10,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
_END_STALLED_WRITER = text("""
    SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE locktype = 'advisory' AND objid = :key AND granted AND datname = current_database()
      AND application_name = :application AND wait_event_type = 'Client'
      AND state_change < clock_timestamp() - make_interval(secs => :seconds)
""")
_OTHER_SESSIONS = text("""
    SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND application_name = :application AND pid <> pg_backend_pid()
""")
_SEQUENCES = text("""
    SELECT quote_ident(table_name), quote_ident(column_name),
           pg_get_serial_sequence(quote_ident(table_name), column_name)
    FROM information_schema.columns WHERE table_schema = current_schema() AND column_default LIKE 'nextval%'
""")


class Leases:
    """One session takes and renews all of a store's leases, so they end at once if the process does."""

    def __init__(self, engine: Engine, seconds: float) -> None:
        self._engine, self._seconds = engine, seconds
        self._session: Connection | None = None
        self._guard = threading.Lock()
        self._held_by_process: set[int] = set()
        self._held_by_thread: ContextVar[tuple[int, ...]] = ContextVar("leases", default=())
        self._renewed_at = time.monotonic()
        self._closed = threading.Event()
        threading.Thread(target=self._renew, name="leases", daemon=True).start()

    def _query(self, statement: TextClause, **values: Any) -> _FirstRow:
        with self._guard:
            # Hundreds of harvests may be in the queue for the session, and a renewal must not wait behind them.
            if time.monotonic() - self._renewed_at > self._seconds / 3:
                self._renew_held()
            return self._execute(statement, values)

    def _execute(self, statement: TextClause, values: dict[str, Any]) -> _FirstRow:
        if self._session is not None:
            # The server may have been restarted since this session was last used.
            with suppress(DBAPIError):
                return self._query_on(self._session, statement, values)
        return self._query_on(self._engine.connect().execution_options(isolation_level="AUTOCOMMIT"), statement, values)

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
            with self._guard:
                self._renew_held()

    def _renew_held(self) -> None:
        self._renewed_at = time.monotonic()
        if numbers := list(self._held_by_process):
            with suppress(DBAPIError):
                self._execute(_RENEW, {"numbers": numbers, "seconds": self._seconds})

    @contextmanager
    def held(self, name: str, timeout: float) -> Iterator[bool]:
        """Hold a lease. Yields True if it was taken over from a holder that never released it."""
        deadline = time.monotonic() + timeout
        while not (taken := self._query(_TAKE, name=name, seconds=self._seconds)):
            # Poll by reading, because each attempt to take the lease is a commit.
            while self.in_force([name]):
                if time.monotonic() >= deadline:
                    raise busy_error(name, timeout)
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

    def in_force(self, names: Collection[str]) -> set[str]:
        row = self._query(_HELD, names=list(names))
        return set(row[0]) if row and row[0] else set()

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


def connection_arguments(url: URL) -> dict[str, Any]:
    """The keyword arguments of psycopg's `connect`."""
    _, from_url = url.get_dialect()().create_connect_args(url)
    return {**_DEFAULTS, **from_url, "application_name": _APPLICATION, "client_encoding": "utf8"}


class PostgreSQL:
    def __init__(self, url: URL, lease_seconds: float) -> None:
        self._name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
        self._lease_seconds = lease_seconds
        self._clock_offset = 0.0
        #: A killed worker leaves hundreds of leases. They are taken over in turn, on one connection.
        self._takeovers = threading.Lock()
        self.engine = create_engine(
            url,
            pool_size=POOL_SIZE,
            max_overflow=-1,
            pool_pre_ping=True,
            hide_parameters=True,
            isolation_level="READ COMMITTED",
            connect_args=connection_arguments(url),
        )
        event.listen(self.engine, "connect", self._configure)
        self._leases = Leases(self.engine, lease_seconds)

    def _configure(self, connection: psycopg.Connection[Any], _record: Any) -> None:
        # Compiling a query costs more than any of ours takes to run.
        connection.execute("SET jit = off")
        self._note_time(next(iter(connection.execute(_CLOCK)))[0])
        connection.commit()

    def _note_time(self, seconds: Any) -> int:
        """Remember the database's time. Every machine uses it, because their own clocks differ."""
        self._clock_offset = float(seconds) - time.time()
        return int(seconds)

    def now(self) -> int:
        return int(time.time() + self._clock_offset)

    def prepare(self) -> None:
        with self.engine.connect() as connection:
            encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding != "UTF8":
            raise UsageError(f"the database {self._name} is in {encoding}. Make one with `createdb -E UTF8`.")

    def begin_reading(self, connection: Connection) -> None:
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")

    @contextmanager
    def writing(self, connection: Connection, timeout: float) -> Iterator[int]:
        self._take(connection, "pg_advisory_xact_lock", timeout)
        self._leases.check(connection)
        yield self._note_time(connection.exec_driver_sql(_CLOCK).scalar())

    def committed_now(self, connection: Connection, timeout: float) -> int:
        now = self._note_time(connection.exec_driver_sql(_CLOCK).scalar())
        self._take(connection, "pg_advisory_xact_lock_shared", timeout)
        connection.rollback()
        return now

    def _take(self, connection: Connection, function: str, timeout: float) -> None:
        """Take the write lock. If its holder has frozen in a transaction, end that session, which blocks everyone."""
        for seconds in backend.short_waits(timeout):
            wait = max(int(1000 * seconds), 1)
            try:
                connection.exec_driver_sql(
                    f"SET LOCAL lock_timeout = {wait}; SELECT {function}({_WRITE_LOCK}); SET LOCAL lock_timeout = 0"
                )
                return
            except OperationalError as error:
                if not isinstance(error.orig, psycopg.errors.LockNotAvailable):
                    raise
            connection.rollback()
            stalled = {"key": _WRITE_LOCK, "application": _APPLICATION, "seconds": self._lease_seconds}
            connection.execute(_END_STALLED_WRITER, stalled)
        raise busy_error("write", timeout)

    @contextmanager
    def lock(self, name: str, timeout: float) -> Iterator[None]:
        with self._leases.held(name, timeout) as taken_over:
            if taken_over:
                # The previous holder may be in a write that has passed the lease check. Wait for that write to end.
                with self._takeovers, self.engine.connect() as connection:
                    self.committed_now(connection, 10 * self._lease_seconds)
            yield

    def locked(self, names: Collection[str]) -> set[str]:
        return self._leases.in_force(names)

    def claim_exclusive(self, connection: Connection) -> bool:
        """Try for two seconds, because a closed session stays in the server's list for a moment."""
        for _ in range(40):
            connection.rollback()
            if not connection.scalar(_OTHER_SESSIONS, {"application": _APPLICATION}):
                return True
            time.sleep(0.05)
        return False

    def load(self, connection: Connection, table: Table, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        quote, driver = connection.dialect.identifier_preparer.quote, connection.connection.driver_connection
        assert isinstance(driver, psycopg.Connection)
        try:
            statement = f"COPY {quote(table.name)} ({', '.join(map(quote, columns))}) FROM STDIN"
            with driver.cursor().copy(statement) as copy:
                for row in rows:
                    copy.write_row(row)
        except psycopg.Error as error:
            raise self.explain(error) or error from None

    def after_loading(self, connection: Connection) -> None:
        for table, column, sequence in connection.execute(_SEQUENCES).all():
            connection.execute(text(f"SELECT setval(:name, max({column})) FROM {table}"), {"name": sequence})
        connection.exec_driver_sql("ANALYZE")

    def scrub(self, connection: Connection) -> None:
        connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM")

    def damage(self, connection: Connection) -> list[str]:
        """Always empty: the server checks its own files."""
        return []

    def close(self) -> None:
        self._leases.close()
        self.engine.dispose()

    def explain(self, error: BaseException | None) -> OaihubError | None:
        cause = str(error).strip().partition("\n")[0]
        if isinstance(error, psycopg.errors.DiskFull):
            remedy = DISK_FULL
        elif isinstance(error, psycopg.errors.InsufficientPrivilege | psycopg.errors.ReadOnlySqlTransaction):
            remedy = Message(
                "store.no_privilege", "Make this user the database's owner, and connect to the primary server."
            )
        elif isinstance(error, psycopg.Error) and (isinstance(error, psycopg.OperationalError) or not error.sqlstate):
            remedy = Message("store.not_connected", "Check database_url, and that PostgreSQL is running.")
        else:
            return None
        return unusable_error(self._name, cause, remedy)
