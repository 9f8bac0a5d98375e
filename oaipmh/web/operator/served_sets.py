"""The pages on which an administrator chooses what is served: custom sets, and theses only."""

from functools import partial

from flask import Blueprint, Response, abort, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_babel import lazy_gettext as _
from wtforms.widgets import TextArea

from oaipmh import served_sets
from oaipmh.errors import UsageError
from oaipmh.provider.set_names import names_of, offered_sets
from oaipmh.store import published, serving_rules, set_updates, sources
from oaipmh.store.serving_rules import CustomSet
from oaipmh.web.operator.background import run_in_background
from oaipmh.web.operator.forms import Form, TextField, opened_with, was_edited
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import chosen_source, redirect_to, request_value, store
from oaipmh.web.page_setup import language

routes = Blueprint("sets", __name__, url_prefix="/sets")
_EDITABLE = ("title", *served_sets.CONDITIONS)


class SetForm(Form):
    name = TextField(_("Short name"), description=_("It becomes part of the set's address, and never changes."))
    title = TextField(_("Title for harvesters and readers"))
    all_of = TextField(_("In all of these sets"), widget=TextArea())
    any_of = TextField(_("In any of these sets"), widget=TextArea())
    none_of = TextField(_("In none of these sets"), widget=TextArea())


def _update_records(message: str) -> None:
    """Show the message on the next page. If the update takes long, that page shows its progress."""
    run_in_background(partial(set_updates.finish, store()))
    flash(message)


@routes.app_template_global()
def in_language(spec: str, name: str) -> str:
    """Return the reader's half of a setName. A title that an operator has given is not split."""
    chinese, _slash, english = name.partition(" / ")
    if not english or spec.startswith("custom:"):
        return name
    if spec.startswith("source:"):
        return f"{gettext('Source')}: {english.partition(': ')[2]}"
    return chinese if language() == "zh" else english


@routes.get("")
def overview() -> str:
    with store().read() as connection:
        custom = list(served_sets.current(connection).values())
        return render_template(
            "operator/sets.html",
            custom=custom,
            names=names_of(connection, [spec for each in custom for spec in each.uses]),
            sizes=published.live_counts(connection),
            percent=set_updates.percent_done(connection),
            sources=sources.without_progress(connection),
            hub_excludes=serving_rules.hub_excludes(connection),
            excluded=serving_rules.excluded_counts(connection),
        )


def _chosen_set() -> CustomSet | None:
    if not (name := request.args.get("set")):
        return None
    with store().read() as connection:
        return served_sets.current(connection).get(name) or abort(404)


def _save(form: SetForm, old: CustomSet | None) -> None:
    """Save the form. Of an existing set, only the fields that were edited are saved."""
    entered = served_sets.cleaned(
        CustomSet(form.name.data, form.title.data, (form.all_of.data,), (form.any_of.data,), (form.none_of.data,))
    )
    if old is None:
        served_sets.add(store(), entered)
        return
    values = {name: getattr(entered, name) for name in _EDITABLE}
    edited = {name: value for name, value in values.items() if was_edited(name, value, getattr(old, name))}
    served_sets.edit(store(), old.name, edited)


@routes.route("/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    """Add a custom set, or change the one that the argument `set` names."""
    old = _chosen_set()
    shown = old or CustomSet("")
    form = SetForm(
        {name: "\n".join(getattr(shown, name)) for name in served_sets.CONDITIONS}
        | {"title": shown.title, "opened": opened_with({name: getattr(shown, name) for name in _EDITABLE})}
    )
    with store().read() as connection:
        context = {"form": form, "old": old, "offered": offered_sets(connection)}
    if request.method != "POST":
        return render_template("operator/set_form.html", **context)
    try:
        _save(form, old)
    except (Refusal, UsageError) as error:
        return render_refusal(error, "set_form.html", **context)
    _update_records(gettext("The set is saved."))
    return redirect_to("operator.sets.overview")


@routes.post("/remove")
def remove() -> Response:
    served_sets.remove(store(), request_value("set"))
    _update_records(gettext("The set is removed. Those who harvest it are told that its records are deleted."))
    return redirect_to("operator.sets.overview")


@routes.post("/non-theses")
def non_theses() -> Response:
    served_sets.exclude_non_theses(store(), bool(request_value("exclude")), chosen_source())
    _update_records(gettext("The choice of what is served is saved."))
    return redirect_to("operator.sets.overview")
