"""The home page and the health check."""

from flask import Blueprint, render_template

from metadata_formats import FORMATS
from oaipmh.provider.sets import offered_sets
from oaipmh.provider.web import base_url
from oaipmh.store import Store, lists
from oaipmh.store.membership import EVERYTHING


def blueprint(store: Store) -> Blueprint:
    routes = Blueprint(
        "console", __name__, template_folder="templates", static_folder="static", static_url_path="/static"
    )

    @routes.get("/")
    def home() -> str:
        with store.read() as connection:
            sets = offered_sets(connection)
        counts = {each.spec: each.live for each in sets}
        return render_template(
            "home.html",
            name=store.settings.repository.name,
            base_url=base_url(store.settings.repository),
            formats=FORMATS,
            sets=[each for each in sets if each.live],
            records=counts.get(EVERYTHING, 0),
            theses=counts.get("type:thesis", 0),
        )

    @routes.get("/health")
    def health() -> dict[str, object]:
        with store.read() as connection:
            return {"status": "ok", "records": lists.live_counts(connection).get(EVERYTHING, 0)}

    return routes
