"""Pages that add sources from a spreadsheet, and that check all sources at once."""

from collections import Counter
from contextlib import suppress
from typing import Any

from flask import Blueprint, Response, flash, render_template
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh import bulk_check, jobs
from oaipmh.errors import Busy, OaihubError, UsageError
from oaipmh.imports.source_sheet import read_sheet
from oaipmh.sources import HARVEST_FIELDS
from oaipmh.sources.sheet_rows import RowOutcome, add_rows
from oaipmh.web.operator import background
from oaipmh.web.operator.forms import SourceForm, UploadForm
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.universities import update_records
from oaipmh.web.operator.uploads import save_upload
from oaipmh.web.operator.view_helpers import redirect_to, source_named, store, titles

routes = Blueprint("many_sources", __name__)
#: Seconds that a request waits for the checks. The page shows the later results as they arrive.
CHECK_TIMEOUT = 2


def _take_sheet(form: UploadForm) -> dict[str, Any]:
    folder, path, label = save_upload(form)
    try:
        with folder:
            rows, remarks = read_sheet(path, label, store().settings.options, form.encoding.data)
    except UsageError as error:
        raise Refusal(gettext("The file cannot be read as a list of sources."), error, "file") from None
    outcomes = add_rows(store(), rows, dry_run=form.do.data != "add", from_page=True)
    return {"rows": outcomes, "remarks": remarks, "counts": Counter(row.action for row in outcomes)}


def _finish(rows: list[RowOutcome], counts: Counter[str]) -> Response:
    for row in rows:
        is_due = row.action == "add" or not set(row.changed).isdisjoint(HARVEST_FIELDS)
        if is_due and not source_named(row.name).config.paused:
            jobs.request_harvest(store(), row.name)
    flash(
        gettext(
            "Sources added: %(added)s. Sources changed: %(changed)s.", added=counts["add"], changed=counts["change"]
        )
    )
    if any("university" in row.changed for row in rows):
        update_records()
    return redirect_to("operator.sources.overview")


@routes.route("/add-sheet", methods=["GET", "POST"])
def sheet() -> ResponseReturnValue:
    form = UploadForm()
    context = {"form": form, "labels": SourceForm(formdata=None), "rows": None}
    try:
        taken = _take_sheet(form) if form.is_submitted() else {}
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "add_sheet.html", **context)
    is_refused = bool(taken and taken["counts"]["refuse"])
    if form.do.data == "add" and not is_refused:
        return _finish(taken["rows"], taken["counts"])
    return render_template("operator/add_sheet.html", **context | taken), 400 if is_refused else 200


@routes.get("/checks")
def checks() -> str:
    # Asked first, so that a check which ends in between does not look interrupted.
    is_running = bulk_check.is_checking(store())
    last = bulk_check.last_check(store())
    return render_template("operator/checks.html", is_running=is_running, last=last, titles=titles())


@routes.post("/checks")
def check_all() -> Response:
    opened = store()
    with suppress(Busy):
        background.run_in_background(lambda: bulk_check.check_all(opened), CHECK_TIMEOUT)
    return redirect_to("operator.many_sources.checks")
