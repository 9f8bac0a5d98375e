"""The overview of sources, and each source's state, history, rejected records and held deletions."""

import hashlib
import io

from flask import Blueprint, Response, abort, flash, render_template, send_file
from flask_babel import gettext

from metadata_formats import secrecy
from metadata_formats.tabular.csv_writing import csv_lines
from oaipmh import jobs, sources
from oaipmh.errors import UsageError
from oaipmh.jobs.cron import next_time
from oaipmh.sources import status
from oaipmh.store import universities
from oaipmh.web.operator import background
from oaipmh.web.operator.forms import FREQUENCIES, Schedule
from oaipmh.web.operator.permissions import (
    for_members,
    is_admin,
    own_handovers,
    own_sources,
    visible_run,
    visible_since,
)
from oaipmh.web.operator.refusals import Refusal, translated
from oaipmh.web.operator.review_queues import count_doubtful_pairs
from oaipmh.web.operator.source_warnings import health_of, request_due_reprocessing
from oaipmh.web.operator.view_helpers import (
    PAGE_SIZE,
    chosen_source,
    log_change,
    page_offset,
    paged,
    redirect_to,
    request_value,
    require_complete,
    source_named,
    store,
)
from oaipmh.web.operator.withholding import doubtful_count

routes = Blueprint("sources", __name__)
_RUNS_PER_PAGE = 10


def next_runs(cron_line: str, first: int | None = None) -> list[int]:
    """Return the next three times of a schedule."""
    zone, now = store().settings.schedule.zone, store().now()
    times = [first or next_time(cron_line, now, zone)]
    while len(times) < 3:
        times.append(next_time(cron_line, max(times[-1], now), zone))
    return times


@routes.get("/")
@for_members()
def overview() -> str:
    own = own_sources()
    return render_template(
        "operator/overview.html",
        rows=[] if own == [] else health_of(store(), own or (), own_handovers()),
        unattended=not jobs.schedulers(store()),
        withheld=is_admin() and doubtful_count(),
        doubtful=is_admin() and count_doubtful_pairs().result,
    )


@routes.get("/sources/<name>/")
@for_members(source="name")
def show(name: str) -> str:
    source, since = source_named(name), visible_since(name)
    (health,) = health_of(store(), [name], own_handovers())
    schedule, next_run = health.status.schedule, health.status.next_run
    running = next(
        (run for run in status.runs_of(store(), source, 0, 1, since.run_id) if run.status == "running"), None
    )
    runs = status.runs_of(store(), source, page_offset(_RUNS_PER_PAGE), _RUNS_PER_PAGE + 1, since.run_id)
    with store().read() as connection:
        university = source.config.university and universities.require(connection, source.config.university)
    return render_template(
        "operator/source.html",
        university=university,
        source=source,
        running=running,
        next_runs=next_runs(schedule, next_run) if schedule and next_run else [],
        schedule=Schedule.from_cron(source.config.schedule),
        frequencies=FREQUENCIES,
        unattended=not jobs.schedulers(store()),
        is_busy=health.is_busy,
        is_outdated=health.is_outdated,
        can_cancel=running.kind == "harvest" if running else health.awaits_harvest,
        **health._asdict(),
        **paged(list(map(visible_run, runs)), _RUNS_PER_PAGE),
    )


@routes.post("/sources/<name>/harvest")
@for_members(source="name")
def harvest(name: str) -> Response:
    full = bool(request_value("full"))
    jobs.request_harvest(store(), source_named(name).name, full=full)
    log_change("", "full harvest" if full else "harvest", name, source=name)
    return redirect_to("operator.sources.show", name=name)


@routes.post("/sources/<name>/cancel")
@for_members(source="name")
def cancel(name: str) -> Response:
    jobs.cancel_harvest(store(), source_named(name).name)
    log_change(
        gettext("The harvest will stop after the current page. The next harvest resumes from there."),
        "cancelled",
        name,
        source=name,
    )
    return redirect_to("operator.sources.show", name=name)


@routes.post("/reprocess")
def reprocess() -> Response:
    name = chosen_source()
    request_due_reprocessing(store(), name)
    log_change("", "reprocess", name or "", source=name)
    return redirect_to("operator.sources.show", name=name) if name else redirect_to("operator.sources.overview")


@routes.get("/sources/<name>/rejected")
@for_members(source="name")
def rejected(name: str) -> str:
    source = source_named(name)
    rows = status.rejected_records(store(), name, page_offset(), PAGE_SIZE + 1, visible_since(name).listing)
    return render_template("operator/rejected.html", source=source, **paged(rows))


@routes.get("/sources/<name>/rejected.csv")
@for_members(source="name")
def rejected_list(name: str) -> Response:
    kinds = {"rejected": gettext("rejected"), "unreachable": gettext("unreachable")}
    rows = [
        (rejection.identifier, kinds[rejection.kind], translated(rejection.cause))
        for rejection in status.rejected_records(
            store(), source_named(name).name, after_listing=visible_since(name).listing
        )
    ]
    data = b"".join(csv_lines([(gettext("identifier"), gettext("kind"), gettext("cause")), *rows]))
    return send_file(io.BytesIO(data), "text/csv", as_attachment=True, download_name=f"{name}-rejected.csv")


@routes.get("/sources/<name>/rejected.txt")
@for_members(source="name")
def rejected_bytes(name: str) -> Response:
    """Sends the record as a text download. As XML, a browser would run any script in it."""
    source, key = source_named(name), request_value("key", strip=False)
    try:
        data = status.rejected_bytes(store(), source.name, key, visible_since(name).listing)
    except UsageError:
        abort(404)
    if not is_admin() and secrecy.assess_unreadable(data).result != secrecy.PUBLIC:
        raise Refusal(gettext("This record may be classified, so only an administrator can download it."), status=403)
    return send_file(io.BytesIO(data), "text/plain", as_attachment=True, download_name=f"{name}-rejected.txt")


def _digest(identifiers: list[str]) -> str:
    return hashlib.sha256("\n".join(identifiers).encode()).hexdigest()


@routes.get("/sources/<name>/held")
@for_members(source="name")
def held(name: str) -> str:
    source = source_named(name)
    every = sources.list_held_deletions(store(), name)
    shown = every[page_offset() :][: PAGE_SIZE + 1]
    titles = sources.titles_of(store(), name, shown)
    return render_template(
        "operator/held.html", source=source, count=len(every), digest=_digest(every), titles=titles, **paged(shown)
    )


@routes.post("/sources/<name>/held")
def approve(name: str) -> Response:
    opened = store()
    every = sources.list_held_deletions(opened, source_named(name).name)
    if request_value("digest") != _digest(every):
        raise Refusal(gettext("The list has changed since you opened it. Review it again."), status=409)
    require_complete(background.run_in_background(lambda: sources.approve_deletions(opened, name, every)))
    flash(gettext("The deletions have been approved."))
    return redirect_to("operator.sources.show", name=name)
