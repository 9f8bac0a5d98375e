"""Opens the store and provides its transactions. It also recognises the files of any store, to protect them."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from sqlalchemy import URL, Connection, make_url, select, update
from sqlalchemy.exc import ArgumentError, DBAPIError

from metadata_formats import FORMATS
from oaipmh.errors import UsageError
from oaipmh.settings import DEFAULT_REPOSITORY_ID, Settings
from oaipmh.store import migrations, properties
from oaipmh.store.backend import Backend
from oaipmh.store.connections import ConnectionQueue
from oaipmh.store.sqlite import SQLite
from oaipmh.store.tables import clock

WRITE_WAIT = 600

_READ_CLOCK, _SET_CLOCK = select(clock.c.change, clock.c.datestamp), update(clock)

_SQLITE_HEADER = b"SQLite format 3\0"
_DATABASE, _SETTINGS = "oaihub.sqlite", "oaihub.toml"
_LOCKS = "-locks"
#: The files of a SQLite database have its name followed by one of these.
_SUFFIXES = ("", "-wal", "-shm", "-journal", _LOCKS)


class Writer:
    """A transaction under the write lock. Change numbers and datestamps rise together, in commit order."""

    def __init__(self, connection: Connection, now: int) -> None:
        self.connection = connection
        self.last_change, last_datestamp = connection.execute(_READ_CLOCK).one()
        self.now = now
        #: The datestamp of this transaction's changes. It never decreases, even if the clock goes back.
        self.datestamp: int = max(now, last_datestamp)

    def next_change(self) -> int:
        self.last_change += 1
        return int(self.last_change)


class Store:
    def __init__(self, settings: Settings) -> None:
        # Imported here, because that module imports this one.
        from oaipmh.store import rescreening

        self.settings = settings
        self.backend = _open(settings)
        self.connections = ConnectionQueue()
        try:
            self._migrate()
            self._bits = self._number_formats()
            with self.read() as connection:
                #: Prevents a row's key from being guessed from its served identifier. Backups include it.
                self.naming_secret = properties.get(connection, "naming secret") or ""
            rescreening.rescreen_if_requested(self)
        except BaseException:
            self.close()
            raise

    @staticmethod
    def exists(settings: Settings) -> bool:
        location = store_location(settings)
        return not isinstance(location, Path) or location.exists()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.backend.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except DBAPIError as error:
            if explained := self.backend.explain(error.orig):
                raise explained from error
            raise

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """Open a connection without beginning a transaction."""
        with self.connections.place(), self._explaining_errors(), self.backend.engine.connect() as connection:
            yield connection

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Begin a read transaction, which sees one snapshot of the store."""
        with self.connect() as connection:
            self.backend.begin_reading(connection)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Writer]:
        """Begin a write transaction. Do slow work first, because other writers and new lists wait until it ends."""
        with (
            self.connections.writers_turn(WRITE_WAIT),
            self.connect() as connection,
            self.backend.writing(connection, WRITE_WAIT) as now,
        ):
            writer = Writer(connection, now)
            first = writer.last_change
            yield writer
            if writer.last_change != first:
                connection.execute(_SET_CLOCK, {"change": writer.last_change, "datestamp": writer.datestamp})
            connection.commit()

    def committed_now(self, timeout: float) -> int:
        """Return the time, after every change with an earlier datestamp is committed. Raises `Busy`."""
        with self.connect() as connection:
            return self.backend.committed_now(connection, timeout)

    def now(self) -> int:
        return self.backend.now()

    @contextmanager
    def lock(self, name: str, timeout: float = 0) -> Iterator[None]:
        """Take a named lock that is shared by all users of this store. Raises `Busy`.

        On PostgreSQL it is a lease. If the holder freezes and loses it, that thread's next `write` raises `Superseded`.
        """
        with self._explaining_errors(), self.backend.lock(name, timeout):
            yield

    def is_locked(self, name: str) -> bool:
        return bool(self.locked([name]))

    def locked(self, names: Collection[str]) -> set[str]:
        """Return those of these locks that are held."""
        with self._explaining_errors():
            return self.backend.locked(names)

    def format_mask(self, prefixes: Iterable[str]) -> int:
        return sum(self._bits[prefix] for prefix in prefixes)

    def repository_id(self, connection: Connection) -> str:
        """Return the saved repository id, or else the one that will be saved with the first record."""
        saved, configured = properties.get(connection, "repository_id"), self.settings.repository.id
        if saved and configured and saved != configured:
            raise UsageError(
                "store.other_repository_id",
                "repository.id is {configured}, but this store's identifiers were made with {saved}. "
                "Set it back, or give every record a new identifier with `oaihub change-id {configured}`.",
                configured=configured,
                saved=saved,
            )
        return saved or configured or DEFAULT_REPOSITORY_ID

    def _migrate(self) -> None:
        with self.read() as connection:
            if migrations.is_current(connection):
                return
        with self._explaining_errors():
            self.backend.prepare()
        with self.connect() as connection, self.backend.writing(connection, WRITE_WAIT):
            migrations.upgrade(connection)
            connection.commit()

    def _number_formats(self) -> dict[str, int]:
        """Return the bit of each format. A format keeps its bit in this store, whatever later releases add."""
        with self.read() as connection:
            known = (properties.get(connection, "formats") or "").split()
        if not set(FORMATS) <= set(known):
            with self.write() as writer:
                known = list(dict.fromkeys([*(properties.get(writer.connection, "formats") or "").split(), *FORMATS]))
                properties.put(writer.connection, "formats", " ".join(known))
        return {prefix: 1 << position for position, prefix in enumerate(known)}


