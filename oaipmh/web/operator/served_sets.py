"""The pages on which an administrator chooses what is served: custom sets, and theses only."""

from collections import defaultdict
from collections.abc import Collection
from functools import partial

from flask import Blueprint, Response, abort, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext
from flask_babel import lazy_gettext as _
from wtforms import SelectMultipleField
from wtforms.widgets import TextArea

from oaipmh import served_sets
from oaipmh.errors import UsageError
from oaipmh.provider.set_names import names_of, offered_sets
from oaipmh.store import Connection, published, serving_rules, set_updates, sources
from oaipmh.store.serving_rules import CustomSet
from oaipmh.web.operator.background import run_in_background
from oaipmh.web.operator.forms import Form, TextField, opened_with, was_edited
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import chosen_source, clean_text, redirect_to, request_value, store
from oaipmh.web.page_setup import language

routes = Blueprint("sets", __name__, url_prefix="/sets")
#: The groups of the form that come first. Any other follows them.
_FIRST_GROUPS = ("level", "type", "institution", "discipline")


def _other_sets() -> TextField:
    return TextField(
        _("Other sets"),
        description=_("For a set that is not listed, give its identifier (setSpec). One per line."),
        widget=TextArea(),
    )


class SetForm(Form):
    name = TextField(_("Short name"), description=_("It becomes part of the set's address, and never changes."))
    title = TextField(_("Title for harvesters and readers"))
    ticked_all_of = SelectMultipleField(_("In all of these sets"))
    ticked_any_of = SelectMultipleField(_("In any of these sets"))
    ticked_none_of = SelectMultipleField(_("In none of these sets"))
    all_of = _other_sets()
    any_of = _other_sets()
    none_of = _other_sets()

    def conditions(self) -> list[tuple[SelectMultipleField, TextField]]:
        """Return the two fields of each condition: the sets that are ticked, and those that are typed."""
        return [(self[f"ticked_{name}"], self[name]) for name in served_sets.CONDITIONS]

    def definition(self) -> CustomSet:
        all_of, any_of, none_of = (
            (*map(clean_text, ticked.data or ()), typed.data) for ticked, typed in self.conditions()
        )
        return served_sets.cleaned(CustomSet(self.name.data, self.title.data, all_of, any_of, none_of))

    def show_sets(self, shown: CustomSet, listed: Collection[str]) -> None:
        """Tick the sets that are listed, and write the others as text."""
        for name, (ticked, typed) in zip(served_sets.CONDITIONS, self.conditions(), strict=True):
            ticked.data = list(getattr(shown, name))
            typed.data = "\n".join(spec for spec in ticked.data if spec not in listed)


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


def _groups(connection: Connection, edited: CustomSet | None) -> list[tuple[str, dict[str, str]]]:
    """Return the heading of each top set, with the names of the sets to choose there, by setSpec."""
    usable = {each.spec for each in served_sets.current(connection).values() if each != edited}
    by_top: defaultdict[str, dict[str, str]] = defaultdict(dict)
    for spec, name, _live in offered_sets(connection):
        if spec in usable or not spec.startswith("custom:"):
            by_top[spec.partition(":")[0]][spec] = in_language(spec, name)
    tops = [top for top in dict.fromkeys([*_FIRST_GROUPS, *by_top]) if top in by_top]
    # A top set that has sets below it only groups them.
    return [(by_top[top].pop(top) if len(by_top[top]) > 1 else by_top[top][top], by_top[top]) for top in tops]


def _values(definition: CustomSet) -> dict[str, object]:
    """Return what the form can change. The sets are sorted, because the form has an order of its own."""
    return {"title": definition.title} | {name: sorted(getattr(definition, name)) for name in served_sets.CONDITIONS}


def _save(form: SetForm, old: CustomSet | None) -> None:
    """Save the form. Of an existing set, only the fields that were edited are saved."""
    entered = form.definition()
    if old is None:
        served_sets.add(store(), entered)
        return
    stored = _values(old)
    edited = [name for name, value in _values(entered).items() if was_edited(name, value, stored[name])]
    served_sets.edit(store(), old.name, {name: getattr(entered, name) for name in edited})


@routes.route("/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    """Add a custom set, or change the one that the argument `set` names."""
    old = _chosen_set()
    shown = old or CustomSet("")
    form = SetForm({"title": shown.title, "opened": opened_with(_values(shown))})
    with store().read() as connection:
        groups = _groups(connection, old)
    context = {"form": form, "old": old, "groups": groups}
    if request.method != "POST":
        form.show_sets(shown, {spec for _heading, names in groups for spec in names})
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
