"""A source's rules, tried on its stored records before they are saved."""

from flask import Blueprint, Response, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import patience
from oaipmh.console.operator.common import Refusal, done, go_to, refused, source_named, store, typed
from oaipmh.errors import UsageError
from oaipmh.operations import control, sources
from oaipmh.operations.trial import try_rules_within

routes = Blueprint("rules", __name__)
_EXAMINED = 5000


def _save(name: str, text: str) -> Response:
    sources.edit(store(), name, {"rules": text or None})
    control.request_reprocess(store(), name)
    done(gettext("The rules have been saved, and are being applied to the stored records."), "rules", name)
    return go_to("operator.sources.show", name=name)


@routes.route("/sources/<name>/rules", methods=["GET", "POST"])
def edit(name: str) -> ResponseReturnValue:
    source = source_named(name)
    if request.method != "POST":
        return render_template("operator/rules.html", source=source, text=source.config.rules or "", trial=None)
    text = typed("rules") and f"{typed('rules')}\n"
    try:
        if typed("do") == "save":
            return _save(name, text)
        trial = try_rules_within(patience.FOR_WORK, store().settings, name, text, _EXAMINED)
    except UsageError as error:
        refusal = Refusal(gettext("The rules have a mistake. Correct it, and try them again."), error, "rules")
    else:
        if trial:
            return render_template("operator/rules.html", source=source, text=text, trial=trial, examined=_EXAMINED)
        refusal = Refusal(gettext("These rules are too slow to be tried here. Simplify their patterns."), field="rules")
    return refused(refusal, "rules.html", source=source, text=text, trial=None)
