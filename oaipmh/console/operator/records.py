"""Decisions on which records are copies of one thesis."""

from typing import get_args

from flask import Blueprint, Response, abort, render_template
from flask_babel import gettext

from oaipmh.console.operator.common import done, go_to, paged, site, skipped, store, titles, typed
from oaipmh.console.operator.patience import Reckoning, awaited
from oaipmh.console.operator.stale_forms import conflict
from oaipmh.operations.catalogue import duplicates
from oaipmh.operations.catalogue.indexer import PAGE_SECONDS, catch_up
from oaipmh.store import oversight
from oaipmh.store.catalogue import indexing
from oaipmh.store.catalogue.review import Standing

routes = Blueprint("records", __name__)
_PAIRS = 10
_ANSWERS = {"same": True, "different": False, "undecided": None}


def doubtful_pairs() -> Reckoning[int]:
    opened = store()
    with opened.read() as connection:
        state = oversight.state_of_copies(connection)
    return site().reckonings.of("doubtful", state, lambda: duplicates.queue(opened, limit=0)[1])


@routes.get("/copies")
def copies() -> str:
    standings: dict[str, Standing] = {each: each for each in get_args(Standing)}
    standing = standings.get(typed("show"), "doubtful")
    opened = store()
    awaited(lambda: catch_up(opened, seconds=PAGE_SECONDS))
    with opened.read() as connection:
        waiting = indexing.is_behind(connection)
    pairs, count = duplicates.queue(opened, standing, skipped(_PAIRS), _PAIRS + 1)
    return render_template(
        "operator/copies.html",
        standing=standing,
        count=count,
        waiting=waiting,
        titles=titles(),
        **paged(pairs, _PAIRS),
    )


@routes.post("/copies")
def decide() -> Response:
    answer = typed("answer")
    shown = typed("shown") or "undecided"
    if answer not in _ANSWERS or shown not in _ANSWERS:
        abort(400)
    try:
        duplicates.decide(store(), typed("one"), typed("other"), _ANSWERS[answer], replacing=[_ANSWERS[shown]])
    except duplicates.DecidedMeanwhile as error:
        raise conflict("", str(error)) from None
    done(gettext("The decision has been saved."), answer, typed("one"), typed("other"))
    if typed("back") in ("doubtful", "copies"):
        return go_to("operator.withholding.doubtful", show=typed("back"))
    return go_to("operator.records.copies", show=typed("show") or None, page=typed("page") or None)
