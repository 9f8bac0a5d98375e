"""A source's settings and schedule, pausing it, and removing it."""

import msgspec
from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import fields, schedules
from oaipmh.console.operator.adding import too_slow
from oaipmh.console.operator.common import Refusal, done, go_to, refused, require_whole, source_named, store, typed
from oaipmh.console.operator.patience import awaited
from oaipmh.errors import OaihubError
from oaipmh.jobs.cron import schedule_of
from oaipmh.operations import sources, typed_source
from oaipmh.operations.source_config import changed, verify
from oaipmh.store.sources import Source

routes = Blueprint("editing", __name__, url_prefix="/sources/<name>")


def _changes(source: Source) -> dict[str, object]:
    """Only what differs, so that a repository which is down is not asked about a new title."""
    said: dict[str, object] = {"title": typed("title") or None}
    if source.config.url:
        said |= {"format": typed("format") or None, "sets": fields.sets(), "schedule": schedules.of_form().line()}
        with fields.reading_access():
            said |= typed_source.changes(source, fields.access())
    return {field: value for field, value in said.items() if value != getattr(source.config, field)}


def _save(source: Source) -> Response:
    changes, settings = _changes(source), store().settings
    if changes.keys() - {"title", "schedule"}:
        # Asked apart from the saving, so that an answer which comes too late changes nothing.
        config = changed(source.config, changes, settings.extensions)
        if awaited(lambda: [verify(config, settings, "")]) is None:
            raise too_slow()
    sources.edit(store(), source.name, changes, check=False)
    done(gettext("The settings have been saved."), "edited", source.name, ", ".join(changes))
    return go_to("operator.sources.show", name=source.name)


@routes.route("/settings", methods=["GET", "POST"])
def settings(name: str) -> ResponseReturnValue:
    source = source_named(name)
    config, posted = source.config, request.method == "POST"
    access = typed_source.shown(source)
    values = {"title": config.title, "format": config.format, "sets": "\n".join(config.sets), **access._asdict()}
    if posted:
        values = {field: typed(field) for field in values} | {"url": fields.echoed_url() or access.url}
    schedule = schedules.of_form() if posted else schedules.of_line(config.schedule)
    context = {"source": source, "form": values, "schedule": schedule, "fixed": typed_source.is_fixed(config)}
    try:
        if posted and typed("do") == "save":
            return _save(source)
        planned = msgspec.structs.replace(source, config=msgspec.structs.replace(config, schedule=schedule.line()))
    except (Refusal, OaihubError) as error:
        return refused(error, "settings.html", coming=[], **context)
    return render_template("operator/settings.html", coming=schedules.coming(schedule_of(planned)), **context)


@routes.post("/pause")
def pause(name: str) -> Response:
    sources.edit(store(), source_named(name).name, {"paused": True})
    done(gettext("The schedule is paused. The source's records are still served."), "paused", name)
    return go_to("operator.sources.show", name=name)


@routes.post("/resume")
def resume(name: str) -> Response:
    sources.edit(store(), source_named(name).name, {"paused": False})
    done(gettext("The source is harvested on its schedule again."), "resumed", name)
    return go_to("operator.sources.show", name=name)


@routes.post("/remove")
def remove(name: str) -> Response:
    source, opened = source_named(name), store()
    if typed("confirm") != source.name:
        raise Refusal(gettext("Nothing was removed. To confirm, type the short name: %(name)s", name=name))
    run = awaited(lambda: sources.remove(opened, name))
    require_whole(run, "removed", name)
    done(gettext("The source has been removed.") if run else gettext("The source is being removed."), "removed", name)
    return go_to("operator.sources.overview")
