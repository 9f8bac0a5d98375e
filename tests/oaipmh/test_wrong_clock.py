"""After a harvest under a clock that was a year fast."""

import json
import queue

import pytest

from harvester.datestamps import DAY, format_datestamp
from oaipmh.jobs.scheduler import Scheduler
from oaipmh.store import scheduling
from tests.support.provider import deletion, error_of, item, seconds, text
from tests.support.repository import Reply, on

YEAR = 365 * DAY


def next_run(oaihub):
    return json.loads(oaihub("status", "--json").stdout)[0]["next_run"]


def test_the_schedule_recovers_by_itself(clock, oaihub, hub):
    clock.now += YEAR
    oaihub("harvest")
    clock.now -= YEAR
    assert next_run(oaihub) <= clock.now
    scheduler = Scheduler(hub.store, (ended := queue.Queue()).put)
    scheduler.start()
    try:
        assert ended.get(timeout=90).started_at == clock.now
    finally:
        scheduler.stop()
    assert clock.now < next_run(oaihub) <= clock.now + DAY


def test_the_next_harvest_looks_for_vanished_records_again(clock, oaihub, hub, repository):
    clock.now += YEAR
    oaihub("harvest")
    clock.now -= YEAR - 40 * DAY
    del repository.records["oai:test:3"]
    oaihub("harvest")
    assert hub.titles() == repository.titles()


def test_a_listing_that_was_cut_short_then_is_begun_again(clock, oaihub, hub, repository):
    clock.now += YEAR
    repository.faults.append(on(Reply(status=403), page=2, times=1))
    oaihub("harvest", status=1)
    clock.now -= YEAR
    oaihub("harvest")
    assert [request.page for request in repository.asked("ListRecords")] == [1, 2, 1, 2, 3]


def test_a_scheduler_that_died_then_does_not_count_as_alive(clock, provider):
    clock.now += YEAR
    scheduling.send_heartbeat(provider.store, "dead")
    clock.now -= YEAR
    assert provider.client.get("/health").json["scheduler"] == "none"


@pytest.fixture
def visited_then(clock, provider):
    """A record of the past, four of the future, and the responseDate that a harvester was given then."""
    provider.put(item("old"))
    clock.now += YEAR
    provider.put(*map(item, "abcd"))
    clock.now += 3600
    response_date = text(provider.ask("ListIdentifiers", metadataPrefix="oai_dc"), "responseDate")
    clock.now -= YEAR
    return response_date


@pytest.mark.usefixtures("visited_then")
def test_status_and_verify_name_the_way_back(oaihub):
    assert "oaihub repair-dates" in oaihub("status").stdout
    assert "oaihub repair-dates" in oaihub("status", "north").stdout
    said = oaihub("verify", status=1).output
    assert "in the future, so the clock is wrong or was wrong (4)" in said
    assert "oaihub repair-dates" in said
    assert "restore" not in said
    assert "4 records" in oaihub("repair-dates").stdout
    assert "future" not in oaihub("status").stdout + oaihub("verify").output
    assert "No datestamp" in oaihub("repair-dates").stdout


@pytest.mark.parametrize("command", ["repair-dates", "republish"])
def test_the_way_back_loses_no_change_for_any_harvester(database, clock, provider, oaihub, visited_then, command):
    newest_seen, now = max(provider.datestamps().values()), format_datestamp(clock.now)
    walk = provider.pages(from_=newest_seen)
    next(walk)
    provider.put(deletion("a"))
    assert "-a" in provider.listed(from_=visited_then)

    oaihub(command)
    clock.now += 60
    provider.put(item("later"))
    oaihub("verify")
    datestamps = provider.datestamps()
    assert list(datestamps.values()) == sorted(datestamps.values())
    assert (datestamps["b"], seconds(datestamps["later"])) == (now, clock.now)
    assert provider.record("b").find(".//{*}originDescription").get("harvestDate") == now
    for start in (now, visited_then, visited_then[:10], newest_seen):
        assert provider.listed(from_=start)[-5:] == ["b", "c", "d", "-a", "later"]
    assert [text(header, "identifier")[-1] for page in walk for header in page.iter("{*}header")] == ["d", "a", "r"]
    tomorrow = format_datestamp(clock.now + DAY)
    assert error_of(provider.ask("ListIdentifiers", metadataPrefix="oai_dc", from_=tomorrow)) == "noRecordsMatch"
    assert ("old" in provider.listed(from_=now)) == (command == "republish")


def test_a_republish_under_the_fast_clock_is_brought_back_too(clock, provider, oaihub):
    provider.put(item("a"))
    clock.now += YEAR
    oaihub("republish")
    clock.now -= YEAR - 60
    oaihub("verify", status=1)
    oaihub("repair-dates")
    oaihub("verify")
    assert provider.datestamps() == {"a": format_datestamp(clock.now)}


def test_a_small_correction_of_the_clock_is_no_fault(clock, oaihub, hub):
    oaihub("harvest")
    planned = next_run(oaihub)
    clock.now -= 30
    oaihub("verify")
    assert next_run(oaihub) == planned
