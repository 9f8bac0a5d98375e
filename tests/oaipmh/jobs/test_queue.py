"""The order of waiting sources, and what becomes of the jobs in PostgreSQL's queue when something fails."""

import queue
import threading
from contextlib import contextmanager

import psycopg
import pytest

from oaipmh import jobs
from oaipmh.jobs.scheduler import Scheduler
from tests.support.commands import wait_until
from tests.support.hub import Hub
from tests.support.repository import Repository, on

pytestmark = pytest.mark.slow


@contextmanager
def scheduler_of(store):
    """Gives a scheduler, and a function that ticks it until a run ends and returns that run's source."""
    scheduler = Scheduler(store, (ended := queue.Queue()).put)

    def next_source():
        wait_until(lambda: not ended.empty() or scheduler.tick())
        return ended.get().source

    try:
        yield scheduler, next_source
    finally:
        scheduler.stop()


@contextmanager
def slow_source(store, name):
    """A requested harvest that gets its second page only when the event is set."""
    release = threading.Event()
    with Repository() as repository:
        repository.fill(25)
        repository.faults.append(on(lambda *_: release.wait() and None, page=2))
        hub = Hub(store, repository.url, name, schedule="@yearly")
        jobs.request_harvest(store, name)
        try:
            yield hub, release
        finally:
            release.set()


def in_queue_schema(url, statement):
    """Run a statement on procrastinate's tables, and return the rows that it gives."""
    with psycopg.connect(url) as connection:
        (schema,) = connection.execute("SELECT nspname FROM pg_namespace WHERE nspname ^@ 'oaihub_queue'").fetchone()
        connection.execute(f"SET search_path = {schema}")
        return connection.execute(statement).fetchall()


def test_sources_run_once_each_in_the_order_in_which_they_became_due(database, hub, repository, request):
    hub.set(concurrency=1)
    hub.configure(schedule="@yearly")

    def is_queued(name):
        scheduler.tick()
        query = "SELECT queueing_lock FROM procrastinate_jobs"
        return database == "sqlite" or (name,) in in_queue_schema(request.getfixturevalue("on_postgresql"), query)

    with scheduler_of(hub.store) as (scheduler, next_source), slow_source(hub.store, "slow") as (slow, release):
        wait_until(lambda: scheduler.tick() or slow.titles())
        Hub(hub.store, repository.url, "south", schedule="@yearly")
        for name in ("south", "north"):
            jobs.request_harvest(hub.store, name)
            wait_until(lambda name=name: is_queued(name))
        release.set()
        assert [next_source() for _ in range(3)] == ["slow", "south", "north"]
    assert (jobs.pending_requests(hub.store), len(repository.asked("ListRecords"))) == ({}, 6)


def test_jobs_left_by_the_released_version_and_by_a_dead_worker_are_run(on_postgresql, store, repository):
    """The released version took jobs without registering a worker."""
    names = ["waiting", "taken", "stalled", "twice"]
    for name in names:
        Hub(store, repository.url, name, schedule="@yearly")
        jobs.request_harvest(store, name)
    with scheduler_of(store) as (_, next_source):
        in_queue_schema(
            on_postgresql,
            """
            WITH dead AS (INSERT INTO procrastinate_workers (last_heartbeat) VALUES ('2020-01-01') RETURNING id)
            INSERT INTO procrastinate_jobs (queue_name, task_name, queueing_lock, args, status, worker_id)
            SELECT lane, 'harvest', name, jsonb_build_object('source', name), status::procrastinate_job_status, worker
            FROM (VALUES ('waiting', 'failing', 'todo', NULL), ('taken', 'healthy', 'doing', NULL),
                         ('stalled', 'healthy', 'doing', (SELECT id FROM dead)),
                         ('twice', 'healthy', 'doing', NULL), ('twice', 'healthy', 'todo', NULL)
                 ) AS jobs (name, lane, status, worker)
            RETURNING id
            """,
        )
        assert sorted(next_source() for _ in names) == sorted(names)
        wait_until(lambda: not in_queue_schema(on_postgresql, "SELECT id FROM procrastinate_jobs"))
    assert len(repository.asked("ListRecords")) == 3 * len(names)


def test_a_scheduler_that_runs_no_schedule_takes_no_jobs(on_postgresql, hub):
    jobs.request_harvest(hub.store, "north")
    with scheduler_of(hub.store) as (scheduler, _):
        scheduler.run_once(["north"])
        wait_until(lambda: len(hub.titles()) == 25)
        assert in_queue_schema(on_postgresql, "SELECT id FROM procrastinate_workers") == []


def test_after_an_outage_new_jobs_do_not_wait_for_a_run_that_survived_it(on_postgresql, postgresql, hub, caplog):
    hub.configure(schedule="@yearly")
    name = on_postgresql.rpartition("/")[2]
    with scheduler_of(hub.store) as (scheduler, next_source), slow_source(hub.store, "slow") as (slow, release):
        wait_until(lambda: scheduler.tick() or slow.titles())
        postgresql.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgresql.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'")
        wait_until(lambda: any("not currently accepting" in line and "job queue" in line for line in caplog.messages))
        postgresql.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
        jobs.request_harvest(hub.store, "north")
        assert next_source() == "north"
        release.set()
        wait_until(lambda: scheduler.tick() or len(slow.titles()) == 25)
    assert "Traceback" not in caplog.text
