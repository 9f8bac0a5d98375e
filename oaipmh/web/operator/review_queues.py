"""Review queues: discipline names that match no discipline, and pairs of records that may be one thesis."""

from typing import get_args

from flask import Blueprint, Response, abort, flash, render_template
from flask_babel import gettext

from metadata_formats.disciplines import text_key, tree
from oaipmh import discipline_overrides
from oaipmh.errors import UsageError
from oaipmh.search import discipline_spec, duplicates
from oaipmh.store import console, records
from oaipmh.store.catalogue import indexing
from oaipmh.store.catalogue.duplicates import PairStatus
from oaipmh.web.operator import background, forms
from oaipmh.web.operator.background import figures_cache
from oaipmh.web.operator.refusals import Refusal
from oaipmh.web.operator.reports import cached_report, update_catalogue
from oaipmh.web.operator.source_warnings import request_due_reprocessing
from oaipmh.web.operator.view_helpers import (
    chosen_source,
    page_offset,
    paged,
    redirect_to,
    request_value,
    store,
    titles,
)

routes = Blueprint("review", __name__)
_NAMES_PER_PAGE, _PAIRS_PER_PAGE = 20, 10
_ANSWERS = {"same": True, "different": False, "undecided": None}


@routes.get("/disciplines/names")
def disciplines() -> str:
    name = chosen_source()
    figures, decisions = cached_report(name), discipline_overrides.list_overrides(store())
    # An assigned name leaves the queue at once, although its records are reprocessed a little later.
    assigned = {(text_key(decision.text), decision.source) for decision in decisions}
    waiting = [
        row
        for row in (figures.result.unplaced if figures.result else ())
        if not all(assigned & {(text_key(row.text), None), (text_key(row.text), source)} for source in row.sources)
    ]
    return render_template(
        "operator/disciplines.html",
        chosen=name,
        titles=titles(),
        figures=figures,
        tree=tree(),
        **paged(waiting[page_offset(_NAMES_PER_PAGE) :], _NAMES_PER_PAGE),
    )


@routes.get("/disciplines/settled")
def assigned_disciplines() -> str:
    decisions = discipline_overrides.list_overrides(store())[page_offset() :]
    return render_template("operator/assigned_disciplines.html", titles=titles(), tree=tree(), **paged(decisions))


@routes.post("/disciplines/settle")
def assign() -> Response:
    source, text = chosen_source(), request_value("text")
    choice = request_value("code") or request_value("other")
    try:
        # An entry of the suggestion list is a code followed by its name.
        code = choice.split()[0] if choice[:1].isdecimal() else discipline_spec(choice)
        decision = discipline_overrides.assign(store(), text, code, source, replace=False)
    except discipline_overrides.OverrideConflict as error:
        raise forms.conflict("other", error) from None
    except UsageError as error:
        raise Refusal(gettext("Choose a discipline from the list, or type its code, such as 0807."), error) from None
    request_due_reprocessing(store(), source)
    message = gettext("“%(text)s” has been assigned. Its theses will be updated shortly.", text=decision.text[:100])
    flash(message)
    return redirect_to("operator.review.disciplines", source=source, page=request_value("page") or None)


@routes.post("/disciplines/unsettle")
def unassign() -> Response:
    source = chosen_source()
    try:
        discipline_overrides.unassign(store(), request_value("text"), source, expected=request_value("code"))
    except discipline_overrides.OverrideConflict as error:
        raise forms.conflict("", error) from None
    request_due_reprocessing(store(), source)
    flash(gettext("The assignment has been removed."))
    return redirect_to("operator.review.assigned_disciplines")


def count_doubtful_pairs() -> background.Figures[int]:
    opened = store()
    with opened.read() as connection:
        version = console.duplicates_version(connection)
    return figures_cache().get("doubtful", version, lambda: duplicates.queue(opened, limit=0)[1])


@routes.get("/copies")
def copies() -> str:
    standings: dict[str, PairStatus] = {pair_status: pair_status for pair_status in get_args(PairStatus)}
    standing = standings.get(request_value("show"), "doubtful")
    opened = store()
    update_catalogue()
    with opened.read() as connection:
        waiting = indexing.is_behind(connection)
    pairs, count = duplicates.queue(opened, standing, page_offset(_PAIRS_PER_PAGE), _PAIRS_PER_PAGE + 1)
    return render_template(
        "operator/copies.html",
        standing=standing,
        count=count,
        waiting=waiting,
        titles=titles(),
        **paged(pairs, _PAIRS_PER_PAGE),
    )


def _is_withheld(identifier: str) -> bool:
    with store().read() as connection:
        row = records.by_identifier(connection, identifier)
    return row is not None and (row.is_withheld or row.classified or row.suppressed)


@routes.post("/copies")
def decide() -> Response | str:
    answer = request_value("answer")
    shown = request_value("shown") or "undecided"
    if answer not in _ANSWERS or shown not in _ANSWERS:
        abort(400)
    one, other = request_value("one"), request_value("other")
    if answer == "different" and not request_value("confirmed") and any(map(_is_withheld, (one, other))):
        return render_template("operator/different.html", back=request_value("back") or "copies")
    try:
        duplicates.decide(store(), one, other, _ANSWERS[answer], replacing=[_ANSWERS[shown]])
    except duplicates.DecidedMeanwhile as error:
        raise forms.conflict("", error) from None
    flash(gettext("The decision has been saved."))
    if request_value("back") in ("doubtful", "copies"):
        return redirect_to("operator.withholding.doubtful", show=request_value("back"))
    return redirect_to("operator.review.copies", show=request_value("show") or None, page=request_value("page") or None)
