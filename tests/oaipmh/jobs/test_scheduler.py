import queue
import threading
from contextlib import contextmanager

import pytest

from oaipmh import jobs
from oaipmh.jobs.scheduler import Scheduler
from oaipmh.store import runs, sources
from oaipmh.store.sources import Timing
from tests.support.commands import serving, wait_until
from tests.support.hub import Hub
from tests.support.repository import DAY, Repository, on

pytestmark = pytest.mark.slow


def last_harvested(hub, days_ago, failures=0):
    source = hub.source
    with hub.store.write() as writer:
        sources.save(writer.connection, source, Timing(after=writer.now - days_ago * DAY, failures=failures))


def history(hub):
    with hub.store.read() as connection:
        return [run.status for run in runs.latest(connection, hub.source, 10)]


@contextmanager
def scheduler_of(store):
    scheduler = Scheduler(store, (ended := queue.Queue()).put)
    try:
        yield scheduler, ended
    finally:
        scheduler.stop()


def test_missed_times_bring_one_catch_up_run_even_with_two_schedulers(hub, repository):
    hub.configure(schedule="@yearly")
    paused = Hub(hub.store, repository.url, "paused", paused=True)
    for each in (hub, paused):
        last_harvested(each, 1000)
    with scheduler_of(hub.store) as (first, _), scheduler_of(hub.store) as (second, _):
        wait_until(lambda: first.tick() or second.tick() or hub.status().next_run > hub.store.now())
        first.tick()
    assert (history(hub), history(paused)) == (["complete"], [])


def test_failing_sources_delay_no_other(hub, repository):
    hub.set(concurrency=1)
    release = threading.Event()
    with Repository() as stuck, scheduler_of(hub.store) as (scheduler, ended):
        stuck.faults.append(on(lambda *_: release.wait() and None, verb=None))
        for name in "abc":
            last_harvested(Hub(hub.store, stuck.url, name), 30, failures=3)
        last_harvested(hub, 2)
        scheduler.tick()
        assert ended.get(timeout=90).source == "north"
    release.set()


def test_a_source_is_not_begun_twice_by_a_scheduler_that_has_lost_its_lease(on_postgresql, postgresql, hub, repository):
    """A stop would reach only one of the two runs."""
    hub.set(concurrency=2)
    release = threading.Event()
    repository.faults.append(on(lambda *_: release.wait(90) and None, page=2))
    with Repository() as other, scheduler_of(hub.store) as (scheduler, ended):
        other.fill(5)
        Hub(hub.store, other.url, "south")
        for name in ("north", "south"):
            jobs.request_harvest(hub.store, name)
        scheduler.run_once(["north"])
        wait_until(hub.titles)
        postgresql.execute("DELETE FROM leases WHERE name = 'source-north'", on_postgresql.rpartition("/")[2])
        # One thread is free, so south runs only after the second job for north has ended.
        scheduler.run_once(["north", "south"])
        assert (ended.get(timeout=90).source, len(history(hub))) == ("south", 1)
        release.set()


def test_a_schedule_fires_once_in_a_server_with_two_workers_and_sigterm_stops_it_cleanly(hub, repository, home):
    hub.configure(schedule="@yearly")
    release = threading.Event()
    with Repository() as slow, serving(home, "--workers", 2) as server:
        slow.fill(25)
        slow.faults.append(on(lambda *_: release.wait() and None, page=2))
        south = Hub(hub.store, slow.url, "south")
        # The schedule's time passes while the server runs.
        for each in (hub, south):
            last_harvested(each, 367)
        wait_until(lambda: "north: complete; 25 added" in server.log.read_text() and len(south.titles()) == 10)
        server.terminate()
        assert server.wait(60) == 0
    release.set()
    assert (history(hub), len(repository.asked("ListRecords"))) == (["complete"], 3)
    assert (history(south), south.source.timing.failures) == (["incomplete"], 0)
    assert south.status().next_run <= hub.store.now()
    assert "Traceback" not in server.log.read_text()
