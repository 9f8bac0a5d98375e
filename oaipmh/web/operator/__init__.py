"""The operator pages. They share one blueprint with one access check, so a new page cannot be left unprotected."""

from datetime import datetime
from pathlib import Path

from flask import Blueprint, Flask
from werkzeug.exceptions import RequestEntityTooLarge

from oaipmh.errors import OaihubError
from oaipmh.store import Store
from oaipmh.web import labels
from oaipmh.web.operator import (
    accounts,
    corrections,
    discipline_queue,
    many_sources,
    reports,
    review_queues,
    served_sets,
    sign_in,
    source_settings,
    sources,
    universities,
    uploads,
    withholding,
    yearly_report,
)
from oaipmh.web.operator.background import FiguresCache
from oaipmh.web.operator.refusals import Refusal, advice_on, render_refusal, translated
from oaipmh.web.operator.view_helpers import request_value


def _install_helpers(app: Flask, routes: Blueprint, opened: Store) -> None:
    app.extensions.update(store=opened, figures=FiguresCache())
    routes.context_processor(lambda: {"refusal": None, "request_value": request_value, "settings": opened.settings})
    # The public pages also register the labels, but they may be switched off.
    for function in (advice_on, labels.set_label, labels.term_label, labels.tree_labels):
        routes.add_app_template_global(function)
    routes.add_app_template_filter(translated)
    zone = opened.settings.schedule.zone
    routes.add_app_template_filter(lambda seconds: f"{datetime.fromtimestamp(seconds, zone):%Y-%m-%d %H:%M}", "moment")
    for kind in (Refusal, OaihubError, RequestEntityTooLarge):
        routes.register_error_handler(kind, render_refusal)


def install(app: Flask, store: Store, upload_folder: Path | None) -> None:
    """`upload_folder` holds an upload while it is read. None means the system's temporary folder."""
    app.config["UPLOAD_FOLDER"] = upload_folder
    routes = Blueprint("operator", __name__, url_prefix="/operator", template_folder="templates")
    _install_helpers(app, routes, store)
    sign_in.install(app, routes, store)
    for module in (
        sign_in,
        accounts,
        corrections,
        discipline_queue,
        many_sources,
        reports,
        review_queues,
        served_sets,
        source_settings,
        sources,
        universities,
        uploads,
        withholding,
        yearly_report,
    ):
        routes.register_blueprint(module.routes)
    app.register_blueprint(routes)
