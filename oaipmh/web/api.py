"""The public JSON API, and the downloads of search results. Neither shows, finds or counts a withheld record."""

from collections.abc import Collection

import msgspec
from flask import Blueprint, Response, request

from metadata_formats.access import access_of
from metadata_formats.added_words import in_own_language
from oaihub_messages import Message
from oaipmh.search import BadFilter, Gone, Search, parse_filters, record_details
from oaipmh.search.downloads import DOWNLOADS, MAX_DOWNLOAD, describe, facet_counts
from oaipmh.search.filters import FILTERS, choice_of
from oaipmh.search.ranking import ORDERS, Order
from oaipmh.store import Connection, Store
from oaipmh.store.catalogue import indexing

_PER_PAGE, _MAX_PER_PAGE, _MAX_PAGE = 20, 100, 1_000_000_000
_SEARCH_ARGUMENTS = ("q", *FILTERS, "sort", "page")
_HEADERS = {
    # Everything here is public, and no cookie is read, so any site's script may ask.
    "Access-Control-Allow-Origin": "*",
    "Access-Control-Expose-Headers": "X-Total-Count",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex",
}


def _json(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype="application/json")


def _error(status: int, argument: str, message: Message) -> Response:
    return _json({"error": {"code": message.code, "argument": argument, "message": str(message)}}, status)


def _check_arguments(known: Collection[str]) -> None:
    """Refuse what would otherwise be ignored, so that a mistyped filter cannot pass for a result."""
    for name, values in request.args.lists():
        if name not in known or len(values) > 1:
            message = Message(
                "api.bad_argument",
                "the argument {name!r} is unknown or repeated. Give each of these at most once: {known}.",
                name=name[:80],
                known=", ".join(known),
            )
            raise BadFilter(name[:80], message)


def _number(name: str, default: int, most: int) -> int:
    number = request.args.get(name, type=int) if request.args.get(name) else default
    if number is None or not 1 <= number <= most:
        message = Message("api.bad_number", "{name} must be a whole number from 1 to {most:,}.", name=name, most=most)
        raise BadFilter(name, message)
    return number


def _order() -> Order:
    return choice_of("sort", request.args.get("sort") or ORDERS[0], ORDERS)


def _run_search(connection: Connection) -> Search:
    given = {name: request.args.get(name, "") for name in FILTERS}
    given["type"] = given["type"].strip() or "thesis"
    return Search(connection, request.args.get("q", ""), parse_filters(connection, **given))


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint("api", __name__, url_prefix="/api")

    @routes.get("/search")
    def search() -> Response:
        _check_arguments((*_SEARCH_ARGUMENTS, "per_page"))
        page, size, order = _number("page", 1, _MAX_PAGE), _number("per_page", _PER_PAGE, _MAX_PER_PAGE), _order()
        with store.read() as connection:
            found = _run_search(connection)
            answer = {
                "total": found.total,
                "page": page,
                "pages": -(-found.total // size),
                "in_parts": found.in_parts,
                "complete": not indexing.is_behind(connection),
                "results": [describe(hit) for hit in found.hits((page - 1) * size, size, order)],
                "facets": facet_counts(found),
            }
        return _json(answer)

    @routes.get("/download")
    def download() -> Response:
        _check_arguments((*_SEARCH_ARGUMENTS, "format"))
        kind = DOWNLOADS[choice_of("format", request.args.get("format", ""), list(DOWNLOADS))]
        skip, order = (_number("page", 1, _MAX_PAGE) - 1) * MAX_DOWNLOAD, _order()
        with store.read() as connection:
            found = _run_search(connection)
            hits = found.hits(skip, MAX_DOWNLOAD, order)
        part = f"-{skip + 1}-{skip + len(hits)}-of-{found.total}" if 0 < len(hits) < found.total else ""
        headers = {
            "Content-Disposition": f'attachment; filename="results{part}.{kind.extension}"',
            "X-Total-Count": str(found.total),
        }
        return Response(b"".join(kind.write(hits)), headers=headers, content_type=kind.content_type)

    @routes.get("/record")
    def record() -> Response:
        _check_arguments(("id",))
        try:
            with store.read() as connection:
                shown = record_details(store, connection, request.args.get("id", ""))
        except Gone:
            return _error(410, "id", Message("api.gone", "this record is no longer available."))
        if shown is None:
            return _error(404, "id", Message("api.no_record", "no record has this id. Give an OAI identifier."))
        access = access_of(shown.record)
        answer = {
            "identifier": shown.identifier,
            "datestamp": shown.datestamp,
            "source": shown.source,
            "year": shown.year,
            "sets": shown.sets,
            "formats": shown.formats,
            "copies": [copy.identifier for copy in shown.copies],
            "access": access._asdict() | {"files": [file._asdict() for file in access.files]},
            "statements": in_own_language(shown.record).statements,
        }
        return _json(answer)

    @routes.errorhandler(BadFilter)
    def refuse(error: BadFilter) -> Response:
        return _error(400, error.field, error.message)

    @routes.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    return routes
