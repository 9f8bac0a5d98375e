"""The discipline queue's pages: the groups to place, the decisions, and the correction of one thesis."""

from collections.abc import Callable

from flask import Blueprint, Response, flash, render_template
from flask_babel import gettext

from metadata_formats.disciplines import NO_DISCIPLINE, tree
from oaipmh.discipline_queue import decisions, entries, indexing
from oaipmh.search import BadFilter, discipline_spec
from oaipmh.store import discipline_queue
from oaipmh.web.operator import forms
from oaipmh.web.operator.background import figures_cache, run_in_background
from oaipmh.web.operator.refusals import Refusal
from oaipmh.web.operator.view_helpers import (
    PAGE_SIZE,
    chosen_source,
    leave_empty_page,
    page_number,
    page_offset,
    paged,
    redirect_to,
    request_value,
    store,
    titles,
)

routes = Blueprint("queue", __name__)
_GROUPS_PER_PAGE = 20


def _is_behind() -> bool:
    with store().read() as connection:
        return discipline_queue.is_behind(connection)


@routes.get("/disciplines/")
def groups() -> str:
    opened, name = store(), chosen_source()
    # Indexing a large store for the first time takes minutes. It goes on in the background, and the page reloads.
    if _is_behind():
        figures_cache().get("discipline queue", object(), lambda: indexing.catch_up(opened))
    is_behind = _is_behind()
    queue = entries.page(opened, name, page_offset(_GROUPS_PER_PAGE), _GROUPS_PER_PAGE)
    if not queue.groups:
        leave_empty_page()
    return render_template(
        "operator/discipline_queue.html",
        chosen=name,
        titles=titles(),
        is_behind=is_behind,
        queue=queue,
        page=page_number(),
        tree=tree(),
    )


@routes.get("/disciplines/decisions")
def decided() -> str:
    rows = decisions.list_decisions(store(), page_offset(), PAGE_SIZE + 1)
    return render_template("operator/discipline_decisions.html", titles=titles(), tree=tree(), **paged(rows))


@routes.get("/disciplines/thesis")
def correct() -> str | Response:
    if not request_value("identifier"):
        return redirect_to("operator.queue.decided")
    thesis, decided_code, suggestions = decisions.correction(store(), request_value("identifier"))
    return render_template(
        "operator/discipline_correction.html",
        thesis=thesis,
        decided_code=decided_code,
        suggestions=suggestions,
        tree=tree(),
    )


def _chosen_code() -> str:
    choice = request_value("code") or request_value("other")
    try:
        # An entry of the suggestion list is a code followed by its name.
        return choice.split()[0] if choice[:1].isdecimal() else discipline_spec(choice).rpartition(":")[2]
    except BadFilter as error:
        raise Refusal(gettext("Choose a discipline from the list, or type its code, such as 0807."), error) from None


def _carry_out(change: Callable[[], decisions.Outcome], is_undo: bool) -> None:
    """Make the change, and leave a message about it for the next page."""
    try:
        outcome = run_in_background(change)
    except decisions.DecisionConflict as error:
        raise forms.conflict("", error) from None
    if outcome is None:
        flash(gettext("The theses are being updated. Decisions shows the result when that is done."))
    elif is_undo:
        flash(gettext("The decision has been taken back. Theses changed: %(count)s", count=outcome.changed))
    elif outcome.decision.code == NO_DISCIPLINE:
        flash(gettext("The decision has been saved."))
    else:
        flash(gettext("The decision has been saved. Theses changed: %(count)s", count=outcome.changed))
    if outcome and outcome.remaining:
        flash(gettext("Theses that state another category, and stay in the queue: %(count)s", count=outcome.remaining))


@routes.post("/disciplines/decide")
def decide() -> Response:
    opened, source = store(), chosen_source()
    group, code = request_value("group"), _chosen_code()
    _carry_out(lambda: decisions.decide(opened, group, code), is_undo=False)
    if request_value("back"):
        return redirect_to("operator.queue.correct", identifier=group)
    return redirect_to("operator.queue.groups", source=source, page=request_value("page") or None)


@routes.post("/disciplines/undo")
def undo() -> Response:
    opened = store()
    group, shown = request_value("group"), request_value("code")
    _carry_out(lambda: decisions.undo(opened, group, shown), is_undo=True)
    if request_value("back"):
        return redirect_to("operator.queue.correct", identifier=group)
    return redirect_to("operator.queue.decided")
