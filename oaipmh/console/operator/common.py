"""What the operator pages share: the store, typed values, refusals, and the end of a change."""

import logging
import re
from typing import Any, NamedTuple, TypeVar

from flask import Blueprint, Flask, Response, abort, current_app, flash, render_template, request
from flask_babel import gettext
from werkzeug.exceptions import RequestEntityTooLarge

from oaipmh.console.links import link
from oaipmh.console.operator import wording
from oaipmh.console.operator.patience import Reckonings
from oaipmh.errors import Busy, OaihubError, Unavailable, UsageError
from oaipmh.operations import operators
from oaipmh.operations.catalogue.names import source_titles
from oaipmh.store import Store, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)
T = TypeVar("T")
PAGE = 50
_DEEPEST_PAGE = 1_000_000
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


class Refusal(Exception):
    """Why nothing was changed: in the reader's language, and then perhaps in the operation's own words."""

    def __init__(self, advice: str, detail: object = "", field: str = "", status: int = 400) -> None:
        super().__init__(advice)
        self.advice, self.detail, self.field, self.status = advice, str(detail), field, status


class Site(NamedTuple):
    store: Store
    reckonings: Reckonings


def site() -> Site:
    found: Site = current_app.extensions["operator"]
    return found


def store() -> Store:
    return site().store


def typed(name: str, strip: bool = True) -> str:
    """From the form of a change, or the address of a page."""
    return as_typed((request.form if request.method == "POST" else request.args).get(name, ""), strip)


def as_typed(text: str, strip: bool = True) -> str:
    """PostgreSQL holds no NUL, and XML no control."""
    text = _CONTROLS.sub("", text)
    return text.strip() if strip else text


def source_named(name: str) -> Source:
    with store().read() as connection:
        try:
            return sources.named(connection, name)
        except UsageError:
            abort(404)


def chosen_source() -> str | None:
    return source_named(typed("source")).name if typed("source") else None


def titles() -> dict[str, str]:
    with store().read() as connection:
        return source_titles(connection)


def page_number() -> int:
    return min(max(request.args.get("page", 1, type=int), 1), _DEEPEST_PAGE)


def paged(rows: list[T], size: int = PAGE) -> dict[str, Any]:
    """`rows` begin at this page, and go beyond it if there is another."""
    return {"rows": rows[:size], "page": page_number(), "more": len(rows) > size}


def skipped(size: int = PAGE) -> int:
    return (page_number() - 1) * size


def visitor_address() -> str:
    return request.remote_addr or ""


def go_to(endpoint: str, **arguments: Any) -> Response:
    """Our script would follow a redirect unseen, so it is only told where to go."""
    status = 204 if "X-In-Place" in request.headers else 303
    return Response(status=status, headers={"Location": link(endpoint, **arguments)})


def done(message: str, action: str, subject: str = "", detail: str = "") -> None:
    """Every change ends with this: it is logged, and the next page says so."""
    operators.note_change(store(), visitor_address(), action, subject, detail)
    if message:
        flash(message)


def require_whole(run: Run | None, action: str, name: str) -> None:
    """A run keeps its error to itself. One that was cut short is logged, for what it did, and told as a failure."""
    if run and run.status != "complete":
        done("", action, name, run.status)
        raise OaihubError(run.problems[0].message)


def refusal_of(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, Unavailable):
        # The cause names paths and hosts, and with the store gone there is no telling who is asking.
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
    return Refusal(wording.advice_on(str(error)) or gettext("That could not be done. The reason is below."), error)


def refused(error: Exception, template: str = "refused.html", **context: Any) -> tuple[str, int]:
    refusal = refusal_of(error)
    return render_template(f"operator/{template}", refusal=refusal, **context), refusal.status


def install(app: Flask, routes: Blueprint, opened: Store) -> None:
    app.extensions["operator"] = Site(opened, Reckonings())
    routes.context_processor(lambda: {"refusal": None, "typed": typed, "settings": opened.settings})
    for kind in (Refusal, OaihubError, RequestEntityTooLarge):
        routes.register_error_handler(kind, refused)
