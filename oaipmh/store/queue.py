"""The sources that wait for a free thread, first come first served.

A queue only hands work over. That a source is due is in its own row, and its lock guards the run, so an entry that is
lost is simply offered again, and one that comes twice finds nothing to do.
"""

import threading
from typing import Protocol

from oaipmh.store.database import Store
from oaipmh.store.sqlite import SQLite


class Queue(Protocol):
    def waiting(self) -> dict[str, str]:
        """Each source's lane."""

    def offer(self, name: str, lane: str) -> None:
        """Does nothing if the source is waiting already."""

    def take(self, lane: str) -> str | None: ...


class InProcess:
    def __init__(self) -> None:
        self._lanes: dict[str, str] = {}
        self._guard = threading.Lock()

    def waiting(self) -> dict[str, str]:
        with self._guard:
            return dict(self._lanes)

    def offer(self, name: str, lane: str) -> None:
        with self._guard:
            self._lanes.setdefault(name, lane)

    def take(self, lane: str) -> str | None:
        with self._guard:
            name = next((name for name, its_lane in self._lanes.items() if its_lane == lane), None)
            if name is not None:
                del self._lanes[name]
            return name


def queue_of(store: Store) -> Queue:
    if isinstance(store.backend, SQLite):
        return InProcess()
    from oaipmh.store.shared_queue import SharedQueue

    return SharedQueue(store)
