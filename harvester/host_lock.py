"""The lock that lets a server get one request at a time."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from harvester.errors import Stopped

#: Takes "host:port" and the stop event, and holds that host's lock. The server passes one that spans processes.
HostLock = Callable[[str, threading.Event], AbstractContextManager[None]]

_locks: defaultdict[str, threading.Lock] = defaultdict(threading.Lock)


@contextmanager
def lock_host_in_process(host: str, stop: threading.Event) -> Iterator[None]:
    lock = _locks[host]
    while not lock.acquire(timeout=0.1):
        if stop.is_set():
            raise Stopped
    try:
        yield
    finally:
        lock.release()
