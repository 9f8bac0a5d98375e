"""The public page of one record."""

from collections.abc import Callable

from flask import abort, render_template, request
from flask.typing import ResponseReturnValue

from metadata_formats import is_thesis
from oaipmh.search import Gone, record_details, source_titles
from oaipmh.store import Connection, Store
from oaipmh.web import labels


def _record(store: Store, connection: Connection) -> str:
    try:
        shown = record_details(store, connection, request.args.get("id", ""))
    except Gone:
        abort(410)
    if shown is None:
        abort(404)
    fields = labels.fields(shown.record, is_thesis(shown.record))
    # The 2011 catalogue comes first, since the other trees follow from it.
    sets = sorted(shown.sets, key=lambda spec: not spec.startswith("discipline:"))
    return render_template(
        "public/record.html", shown=shown, sets=sets, fields=fields, titles=source_titles(connection)
    )


# Proxies rewrite the slashes and escapes of a path, so the identifier is an argument.
PAGES: dict[str, Callable[..., ResponseReturnValue]] = {"/record": _record}
