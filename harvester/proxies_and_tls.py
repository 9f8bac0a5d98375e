"""Makes HTTP sessions that take proxies and certificate authorities from the environment, but no passwords."""

import os
import ssl
import threading
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import create_urllib3_context

from oaihub_messages import Message

_contexts_lock = threading.Lock()


@dataclass(frozen=True)
class Proxy:
    url: str = field(repr=False)
    #: Where it was set: "--proxy", or the name of an environment variable.
    setting: str

    def __str__(self) -> str:
        return str(self.name)

    @property
    def name(self) -> Message:
        """Name the proxy by its host and port, without its credentials."""
        host = self.url.rpartition("@")[2].rpartition("//")[2].partition("/")[0]
        return Message("proxy.name", "the proxy {host} (set by {setting})", host=host, setting=self.setting)

    @property
    def remedy(self) -> Message:
        if self.setting == "--proxy":
            return Message("proxy.check_option", "check --proxy")
        return Message(
            "proxy.check_variable",
            "check {setting}, or name the host in NO_PROXY to go without it",
            setting=self.setting,
        )


def proxy_for(url: str, given: str | None = None) -> Proxy | None:
    """Return the given proxy, or else the one that the environment sets for this URL."""
    if given:
        return Proxy(given, "--proxy")
    proxies = requests.utils.get_environ_proxies(url)
    for scheme in (urlsplit(url).scheme, "all"):
        if proxy_url := proxies.get(scheme):
            names = [name for name in (f"{scheme}_proxy", f"{scheme.upper()}_PROXY") if os.environ.get(name)]
            return Proxy(proxy_url, names[0] if names else Message("proxy.system_settings", "the system's settings"))
    return None


def proxies_argument(proxy: Proxy | None) -> dict[str, str]:
    """Return the `proxies` argument for a request through this proxy."""
    return {"all": proxy.url} if proxy else {}


def disable_strict_x509(context: ssl.SSLContext) -> ssl.SSLContext:
    """Turn off the strict mode of Python 3.13, which refuses an authority made by `openssl req -x509`.

    Such a certificate has no keyUsage extension. Signatures, dates and host names are still checked.
    """
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


@lru_cache(maxsize=64)
def _shared_context(authority: str | None, _changed_at: float) -> ssl.SSLContext:
    """Return the TLS context for an authority's file, or for the usual authorities.

    urllib3 would load the certificates for each connection, which takes a megabyte and more CPU than a small harvest.
    """
    context, lock = create_urllib3_context(), threading.Lock()
    load = cache(context.load_verify_locations)

    def load_once(*locations: Any) -> None:
        with lock:
            load(*locations)

    context.load_verify_locations = load_once  # type: ignore[assignment, method-assign]
    return disable_strict_x509(context) if authority else context


class _SharedContextAdapter(HTTPAdapter):
    def __init__(self, authority: str | None) -> None:
        # A file that is missing is reported by the first request.
        changed_at = Path(authority).stat().st_mtime if authority and Path(authority).exists() else 0
        with _contexts_lock:
            self._context = _shared_context(authority, changed_at)
        super().__init__()

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, **options, ssl_context=self._context)

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        return super().proxy_manager_for(proxy, **options, ssl_context=self._context)


def new_session(ca_file: str | None = None) -> requests.Session:
    """Return a session that ignores ~/.netrc and follows no redirect. Pass each request its `proxy_for`."""
    session = requests.Session()
    # Otherwise a password in ~/.netrc replaces ours, and its `default` entry goes to every host.
    session.trust_env = False
    # requests reads a redirect's whole body to prepare the next request, even when told not to follow.
    session.get_redirect_target = lambda resp: None  # type: ignore[method-assign]
    if authority := ca_file or os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE"):
        session.verify = authority
    session.mount("https://", _SharedContextAdapter(authority or None))
    return session
