"""Limits the OAI-PMH requests per minute from one address, counted across all web processes of a server."""

import math
import mmap
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from filelock import FileLock
from flask import Response

from oaipmh.edge import shared_folder
from oaipmh.edge.proxy import parse_address

_MINUTE = 60_000_000
#: Addresses are hashed into a table of fixed size, so that no number of them can fill the memory.
_SLOTS = 1 << 18


class Allowances:
    """Token buckets. Each slot holds the microsecond at which its bucket is full again, and a request delays that."""

    def __init__(self, per_minute: int, folder: Path | None) -> None:
        self._cost, size = _MINUTE // per_minute, 8 * _SLOTS
        self._thread_lock = threading.Lock()
        self._process_lock = folder and FileLock(folder / "allowances.lock")
        if folder:
            with (folder / "allowances").open("a+b") as file:
                # Written out now: touching a hole in a mapped file kills the process once the disk is full.
                file.write(bytes(max(size - file.tell(), 0)))
                file.flush()
                memory = mmap.mmap(file.fileno(), size)
        else:
            memory = mmap.mmap(-1, size)
        self._full_at = memoryview(memory).cast("q")

    def spend(self, sender: str) -> int:
        """Return 0 if the request is allowed, else the seconds until the next one is."""
        address = parse_address(sender)
        # An IPv6 client can choose its last 64 bits freely, so only the first 64 count.
        slot = zlib.crc32(address.packed[:8] if address else b"") % _SLOTS
        shared = self._process_lock
        with self._thread_lock, shared.acquire(poll_interval=0.001) if shared else nullcontext():
            now = time.time_ns() // 1000
            # The upper bound matters when the clock has been set back.
            debt = min(max(self._full_at[slot] - now, 0), _MINUTE)
            excess = debt + self._cost - _MINUTE
            self._full_at[slot] = now + debt + (0 if excess > 0 else self._cost)
        return max(math.ceil(excess / 1_000_000), 0)


def limited(inner: WSGIApplication, per_minute: int) -> WSGIApplication:
    allowances = Allowances(per_minute, shared_folder())

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        is_provider = environ.get("PATH_INFO", "").strip("/") == "oai"
        if not is_provider or not (wait := allowances.spend(environ.get("REMOTE_ADDR") or "")):
            return inner(environ, start_response)
        # OAI-PMH's flow control is 503, which harvesters know; few know 429.
        text = f"This repository takes {per_minute} requests a minute from one address. Ask again in {wait} s.\n"
        return Response(text, 503, {"Retry-After": str(wait)}, mimetype="text/plain")(environ, start_response)

    return application
