"""Bounds the memory of many harvests at once, by the bytes of the pages that they are working on.

A reply is downloaded without waiting, into a temporary file if it is large. It is parsed only when there is room, and
keeps that room until its records are stored. So a harvest that waits for a slow server takes no room from the others.
"""

import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from harvester.errors import Stopped

#: Replies up to this size are not counted, so that a source with no news never waits.
_SMALL = 8192


class MemoryBudget:
    """The bytes that the harvests of one process share. They are given out in the order of asking."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.users: set[PageMemory] = set()
        self._used = 0
        self._waiting: deque[tuple[int, threading.Event]] = deque()
        self._lock = threading.Lock()

    @property
    def working(self) -> int:
        """How many harvests have a page in memory, or wait for room for one."""
        return len(self._waiting) + sum(user.holds_room for user in list(self.users))

    def take(self, size: int, stop: threading.Event) -> None:
        """Wait until the budget is not used up, and take `size` bytes of it. Raises `Stopped`."""
        with self._lock:
            self._waiting.append((size, granted := threading.Event()))
            self._grant()
        while not granted.wait(1):
            with self._lock:
                if stop.is_set() and not granted.is_set():
                    self._waiting.remove((size, granted))
                    raise Stopped

    def give_back(self, size: int) -> None:
        with self._lock:
            self._used -= size
            self._grant()

    def _grant(self) -> None:
        while self._waiting and self._used < self.limit:
            size, granted = self._waiting.popleft()
            self._used += size
            granted.set()


class PageMemory:
    """One harvest's part of a budget. Without a budget, nothing waits.

    A thread that waits for room holds none, and the thread that stores a page never waits, so there is no deadlock.
    If that thread must ask the server something, the harvest holds no room until the page is stored.
    """

    def __init__(self, stop: threading.Event, budget: MemoryBudget | None = None) -> None:
        self._stop, self._budget = stop, budget or MemoryBudget(2**40)
        self._budget.users.add(self)
        #: The room of the last reply, and that of each page which is yet to be stored.
        self._reply = 0
        self._pages: deque[int] = deque()
        self._storing_thread: int | None = None
        self._storing_waits = False
        self._lock = threading.Lock()

    @property
    def holds_room(self) -> bool:
        return bool(self._reply or self._pages) and not self._storing_waits

    @property
    def download_size(self) -> int:
        """How many bytes of a download may stay in memory. The rest goes to a temporary file."""
        return max(int(2 * self._budget.limit / max(len(self._budget.users), 1)), _SMALL)

    def reserve(self, size: int) -> None:
        """Give back the room of the last reply, and wait for room for one of this size."""
        if threading.get_ident() == self._storing_thread:
            with self._lock:
                self._storing_waits = True
                self._give_back_pages()
            return
        self._budget.give_back(self._reply)
        self._reply = 0
        if size > _SMALL:
            # One huge page must leave room for the other harvests.
            size = min(size, int(self._budget.limit / 2))
            self._budget.take(size, self._stop)
            self._reply = size

    def keep_for_page(self) -> None:
        """Keep the room of the last reply until its page has been through `storing`."""
        with self._lock:
            self._pages.append(self._reply)
            self._reply = 0
            if self._storing_waits:
                self._give_back_pages()

    def _give_back_pages(self) -> None:
        self._budget.give_back(sum(self._pages))
        self._pages = deque([0] * len(self._pages))

    @contextmanager
    def storing(self) -> Iterator[None]:
        """Give back the room of the oldest page when the block ends."""
        self._storing_thread = threading.get_ident()
        try:
            yield
        finally:
            with self._lock:
                self._storing_thread, self._storing_waits = None, False
                self._budget.give_back(self._pages.popleft())

    def release_all(self) -> None:
        self._budget.give_back(self._reply + sum(self._pages))
        self._reply = 0
        self._pages.clear()

    def close(self) -> None:
        self.release_all()
        self._budget.users.discard(self)
