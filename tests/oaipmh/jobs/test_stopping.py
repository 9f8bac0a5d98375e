"""SIGTERM ends a process whatever it is waiting for."""

import os
import signal
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.commands import serving, start, wait_until

pytestmark = pytest.mark.slow

#: Only bounds a test that has failed. It is less than any wait that a stop must cut short.
BOUND = 25
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds processes in /proc")


@contextmanager
def running(home, *arguments, **options):
    with start(home, *arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def status_after_sigterm(process):
    process.terminate()
    return process.wait(BOUND)


@pytest.mark.usefixtures("database")
def test_an_idle_worker_does_not_wait_for_the_write_lock(store, home):
    with running(home, "worker") as worker:
        assert worker.stdout.readline().startswith("Working as")
        with store.write():
            assert status_after_sigterm(worker) == 0
        assert worker.stdout.read() == ""


def test_a_server_does_not_wait_for_another_program_that_holds_the_file(store, home):
    with serving(home) as server, closing(sqlite3.connect(home / "oaihub.sqlite", timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        assert status_after_sigterm(server) == 0


@contextmanager
def second_page_held(repository):
    """Gives a function that sends the page, and returns once the harvest has it."""
    released = threading.Event()
    repository.faults.append(lambda request, _: released.wait(90) and None if request.page == 2 else None)

    def send():
        released.set()
        wait_until(lambda: any(request.page == 3 for request in repository.requests))

    try:
        yield send
    finally:
        released.set()


def test_a_harvest_does_not_wait_for_the_write_lock(hub, repository, home):
    with second_page_held(repository) as send, running(home, "harvest") as harvest:
        wait_until(lambda: len(hub.titles()) == 10)
        with hub.store.write():
            send()
            assert status_after_sigterm(harvest) == 1
    assert (hub.harvest().added, hub.status().state) == (15, "complete")


@contextmanager
def worker_process_frozen(pid):
    children = [each for path in Path(f"/proc/{pid}/task").glob("*/children") for each in path.read_text().split()]
    (child,) = (int(each) for each in children if "spawn_main" in Path(f"/proc/{each}/cmdline").read_text())
    os.kill(child, signal.SIGSTOP)
    try:
        yield child
    except BaseException:
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)
        raise


@needs_proc
def test_a_harvest_does_not_wait_for_a_frozen_worker_process(hub, repository, home):
    with (
        second_page_held(repository) as send,
        running(home, "harvest", env={"OAIHUB_HARVEST__PROCESSES": "1"}) as harvest,
    ):
        wait_until(lambda: len(hub.titles()) == 10)
        with worker_process_frozen(harvest.pid) as child:
            send()
            status_after_sigterm(harvest)
    assert not Path(f"/proc/{child}").exists()
    assert len(hub.titles()) >= 20
    hub.harvest()
    assert hub.titles() == repository.titles()


def test_a_worker_does_not_wait_for_a_database_that_is_down(on_postgresql, postgresql, store, home):
    name = on_postgresql.rpartition("/")[2]
    with running(home, "worker") as worker:
        assert worker.stdout.readline().startswith("Working as")
        postgresql.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        postgresql.execute(f"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '{name}'")
        assert "is waiting" in next(line for line in worker.stdout if "schedule" in line)
        assert status_after_sigterm(worker) == 0
        assert "Traceback" not in worker.stdout.read()
