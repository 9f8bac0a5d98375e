"""Runs that are cut short from outside: by a signal, or by the disk."""

import random
import signal
import subprocess
import threading
import time

import pytest
from sqlalchemy import event

from oaipmh.settings import load_settings
from oaipmh.store import Store
from tests.support.commands import start, wait_until
from tests.support.hub import Hub, said
from tests.support.repository import on

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_the_run_cleanly_while_the_source_is_silent(hub, repository, home, number):
    release = threading.Event()
    repository.faults.append(on(lambda *_: release.wait() and None, page=3))
    process = start(home, "harvest", stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    wait_until(lambda: len(repository.asked("ListRecords")) == 3)
    process.send_signal(number)
    output = process.communicate(timeout=60)[0]
    release.set()
    assert process.returncode == 1
    assert "north: incomplete; 20 added\n  error: stopped on request" in output
    assert hub.harvest().records == 5


@pytest.mark.usefixtures("database")
def test_kills_at_random_moments_give_the_same_store_without_starting_over(
    hub, repository, home, tmp_path, monkeypatch
):
    chance = random.Random(1)
    repository.fill(275)
    for identifier in chance.sample(sorted(repository.records), 20):
        repository.delete(identifier)
    repository.faults.append(on(lambda *_: time.sleep(0.01)))
    for _ in range(3):
        reached = len(repository.asked("ListRecords")) + chance.randint(3, 6)
        process = start(home, "harvest")
        wait_until(lambda reached=reached: len(repository.asked("ListRecords")) >= reached)
        process.kill()
        process.wait()
    assert "the process ended during this run" in said(hub.status().runs[0])
    hub.harvest()
    pages = [request.page for request in repository.asked("ListRecords")]
    assert pages.count(1) == 1
    assert len(pages) <= 30 + 2 * 3

    def kept(each):
        return {
            name: (entry.identifier, entry.change, entry.sets, entry.content) for name, entry in each.entries().items()
        }

    monkeypatch.delenv("OAIHUB_DATABASE_URL", raising=False)
    with Store(load_settings(tmp_path / "unbroken")) as other:
        unbroken = Hub(other, repository.url)
        unbroken.harvest()
        assert kept(hub) == kept(unbroken)


def test_a_full_disk_is_named_and_the_next_run_resumes(hub, repository):
    repository.page_size = 50
    repository.fill(975)

    def cap(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {pages + 20}")

    with hub.store.read() as connection:
        engine, pages = connection.engine, connection.exec_driver_sql("PRAGMA page_count").scalar()
    event.listen(engine, "checkout", cap)
    run = hub.harvest("incomplete")
    assert "The disk is full" in said(run)
    assert len(hub.titles()) == run.added
    assert hub.source.timing.failures == 0
    assert hub.status().next_run <= hub.store.now() + 60
    event.remove(engine, "checkout", cap)
    engine.dispose()
    assert hub.harvest().records == 1000 - run.added
    assert hub.titles() == repository.titles()
