"""Applies the X-Forwarded headers of trusted proxies, and the path prefix of the base URL."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address
from itertools import takewhile
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask
from werkzeug.middleware.proxy_fix import ProxyFix

from oaipmh.provider.web import HOST
from oaipmh.settings import Repository

_VALID_VALUES = {
    "HTTP_X_FORWARDED_PROTO": re.compile("https?"),
    "HTTP_X_FORWARDED_HOST": HOST,
    "HTTP_X_FORWARDED_PREFIX": re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII),
}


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
