"""The queue of discipline names that could not be placed, and the decisions made about them."""

from flask import Blueprint, Response, render_template
from flask_babel import gettext

from metadata_formats.disciplines import text_key, tree
from oaipmh.console.operator import stale_forms
from oaipmh.console.operator.attention import request_due_reprocessing
from oaipmh.console.operator.common import Refusal, chosen_source, done, go_to, paged, skipped, store, titles, typed
from oaipmh.console.operator.reports import report_on
from oaipmh.errors import UsageError
from oaipmh.operations import settling
from oaipmh.operations.catalogue.filters import discipline_spec

routes = Blueprint("disciplines", __name__, url_prefix="/disciplines")
_PAGE = 20


@routes.get("/")
def queue() -> str:
    name = chosen_source()
    reckoning, decisions = report_on(name), settling.decisions(store())
    # A text leaves the queue when it is settled, although its records follow a little later.
    settled = {(text_key(each.text), each.source) for each in decisions}
    waiting = [
        row
        for row in (reckoning.result.unplaced if reckoning.result else ())
        if not all(settled & {(text_key(row.text), None), (text_key(row.text), source)} for source in row.sources)
    ]
    return render_template(
        "operator/disciplines.html",
        chosen=name,
        titles=titles(),
        reckoning=reckoning,
        tree=tree(),
        **paged(waiting[skipped(_PAGE) :], _PAGE),
    )


@routes.get("/settled")
def decided() -> str:
    decisions = settling.decisions(store())[skipped() :]
    return render_template("operator/settled.html", titles=titles(), tree=tree(), **paged(decisions))


@routes.post("/settle")
def settle() -> Response:
    source, text = chosen_source(), typed("text")
    choice = typed("code") or typed("other")
    try:
        # An entry of the list is a code and then its name.
        code = choice.split()[0] if choice[:1].isdecimal() else discipline_spec(choice)
        decision = settling.settle(store(), text, code, source, replace=False)
    except settling.SettledOtherwise as error:
        raise stale_forms.conflict("other", str(error)) from None
    except UsageError as error:
        raise Refusal(gettext("Choose a discipline from the list, or type its code, such as 0807."), error) from None
    request_due_reprocessing(store(), source)
    message = gettext("“%(text)s” is settled. Its theses move in a moment.", text=decision.text[:100])
    done(message, "settled", decision.text, " ".join(filter(None, (decision.code, source))))
    return go_to("operator.disciplines.queue", source=source, page=typed("page") or None)


@routes.post("/unsettle")
def unsettle() -> Response:
    source = chosen_source()
    try:
        settling.unsettle(store(), typed("text"), source, expected=typed("code"))
    except settling.SettledOtherwise as error:
        raise stale_forms.conflict("", str(error)) from None
    request_due_reprocessing(store(), source)
    done(gettext("The decision has been taken back."), "unsettled", typed("text"), source or "")
    return go_to("operator.disciplines.decided")
