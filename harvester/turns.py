"""One request at a time for each host and port."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from harvester.errors import Stopped

#: Given "host:port" and the stop event, holds that host's turn. A server passes one that spans processes.
Turns = Callable[[str, threading.Event], AbstractContextManager[None]]

_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


@contextmanager
def turn_in_process(host: str, stop: threading.Event) -> Iterator[None]:
    lock = _locks[host]
    while not lock.acquire(timeout=0.1):
        if stop.is_set():
            raise Stopped
    try:
        yield
    finally:
        lock.release()
