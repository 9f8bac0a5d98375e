"""The upload page. A file is sent once for the preview and again for the import, so the server never keeps it."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from flask import Blueprint, current_app, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.errors import Busy, OaihubError, Unavailable
from oaipmh.imports import importer
from oaipmh.imports.batch import ImportBatch
from oaipmh.imports.dry_run import preview
from oaipmh.store import Store, sources
from oaipmh.web.operator import background
from oaipmh.web.operator.forms import UploadForm
from oaipmh.web.operator.permissions import current_account, for_members, may_see_source, new_source_name, visible_run
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import redirect_to, store

routes = Blueprint("uploads", __name__)
routes.add_app_template_global(visible_run)
T = TypeVar("T")


def _with_upload(form: UploadForm, step: Callable[[Store, importer.ImportRequest, ImportBatch], T]) -> T | None:
    """Runs `step` on the uploaded file. Returns its result, or None if it is still running."""
    form.require_valid(form.name)
    opened, name = store(), form.name.data
    known = importer.find_source(opened, name)
    if known and known.config.url:
        raise Refusal(
            gettext("This source is harvested from a repository. Choose another short name for files."), field="name"
        )
    form.require_valid(form.file)
    label = "".join(filter(str.isprintable, form.file.data.filename))[-200:]
    folder = tempfile.TemporaryDirectory(prefix="oaihub-upload-", dir=current_app.config["UPLOAD_FOLDER"])
    path = Path(folder.name, "upload")
    form.file.data.save(path)
    asked = importer.ImportRequest(
        name,
        [path],
        replace=form.replace.data,
        names={path: label},
        key=form.key.data or None,
        encoding=form.encoding.data,
        university=account.university if (account := current_account()) else None,
    )

    def work() -> T:
        with folder, importer.read_files(asked, opened.settings, opened) as batch:
            return step(opened, asked, batch)

    try:
        return background.run_in_background(work)
    except (Busy, Unavailable):
        raise
    except OaihubError as error:
        advice = gettext("The file cannot be imported. Check that it is complete, and of a type listed on this page.")
        raise Refusal(advice, error, "file") from None


@routes.route("/upload", methods=["GET", "POST"])
@for_members(source="name", optional=True, may_be_new=True)
def upload() -> ResponseReturnValue:
    with store().read() as connection:
        every = sources.without_progress(connection)
    names = [source.name for source in every if not source.config.url and may_see_source(source.name)]
    if not names and (new_name := new_source_name()):
        names = [new_name]
    form, shown = UploadForm(request.args.to_dict()), None
    try:
        if form.is_submitted() and form.do.data == "import":
            run = _with_upload(form, importer.import_batch)
            message = gettext("The import has finished.") if run else gettext("The import continues in the background.")
            flash(message)
            if importer.find_source(store(), form.name.data):
                return redirect_to("operator.sources.show", name=form.name.data)
            return redirect_to("operator.sources.overview")
        if form.is_submitted() and (shown := _with_upload(form, preview)) is None:
            raise Refusal(gettext("The file takes too long to read here. Run “oaihub import” on the server."))
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "upload.html", form=form, names=names, preview=None)
    return render_template("operator/upload.html", form=form, names=names, preview=shown)
