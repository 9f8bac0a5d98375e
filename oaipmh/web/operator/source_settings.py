"""Pages that add, edit, pause and remove a source, and that edit its rules."""

from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec
from flask import Blueprint, Response, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaihub_messages import Message
from oaipmh import jobs, sources
from oaipmh.errors import OaihubError, UsageError
from oaipmh.jobs.cron import schedule_of
from oaipmh.source_check import check_repository, fetch_set_names
from oaipmh.sources.config import (
    access_changes,
    apply_changes,
    displayed_access,
    is_read_only,
    name_for,
    new_config,
    open_interactive_client,
    set_in,
    verify,
)
from oaipmh.sources.rule_trial import try_rules_within
from oaipmh.store import universities
from oaipmh.store.sources import Config, Source, all_sources
from oaipmh.web.operator import background, forms
from oaipmh.web.operator.forms import NewSourceForm, RulesForm, Schedule, SourceForm
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.sources import next_runs
from oaipmh.web.operator.universities import update_records
from oaipmh.web.operator.view_helpers import (
    clean_text,
    redirect_to,
    request_value,
    require_complete,
    source_named,
    store,
)

routes = Blueprint("source_settings", __name__)
_ACCESS_FIELDS = ("url", "username", "password")
_MAX_SETS_LISTED = 1000
_MAX_RECORDS_TRIED = 5000


def _timed_out() -> Refusal:
    return Refusal(gettext("The repository is too slow to answer. Try again later."), status=504)


def _all_sources() -> list[Source]:
    with store().read() as connection:
        return all_sources(connection)


def _as_typed(university: str | None) -> str:
    """Return a university's name for the form, or its code if the name would not identify it."""
    with store().read() as connection, suppress(UsageError):
        found = universities.require(connection, university or "")
        if universities.require(connection, found.name) == found:
            return found.name
    return university or ""


def _check_university(form: SourceForm) -> None:
    with store().read() as connection:
        try:
            if form.university.data:
                universities.find_or_new(connection, form.university.data)
        except UsageError as error:
            raise Refusal(gettext("Choose the university again."), error, "university") from None


def _new_config(form: NewSourceForm) -> Config:
    with form.access_errors():
        config = new_config(form.access())
    return msgspec.structs.replace(config, format=form.format.data or None, sets=form.set_specs())


def _check(form: NewSourceForm) -> dict[str, Any]:
    """Asks the repository what it holds, and fills in the rest of the form. Nothing is stored."""
    config, settings = _new_config(form), store().settings
    if (checkup := background.run_in_background(lambda: check_repository(config, settings, _MAX_SETS_LISTED))) is None:
        raise _timed_out()
    form.name.data = form.name.data or name_for(config.url or "")
    form.title.data = form.title.data or checkup.title[:300]
    if checkup.university and not form.university.raw_data:
        form.university.data = _as_typed(checkup.university.university)
    form.show_sets(config.sets, checkup.sets)
    form.pasted_set.data = set_in(form.url.data)
    same_address = [source for source in _all_sources() if source.config.url == config.url]
    return {"checkup": checkup, "same_address": same_address}


def _add(form: NewSourceForm) -> Response:
    form.require_valid(form.name)
    name, settings = form.name.data, store().settings
    if any(source.name == name for source in _all_sources()):
        raise Refusal(gettext("A source with this short name already exists. Choose another."), field="name")
    config = msgspec.structs.replace(_new_config(form), title=form.title.data or None, schedule=form.cron_line())
    config = msgspec.structs.replace(config, university=form.university.data, contact=form.contact.data)
    _check_university(form)
    if (prepared := background.run_in_background(lambda: sources.prepare_config(config, settings))) is None:
        raise _timed_out()
    sources.add(store(), name, prepared)
    jobs.request_harvest(store(), name)
    flash(gettext("The source has been added. Its first harvest is about to begin."))
    return redirect_to("operator.sources.show", name=name)


@routes.route("/add", methods=["GET", "POST"])
def add() -> ResponseReturnValue:
    form = NewSourceForm(request.args.to_dict())
    try:
        if form.is_submitted() and form.do.data == "add":
            return _add(form)
        outcome = _check(form) if form.is_submitted() else {"checkup": None}
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "add.html", form=form, checkup=None)
    return render_template("operator/add.html", form=form, **outcome)


