"""The provider's HTTP routes."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from urllib.parse import parse_qsl, quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Blueprint, Response, abort, current_app, request, send_from_directory
from flask.typing import ResponseReturnValue
from isal import igzip
from werkzeug.exceptions import HTTPException, NotFound
from werkzeug.http import parse_accept_header
from werkzeug.wsgi import get_host, get_input_stream

from metadata_formats import SCHEMA_DIRECTORY
from oaipmh.errors import Busy
from oaipmh.provider.verbs import WRITER_WAIT_SECONDS, UnknownSet, respond, set_base_url
from oaipmh.settings import Repository
from oaipmh.store import Store
from oaipmh.uris import is_uri

HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")
_VARY = ("Vary", "Accept, Accept-Encoding, Sec-Fetch-Dest, Upgrade-Insecure-Requests")
#: A record may be withheld at any time, and no cache may show it afterwards.
_NO_STORE = ("Cache-Control", "no-store")
_FAULT = "oaihub.fault"
#: The key under which a request's environment has the pattern of its route, for the metrics.
ROUTE = "oaihub.route"
_HUB_RULE, _SET_RULE = "/oai", "/oai/sets/<spec>"
_PATH = re.compile(r"/+oai(?:/sets/(?P<spec>[^/]+))?/?")
_Headers = list[tuple[str, str]]
#: Turns a response of the hub, or of a set, into a page.
BrowserView = Callable[[bytes, str | None], bytes]


def provider_path(environ: WSGIEnvironment) -> re.Match[str] | None:
    """Return a match if this is an OAI-PMH request. Its group `spec` is the set, or None for the whole hub."""
    return _PATH.fullmatch(environ.get("PATH_INFO", ""))


def base_url(repository: Repository, environ: WSGIEnvironment | None = None, spec: str | None = None) -> str:
    """Return the base URL of the hub or of a set. Unless it is configured, it follows the request.

    The default is Flask's current request.
    """
    if repository.base_url:
        return set_base_url(repository.base_url, spec)
    environ = environ or request.environ
    hub_url = _requested_url(environ["wsgi.url_scheme"], get_host(environ), environ.get("SCRIPT_NAME", ""))
    return set_base_url(hub_url, spec)


def _requested_url(scheme: str, host: str, prefix: str) -> str:
    # WSGI gives a path's bytes as Latin-1.
    url = f"{scheme}://{host}{quote(prefix.rstrip('/'), encoding='latin-1')}/oai"
    return url if HOST.fullmatch(host) and is_uri(url) else "http://localhost/oai"


def _arguments(environ: WSGIEnvironment, limit_kb: int) -> list[tuple[str, str]]:
    """Parse the request's arguments. Flask's parser would hide repeated, nameless and empty ones."""
    limit, query = limit_kb * 1024, environ.get("QUERY_STRING", "").encode("latin-1")
    body = get_input_stream(environ).read(limit + 1) if environ["REQUEST_METHOD"] == "POST" else b""
    if len(body) + len(query) > limit:
        abort(413 if body else 414, f"A request may have at most {limit_kb} KB (repository.max_request_kb).")
    return parse_qsl(b"&".join([query, body]).decode("utf-8", "replace"), keep_blank_values=True)


def _is_browser(environ: WSGIEnvironment) -> bool:
    """True if a browser is opening a page. Accept alone is not enough: Java's HTTP client asks for text/html too."""
    navigating = "HTTP_UPGRADE_INSECURE_REQUESTS" in environ or environ.get("HTTP_SEC_FETCH_DEST") == "document"
    return navigating and "text/html" in environ.get("HTTP_ACCEPT", "")


@lru_cache(maxsize=16)
def _takes_gzip(accept_encoding: str | None) -> bool:
    return bool(parse_accept_header(accept_encoding)["gzip"])


def _answer(
    store: Store, environ: WSGIEnvironment, spec: str | None, view: BrowserView | None = None
) -> tuple[bytes, _Headers]:
    repository = store.settings.repository
    arguments = _arguments(environ, repository.max_request_kb)
    if view:
        # This argument switches the language of a page, and is not the protocol's.
        arguments = [(name, value) for name, value in arguments if name != "lang"]
    body = respond(store, arguments, base_url(repository, environ), spec)
    if view:
        body = view(body, spec)
    headers = [_VARY, ("Content-Type", "text/html; charset=utf-8" if view else "text/xml; charset=utf-8")]
    if _takes_gzip(environ.get("HTTP_ACCEPT_ENCODING")):
        body = igzip.compress(body, 1)
        headers.append(("Content-Encoding", "gzip"))
    return body, [*headers, _NO_STORE, ("Content-Length", str(len(body)))]


def with_fast_path(flask: WSGIApplication, store: Store) -> WSGIApplication:
    """Answer a harvester's GET without Flask, whose contexts, session and hooks cost more than a GetRecord."""

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = provider_path(environ)
        if path and environ["REQUEST_METHOD"] == "GET" and not _is_browser(environ):
            environ[ROUTE] = _SET_RULE if path["spec"] else _HUB_RULE
            try:
                body, headers = _answer(store, environ, path["spec"])
            except Exception as fault:
                # The route raises it again, so that it is logged and answered like any other error.
                environ[_FAULT] = fault
            else:
                start_response("200 OK", headers)
                return [body]
        return flask(environ, start_response)

    return application


def blueprint(store: Store, view: BrowserView) -> Blueprint:
    routes = Blueprint("provider", __name__)

    def oai(spec: str | None = None) -> Response:
        if _FAULT in request.environ:
            raise request.environ.pop(_FAULT)
        body, headers = _answer(store, request.environ, spec, view if _is_browser(request.environ) else None)
        return Response(body, headers=headers)

    for rule, endpoint in ((_HUB_RULE, "oai"), (_SET_RULE, "oai_set")):
        routes.add_url_rule(rule, endpoint, oai, methods=["GET", "POST"])
        routes.add_url_rule(f"{rule}/", f"{endpoint}_with_slash", oai, methods=["GET", "POST"])

    @routes.errorhandler(Busy)
    def retry_later(_error: Busy) -> Response:
        retry = {"Retry-After": str(WRITER_WAIT_SECONDS)}
        return Response("The store is busy. Ask again shortly.\n", 503, retry, content_type="text/plain")

    @routes.errorhandler(UnknownSet)
    def unknown_set(_error: UnknownSet) -> ResponseReturnValue | HTTPException:
        if _is_browser(request.environ):
            return current_app.handle_http_exception(NotFound())
        text = f"There is no such set. {base_url(store.settings.repository)}?verb=ListSets lists the sets.\n"
        return Response(text, 404, [_NO_STORE], content_type="text/plain")

    @routes.get("/oai/schemas/<name>.xsd")
    def schema(name: str) -> Response:
        return send_from_directory(SCHEMA_DIRECTORY, f"{name}.xsd", mimetype="application/xml")

    return routes
