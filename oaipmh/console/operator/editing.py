"""A source's settings and schedule, pausing it, and removing it."""

import msgspec
from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import fields, schedules, stale_forms
from oaipmh.console.operator.adding import too_slow
from oaipmh.console.operator.common import (
    Refusal,
    as_typed,
    done,
    go_to,
    refused,
    require_whole,
    source_named,
    store,
    typed,
)
from oaipmh.console.operator.patience import awaited
from oaipmh.errors import OaihubError
from oaipmh.jobs.cron import schedule_of
from oaipmh.operations import sources, typed_source
from oaipmh.operations.source_config import changed, verify
from oaipmh.store.sources import Source

routes = Blueprint("editing", __name__, url_prefix="/sources/<name>")
_ACCESS = ("url", "username", "password")


def _stored(source: Source) -> dict[str, object]:
    """The settings as an untouched form sends them back."""
    config = source.config
    return {
        "title": as_typed(config.title or "") or None,
        "format": as_typed(config.format or "") or None,
        "sets": tuple(dict.fromkeys(as_typed(" ".join(config.sets)).split())),
        "schedule": schedules.of_line(config.schedule).line(),
        "access": typed_source.shown(source),
        # The form shows neither the password nor the secrets in the address.
        "secrets": [getattr(config, field) for field in _ACCESS],
    }


def _changes(source: Source) -> dict[str, object]:
    """Only what the operator changed in the form."""
    stored = _stored(source)
    entered: dict[str, object] = {"title": typed("title") or None}
    if has_address := source.config.url and "url" in request.form:
        entered |= {"format": typed("format") or None, "sets": fields.sets(), "schedule": schedules.of_form().line()}
    changes = {name: value for name, value in entered.items() if stale_forms.is_to_be_saved(name, value, stored[name])}
    access = fields.access()
    # These three change together, so that a password never goes to an address for which it was not meant.
    if has_address and access != stored["access"] and not stale_forms.was_opened_with("access", access):
        if not stale_forms.was_opened_with("secrets", stored["secrets"]):
            raise stale_forms.conflict("url", "the address, user name or password was changed meanwhile")
        with fields.reading_access():
            changes |= typed_source.changes(source, access)
    return {field: value for field, value in changes.items() if value != getattr(source.config, field)}


def _save(source: Source) -> Response:
    changes, settings = _changes(source), store().settings
    if changes.keys() - {"title", "schedule"}:
        # Asked apart from the saving, so that an answer which comes too late changes nothing.
        config = changed(source.config, changes, settings.extensions)
        if awaited(lambda: [verify(config, settings, "")]) is None:
            raise too_slow()
    guarded = {*changes, *_ACCESS} if changes.keys() & _ACCESS else changes.keys()
    expected = {field: getattr(source.config, field) for field in guarded}
    try:
        sources.edit(store(), source.name, changes, check=False, expected=expected)
    except sources.ChangedMeanwhile as error:
        raise stale_forms.conflict(error.field, str(error)) from None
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
    context["opened"] = stale_forms.opened_with(_stored(source))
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
