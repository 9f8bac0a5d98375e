"""The endpoints /metrics, for Prometheus, and /health, for a load balancer or a monitor.

The figures for sources come from the store, so every process reports the same values. The counts of single runs are
left out, because they include withheld records.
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

from oaipmh.errors import OaihubError
from oaipmh.ingest.run_recording import running_among
from oaipmh.jobs.cron import due_at
from oaipmh.provider.routes import ROUTE
from oaipmh.store import Store, published, rejections, runs, scheduling, sources
from oaipmh.store.set_membership import ROOT_SET
from oaipmh.web import shared_folder

log = logging.getLogger(__name__)

_SOURCE_GAUGES = {
    "records": "Records that are served.",
    "rejected_records": "Records that could not be read.",
    "unreachable_records": "Records that the source lists and does not give.",
    "failures": "Harvests that have failed in a row.",
    "last_success_timestamp_seconds": "When the last complete harvest or import ended; 0 for never.",
    "next_run_timestamp_seconds": "When the next harvest is due; absent for a source that has no schedule.",
    "running": "1 while the source is being harvested or changed.",
    "paused": "1 if the source is paused.",
}


class _StoreCollector(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            families = self._read()
        except OaihubError as error:
            log.error("%s", error)
            families = []
        yield GaugeMetricFamily("oaihub_database_up", "1 if the store can be read.", bool(families))
        yield from families

    def _read(self) -> list[Metric]:
        store = self._store
        gauges = {
            name: GaugeMetricFamily(f"oaihub_source_{name}", text, labels=["source"])
            for name, text in _SOURCE_GAUGES.items()
        }
        with store.read() as connection:
            served, successes = published.live_counts(connection), runs.last_successes(connection)
            unstored, every, now = rejections.counts(connection), sources.without_progress(connection), store.now()
            running = running_among(store, [source.name for source in every])
            for source in every:
                values = {
                    "records": served.get(f"source:{source.name}", 0),
                    "rejected_records": unstored[source.id, "rejected"],
                    "unreachable_records": unstored[source.id, "unreachable"],
                    "failures": source.timing.failures,
                    "last_success_timestamp_seconds": successes.get(source.id, 0),
                    "next_run_timestamp_seconds": due_at(source, store.settings.schedule.zone, now),
                    "running": source.name in running,
                    "paused": source.config.paused,
                }
                for name, value in values.items():
                    if value is not None:
                        gauges[name].add_metric([source.name], value)
            schedulers = len(scheduling.live_schedulers(store, connection))
        return [
            GaugeMetricFamily("oaihub_records", "Records that are served.", served.get(ROOT_SET, 0)),
            GaugeMetricFamily("oaihub_schedulers", "Living servers and workers that harvest.", schedulers),
            *gauges.values(),
        ]


def install_metrics(app: Flask, store: Store, inner: WSGIApplication) -> WSGIApplication:
    """Add the route, and return `inner` wrapped so that its responses are counted. Call it before adding hooks."""
    registry = CollectorRegistry()
    registry.register(_StoreCollector(store))
    if folder := shared_folder():
        MultiProcessCollector(registry, str(folder))  # type: ignore[no-untyped-call]
    local_registry = None if folder else registry
    request_counter = Counter(
        "oaihub_http_requests", "Requests answered.", ["route", "status"], registry=local_registry
    )
    duration = Histogram("oaihub_http_request_seconds", "Time to answer.", ["route"], registry=local_registry)

    @app.before_request
    def name_route() -> None:
        # Label by the route's pattern. Paths hold identifiers, and would give an unlimited number of labels.
        request.environ[ROUTE] = request.url_rule.rule if request.url_rule else "other"

    @app.get("/metrics")
    def metrics() -> Response:
        return Response(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")

    @cache
    def series(route: str, status: str) -> tuple[Counter, Histogram]:
        return request_counter.labels(route, status), duration.labels(route)

    def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        started_at = time.perf_counter()

        def count_and_start(status: str, *rest: Any) -> Callable[[bytes], object]:
            # Still respond if the shared folder has been deleted.
            with suppress(OSError):
                # Only the rate limit answers before the route is known.
                counter, histogram = series(environ.get(ROUTE, "/oai"), status[:3])
                counter.inc()
                histogram.observe(time.perf_counter() - started_at)
            return start_response(status, *rest)

        return inner(environ, count_and_start)

    return application


def install_health(app: Flask, store: Store, scheduler: str | None) -> None:
    """Add the route. `scheduler` is the name of this server's scheduler, or None if it runs none."""

    @app.get("/health")
    def health() -> tuple[dict[str, object], int, dict[str, str]]:
        headers = {"Cache-Control": "no-store"}
        try:
            with store.read() as connection:
                records = published.live_count(connection, ROOT_SET)
                alive = scheduling.live_schedulers(store, connection)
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
