"""Real workers on PostgreSQL. FULL_SIZE=1 runs the full size."""

import os
import signal
import threading
import time
from collections import Counter
from contextlib import ExitStack

import pytest

from oaipmh import jobs
from oaipmh.ingest.run_recording import is_running
from oaipmh.store import runs, sources
from oaipmh.store.catalogue import indexing
from tests.support.commands import start, wait_until
from tests.support.hub import Hub
from tests.support.repository import Repository, dc, on

pytestmark = pytest.mark.slow

SOURCES = 50 if os.environ.get("FULL_SIZE") else 8
RECORDS = 5 * SOURCES


@pytest.fixture
def hire(home):
    """Starts a worker, with the path of its `log`."""
    hired = []

    def hire(concurrency, lease=60):
        log = home.with_name(f"worker-{len(hired)}.log")
        settings = {"OAIHUB_HARVEST__CONCURRENCY": str(concurrency), "OAIHUB_WORKERS__LEASE_SECONDS": str(lease)}
        with log.open("wb") as output:
            hired.append(start(home, "worker", env=settings, stdout=output, stderr=output))
        hired[-1].log = log
        return hired[-1]

    yield hire
    for worker in hired:
        worker.kill()
        worker.wait()
    assert [text for worker in hired if "Traceback" in (text := worker.log.read_text())] == []


class Turnstile:
    """A fault that holds each page of records but the first back until the test lets it through."""

    def __init__(self):
        self.passes, self.passed = threading.Semaphore(0), []

    def __call__(self, request, reply):
        if request.page != 1:
            self.passes.acquire()
            self.passed.append(request)

    def let_through(self, pages):
        goal = len(self.passed) + pages
        self.passes.release(pages)
        wait_until(lambda: len(self.passed) >= goal, 600)


def history(hub):
    with hub.store.read() as connection:
        return runs.latest(connection, hub.source, 1000)


def leases_held(store):
    with store.read() as connection:
        return [each.name for each in sources.without_progress(connection) if is_running(store, each.name)]


@pytest.mark.usefixtures("on_postgresql")
def test_workers_that_are_killed_frozen_and_cut_off_end_equal_to_the_sources(store, postgresql, hire, oaihub):
    gate, width, pages = Turnstile(), 1 + SOURCES // 20, SOURCES * RECORDS // 10
    with ExitStack() as stack:
        stack.callback(gate.passes.release, 10 * pages)
        repositories = [stack.enter_context(Repository()) for _ in range(SOURCES)]
        hubs = [Hub(store, each.url, f"source{n}", schedule="@yearly") for n, each in enumerate(repositories)]
        for hub, repository in zip(hubs, repositories, strict=True):
            repository.fill(RECORDS)
            repository.faults.append(on(gate))
            jobs.request_harvest(store, hub.name)
        killed, frozen, steady = (hire(width, lease=3) for _ in range(3))

        wait_until(lambda: len(jobs.schedulers(store)) == 3)
        # Every run has stored a page, and none is given enough to finish, so the kill leaves one to be resumed.
        wait_until(lambda: sum(bool(hub.titles()) for hub in hubs) == 3 * width)
        gate.let_through(RECORDS // 10 - 2)
        killed.kill()
        killed = hire(width, lease=3)
        wait_until(lambda: "Working" in killed.log.read_text())
        gate.let_through(pages // 8)
        wait_until(lambda: len(leases_held(store)) >= 3 * width)
        frozen.send_signal(signal.SIGSTOP)
        gate.let_through(pages // 8)
        postgresql.stop("immediate")
        gate.passes.release(pages // 8)
        postgresql.start()
        killed.kill()
        gate.passes.release(10 * pages)
        # The one that is left finishes the frozen worker's sources too. Only then does that one wake, with its pages.
        wait_until(lambda: not jobs.pending_requests(store), 600)
        frozen.send_signal(signal.SIGCONT)
        for worker in (frozen, steady):
            worker.terminate()
            assert worker.wait(90) == 0
    for hub, repository in zip(hubs, repositories, strict=True):
        assert hub.titles() == repository.titles()
        statuses = Counter(run.status for run in history(hub))
        assert (statuses["running"], hub.source.timing.failures) == (0, 0)
        assert sum(run.added + run.updated for run in history(hub)) == RECORDS
    assert any(run.added < RECORDS for hub in hubs for run in history(hub)[:1])
    # Each record drew one change number, so none was stored twice.
    with store.read() as connection:
        assert indexing.last_change(connection) == SOURCES * RECORDS
    oaihub("verify")


@pytest.mark.usefixtures("on_postgresql")
def test_a_frozen_workers_run_is_resumed_at_its_checkpoint_and_it_commits_nothing_on_waking(hub, repository, hire):
    frozen = hire(1, lease=2)

    def freeze(*_):
        wait_until(lambda: len(hub.titles()) == 10)
        frozen.send_signal(signal.SIGSTOP)

    repository.faults.append(on(freeze, page=2, times=1))
    jobs.request_harvest(hub.store, "north")
    wait_until(lambda: len(repository.asked("ListRecords")) == 2)
    # The page that the frozen worker has been sent is out of date from now on.
    repository.records["oai:test:15"].metadata["oai_dc"] = dc(title="Corrected")
    hire(1)
    wait_until(lambda: not jobs.pending_requests(hub.store))
    frozen.send_signal(signal.SIGCONT)
    wait_until(lambda: "taken this work over" in frozen.log.read_text())
    assert hub.titles() == repository.titles()
    assert [(run.status, run.added) for run in history(hub)] == [("complete", 15), ("incomplete", 10)]


@pytest.mark.usefixtures("database")
def test_two_workers_run_each_source_once_and_ask_a_host_one_thing_at_a_time(store, repository, hire):
    hubs = [Hub(store, repository.url, name, schedule="@yearly") for name in ("north", "south")]
    alone, overlaps = threading.Lock(), []

    def linger(request, reply):
        if not alone.acquire(blocking=False):
            overlaps.append(request)
            return
        wait_until(lambda: len(leases_held(store)) == 2 or any(hub.titles() for hub in hubs))
        time.sleep(0.05)
        alone.release()

    repository.faults.append(linger)
    workers = [hire(1), hire(1)]
    for hub in hubs:
        jobs.request_harvest(store, hub.name)
    wait_until(lambda: all("complete; 25 added" in worker.log.read_text() for worker in workers))
    assert ([len(history(hub)) for hub in hubs], overlaps) == ([1, 1], [])
