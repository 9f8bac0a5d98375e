"""The provider's HTTP routes."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Blueprint, Response, abort, request, send_from_directory
from isal import igzip
from lxml import etree
from werkzeug.http import parse_accept_header
from werkzeug.wsgi import get_host, get_input_stream

from harvester.repair import parse_strict
from metadata_formats import SCHEMA_DIRECTORY
from oaipmh.errors import Busy
from oaipmh.provider.verbs import WRITER_WAIT_SECONDS, respond
from oaipmh.settings import Repository
from oaipmh.store import Store
from oaipmh.uris import is_uri

HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")
_VARY = ("Vary", "Accept, Accept-Encoding, Sec-Fetch-Dest, Upgrade-Insecure-Requests")
#: A record may be withheld at any time, and no cache may show it afterwards.
_NO_STORE = ("Cache-Control", "no-store")
_FAULT = "oaihub.fault"
_Headers = list[tuple[str, str]]


def base_url(repository: Repository, environ: WSGIEnvironment | None = None) -> str:
    """Return the configured base URL, or else that of the request. The default is Flask's current request."""
    if repository.base_url:
        return repository.base_url
    environ = environ or request.environ
    return _requested_url(environ["wsgi.url_scheme"], get_host(environ), environ.get("SCRIPT_NAME", ""))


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


@cache
def _stylesheet() -> etree.XSLT:
    source = etree.parse(Path(__file__).with_name("browser.xsl"))
    return etree.XSLT(source, access_control=etree.XSLTAccessControl.DENY_ALL)


def _for_browser(xml: bytes) -> bytes:
    """Transform a response into HTML. This is done on the server, because browsers are dropping XSLT."""
    return str(
        _stylesheet()(parse_strict(xml), raw=etree.XSLT.strparam(xml[:200_000].decode("utf-8", "ignore")))
    ).encode()


def _answer(store: Store, environ: WSGIEnvironment) -> tuple[bytes, _Headers]:
    repository = store.settings.repository
    body = respond(store, _arguments(environ, repository.max_request_kb), base_url(repository, environ))
    if _is_browser(environ):
        body, policy = _for_browser(body), "default-src 'none'; style-src 'self'"
        headers = [_VARY, ("Content-Type", "text/html; charset=utf-8"), ("Content-Security-Policy", policy)]
    else:
        headers = [_VARY, ("Content-Type", "text/xml; charset=utf-8")]
    if _takes_gzip(environ.get("HTTP_ACCEPT_ENCODING")):
        body = igzip.compress(body, 1)
        headers.append(("Content-Encoding", "gzip"))
    return body, [*headers, _NO_STORE, ("Content-Length", str(len(body)))]


def with_fast_path(flask: WSGIApplication, store: Store) -> WSGIApplication:
    """Answer a harvester's GET without Flask, whose contexts, session and hooks cost more than a GetRecord."""

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ.get("PATH_INFO") == "/oai" and environ["REQUEST_METHOD"] == "GET" and not _is_browser(environ):
            try:
                body, headers = _answer(store, environ)
            except Exception as fault:
                # The route raises it again, so that it is logged and answered like any other error.
                environ[_FAULT] = fault
            else:
                start_response("200 OK", headers)
                return [body]
        return flask(environ, start_response)

    return application


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint("provider", __name__)

    @routes.route("/oai", methods=["GET", "POST"])
    def oai() -> Response:
        if _FAULT in request.environ:
            raise request.environ.pop(_FAULT)
        body, headers = _answer(store, request.environ)
        return Response(body, headers=headers)

    @routes.errorhandler(Busy)
    def retry_later(_error: Busy) -> Response:
        retry = {"Retry-After": str(WRITER_WAIT_SECONDS)}
        return Response("The store is busy. Ask again shortly.\n", 503, retry, content_type="text/plain")

    @routes.route("/oai/", methods=["GET", "POST"])
    def oai_with_slash() -> Response:
        """Answer a harvester. Redirect a browser, so that the page's relative links work."""
        if _is_browser(request.environ):
            return Response(
                status=307, headers={"Location": "../oai?" + urlencode(list(request.args.items(multi=True)))}
            )
        return oai()

    @routes.get("/oai/schemas/<name>.xsd")
    def schema(name: str) -> Response:
        return send_from_directory(SCHEMA_DIRECTORY, f"{name}.xsd", mimetype="application/xml")

    return routes
