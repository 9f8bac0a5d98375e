"""Importing a file. It is sent once for the preview and again for the import, so nothing of it waits on the server."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue
from flask_babel import gettext

from oaipmh.console.operator import fields
from oaipmh.console.operator.common import Refusal, done, go_to, refused, store, typed
from oaipmh.console.operator.patience import awaited
from oaipmh.errors import Busy, OaihubError, Unavailable
from oaipmh.ingest.files.batch import Batch
from oaipmh.operations import importing
from oaipmh.operations.preview import preview
from oaipmh.store import Store, sources

routes = Blueprint("uploads", __name__)
T = TypeVar("T")


def _with_upload(step: Callable[[Store, importing.Request, Batch], T]) -> tuple[T | None, str]:
    """The step's result, unless it is still going on, and the file's name."""
    opened, name, replace = store(), fields.name(), bool(typed("replace"))
    known = importing.find_source(opened, name)
    if known and known.config.url:
        raise Refusal(gettext("This source is harvested. Give another short name for files."), field="name")
    upload = request.files.get("file")
    if not upload or not upload.filename:
        raise Refusal(gettext("Choose a file."), field="file")
    label = "".join(filter(str.isprintable, upload.filename))[-200:]
    folder = tempfile.TemporaryDirectory(prefix="oaihub-upload-")
    path = Path(folder.name, "upload")
    upload.save(path)
    asked = importing.Request(name, [path], replace=replace, names={path: label}, key=typed("key") or None)

    def work() -> T:
        with folder, importing.read_files(asked, opened.settings, opened) as batch:
            return step(opened, asked, batch)

    try:
        return awaited(work), label
    except (Busy, Unavailable):
        raise
    except OaihubError as error:
        advice = gettext("The file cannot be imported. Check that it is of a kind listed here, and whole.")
        raise Refusal(advice, error, "file") from None


@routes.route("/upload", methods=["GET", "POST"])
def upload() -> ResponseReturnValue:
    with store().read() as connection:
        names = [source.name for source in sources.without_progress(connection) if not source.config.url]
    shown = None
    try:
        if request.method == "POST" and typed("do") == "import":
            run, label = _with_upload(importing.import_batch)
            message = gettext("The import has ended.") if run else gettext("The import goes on in the background.")
            done(message, "imported", typed("name"), label)
            if importing.find_source(store(), typed("name")):
                return go_to("operator.sources.show", name=typed("name"))
            return go_to("operator.sources.overview")
        if request.method == "POST" and (shown := _with_upload(preview)[0]) is None:
            raise Refusal(gettext("The file takes too long to read here. Run “oaihub import” on the server."))
    except (Refusal, OaihubError) as error:
        return refused(error, "upload.html", names=names, preview=None)
    return render_template("operator/upload.html", names=names, preview=shown)
