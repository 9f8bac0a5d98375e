"""Helpers for the views of the operator pages: the store, request values, paging, redirects and errors."""

import logging
import re
from datetime import datetime
from typing import Any, TypeVar

from flask import Blueprint, Flask, Response, abort, current_app, flash, render_template, request
from flask_babel import gettext
from werkzeug.exceptions import RequestEntityTooLarge

from oaihub_messages import Message
from oaipmh.console import labels
from oaipmh.console.operator.background import FiguresCache
from oaipmh.console.operator.error_messages import advice_on, translated
from oaipmh.console.site import link
from oaipmh.errors import Busy, OaihubError, Unavailable, UsageError
from oaipmh.operations import operators
from oaipmh.operations.catalogue.names import source_titles
from oaipmh.store import Store, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)
T = TypeVar("T")
PAGE_SIZE = 50
_MAX_PAGE = 1_000_000
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


class Refusal(Exception):
    """A request was refused. `advice` is in the reader's language, and `detail` is the underlying error."""

    def __init__(self, advice: str, detail: object = "", field: str = "", status: int = 400) -> None:
        super().__init__(advice)
        self.advice, self.detail, self.field, self.status = advice, Message.of(detail), field, status


def store() -> Store:
    opened: Store = current_app.extensions["store"]
    return opened


def figures_cache() -> FiguresCache:
    cache: FiguresCache = current_app.extensions["figures"]
    return cache


def request_value(name: str, strip: bool = True) -> str:
    """Returns a value from the form of a POST, or else from the query string."""
    return clean_text((request.form if request.method == "POST" else request.args).get(name, ""), strip)


def clean_text(text: str, strip: bool = True) -> str:
    """Removes control characters: PostgreSQL cannot store NUL, and XML allows none of them."""
    text = _CONTROLS.sub("", text)
    return text.strip() if strip else text


def source_named(name: str) -> Source:
    with store().read() as connection:
        try:
            return sources.named(connection, name)
        except UsageError:
            abort(404)


def chosen_source() -> str | None:
    return source_named(request_value("source")).name if request_value("source") else None


def titles() -> dict[str, str]:
    with store().read() as connection:
        return source_titles(connection)


def page_number() -> int:
    return min(max(request.args.get("page", 1, type=int), 1), _MAX_PAGE)


def paged(rows: list[T], size: int = PAGE_SIZE) -> dict[str, Any]:
    """Returns the template values for one page. `rows` start at that page, and are longer than it if more follow."""
    return {"rows": rows[:size], "page": page_number(), "more": len(rows) > size}


def page_offset(size: int = PAGE_SIZE) -> int:
    return (page_number() - 1) * size


def visitor_address() -> str:
    return request.remote_addr or ""


def redirect_to(endpoint: str, **arguments: Any) -> Response:
    """Redirects. `fetch` would follow a 303 silently, so operator.js gets a 204 with the location."""
    status = 204 if "X-In-Place" in request.headers else 303
    return Response(status=status, headers={"Location": link(endpoint, **arguments)})


def log_change(message: str, action: str, subject: str = "", detail: str = "") -> None:
    """Adds an entry to the log of changes, and shows `message` on the next page."""
    operators.note_change(store(), visitor_address(), action, subject, detail)
    if message:
        flash(message)


def require_complete(run: Run | None, action: str, name: str) -> None:
    """Raises the error of a run that did not complete. The run is logged, since it may have changed something."""
    if run and run.status != "complete":
        log_change("", action, name, run.status)
        raise OaihubError(run.problems[0].cause)


def refusal_of(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, Unavailable):
        # The error names paths and hosts, and without the store we cannot check that an operator is asking.
        log.error("%s", error)
        return Refusal(gettext("The store cannot be used at present. The server's log says why."), status=503)
    if isinstance(error, Busy):
        return Refusal(gettext("This source is being harvested or changed. Try again when that has ended."), status=409)
    if isinstance(error, RequestEntityTooLarge):
        advice = gettext(
            "That is too large. A file may have %(size)s MB (the setting console.max_upload_mb); "
            "for a larger one, run “oaihub import” on the server.",
            size=format(store().settings.console.max_upload_mb, "g"),
        )
        return Refusal(advice, status=413)
    return Refusal(advice_on(error) or gettext("That could not be done. The reason is below."), error)


def render_refusal(error: Exception, template: str = "refused.html", **context: Any) -> tuple[str, int]:
    refusal = refusal_of(error)
    return render_template(f"operator/{template}", refusal=refusal, **context), refusal.status


def install(app: Flask, routes: Blueprint, opened: Store) -> None:
    app.extensions.update(store=opened, figures=FiguresCache())
    routes.context_processor(lambda: {"refusal": None, "request_value": request_value, "settings": opened.settings})
    # The public pages also register the labels, but they may be switched off.
    for function in (advice_on, labels.set_label, labels.term_label):
        routes.add_app_template_global(function)
    routes.add_app_template_filter(translated)
    zone = opened.settings.schedule.zone
    routes.add_app_template_filter(lambda seconds: f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}", "moment")
    for kind in (Refusal, OaihubError, RequestEntityTooLarge):
        routes.register_error_handler(kind, render_refusal)
