"""The pages of withheld records: doubtful ones and their releases, withheld copies, and suppressed ones."""

from flask import Blueprint, Response, flash, render_template
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from metadata_formats import stored
from oaipmh import takedown
from oaipmh.ingest.harvest import secrecy_checks
from oaipmh.search import duplicates
from oaipmh.store import console, doubts, items, records, withheld_lists
from oaipmh.takedown import NoSuchRecord, NothingToRelease, NotReleasable, Outcome
from oaipmh.web.operator.forms import opened_with, was_opened_with
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import (
    PAGE_SIZE,
    page_offset,
    paged,
    redirect_to,
    request_value,
    source_named,
    store,
    titles,
)

routes = Blueprint("withholding", __name__)
routes.add_app_template_global(secrecy_checks.REASONS.get, "unchecked_reason")
_MAX_WORDINGS = 10


def doubtful_count() -> int:
    with store().read() as connection:
        return withheld_lists.count(connection, "doubtful")


def _refusal(error: NoSuchRecord | NotReleasable | NothingToRelease) -> Refusal:
    if isinstance(error, NoSuchRecord):
        return Refusal(gettext("There is no such record. Copy “Identifier here” from the record's page."))
    if isinstance(error, NotReleasable):
        return Refusal(gettext("A classified thesis and its sure copies cannot be released."), error)
    return Refusal(gettext("That has changed since the page was shown. Open the list again."), error)


def _flash_outcome(outcome: Outcome) -> None:
    if outcome.served:
        flash(gettext("Records that are served again: %(count)s.", count=len(outcome.served)))
    if outcome.withheld:
        flash(gettext("Records that are withheld again: %(count)s.", count=len(outcome.withheld)))
    if outcome.remaining:
        flash(gettext("Records still withheld for another reason: %(count)s.", count=len(outcome.remaining)))


def _reasons(record: withheld_lists.WithheldRecord) -> object:
    return sorted(record.doubts), record.copy_of


def _check_reasons_were_shown(identifier: str) -> None:
    """Refuses the release if the record has a reason that the page did not show, since a release covers all reasons."""
    with store().read() as connection:
        entry = records.by_identifier(connection, identifier)
        described = withheld_lists.describe(connection, [entry.item_id]) if entry and entry.item_id else []
    for record in described:
        has_reasons = record.doubts or record.copy_of
        if has_reasons and record.is_releasable and not was_opened_with("reasons", _reasons(record)):
            raise Refusal(gettext("That has changed since the page was shown. Open the list again."), status=409)


@routes.get("/doubtful")
def doubtful() -> str:
    kind: withheld_lists.Kind = "copies" if request_value("show") == "copies" else "doubtful"
    source_id = source_named(request_value("source")).id if request_value("source") else None
    with store().read() as connection:
        rows = withheld_lists.page(connection, kind, source_id, page_offset(), PAGE_SIZE + 1)
        count = withheld_lists.count(connection, kind, source_id)
        wordings = withheld_lists.wordings(connection, source_id, _MAX_WORDINGS) if kind == "doubtful" else []
        set_apart = withheld_lists.decided_different(connection)
        decided_same = {
            (row.identifier, other.identifier)
            for row in rows
            for other in row.copy_of
            if other.why == "classified" and duplicates.decision_on(connection, row.identifier, other.identifier)
        }
    return render_template(
        "operator/doubtful.html",
        kind=kind,
        count=count,
        wordings=wordings,
        decided_same=decided_same,
        set_apart=set_apart,
        opened={row.identifier: opened_with({"reasons": _reasons(row)}) for row in rows},
        titles=titles(),
        **paged(rows),
    )


@routes.get("/released")
def released() -> str:
    with store().read() as connection:
        rows = doubts.list_releases(connection, None, page_offset(), PAGE_SIZE + 1)
    return render_template("operator/released.html", titles=titles(), **paged(rows))


@routes.post("/released")
def release() -> Response:
    undo = bool(request_value("undo"))
    try:
        if identifier := request_value("identifier"):
            if not undo:
                _check_reasons_were_shown(identifier)
            of_records = takedown.undo_release if undo else takedown.release
            outcome = of_records(store(), [identifier])
        else:
            of_wording = takedown.undo_release_of_wording if undo else takedown.release_wording
            outcome = of_wording(store(), request_value("source"), request_value("wording"))
    except (NoSuchRecord, NotReleasable, NothingToRelease) as error:
        raise _refusal(error) from None
    flash(gettext("The release is taken back.") if undo else gettext("The release is logged."))
    _flash_outcome(outcome)
    if undo:
        return redirect_to("operator.withholding.released")
    return redirect_to("operator.withholding.doubtful", show=request_value("show") or None)


@routes.get("/suppressed")
def suppressed() -> ResponseReturnValue:
    with store().read() as connection:
        entries = console.suppressed_records(connection, page_offset(), PAGE_SIZE + 1)
        copies = [withheld_lists.copies_of(connection, entry.item_id or 0) for entry in entries]
    # The content of a classified record is not shown, even to an operator.
    shown = [stored.decode(entry.content) if entry.content and not entry.classified else None for entry in entries]
    identifier = request_value("identifier")
    context = {
        "chosen": identifier and _to_suppress(identifier),
        **paged(list(zip(entries, shown, copies, strict=True))),
    }
    if identifier and not context["chosen"]:
        return render_refusal(_refusal(NoSuchRecord(identifier)), "suppressed.html", **context)
    return render_template("operator/suppressed.html", **context)


def _to_suppress(identifier: str) -> dict[str, object] | None:
    """Return what the operator must see of a record before suppressing it, or None if there is no such record."""
    with store().read() as connection:
        entry, source = records.by_identifier(connection, identifier), items.source_of_record(connection, identifier)
    if entry is None or entry.item_id is None:
        return None
    record = stored.decode(entry.content) if entry.content and entry.is_public else None
    return {"identifier": entry.identifier, "source": titles().get(source or "", source), "record": record}


@routes.post("/suppressed")
def suppress() -> Response:
    identifier = request_value("identifier")
    try:
        if request_value("undo"):
            _restore(identifier)
        else:
            copies = takedown.suppress(store(), identifier, bool(request_value("only")))
            flash(gettext("The record is suppressed, and stays so through every later harvest."))
            if copies:
                flash(gettext("Copies that are withheld with it, and listed below: %(count)s.", count=len(copies)))
    except (NoSuchRecord, NotReleasable) as error:
        raise _refusal(error) from None
    return redirect_to("operator.withholding.suppressed")


def _restore(identifier: str) -> None:
    outcome = takedown.restore(store(), identifier)
    if takedown.is_served(store(), identifier):
        flash(gettext("The record is served again."))
    elif takedown.is_excluded(store(), identifier):
        flash(gettext("The record is no longer suppressed, but only theses are served."))
    elif not outcome.remaining:
        flash(gettext("The record is no longer suppressed, but it is classified or deleted."))
    if outcome.served != [identifier]:
        _flash_outcome(outcome)
