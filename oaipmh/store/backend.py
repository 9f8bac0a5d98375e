"""The interface to what differs between SQLite and PostgreSQL."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

from sqlalchemy import Connection, Engine, Table

from oaihub_messages import Message
from oaipmh.errors import Busy, OaihubError, Unavailable
from oaipmh.store import stopping

POOL_SIZE = 8
DISK_FULL = Message(
    "store.disk_full", "The disk is full. Free some space and run the command again; the store is whole."
)


class Backend(Protocol):
    engine: Engine

    def prepare(self) -> None:
        """Check and set up the database before a migration."""

    def begin_reading(self, connection: Connection) -> None: ...

    def writing(self, connection: Connection, timeout: float) -> AbstractContextManager[int]:
        """Begin a transaction under the one write lock. Yields the time at which the lock was taken."""

    def committed_now(self, connection: Connection, timeout: float) -> int:
        """Read the time, wait until the write lock's present holder releases it, and return that time."""

    def now(self) -> int:
        """The store's clock, without asking the database."""

    def lock(self, name: str, timeout: float) -> AbstractContextManager[None]:
        """Take a named lock among all threads, processes and machines. It is released if the holder dies."""

    def is_locked(self, name: str) -> bool: ...

    def claim_alone(self, connection: Connection) -> bool:
        """Whether no other process has the store open."""

    def load(self, connection: Connection, table: Table, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        """Insert the rows of a backup."""

    def after_loading(self, connection: Connection) -> None:
        """Update the id sequences, after rows were loaded with their ids."""

    def scrub(self, connection: Connection) -> None:
        """Make deleted rows leave the files, as far as the database allows."""

    def damage(self, connection: Connection) -> list[str]:
        """What the database finds wrong with its own files."""

    def explain(self, error: BaseException | None) -> OaihubError | None:
        """Turn a failure of the database or the disk into an error for the user. None if it is a bug of ours."""

    def close(self) -> None: ...


def busy(name: str, timeout: float) -> Busy:
    if stopping.is_overdue():
        return Busy(
            "store.stopped_waiting", "stopped on request, while another process held the store's {name} lock", name=name
        )
    return Busy(
        "store.lock_busy",
        "the store's {name} lock was not free within {seconds:g} s. Try again.",
        name=name,
        seconds=timeout,
    )


def unusable(store: str, cause: str, remedy: Message) -> Unavailable:
    return Unavailable(
        "store.unusable", "the store {store} cannot be used: {cause}. {remedy}", store=store, cause=cause, remedy=remedy
    )
