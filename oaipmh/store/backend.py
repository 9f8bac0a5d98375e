"""What the store needs of a database, beyond the SQL that all of them share."""

from contextlib import AbstractContextManager
from typing import Any, Protocol

from sqlalchemy import Connection, Engine, Table

from oaipmh.errors import Busy, OaihubError
from oaipmh.store import stopping

POOL_SIZE = 8


class Backend(Protocol):
    engine: Engine

    def prepare(self) -> None:
        """Before the first table is made."""

    def begin_reading(self, connection: Connection) -> None: ...

    def writing(self, connection: Connection, timeout: float) -> AbstractContextManager[int]:
        """Begin a transaction under the one write lock. Gives the time at which the lock was ours."""

    def settled_now(self, connection: Connection, timeout: float) -> int:
        """The time, returned once whoever held the write lock at that time has let it go."""

    def now(self) -> int:
        """The store's clock, without asking the database."""

    def lock(self, name: str, timeout: float) -> AbstractContextManager[None]:
        """Held against other threads, processes and machines, and freed if the holder dies."""

    def is_locked(self, name: str) -> bool: ...

    def claim_alone(self, connection: Connection) -> bool:
        """Whether no other process has the store open."""

    def load(self, connection: Connection, table: Table, columns: list[str], rows: list[tuple[Any, ...]]) -> None:
        """Insert the rows of a backup."""

    def after_loading(self, connection: Connection) -> None:
        """Rows were inserted with their ids."""

    def scrub(self, connection: Connection) -> None:
        """Make deleted rows leave the files, as far as the database allows."""

    def damage(self, connection: Connection) -> list[str]:
        """What the database finds wrong with its own files."""

    def explain(self, error: BaseException | None) -> OaihubError | None:
        """A message for a fault of the database or the disk; None for a fault of ours."""

    def close(self) -> None: ...


def busy(name: str, timeout: float) -> Busy:
    if stopping.is_overdue():
        return Busy(f"stopped on request, while another process held the store's {name} lock")
    return Busy(f"the store's {name} lock was not free within {timeout:g} s. Try again.")
