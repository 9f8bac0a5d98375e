"""Assembles the web application. Any WSGI server can run `oaipmh.app:create_app()`; it starts no schedule."""

import logging
from contextlib import suppress

from flask import Flask, Response

from metadata_formats import WRITING_VERSION
from oaipmh.errors import OaihubError
from oaipmh.provider import routes
from oaipmh.settings import Settings, load_settings
from oaipmh.store import Store, records
from oaipmh.store.catalogue import facets
from oaipmh.web import (
    api,
    crawlers,
    middleware,
    monitoring,
    operator,
    page_setup,
    provider_view,
    public_pages,
    shared_folder,
)
from oaipmh.web.middleware import TrustedProxies

log = logging.getLogger(__name__)


def create_app(settings: Settings | None = None, scheduler: str | None = None) -> Flask:
    """Create the application. `scheduler` is the name of the scheduler that runs beside it, which /health checks."""
    store = Store(settings or load_settings())
    with store.write() as writer:
        store.repository_id(writer.connection)
        # Every record that we write holds the base URL, in its schema location.
        records.save_writers_version(writer, f"{WRITING_VERSION} {store.settings.repository.base_url or ''}")
    app = Flask(__name__, static_folder=None)
    wrapped = routes.with_fast_path(app.wsgi_app, store)
    if per_minute := store.settings.repository.rate_limit:
        wrapped = middleware.with_rate_limit(wrapped, per_minute)
    app.wsgi_app = monitoring.install_metrics(app, store, wrapped)  # type: ignore[assignment, method-assign]
    monitoring.install_health(app, store, scheduler)
    app.register_blueprint(routes.blueprint(store, provider_view.render))
    provider_view.install(app, store.settings.repository)
    page_setup.install(app, store.settings)
    # The server removes its shared folder when it stops, even if it has to kill a worker that is reading an upload.
    operator.install(app, store, shared_folder())
    if store.settings.catalogue.public:
        app.register_blueprint(public_pages.blueprint(store))
        app.register_blueprint(api.blueprint(store))
        app.register_blueprint(crawlers.blueprint(store))

    @app.errorhandler(OaihubError)
    def unavailable(error: OaihubError) -> Response:
        log.error("%s", error)
        return Response("The store cannot be used at present.\n", 503, {"Retry-After": "60"}, mimetype="text/plain")

    app.wsgi_app = TrustedProxies(app, store.settings.repository)  # type: ignore[method-assign]
    return app


def warm_up(app: Flask) -> None:
    """Load the catalogue's facets, which in a large store would hold up the first reader."""
    store: Store = app.extensions["store"]
    if store.settings.catalogue.public:
        # If the store fails, the requests report that.
        with suppress(OaihubError), store.read() as connection:
            facets.load(connection)
