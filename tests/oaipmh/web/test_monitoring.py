import json

import pytest
import requests
from prometheus_client.parser import text_string_to_metric_families

from oaipmh.app import create_app
from oaipmh.store import scheduling
from tests.support.commands import serving, wait_until
from tests.support.hub import Hub
from tests.support.repository import Reply, dc, on

pytestmark = pytest.mark.slow


def samples(text):
    families = text_string_to_metric_families(text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


@pytest.mark.usefixtures("database")
def test_health_fails_only_for_the_servers_own_scheduler(clock, store):
    def health(scheduler):
        response = create_app(store.settings, scheduler).test_client().get("/health")
        return response.status_code, response.json["scheduler"]

    assert health(None) == (200, "none")
    scheduling.send_heartbeat(store, "ours")
    assert (health("ours"), health(None)) == ((200, "ok"), (200, "elsewhere"))
    clock.now += 61
    scheduling.send_heartbeat(store, "another")
    assert health("ours") == (503, "stalled")


@pytest.mark.usefixtures("on_postgresql")
def test_an_outage_of_the_database_shows_and_passes_and_names_no_address(provider, postgresql):
    postgresql.stop()
    try:
        health, metrics = provider.client.get("/health"), provider.client.get("/metrics")
    finally:
        postgresql.start()
    assert (health.status_code, health.json["database"]) == (503, "unavailable")
    assert samples(metrics.text)["oaihub_database_up",] == 0
    assert "127.0.0.1" not in health.text + metrics.text
    assert provider.client.get("/health").status_code == 200


@pytest.mark.usefixtures("database")
def test_metrics_give_each_source_under_its_name_and_nothing_withheld_or_secret(hub, repository, provider):
    def scrape():
        return samples(provider.client.get("/metrics").text)

    hub.configure(username="reader", password="hunter2")
    Hub(hub.store, None, "shelf")
    repository.put("oai:test:secret", dc(title="Hidden", rights="机密"))
    success = hub.harvest().finished_at
    repository.faults.append(on(Reply(status=500), verb=None))
    hub.harvest("failed")
    provider.client.get("/records/oai:test:secret")
    found = scrape()
    north = {key[0].removeprefix("oaihub_source_"): value for key, value in found.items() if key[1:] == ("north",)}
    assert north.pop("next_run_timestamp_seconds") > success
    assert north == {
        "records": 25,
        "rejected_records": 0,
        "unreachable_records": 0,
        "failures": 1,
        "last_success_timestamp_seconds": success,
        "running": 0,
        "paused": 0,
    }
    assert (found["oaihub_records",], found["oaihub_source_last_success_timestamp_seconds", "shelf"]) == (25, 0)
    assert [word for word in ("secret", "hunter2", "127.0.0.1") if word in str(found)] == []


def test_two_web_workers_count_and_limit_as_one_and_every_line_of_the_log_is_json(home, repository):
    settings = {"OAIHUB_LOGS__FORMAT": "json", "OAIHUB_REPOSITORY__RATE_LIMIT": "1"}
    with serving(home, repository.url, "--workers", 2, env=settings) as server:
        wait_until(lambda: '"status": "complete"' in server.log.read_text())
        statuses = [requests.get(f"{server.url}/oai?verb=Identify", timeout=60).status_code for _ in range(30)]
        for _ in range(6):
            found = samples(requests.get(f"{server.url}/metrics", timeout=60).text)
            counted = [found["oaihub_http_requests_total", "/oai", status] for status in ("200", "503")]
            assert counted == [statuses.count(200), statuses.count(503)]
        assert (statuses.count(200), found["oaihub_schedulers",]) == (1, 1)
        assert requests.get(f"{server.url}/health", timeout=60).json()["scheduler"] == "ok"
    lines = [json.loads(line) for line in server.log.read_text().splitlines()]
    assert [(line["level"], line["added"]) for line in lines if "source" in line] == [("info", 25)]
