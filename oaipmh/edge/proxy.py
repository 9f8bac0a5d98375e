"""Makes a request that came through a proxy look as its sender made it, for every route alike."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import unquote, urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from flask import Flask

from oaipmh.provider.web import HOST
from oaipmh.settings import Repository

_PREFIX = re.compile(r"(/[\w~-][\w.~-]*)+", re.ASCII)


def address_of(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip())
    except ValueError:
        return None
    # A server that listens on :: sees IPv4 callers in this form.
    return getattr(address, "ipv4_mapped", None) or address


class Proxied:
    """WSGI middleware. Make it once the application has all its routes."""

    def __init__(self, app: Flask, repository: Repository) -> None:
        self._application, self._trusted = app.wsgi_app, repository.trusted_proxies
        self._own_folders = {rule.rule.split("/")[1] for rule in app.url_map.iter_rules()}
        # WSGI gives a path's bytes as Latin-1.
        self._prefix = unquote(urlsplit(repository.base_url or "").path, "latin-1").rstrip("/").rpartition("/")[0]

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        told = self._believe(environ) if self._trusts(environ.get("REMOTE_ADDR", "")) else None
        if told:
            environ["SCRIPT_NAME"] = told
        prefix, path = told or self._prefix, environ.get("PATH_INFO", "")
        # A proxy may pass the prefix on or take it off. One such as /oai can only have been taken off.
        if prefix and f"{path}/".startswith(f"{prefix}/") and prefix.split("/")[1] not in self._own_folders:
            environ["SCRIPT_NAME"], environ["PATH_INFO"] = prefix, path.removeprefix(prefix)
        return self._application(environ, start_response)

    def _trusts(self, text: str) -> bool:
        address = address_of(text) if self._trusted else None
        return address is not None and any(address in network for network in self._trusted)

    def _believe(self, environ: WSGIEnvironment) -> str | None:
        """Take the sender, scheme and host from the headers. Returns the prefix that they give."""

        def values(name: str) -> list[str]:
            return [value.strip() for value in environ.get(f"HTTP_X_FORWARDED_{name}", "").split(",")]

        # Each proxy adds to the end, so whatever precedes the first stranger is only that stranger's word.
        for sender in reversed(values("FOR")):
            if address_of(sender) is None:
                break
            environ["REMOTE_ADDR"] = sender
            if not self._trusts(sender):
                break
        if (scheme := values("PROTO")[-1].lower()) in ("http", "https"):
            environ["wsgi.url_scheme"] = scheme
        if HOST.fullmatch(host := values("HOST")[-1]):
            environ["HTTP_HOST"] = host
        prefix = values("PREFIX")[-1].rstrip("/")
        return prefix if _PREFIX.fullmatch(prefix) else None
