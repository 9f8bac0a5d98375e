"""The PostgreSQL backend: connections, the write lock, the clock and errors."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Table, create_engine, event, text
from sqlalchemy.exc import OperationalError

from oaihub_messages import Message
from oaipmh.errors import OaihubError, UsageError
from oaipmh.store import stopping
from oaipmh.store.backend import DISK_FULL, POOL_SIZE, busy, unusable
from oaipmh.store.leases import Leases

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


def connection_arguments(url: URL) -> dict[str, Any]:
    """The keyword arguments of psycopg's `connect`."""
    _, from_url = url.get_dialect()().create_connect_args(url)
    return {**_DEFAULTS, **from_url, "application_name": _APPLICATION, "client_encoding": "utf8"}


class PostgreSQL:
    def __init__(self, url: URL, lease_seconds: float) -> None:
        self._name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
        self._lease_seconds = lease_seconds
        self._clock_offset = 0.0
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
        for seconds in stopping.short_waits(timeout):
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
        raise busy("write", timeout)

    @contextmanager
    def lock(self, name: str, timeout: float) -> Iterator[None]:
        with self._leases.held(name, timeout) as taken_over:
            if taken_over:
                # The previous holder may be in a write that has passed the lease check. Wait for that write to end.
                with self.engine.connect() as connection:
                    self.committed_now(connection, 10 * self._lease_seconds)
            yield

    def is_locked(self, name: str) -> bool:
        return self._leases.is_held(name)

    def claim_alone(self, connection: Connection) -> bool:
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
        return unusable(self._name, cause, remedy)