def _stored_values(source: Source) -> dict[str, object]:
    """Return the settings as an unchanged form would submit them."""
    config = source.config
    return {
        "title": clean_text(config.title or "") or None,
        "university": _as_typed(config.university) or None,
        "contact": config.contact,
        "default_access": config.default_access,
        "format": clean_text(config.format or "") or None,
        "sets": sorted(map(clean_text, config.sets)),
        "schedule": Schedule.from_cron(config.schedule).to_cron(),
        "access": displayed_access(source),
        # The form shows neither the password nor the secrets in the address.
        "secrets": [getattr(config, field) for field in _ACCESS_FIELDS],
    }


def _refuse_unchosen_set(form: SourceForm) -> None:
    """Refuse an address that names a set which is not chosen. To choose it unasked could delete all other records."""
    if (spec := set_in(form.url.data)) and spec not in form.set_specs():
        advice = gettext(
            "The address names the set %(spec)s. Choose it under Sets, or remove it from the address.", spec=spec[:200]
        )
        raise Refusal(advice, field="url")


def _ask_for_sets(source: Source, form: SourceForm) -> dict[str, str]:
    """Return the names of the sets at the address in the form, by setSpec."""
    settings = store().settings
    with form.access_errors():
        config = apply_changes(source.config, access_changes(source, form.access()), settings.extensions)

    def ask() -> dict[str, str]:
        with open_interactive_client(config, settings) as client:
            return fetch_set_names(client, _MAX_SETS_LISTED)

    if (names := background.run_in_background(ask)) is None:
        raise _timed_out()
    if not names:
        raise Refusal(gettext("The repository did not list any sets."))
    return names


def _changes(source: Source, form: SourceForm) -> dict[str, object]:
    """Return only the settings that the operator changed in the form."""
    stored = _stored_values(source)
    entered: dict[str, object] = {"title": form.title.data or None}
    entered |= {field.name: field.data or None for field in (form.university, form.contact) if field.raw_data}
    if form.default_access.raw_data:
        entered["default_access"] = form.default_access.data or None
    if has_address := source.config.url and form.url.raw_data:
        entered |= {"format": form.format.data or None, "sets": sorted(form.set_specs()), "schedule": form.cron_line()}
        _refuse_unchosen_set(form)
    changes = {name: value for name, value in entered.items() if forms.was_edited(name, value, stored[name])}
    if "sets" in changes:
        changes["sets"] = form.set_specs()
    access = form.access()
    # Address, user and password change together, so that a password is never sent to an address it was not meant for.
    if has_address and access != stored["access"] and not forms.was_opened_with("access", access):
        if not forms.was_opened_with("secrets", stored["secrets"]):
            raise forms.conflict(
                "url", Message("form.access_changed", "the address, user name or password was changed meanwhile")
            )
        with form.access_errors():
            changes |= access_changes(source, access)
    return {field: value for field, value in changes.items() if value != getattr(source.config, field)}


def _save_settings(source: Source, form: SourceForm) -> Response:
    changes, settings = _changes(source, form), store().settings
    _check_university(form)
    if changes.keys() - {"title", "university", "contact", "default_access", "schedule"}:
        # Verifying is separate from saving, so that an answer which comes after the timeout changes nothing.
        config = apply_changes(source.config, changes, settings.extensions)
        if background.run_in_background(lambda: [verify(config, settings, "")]) is None:
            raise _timed_out()
    guarded = {*changes, *_ACCESS_FIELDS} if changes.keys() & _ACCESS_FIELDS else changes.keys()
    expected = {field: getattr(source.config, field) for field in guarded}
    try:
        edited = sources.edit(store(), source.name, changes, check=False, expected=expected)
    except sources.EditConflict as error:
        raise forms.conflict(error.field, error) from None
    if "default_access" in changes:
        jobs.request_reprocess(store(), source.name)
    flash(gettext("The settings have been saved."))
    if source.config.contact and not edited.config.contact and "contact" not in changes:
        flash(gettext("The contact has been removed, because the source has left that university."))
    if changes.keys() & sources.HARVEST_FIELDS and not source.config.paused:
        jobs.request_harvest(store(), source.name)
    if "university" in changes:
        update_records()
    return redirect_to("operator.sources.show", name=source.name)


