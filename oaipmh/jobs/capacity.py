"""Decides how many harvests one process runs at once, and how many of them may be at one host."""

import math
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from harvester.urls_and_redaction import host_and_port
from oaipmh.settings import Settings
from oaipmh.store.sources import Source

#: A harvest that waits costs three idle threads. `harvest.pages_mb` bounds the memory of those that work.
_DEFAULT_PLACES = 256
#: A socket, the locks of the source and its host, and a temporary file; a failing source's lane adds a quarter.
_FILES_PER_HARVEST, _RESERVED_FILES = 5, 96
_MAX_PER_HOST = 16


def harvest_places(settings: Settings) -> int:
    """Return how many harvests may run at once. This raises the process's limit on open files, as far as it may."""
    places = settings.harvest.concurrency or _DEFAULT_PLACES
    if sys.platform == "win32":
        return places
    import resource

    wanted = places * _FILES_PER_HARVEST + _RESERVED_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return places
    with suppress(ValueError, OSError):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard)
        )
    return max((resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _RESERVED_FILES) // _FILES_PER_HARVEST, 1)


def host_of(source: Source) -> str:
    """Return the source's host and port, or else its name: it may have no address, or one with a variable as port."""
    with suppress(ValueError):
        if source.config.url:
            return host_and_port(source.config.url)
    return source.name


class HostPlaces:
    """Counts the harvests at each host. It gets one request at a time, so its sources must not fill all places."""

    def __init__(self, places: int, taken: Iterable[str] = ()) -> None:
        # With one place there is none to keep free, and sources simply run in their order.
        self._limit = min(max(places // 4, 1), _MAX_PER_HOST) if places > 1 else math.inf
        self._taken = Counter(taken)

    def take(self, host: str) -> bool:
        """Take one of the host's places. Return False if it has none left."""
        if self._taken[host] >= self._limit:
            return False
        self._taken[host] += 1
        return True
