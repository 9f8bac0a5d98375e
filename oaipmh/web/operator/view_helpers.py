"""Helpers for the views of the operator pages: request values, the chosen source, paging and redirects."""

import re
from typing import Any, TypeVar

from flask import Response, abort, flash, request

from oaipmh.errors import OaihubError, UsageError
from oaipmh.search import source_titles
from oaipmh.store import change_log, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source
from oaipmh.web.operator.permissions import may_see_source, own_sources
from oaipmh.web.operator.permissions import store as store
from oaipmh.web.page_setup import link, this_page

T = TypeVar("T")
PAGE_SIZE = 50
_MAX_PAGE = 1_000_000
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def request_value(name: str, strip: bool = True) -> str:
    """Return a value from the form of a POST, or else from the query string."""
    return clean_text((request.form if request.method == "POST" else request.args).get(name, ""), strip)


def clean_text(text: str, strip: bool = True) -> str:
    """Removes control characters: PostgreSQL cannot store NUL, and XML allows none of them."""
    text = _CONTROLS.sub("", text)
    return text.strip() if strip else text


def source_named(name: str) -> Source:
    if not may_see_source(name):
        abort(404)
    with store().read() as connection:
        try:
            return sources.require(connection, name)
        except UsageError:
            abort(404)


def chosen_source() -> str | None:
    """Return the source that the request names. None means all sources, so a member gets their first one instead."""
    name, own = request_value("source"), own_sources()
    if not name and own is None:
        return None
    return source_named(name or next(iter(own or ()), "")).name


def titles() -> dict[str, str]:
    with store().read() as connection:
        return {name: title for name, title in source_titles(connection).items() if may_see_source(name)}


def page_number() -> int:
    return min(max(request.args.get("page", 1, type=int), 1), _MAX_PAGE)


def paged(rows: list[T], size: int = PAGE_SIZE) -> dict[str, Any]:
    """Return the template values for one page. `rows` start at that page, and are longer than it if more follow."""
    if not rows:
        leave_empty_page()
    return {"rows": rows[:size], "page": page_number(), "more": len(rows) > size}


def leave_empty_page() -> None:
    """Redirect from a page past the end of its list, as when its last entry has just been dealt with."""
    if (number := page_number()) > 1 and request.method == "GET":
        # Go back by one page. If that is empty too, go to the first.
        earlier = 1 if request.args.get("after") == str(number) else number - 1
        abort(Response(status=303, headers={"Location": this_page(page=earlier, after=earlier > 1 and earlier)}))


def page_offset(size: int = PAGE_SIZE) -> int:
    return (page_number() - 1) * size


def visitor_address() -> str:
    return request.remote_addr or ""


def redirect_to(endpoint: str, **arguments: Any) -> Response:
    """Redirects. `fetch` would follow a 303 silently, so operator.js gets a 204 with the location."""
    status = 204 if "X-In-Place" in request.headers else 303
    return Response(status=status, headers={"Location": link(endpoint, **arguments)})


def log_change(message: str, action: str, subject: str = "", detail: str = "", **more: Any) -> None:
    """Adds an entry to the log of changes, and shows `message` on the next page."""
    change_log.add_now(store(), action, subject, detail, **more)
    if message:
        flash(message)


def require_complete(run: Run | None) -> None:
    """Raises the error of a run that did not complete."""
    if run and run.status != "complete":
        raise OaihubError(run.problems[0].cause)
