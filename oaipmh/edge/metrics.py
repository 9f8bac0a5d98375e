"""/metrics, for Prometheus.

Figures of sources are read from the store, so every process gives the same. A run's own counts are left out, since
they include withheld records.
"""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Flask, Response, request
from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from oaipmh.edge import shared_folder
from oaipmh.errors import OaihubError
from oaipmh.ingest.running import is_running
from oaipmh.jobs.cron import due_at
from oaipmh.store import Store, history, lists, presence, rejections, sources
from oaipmh.store.membership import EVERYTHING

log = logging.getLogger(__name__)
_ROUTE = "oaihub.route"
_OF_A_SOURCE = {
    "records": "Records that are served.",
    "rejected_records": "Records that could not be read.",
    "unreachable_records": "Records that the source lists and does not give.",
    "failures": "Harvests that have failed in a row.",
    "last_success_timestamp_seconds": "When the last complete harvest or import ended; 0 for never.",
    "next_run_timestamp_seconds": "When the next harvest is due; absent for a source that has no schedule.",
    "running": "1 while the source is being harvested or changed.",
    "paused": "1 if the source is paused.",
}


class _FromStore(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            found = self._read()
        except OaihubError as error:
            log.error("%s", error)
            found = []
        yield GaugeMetricFamily("oaihub_database_up", "1 if the store can be read.", bool(found))
        yield from found

    def _read(self) -> list[Metric]:
        store = self._store
        gauges = {
            name: GaugeMetricFamily(f"oaihub_source_{name}", text, labels=["source"])
            for name, text in _OF_A_SOURCE.items()
        }
        with store.read() as connection:
            served, successes = lists.live_counts(connection), history.last_successes(connection)
            for source in sources.without_progress(connection):
                values = {
                    "records": served.get(f"source:{source.name}", 0),
                    "rejected_records": rejections.count(connection, source.id, "rejected"),
                    "unreachable_records": rejections.count(connection, source.id, "unreachable"),
                    "failures": source.timing.failures,
                    "last_success_timestamp_seconds": successes.get(source.id, 0),
                    "next_run_timestamp_seconds": due_at(source, store.settings.schedule.zone, store.now()),
                    "running": is_running(store, source.name),
                    "paused": source.config.paused,
                }
                for name, value in values.items():
                    if value is not None:
                        gauges[name].add_metric([source.name], value)
            schedulers = len(presence.alive(store, connection))
        return [
            GaugeMetricFamily("oaihub_records", "Records that are served.", served.get(EVERYTHING, 0)),
            GaugeMetricFamily("oaihub_schedulers", "Living servers and workers that harvest.", schedulers),
            *gauges.values(),
        ]


def install(app: Flask, store: Store, inner: WSGIApplication) -> WSGIApplication:
    """Adds the route, and returns `inner` with its answers counted. Call it before others add hooks."""
    registry = CollectorRegistry()
    registry.register(_FromStore(store))
    if folder := shared_folder():
        MultiProcessCollector(registry, str(folder))  # type: ignore[no-untyped-call]
    own = None if folder else registry
    answered = Counter("oaihub_http_requests", "Requests answered.", ["route", "status"], registry=own)
    seconds = Histogram("oaihub_http_request_seconds", "Time to answer.", ["route"], registry=own)

    @app.before_request
    def name_route() -> None:
        # The route's pattern, never the path: a path holds identifiers, and there is no end of them.
        request.environ[_ROUTE] = request.url_rule.rule if request.url_rule else "other"

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")

    @cache
    def series(route: str, status: str) -> tuple[Counter, Histogram]:
        return answered.labels(route, status), seconds.labels(route)

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        began = time.perf_counter()

        def count(status: str, *rest: Any) -> Callable[[bytes], object]:
            # An answer matters more than its count, should the shared folder have been swept away.
            with suppress(OSError):
                # Only requests to the provider are answered before they reach Flask.
                counter, histogram = series(environ.get(_ROUTE, "/oai"), status[:3])
                counter.inc()
                histogram.observe(time.perf_counter() - began)
            return start_response(status, *rest)

        return inner(environ, count)

    return application
