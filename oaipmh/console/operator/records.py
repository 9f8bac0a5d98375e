"""Decisions about single records: which are copies of one thesis, and which are suppressed."""

from collections.abc import Callable
from typing import TypeVar, get_args

from flask import Blueprint, Response, abort, render_template
from flask_babel import gettext

from metadata_formats import stored
from oaipmh.console.operator.common import PAGE, Refusal, done, go_to, paged, site, skipped, store, titles, typed
from oaipmh.console.operator.patience import Reckoning
from oaipmh.errors import UsageError
from oaipmh.operations import identifiers
from oaipmh.operations.catalogue import duplicates
from oaipmh.store import Store, oversight
from oaipmh.store.catalogue.review import Pair, Standing

routes = Blueprint("records", __name__)
T = TypeVar("T")
_PAIRS = 10
_ANSWERS = {"same": True, "different": False, "undecided": None}


def _of_copies(key: str, work: Callable[[Store], T]) -> Reckoning[T]:
    opened = store()
    with opened.read() as connection:
        state = oversight.state_of_copies(connection)
    return site().reckonings.of(key, state, lambda: work(opened))


def exposed_copies() -> Reckoning[list[Pair]]:
    return _of_copies("exposed", duplicates.exposed_copies)


def doubtful_pairs() -> Reckoning[int]:
    return _of_copies("doubtful", lambda opened: duplicates.queue(opened, limit=0)[1])


@routes.get("/copies")
def copies() -> str:
    standings: dict[str, Standing] = {each: each for each in get_args(Standing)}
    standing = standings.get(typed("show"), "doubtful")
    pairs, count = duplicates.queue(store(), standing, skipped(_PAIRS), _PAIRS + 1)
    return render_template(
        "operator/copies.html",
        standing=standing,
        count=count,
        exposed=exposed_copies(),
        titles=titles(),
        **paged(pairs, _PAIRS),
    )


@routes.post("/copies")
def decide() -> Response:
    answer = typed("answer")
    if answer not in _ANSWERS:
        abort(400)
    duplicates.decide(store(), typed("one"), typed("other"), _ANSWERS[answer])
    done(gettext("The decision has been saved."), answer, typed("one"), typed("other"))
    return go_to("operator.records.copies", show=typed("show") or None, page=typed("page") or None)


@routes.get("/suppressed")
def suppressed() -> str:
    with store().read() as connection:
        entries = oversight.suppressed(connection, skipped(), PAGE + 1)
    # Not even an operator's page shows what a classified record says.
    rows = [
        (entry, stored.decode(entry.content) if entry.content and not entry.classified else None) for entry in entries
    ]
    return render_template("operator/suppressed.html", **paged(rows))


@routes.post("/suppressed")
def suppress() -> Response:
    identifier, undo = typed("identifier"), bool(typed("undo"))
    try:
        served = identifiers.suppress(store(), identifier, undo)
    except UsageError:
        raise Refusal(gettext("There is no such record. Copy “Identifier here” from the record's page.")) from None
    if not undo:
        done(gettext("The record is suppressed, and stays so through every later harvest."), "suppressed", identifier)
    elif served:
        done(gettext("The record is served again."), "restored", identifier)
    else:
        done(gettext("The record is no longer suppressed, but it is classified or deleted."), "restored", identifier)
    return go_to("operator.records.copies" if typed("back") == "copies" else "operator.records.suppressed")
