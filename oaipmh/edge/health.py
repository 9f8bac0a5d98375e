"""The /health endpoint, for a load balancer or a monitor."""

import logging

from flask import Flask

from oaipmh.errors import OaihubError
from oaipmh.store import Store, lists, presence
from oaipmh.store.membership import EVERYTHING

log = logging.getLogger(__name__)


def install(app: Flask, store: Store, scheduler: str | None) -> None:
    """Add the route. `scheduler` is the name of this server's scheduler, or None if it runs none."""

    @app.get("/health")
    def health() -> tuple[dict[str, object], int, dict[str, str]]:
        headers = {"Cache-Control": "no-store"}
        try:
            with store.read() as connection:
                records = lists.live_counts(connection).get(EVERYTHING, 0)
                alive = presence.alive(store, connection)
        except OaihubError as error:
            # The cause names paths and hosts, so it goes only to the log.
            log.error("%s", error)
            return {"status": "failing", "database": "unavailable", "scheduler": "unknown"}, 503, headers
        if not scheduler:
            state = "elsewhere" if alive else "none"
        elif scheduler in alive:
            state = "ok"
        else:
            state = "stalled"
        status, code = ("failing", 503) if state == "stalled" else ("ok", 200)
        return {"status": status, "database": "ok", "scheduler": state, "records": records}, code, headers