def store_location(settings: Settings) -> Path | URL:
    """Return the path of the SQLite file, or the URL of the PostgreSQL database."""
    if settings.database_url is None:
        return settings.home / "oaihub.sqlite"
    with suppress(ArgumentError, ValueError):
        url = make_url(settings.database_url.get_secret_value().strip())
        if url.get_backend_name() in ("postgresql", "postgres"):
            return url.set(drivername="postgresql+psycopg")
        if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
            return Path(url.database or "").absolute()
    raise UsageError(
        "setting database_url (OAIHUB_DATABASE_URL): give postgresql://user:password@host/database or "
        "sqlite:////path/to/file, or leave it unset."
    )


def _open(settings: Settings) -> Backend:
    location = store_location(settings)
    if isinstance(location, Path):
        try:
            return SQLite(location)
        except OSError as error:
            cause = f"{location.parent} cannot hold the store: {error.strerror}"
            raise UsageError(f"{cause}. Choose another --home.") from None
    try:
        from oaipmh.store.postgresql import PostgreSQL
    except ImportError:
        remedy = "In a clone, run `./run postgres`; elsewhere, install oaihub with its `postgres` extra."
        raise UsageError(f"the libraries for PostgreSQL are not installed. {remedy}") from None
    return PostgreSQL(location, settings.workers.lease_seconds)


def same_file(first: Path, second: Path) -> bool:
    """True if the paths lead to the same file, or would if it existed."""
    with suppress(OSError):
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)


def describe_store_file(path: Path, settings: Settings) -> str | None:
    """Return a description of the file if it belongs to a store, or else None.

    Call it before the store is opened: closing any handle of a SQLite file drops the process's locks on it.
    """
    names = (path.absolute(), Path(os.path.realpath(path)))
    if same_file(path, settings.home / _SETTINGS) or any(name.name.lower() == _SETTINGS for name in names):
        return "a store's settings file"
    location = store_location(settings)
    databases = [location] if isinstance(location, Path) else []
    databases += [file for name in names for file in _possible_databases(name) if _is_database(file)]
    if any(same_file(path, file) for database in databases for file in _files_of(database, path)):
        return "part of a store or another SQLite database"
    return None


def _possible_databases(path: Path) -> list[Path]:
    beside = [str(path).removesuffix(suffix) for suffix in _SUFFIXES]
    return [*map(Path, beside), Path(str(path.parent).removesuffix(_LOCKS))]


def _is_database(path: Path) -> bool:
    if path.name.lower() == _DATABASE:
        return True
    # Reading from a pipe or a terminal would block.
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    return False


def _files_of(database: Path, path: Path) -> list[Path]:
    """Return the paths that belong to a database.

    Any name in its locks folder may become a lock, so the name of `path` in that folder is included.
    """
    locks = Path(f"{database}{_LOCKS}")
    beside = [Path(f"{name}{suffix}") for name in (database, os.path.realpath(database)) for suffix in _SUFFIXES]
    return [*beside, *locks.glob("*"), locks / Path(os.path.realpath(path)).name]
