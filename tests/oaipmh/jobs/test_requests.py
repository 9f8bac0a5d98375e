import queue
from contextlib import contextmanager

import pytest

from oaipmh import jobs
from oaipmh.errors import UsageError
from oaipmh.jobs.scheduler import Scheduler
from tests.support.commands import wait_until
from tests.support.hub import Hub
from tests.support.repository import Reply, on

pytestmark = pytest.mark.usefixtures("database")


@contextmanager
def runs_of(store):
    """Return a function that ticks a scheduler until its next run has ended."""
    scheduler = Scheduler(store, (ended := queue.Queue()).put)

    def next_run():
        wait_until(lambda: not ended.empty() or scheduler.tick())
        return ended.get()

    next_run.tick = scheduler.tick
    try:
        yield next_run
    finally:
        scheduler.stop()


def test_each_request_is_done_once_even_for_a_paused_source(hub, repository):
    hub.configure(paused=True)
    with runs_of(hub.store) as next_run:
        jobs.request_harvest(hub.store, "north")
        assert jobs.pending_requests(hub.store) == {"north": {"harvest"}}
        run = next_run()
        assert (run.added, run.total) == (25, 25)
        del repository.records["oai:test:3"]
        jobs.request_harvest(hub.store, "north", full=True)
        jobs.request_reprocess(hub.store, "north")
        done = [(run.kind, run.unchanged, run.deleted) for run in (next_run(), next_run())]
    assert done == [("reprocess", 25, 0), ("harvest", 24, 1)]
    assert jobs.pending_requests(hub.store) == {}


def test_a_request_made_during_a_run_outlasts_it(hub, repository):
    repository.faults.append(on(lambda *_: jobs.request_harvest(hub.store, "north"), page=2, times=1))
    jobs.request_harvest(hub.store, "north")
    hub.harvest()
    assert jobs.pending_requests(hub.store) == {"north": {"harvest"}}


def test_a_cancelled_run_stops_waiting_is_no_failure_and_is_resumed_only_on_schedule(hub, repository):
    hub.configure(schedule="@yearly")
    repository.faults.append(on(Reply(status=503, headers={"Retry-After": "600"}), page=2, times=1))
    jobs.request_harvest(hub.store, "north")
    with runs_of(hub.store) as next_run:
        wait_until(lambda: next_run.tick() or len(hub.titles()) == 10)
        assert [(run.status, run.records, run.total) for run in hub.status().runs] == [("running", 10, 25)]
        jobs.cancel_harvest(hub.store, "north")
        run = next_run()
    assert (run.status, run.problems[-1].kind, hub.source.timing.failures) == ("incomplete", "cancelled", 0)
    assert (hub.status().next_run > hub.store.now(), jobs.pending_requests(hub.store)) == (True, {})
    assert hub.harvest().added == 15


def test_a_commands_harvest_can_be_cancelled_too(hub, repository):
    repository.faults.append(on(lambda *_: jobs.cancel_harvest(hub.store, "north"), page=1, times=1))
    assert hub.harvest("incomplete").added == 10
    assert not hub.stop.is_set()


def test_cancelling_drops_a_harvest_that_has_not_begun(hub):
    jobs.request_harvest(hub.store, "north", full=True)
    jobs.cancel_harvest(hub.store, "north")
    assert jobs.pending_requests(hub.store) == {}
    hub.harvest()


def test_a_request_that_cannot_be_met_is_refused(store):
    Hub(store, None, "shelf")
    for name, said in [("shelf", "has no address"), ("nowhere", "no source")]:
        with pytest.raises(UsageError, match=said):
            jobs.request_harvest(store, name)


def test_a_scheduler_is_known_from_its_start_to_its_stop(store):
    scheduler = Scheduler(store, print)
    assert jobs.schedulers(store) == []
    scheduler.start()
    living = jobs.schedulers(store)
    scheduler.stop()
    assert (living, jobs.schedulers(store)) == ([scheduler.name], [])
