"""The operator pages. They share one blueprint with one access check, so a new page cannot be left unprotected."""

from pathlib import Path

from flask import Blueprint, Flask

from oaipmh.store import Store
from oaipmh.web.operator import (
    discipline_queue,
    reports,
    review_queues,
    sign_in,
    source_settings,
    sources,
    uploads,
    view_helpers,
    withholding,
)


def install(app: Flask, store: Store, upload_folder: Path | None) -> None:
    """`upload_folder` holds an upload while it is read. None means the system's temporary folder."""
    app.config["UPLOAD_FOLDER"] = upload_folder
    routes = Blueprint("operator", __name__, url_prefix="/operator", template_folder="templates")
    view_helpers.install(app, routes, store)
    sign_in.install(app, routes, store)
    for module in (sign_in, discipline_queue, reports, review_queues, source_settings, sources, uploads, withholding):
        routes.register_blueprint(module.routes)
    app.register_blueprint(routes)
