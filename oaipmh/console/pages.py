"""The health check."""

from flask import Blueprint

from oaipmh.store import Store, lists
from oaipmh.store.membership import EVERYTHING


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint("console", __name__)

    @routes.get("/health")
    def health() -> dict[str, object]:
        with store.read() as connection:
            return {"status": "ok", "records": lists.live_counts(connection).get(EVERYTHING, 0)}

    return routes
