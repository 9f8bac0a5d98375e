"""What the runs of one process share: the memory for their pages, and the costly set-up of their last step.

Of the runs that wait for that step, one does the work of all.
"""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from harvester.options import MB
from harvester.page_memory import MemoryBudget
from oaipmh.settings import Settings
from oaipmh.store import Store

Request = TypeVar("Request")
#: While so many harvests work on pages, the processors are busy anyway, and a batch waits for more runs to end.
_BUSY_HARVESTS, _MAX_WAIT = 3, 30
_budgets: dict[float, MemoryBudget] = {}


def page_budget(settings: Settings) -> MemoryBudget:
    limit = settings.harvest.pages_mb * MB
    return _budgets.setdefault(limit, MemoryBudget(limit))


@dataclass(eq=False)
class _Entry(Generic[Request]):
    store: Store
    request: Request
    size: int
    outcome: int | Exception | None = None


class Batches(Generic[Request]):
    """`work` takes the requests of one batch, and returns for each its result or its error."""

    def __init__(self, work: Callable[[Store, Sequence[Request]], Sequence[int | Exception]], max_size: int) -> None:
        self._work, self._max_size = work, max_size
        self._waiting: list[_Entry[Request]] = []
        self._busy: set[Store] = set()
        self._changed = threading.Condition()

    def submit(self, store: Store, request: Request, size: int) -> int:
        """Return the request's result, or raise its error. This thread may do the work of others too."""
        entry = _Entry(store, request, size)
        with self._changed:
            self._waiting.append(entry)
            self._changed.wait_for(lambda: entry.outcome is not None or store not in self._busy)
            if is_first := entry.outcome is None:
                self._busy.add(store)
                deadline = time.monotonic() + _MAX_WAIT
                while page_budget(store.settings).working >= _BUSY_HARVESTS and time.monotonic() < deadline:
                    self._changed.wait(0.1)
                batch = self._take_batch(entry)
        if is_first:
            self._run(store, batch)
        if isinstance(entry.outcome, Exception):
            raise entry.outcome
        return entry.outcome or 0

    def _take_batch(self, own: _Entry[Request]) -> list[_Entry[Request]]:
        """Take this entry, and those that fit beside it. A large one goes alone."""
        batch, room = [own], self._max_size - own.size
        for entry in self._waiting:
            if entry is not own and entry.store is own.store and entry.size <= room:
                batch.append(entry)
                room -= entry.size
        self._waiting = [entry for entry in self._waiting if entry not in batch]
        return batch

    def _run(self, store: Store, batch: list[_Entry[Request]]) -> None:
        outcomes: Sequence[int | Exception] = [InterruptedError()] * len(batch)
        try:
            outcomes = self._work(store, [entry.request for entry in batch])
        except Exception as error:
            outcomes = [error] * len(batch)
        finally:
            with self._changed:
                for entry, outcome in zip(batch, outcomes, strict=True):
                    entry.outcome = outcome
                self._busy.remove(store)
                self._changed.notify_all()
