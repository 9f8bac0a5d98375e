"""What search engines need: robots.txt, sitemaps, and the canonical address of each record."""

from collections.abc import Iterable
from functools import lru_cache
from urllib.parse import quote, urljoin, urlsplit

from flask import Blueprint, Response, abort

from harvester.datestamps import format_datestamp
from metadata_formats import escape
from oaipmh.provider.routes import base_url
from oaipmh.store import Store, sitemap

#: Endless or private pages. /oai stays open, because some harvesters obey robots.txt.
_CLOSED = ("search", "api/", "citation", "operator")
_LISTED_PAGES = ("", "years", "disciplines", "universities", "harvesters")
_NAMESPACE = "http://www.sitemaps.org/schemas/sitemap/0.9"
_LONGEST_ADDRESS = 2047
# A cache must not keep listing a record after it is withheld.
UNCACHED = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


def site_address(store: Store) -> str:
    """Return the public address of the home page, which is beside the base URL."""
    return urljoin(base_url(store.settings.repository).rstrip("/"), ".")


def record_address(site: str, identifier: str) -> str:
    """Return the canonical address of a record's page."""
    return f"{site}record?id={quote(identifier, safe=':/')}"


def _xml(root: str, entries: Iterable[str]) -> Response:
    text = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{_NAMESPACE}">\n{"".join(entries)}</{root}>\n'
    return Response(text, headers=UNCACHED, mimetype="application/xml")


def blueprint(store: Store) -> Blueprint:
    """A sitemap may list only the addresses in its own folder and below, so all of them are at the top."""
    routes = Blueprint("crawlers", __name__)

    @routes.get("/robots.txt")
    def robots() -> Response:
        site = site_address(store)
        closed = "".join(f"Disallow: {urlsplit(site).path}{path}\n" for path in _CLOSED)
        return Response(f"User-agent: *\n{closed}\nSitemap: {site}sitemap.xml\n", mimetype="text/plain")

    @routes.get("/sitemap.xml")
    def index() -> Response:
        site = escape(site_address(store))
        with store.read() as connection:
            names = ("pages", *sitemap.parts(connection))
        return _xml("sitemapindex", (f"<sitemap><loc>{site}sitemap-{name}.xml</loc></sitemap>\n" for name in names))

    @routes.get("/sitemap-pages.xml")
    def pages() -> Response:
        site = escape(site_address(store))
        return _xml("urlset", (f"<url><loc>{site}{path}</loc></url>\n" for path in _LISTED_PAGES))

    @routes.get("/sitemap-<int(min=1, max=100000):number>.xml")
    def records(number: int) -> Response:
        site, datestamp = escape(site_address(store)), lru_cache(format_datestamp)
        with store.read() as connection:
            listed = sitemap.records_in(connection, number)
        entries = [
            f"<url><loc>{address}</loc><lastmod>{datestamp(changed)}</lastmod></url>\n"
            for identifier, changed in listed
            if len(address := record_address(site, identifier)) <= _LONGEST_ADDRESS
        ]
        if not entries:
            abort(404)
        return _xml("urlset", entries)

    return routes