@routes.route("/sources/<name>/settings", methods=["GET", "POST"])
def settings(name: str) -> ResponseReturnValue:
    source = source_named(name)
    config, access = source.config, displayed_access(source)
    form = SourceForm(
        {"title": config.title, "format": config.format, **access._asdict()}
        | Schedule.from_cron(config.schedule)._asdict()
        | {"default_access": config.default_access or ""}
        | {"university": _as_typed(config.university), "contact": config.contact}
        | {"opened": forms.opened_with(_stored_values(source))}
    )
    form.url.fallback = access.url
    chosen, known = form.set_specs() if form.is_submitted() else config.sets, source.progress.set_names
    names = dict(islice(known.items(), _MAX_SETS_LISTED)) | {spec: known[spec] for spec in chosen if spec in known}
    form.show_sets(chosen, names)
    context = {"source": source, "form": form, "read_only": is_read_only(config), "set_names": names}
    try:
        if form.do.data == "save":
            return _save_settings(source, form)
        if form.do.data == "sets":
            context["set_names"] = names = _ask_for_sets(source, form)
            form.show_sets(chosen, names)
        planned = msgspec.structs.replace(source, config=msgspec.structs.replace(config, schedule=form.cron_line()))
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "settings.html", next_runs=[], **context)
    return render_template("operator/settings.html", next_runs=next_runs(schedule_of(planned)), **context)


@routes.post("/sources/<name>/pause")
def pause(name: str) -> Response:
    sources.edit(store(), source_named(name).name, {"paused": True})
    flash(gettext("The schedule is paused. The source's records are still served."))
    return redirect_to("operator.sources.show", name=name)


@routes.post("/sources/<name>/resume")
def resume(name: str) -> Response:
    sources.edit(store(), source_named(name).name, {"paused": False})
    flash(gettext("The source is harvested on its schedule again."))
    return redirect_to("operator.sources.show", name=name)


@routes.post("/sources/<name>/remove")
def remove(name: str) -> Response:
    source, opened = source_named(name), store()
    if request_value("confirm") != source.name:
        raise Refusal(gettext("Nothing was removed. To confirm, type the short name: %(name)s", name=name))
    run = background.run_in_background(lambda: sources.remove(opened, name))
    require_complete(run)
    message = gettext("The source has been removed.") if run else gettext("The source is being removed.")
    flash(message)
    return redirect_to("operator.sources.overview")


def _save_rules(source: Source, text: str) -> Response:
    name, stored = source.name, clean_text(source.config.rules or "")
    if text.strip() != stored and not forms.was_opened_with("rules", stored):
        raise forms.conflict("rules")
    try:
        sources.edit(store(), name, {"rules": text or None}, expected={"rules": source.config.rules})
    except sources.EditConflict:
        raise forms.conflict("rules") from None
    jobs.request_reprocess(store(), name)
    flash(gettext("The rules have been saved, and are being applied to the stored records."))
    return redirect_to("operator.sources.show", name=name)


@routes.route("/sources/<name>/rules", methods=["GET", "POST"])
def rules(name: str) -> ResponseReturnValue:
    source = source_named(name)
    stored = clean_text(source.config.rules or "")
    form = RulesForm({"rules": stored, "opened": forms.opened_with({"rules": stored})})
    context = {"source": source, "form": form, "trial": None, "max_tried": _MAX_RECORDS_TRIED}
    if not form.is_submitted():
        return render_template("operator/rules.html", **context)
    text = form.rules.data and f"{form.rules.data}\n"
    try:
        if form.do.data == "save":
            return _save_rules(source, text)
        context["trial"] = try_rules_within(background.WORK_TIMEOUT, store().settings, name, text, _MAX_RECORDS_TRIED)
        if not context["trial"]:
            raise Refusal(gettext("These rules are too slow to be tried here. Simplify their patterns."), field="rules")
    except Refusal as refusal:
        return render_refusal(refusal, "rules.html", **context)
    except UsageError as error:
        advice = gettext("The rules have a mistake. Correct it, and try them again.")
        return render_refusal(Refusal(advice, error, "rules"), "rules.html", **context)
    return render_template("operator/rules.html", **context)
