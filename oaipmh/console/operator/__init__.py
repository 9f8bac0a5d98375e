"""The operator pages. They share one blueprint with one access check, so a new page cannot be left unprotected."""

from flask import Blueprint, Flask

from oaipmh.console.operator import (
    access,
    common,
    reports,
    review,
    source_settings,
    sources,
    uploads,
    withholding,
    wording,
)
from oaipmh.store import Store


def install(app: Flask, store: Store) -> None:
    routes = Blueprint("operator", __name__, url_prefix="/operator", template_folder="templates")
    common.install(app, routes, store)
    access.install(app, routes, store)
    wording.install(routes, store.settings.schedule.zone)
    for module in (access, reports, review, source_settings, sources, uploads, withholding):
        routes.register_blueprint(module.routes)
    app.register_blueprint(routes)
