"""The queue of sources that wait for a free thread, first come first served.

A queue only hands work over. A source's own row says that it is due, and its lock guards the run. So a job that is
lost is offered again, and a job that comes twice finds nothing to do.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from typing import Protocol

from oaipmh.store.database import Store
from oaipmh.store.sqlite import SQLite

#: Given a source and a lane, it runs the source's job in one of that lane's threads.
Submit = Callable[[str, str], Future[None]]


class Queue(Protocol):
    #: Sources that are in the queue, and so need not be offered.
    queued: set[str]

    def offer(self, lanes: Mapping[str, str]) -> None:
        """Add these sources, each to its lane, unless they are queued already. Call it at every tick."""

    def stop(self) -> None:
        """Take no more jobs from other processes."""


class LocalQueue:
    """On SQLite, the jobs simply wait in the thread pools of this process."""

    def __init__(self, submit: Submit) -> None:
        self._submit = submit
        self.queued: set[str] = set()

    def offer(self, lanes: Mapping[str, str]) -> None:
        for source, lane in lanes.items():
            if source not in self.queued:
                self._add(source, lane)

    def _add(self, source: str, lane: str) -> None:
        self.queued.add(source)
        self._submit(source, lane).add_done_callback(lambda _: self.queued.discard(source))

    def stop(self) -> None:
        pass


def open_queue(store: Store, threads: Mapping[str, int], submit: Submit) -> Queue:
    """`threads` has the number of jobs that each lane runs at once."""
    if isinstance(store.backend, SQLite):
        return LocalQueue(submit)
    from oaipmh.store.shared_queue import SharedQueue

    return SharedQueue(store, threads, submit)
