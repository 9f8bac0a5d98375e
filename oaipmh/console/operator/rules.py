"""A source's rules, tried on its stored records before they are saved."""

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import patience, stale_forms
from oaipmh.console.operator.common import Refusal, as_typed, done, go_to, refused, source_named, store, typed
from oaipmh.errors import UsageError
from oaipmh.operations import control, sources
from oaipmh.operations.trial import try_rules_within
from oaipmh.store.sources import Source

routes = Blueprint("rules", __name__)
_EXAMINED = 5000


def _save(source: Source, text: str) -> Response:
    name, stored = source.name, source.config.rules
    if text.strip() != as_typed(stored or "") and not stale_forms.was_opened_with("rules", as_typed(stored or "")):
        raise stale_forms.conflict("rules")
    try:
        sources.edit(store(), name, {"rules": text or None}, expected={"rules": stored})
    except sources.ChangedMeanwhile:
        raise stale_forms.conflict("rules") from None
    control.request_reprocess(store(), name)
    done(gettext("The rules have been saved, and are being applied to the stored records."), "rules", name)
    return go_to("operator.sources.show", name=name)


@routes.route("/sources/<name>/rules", methods=["GET", "POST"])
def edit(name: str) -> ResponseReturnValue:
    source = source_named(name)
    stored = source.config.rules or ""
    context = {"source": source, "opened": stale_forms.opened_with({"rules": as_typed(stored)})}
    if request.method != "POST":
        return render_template("operator/rules.html", text=stored, trial=None, **context)
    text = typed("rules") and f"{typed('rules')}\n"
    try:
        if typed("do") == "save":
            return _save(source, text)
        trial = try_rules_within(patience.FOR_WORK, store().settings, name, text, _EXAMINED)
    except Refusal as error:
        refusal = error
    except UsageError as error:
        refusal = Refusal(gettext("The rules have a mistake. Correct it, and try them again."), error, "rules")
    else:
        if trial:
            return render_template("operator/rules.html", text=text, trial=trial, examined=_EXAMINED, **context)
        refusal = Refusal(gettext("These rules are too slow to be tried here. Simplify their patterns."), field="rules")
    return refused(refusal, "rules.html", text=text, trial=None, **context)
