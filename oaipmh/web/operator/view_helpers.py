"""Helpers for the views of the operator pages: request values, paging, redirects, errors and background work.

An error's translation and advice are chosen by its code. Slow work runs in a thread pool: a request waits for it for
a limited time, and the work continues afterwards.
"""

import logging
import re
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Generic, NamedTuple, TypeVar

from flask import Blueprint, Flask, Response, abort, current_app, flash, render_template, request
from flask_babel import gettext
from werkzeug.exceptions import RequestEntityTooLarge

from oaihub_messages import Message
from oaipmh import accounts
from oaipmh.errors import Busy, OaihubError, Unavailable, UsageError
from oaipmh.search import source_titles
from oaipmh.store import Store, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source
from oaipmh.web import labels
from oaipmh.web.page_setup import link

log = logging.getLogger(__name__)

#: Faults that only the administrator of our own server can correct.
_OUR_SERVER = (
    "proxy.name",
    "http.proxy_credentials",
    "tls.certificate",
    "tls.failed",
    "source.variable_not_set",
    "store.unusable",
)

#: Seconds that a request waits for a change or a repository, and for figures that the page can show later.
WORK_TIMEOUT, FIGURES_TIMEOUT = 60, 3
#: A page that is left open during a harvest spends at most this share of the time on recounting slow figures.
_MAX_DUTY_CYCLE = 0.25
_executor = ThreadPoolExecutor(max_workers=64, thread_name_prefix="console")

T = TypeVar("T")
PAGE_SIZE = 50
_MAX_PAGE = 1_000_000
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f]")


def translated(cause: object) -> str:
    """A message or an error in the reader's language. One without a code is shown as it is."""
    message = Message.of(cause)
    template: str = gettext(message.code) if message.code else ""
    if template == message.code:
        return str(message)
    values = {
        name: translated(value) if isinstance(value, Message) else value for name, value in message.values.items()
    }
    try:
        return template.format_map(values)
    except (KeyError, ValueError):
        # Another release stored the message, with other values.
        return str(message)


def advice_on(cause: object) -> str | None:
    """Advice for the usual ways in which a harvest or a check fails. The first that fits is given."""
    advice = {
        ("run.stopped", "run.cancelled", "store.stopped_waiting"): gettext(
            "It was stopped on request. The next harvest resumes where it ended."
        ),
        ("run.interrupted",): gettext("The server stopped during this run. The next one resumes where it ended."),
        ("list.records_unreachable", "harvest.records_unreachable"): gettext(
            "The repository lists some records that it does not deliver. Tell its staff."
        ),
        ("sets.not_offered",): gettext("The repository has no such set. Choose among those that it offers."),
        ("format.not_offered", "format.not_readable", "format.none_readable"): gettext(
            "That format cannot be harvested. Leave the choice to oaihub, or ask the repository's staff for oai_dc."
        ),
        ("http.unauthorised", "reply.login_page"): gettext(
            "The repository wants a user name and password. Ask its staff for them."
        ),
        ("http.forbidden", "reply.bot_challenge"): gettext(
            "The repository refuses access. Ask its staff to allow this server."
        ),
        ("network.unknown_host",): gettext("The host's name is unknown. Check the spelling of the address."),
        ("network.no_connection", "network.broken", "network.silent", "network.stalled", "network.too_slow"): gettext(
            "The repository does not answer. Open its address in a browser; if that fails too, tell its staff."
        ),
        ("http.server_error", "http.busy", "http.retry_later"): gettext(
            "The repository is busy or out of order. Try later, and tell its staff if it lasts."
        ),
        ("http.unexpected_status", "reply.not_oai_pmh", "reply.html_page", "reply.empty"): gettext(
            "This address does not answer in OAI-PMH. The right one often ends in /oai or /oai/request."
        ),
        _OUR_SERVER: gettext("This needs a change on our own server. Send the detail to its administrator."),
    }
    cause_codes = Message.of(cause).codes
    return next((str(text) for codes, text in advice.items() if cause_codes.intersection(codes)), None)


def run_in_background(work: Callable[[], T]) -> T | None:
    """Return the result of `work`, or None if it is still running after `WORK_TIMEOUT`."""
    future = _executor.submit(work)
    if wait([future], WORK_TIMEOUT).done:
        return future.result()
    future.add_done_callback(_log_failure)
    return None


def _log_failure(future: Future[T]) -> None:
    if error := future.exception():
        log.error("Background work failed: %s", error, exc_info=None if isinstance(error, OaihubError) else error)


class Figures(NamedTuple, Generic[T]):
    #: None until the first count has finished.
    result: T | None
    is_current: bool


@dataclass
class _Entry:
    version: object = None
    result: Any = None
    #: Returns the version that it counted, the result, and the earliest time of the next count.
    running: Future[tuple[object, Any, float]] | None = None
    not_before: float = 0

    def collect(self) -> None:
        if self.running and self.running.done():
            finished, self.running = self.running, None
            self.version, self.result, self.not_before = finished.result()


class FiguresCache:
    """Figures that need a pass over the store. Each key has at most one count running."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: defaultdict[Hashable, _Entry] = defaultdict(_Entry)

    def get(self, key: Hashable, version: object, count: Callable[[], T]) -> Figures[T]:
        """Returns the latest figures, and calls `count` again if `version` has changed since they were counted."""

        def timed_count() -> tuple[object, T, float]:
            start, result = time.monotonic(), count()
            seconds = time.monotonic() - start
            return version, result, start + seconds / _MAX_DUTY_CYCLE if seconds > FIGURES_TIMEOUT else 0

        with self._lock:
            entry = self._entries[key]
            entry.collect()
            if entry.version != version and not entry.running and time.monotonic() >= entry.not_before:
                entry.running = _executor.submit(timed_count)
                entry.running.add_done_callback(_log_failure)
            # A count that was slow last time is not worth waiting for.
            pending = [entry.running] if entry.running and not entry.not_before else []
        wait(pending, FIGURES_TIMEOUT)
        with self._lock:
            entry.collect()
            return Figures(entry.result, entry.version == version)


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
    """Return a value from the form of a POST, or else from the query string."""
    return clean_text((request.form if request.method == "POST" else request.args).get(name, ""), strip)


def clean_text(text: str, strip: bool = True) -> str:
    """Removes control characters: PostgreSQL cannot store NUL, and XML allows none of them."""
    text = _CONTROLS.sub("", text)
    return text.strip() if strip else text


def source_named(name: str) -> Source:
    with store().read() as connection:
        try:
            return sources.require(connection, name)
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
    """Return the template values for one page. `rows` start at that page, and are longer than it if more follow."""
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
    accounts.log_change(store(), visitor_address(), action, subject, detail)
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
    for function in (advice_on, labels.set_label, labels.term_label, labels.tree_labels):
        routes.add_app_template_global(function)
    routes.add_app_template_filter(translated)
    zone = opened.settings.schedule.zone
    routes.add_app_template_filter(lambda seconds: f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}", "moment")
    for kind in (Refusal, OaihubError, RequestEntityTooLarge):
        routes.register_error_handler(kind, render_refusal)
