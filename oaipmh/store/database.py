"""Opens the store, and gives the two kinds of transaction."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Self

from sqlalchemy import Connection, make_url, select, update
from sqlalchemy.exc import ArgumentError, DBAPIError

from metadata_formats import FORMATS
from oaipmh.errors import UsageError
from oaipmh.settings import DEFAULT_REPOSITORY_ID, Settings
from oaipmh.store import facts, migrations
from oaipmh.store.sqlite import SQLite
from oaipmh.store.tables import clock

_WRITE_LOCK = "write"
_WRITE_WAIT = 600


class Writer:
    """A transaction under the write lock. Change numbers and datestamps rise together, in commit order."""

    def __init__(self, connection: Connection, now: int) -> None:
        self.connection = connection
        self.last_change, last_datestamp = connection.execute(select(clock.c.change, clock.c.datestamp)).one()
        self.now: int = max(now, last_datestamp)

    def draw_change(self) -> int:
        self.last_change += 1
        return int(self.last_change)


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        path = _database_path(settings)
        try:
            self._backend = SQLite(path)
        except OSError as error:
            raise UsageError(f"{path.parent} cannot hold the store: {error.strerror}. Choose another --home.") from None
        self._migrate()
        self._bits = self._number_formats()

    @staticmethod
    def exists(settings: Settings) -> bool:
        return _database_path(settings).exists()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._backend.engine.dispose()

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self._backend.engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            if explained := self._backend.explain(error.orig):
                raise explained from error
            raise

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One unchanging view of the store."""
        with self._connect() as connection:
            self._backend.begin_reading(connection)
            yield connection

    @contextmanager
    def write(self) -> Iterator[Writer]:
        """Do slow work before this: every other writer, and every new list, waits meanwhile."""
        with self.lock(_WRITE_LOCK, _WRITE_WAIT), self._connect() as connection:
            self._backend.begin_writing(connection)
            writer = Writer(connection, self.now())
            first = writer.last_change
            yield writer
            if writer.last_change != first:
                connection.execute(update(clock).values(change=writer.last_change, datestamp=writer.now))
            connection.commit()

    def settled_now(self, timeout: float) -> int:
        """The time, returned once every change datestamped before it is committed. Raises `Busy`."""
        now = self.now()
        with self.lock(_WRITE_LOCK, timeout):
            return now

    def now(self) -> int:
        return self._backend.now()

    def lock(self, name: str, timeout: float = 0) -> AbstractContextManager[None]:
        """A named lock among all who use this store. Raises `Busy`."""
        return self._backend.lock(name, timeout)

    def format_mask(self, prefixes: Iterable[str]) -> int:
        return sum(self._bits[prefix] for prefix in prefixes)

    def repository_id(self, connection: Connection) -> str:
        """The saved one, or else the one that the first record will save."""
        saved, configured = facts.get(connection, "repository_id"), self.settings.repository.id
        if saved and configured and saved != configured:
            raise UsageError(
                f"repository.id is {configured}, but this store's identifiers were made with {saved}. "
                f"Set it back, or give every record a new identifier with `oaihub change-id {configured}`."
            )
        return saved or configured or DEFAULT_REPOSITORY_ID

    def _migrate(self) -> None:
        with self.read() as connection:
            if migrations.is_current(connection):
                return
        with self.lock(_WRITE_LOCK, _WRITE_WAIT), self._connect() as connection:
            self._backend.prepare()
            self._backend.begin_writing(connection)
            migrations.upgrade(connection)
            connection.commit()

    def _number_formats(self) -> dict[str, int]:
        """A format keeps the bit that it first had in this store, whatever later releases add."""
        with self.read() as connection:
            known = (facts.get(connection, "formats") or "").split()
        if not set(FORMATS) <= set(known):
            with self.write() as writer:
                known = list(dict.fromkeys([*(facts.get(writer.connection, "formats") or "").split(), *FORMATS]))
                facts.put(writer.connection, "formats", " ".join(known))
        return {prefix: 1 << place for place, prefix in enumerate(known)}


def _database_path(settings: Settings) -> Path:
    if settings.database_url is None:
        return settings.home / "oaihub.sqlite"
    try:
        url = make_url(settings.database_url)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise UsageError(
            "setting database_url (OAIHUB_DATABASE_URL): this release stores in SQLite files only. "
            "Give sqlite:////path/to/file, or leave it unset."
        )
    return Path(url.database or "").absolute()
