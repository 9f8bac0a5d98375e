"""The provider's routes."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl, quote, urlencode

from flask import Blueprint, Response, abort, request, send_from_directory
from isal import igzip
from lxml import etree

from harvester.repair import strict
from metadata_formats import SCHEMA_DIRECTORY
from oaipmh.errors import Busy
from oaipmh.provider.verbs import SETTLE_SECONDS, respond
from oaipmh.settings import Repository
from oaipmh.store import Store
from oaipmh.uris import is_uri

HOST = re.compile(r"([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?")


def base_url(repository: Repository) -> str:
    """The configured one, else the address that was asked."""
    if repository.base_url:
        return repository.base_url
    url = f"{request.scheme}://{request.host}{quote(request.script_root)}/oai"
    return url if HOST.fullmatch(request.host) and is_uri(url) else "http://localhost/oai"


def _arguments(limit_kb: int) -> list[tuple[str, str]]:
    """Read by hand, because Flask hides repeats and a nameless or empty argument."""
    limit = limit_kb * 1024
    body = request.stream.read(limit + 1) if request.method == "POST" else b""
    if len(body) + len(request.query_string) > limit:
        abort(413 if body else 414, f"A request may have at most {limit_kb} KB (repository.max_request_kb).")
    query = b"&".join([request.query_string, body]).decode("utf-8", "replace")
    return parse_qsl(query, keep_blank_values=True)


def _is_browser() -> bool:
    """Accept alone will not do: Java's HTTP client asks for text/html too."""
    navigating = "Upgrade-Insecure-Requests" in request.headers or request.headers.get("Sec-Fetch-Dest") == "document"
    return navigating and "text/html" in request.headers.get("Accept", "")


@cache
def _stylesheet() -> etree.XSLT:
    source = etree.parse(Path(__file__).with_name("browser.xsl"))
    return etree.XSLT(source, access_control=etree.XSLTAccessControl.DENY_ALL)


def _for_browser(xml: bytes) -> Response:
    """Transformed here, since browsers are dropping XSLT."""
    page = _stylesheet()(strict(xml), raw=etree.XSLT.strparam(xml[:200_000].decode("utf-8", "ignore")))
    response = Response(str(page), content_type="text/html; charset=utf-8")
    response.headers["Content-Security-Policy"] = "default-src 'none'; style-src 'self'"
    return response


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint("provider", __name__)
    repository = store.settings.repository

    @routes.route("/oai", methods=["GET", "POST"])
    def oai() -> Response:
        url = base_url(repository)
        try:
            xml = respond(store, _arguments(repository.max_request_kb), url)
        except Busy:
            retry = {"Retry-After": str(SETTLE_SECONDS)}
            return Response("The store is busy. Ask again shortly.\n", 503, retry, content_type="text/plain")
        response = _for_browser(xml) if _is_browser() else Response(xml, content_type="text/xml; charset=utf-8")
        response.headers["Vary"] = "Accept, Accept-Encoding, Sec-Fetch-Dest, Upgrade-Insecure-Requests"
        if request.accept_encodings["gzip"]:
            response.set_data(igzip.compress(response.get_data(), 1))
            response.headers["Content-Encoding"] = "gzip"
        return response

    @routes.route("/oai/", methods=["GET", "POST"])
    def oai_with_slash() -> Response:
        """Harvesters are answered here too; a browser moves, so that the page's links work."""
        if _is_browser():
            return Response(
                status=307, headers={"Location": "../oai?" + urlencode(list(request.args.items(multi=True)))}
            )
        return oai()

    @routes.get("/oai/schemas/<name>.xsd")
    def schema(name: str) -> Response:
        return send_from_directory(SCHEMA_DIRECTORY, f"{name}.xsd", mimetype="application/xml")

    return routes
