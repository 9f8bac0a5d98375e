"""Middleware for proxies and for the rate limit.

One applies the X-Forwarded headers of trusted proxies, and the path prefix of the base URL. The other limits the OAI-
PMH requests per minute from one address, counted across all web processes of a server.
"""

import math
import mmap
import re
import threading
import time
import zlib
from collections.abc import Iterable
from contextlib import nullcontext
from ipaddress import IPv4Address, IPv6Address, ip_address
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from filelock import FileLock
from flask import Flask, Response
from werkzeug.middleware.proxy_fix import ProxyFix

from oaipmh.provider.routes import HOST, provider_path
from oaipmh.settings import Repository
from oaipmh.web import shared_folder

_VALID_VALUES = {
    "HTTP_X_FORWARDED_PROTO": re.compile("https?"),
    "HTTP_X_FORWARDED_HOST": HOST,
    "HTTP_X_FORWARDED_PREFIX": re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII),
}

_MINUTE = 60_000_000
#: Addresses are hashed into a table of fixed size, so that no number of them can fill the memory.
_SLOTS = 1 << 18


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip())
    except ValueError:
        return None
    # A server that listens on :: sees IPv4 callers in this form.
    return getattr(address, "ipv4_mapped", None) or address


class TrustedProxies:
    """WSGI middleware. Create it after the application has all its routes."""

    def __init__(self, app: Flask, repository: Repository) -> None:
        self._application, self._networks = app.wsgi_app, repository.trusted_proxies
        self._proxy_fix = ProxyFix(self._strip_prefix, x_for=1, x_proto=1, x_host=1, x_prefix=1)
        self._route_folders = {rule.rule.split("/")[1] for rule in app.url_map.iter_rules()}
        # WSGI gives a path's bytes as Latin-1.
        self._base_prefix = unquote(urlsplit(repository.base_url or "").path, "latin-1").rstrip("/").rpartition("/")[0]

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not self._is_trusted(environ.get("REMOTE_ADDR", "")):
            return self._strip_prefix(environ, start_response)
        # ProxyFix accepts any value, and counts proxies where we list them. So it gets one valid value of each header.
        environ["HTTP_X_FORWARDED_FOR"] = self._client_address(environ.get("HTTP_X_FORWARDED_FOR", ""))
        environ["HTTP_X_FORWARDED_PROTO"] = environ.get("HTTP_X_FORWARDED_PROTO", "").lower()
        for header, pattern in _VALID_VALUES.items():
            value = environ.get(header, "").rpartition(",")[2].strip().rstrip("/")
            environ[header] = value if pattern.fullmatch(value) else ""
        return self._proxy_fix(environ, start_response)

    def _is_trusted(self, text: str) -> bool:
        address = parse_address(text) if self._networks else None
        return address is not None and any(address in network for network in self._networks)

    def _client_address(self, forwarded_for: str) -> str:
        """Return the last address that is not a trusted proxy. The client may have made up those before it."""
        client = ""
        for client in takewhile(parse_address, reversed(forwarded_for.split(","))):
            if not self._is_trusted(client):
                break
        return client.strip()

    def _strip_prefix(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """Remove the path prefix if the proxy has not. A prefix such as /oai is taken to be removed already."""
        prefix, path = environ.get("SCRIPT_NAME") or self._base_prefix, environ.get("PATH_INFO", "")
        if prefix and f"{path}/".startswith(f"{prefix}/") and prefix.split("/")[1] not in self._route_folders:
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = prefix, path.removeprefix(prefix)
        return self._application(environ, start_response)


class TokenBuckets:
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


def with_rate_limit(inner: WSGIApplication, per_minute: int) -> WSGIApplication:
    allowances = TokenBuckets(per_minute, shared_folder())

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if not provider_path(environ) or not (wait := allowances.spend(environ.get("REMOTE_ADDR") or "")):
            return inner(environ, start_response)
        # OAI-PMH's flow control is 503, which harvesters know; few know 429.
        text = f"This repository takes {per_minute} requests a minute from one address. Ask again in {wait} s.\n"
        return Response(text, 503, {"Retry-After": str(wait)}, mimetype="text/plain")(environ, start_response)

    return application
