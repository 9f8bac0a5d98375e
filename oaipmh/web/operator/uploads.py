"""The upload page. A file is sent once for the preview and again for the import, so the server never keeps it."""

import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from flask import Blueprint, Response, current_app, flash, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.errors import Busy, OaihubError, Unavailable
from oaipmh.imports import importer
from oaipmh.imports.batch import ImportBatch
from oaipmh.imports.column_mapping import parse_mapping
from oaipmh.imports.dry_run import preview
from oaipmh.imports.reader_types import UnclearColumns
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.store import Store, sources
from oaipmh.store.runs import Run
from oaipmh.web.operator import background
from oaipmh.web.operator.column_choices import column_choices
from oaipmh.web.operator.forms import UploadForm
from oaipmh.web.operator.permissions import current_account, for_members, may_see_source, new_source_name, visible_run
from oaipmh.web.operator.refusals import Refusal, render_refusal
from oaipmh.web.operator.view_helpers import clean_text, redirect_to, store

routes = Blueprint("uploads", __name__)
routes.add_app_template_global(visible_run)
T = TypeVar("T")


def save_upload(form: UploadForm) -> tuple[tempfile.TemporaryDirectory[str], Path, str]:
    """Return the folder that holds the form's file, which the caller deletes, the file's path, and its own name."""
    form.require_valid(form.file)
    folder = tempfile.TemporaryDirectory(prefix="oaihub-upload-", dir=current_app.config["UPLOAD_FOLDER"])
    path = Path(folder.name, "upload")
    form.file.data.save(path)
    return folder, path, "".join(filter(str.isprintable, form.file.data.filename))[-200:]


def _mapping() -> dict[str, str]:
    return parse_mapping(filter(None, map(clean_text, request.form.getlist("map"))))


def _with_upload(form: UploadForm, step: Callable[[Store, importer.ImportRequest, ImportBatch], T]) -> T | None:
    """Runs `step` on the uploaded file. Returns its result, or None if it is still running."""
    form.require_valid(form.name)
    opened, name = store(), form.name.data
    known = importer.find_source(opened, name)
    if known and known.config.url:
        raise Refusal(
            gettext("This source is harvested from a repository. Choose another short name for files."), field="name"
        )
    mapping = _mapping()
    folder, path, label = save_upload(form)
    asked = importer.ImportRequest(
        name,
        [path],
        replace=form.replace.data,
        names={path: label},
        key=form.key.data or None,
        encoding=form.encoding.data,
        columns=mapping,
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
        if isinstance(error, UnclearColumns) and error.headings:
            raise
        if error.message.code.startswith("mapping."):
            raise Refusal(gettext("Choose the meanings of the columns again."), error) from None
        advice = gettext("The file cannot be imported. Check that it is complete, and of a type listed on this page.")
        raise Refusal(advice, error, "file") from None


def _columns(name: str, in_file: Mapping[str, str | None]) -> dict[str, Any]:
    source = importer.find_source(store(), name)
    text = source.config.rules if source and not source.removed else None
    return column_choices(in_file, SourceReader(text, extensions=store().settings.extensions).rules, _mapping())


def _after_import(name: str, run: Run | None) -> Response:
    if run is None:
        flash(gettext("The import continues in the background."))
    elif run.status == "complete":
        flash(gettext("The import has finished."))
    # The source's page says why any other import has ended early.
    if importer.find_source(store(), name):
        return redirect_to("operator.sources.show", name=name)
    return redirect_to("operator.sources.overview")


@routes.route("/upload", methods=["GET", "POST"])
@for_members(source="name", optional=True, may_be_new=True)
def upload() -> ResponseReturnValue:
    with store().read() as connection:
        every = sources.without_progress(connection)
    names = [source.name for source in every if not source.config.url and may_see_source(source.name)]
    if not names and (new_name := new_source_name()):
        names = [new_name]
    form = UploadForm(request.args.to_dict())
    context = {"form": form, "names": names, "preview": None, "columns": []}
    if not form.is_submitted():
        return render_template("operator/upload.html", **context)
    try:
        if form.do.data == "import":
            return _after_import(form.name.data, _with_upload(form, importer.import_batch))
        if (shown := _with_upload(form, preview)) is None:
            raise Refusal(gettext("The file takes too long to read here. Run “oaihub import” on the server."))
    except UnclearColumns as error:
        context |= _columns(form.name.data, dict.fromkeys(error.headings))
        return render_template("operator/upload.html", unclear=error.message, **context), 400
    except (Refusal, OaihubError) as error:
        return render_refusal(error, "upload.html", **context)
    if shown.files[0].columns:
        context |= _columns(form.name.data, shown.files[0].columns)
    return render_template("operator/upload.html", **context | {"preview": shown})
