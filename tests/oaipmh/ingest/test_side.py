"""Side processes change how fast records are stored, and nothing else."""

import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from oaipmh.ingest import side
from oaipmh.ingest.reprocess import reprocess, stored_pages
from oaipmh.ingest.versions import Maker
from oaipmh.operations.importing import import_files
from tests.support.commands import start, wait_until
from tests.support.hub import Hub
from tests.support.repository import dc

RULES = '[[rule]]\nto = "grantor"\ndefault = "示例大学"'
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds processes in /proc")


def children_of(pid):
    return [int(each) for path in Path(f"/proc/{pid}/task").glob("*/children") for each in path.read_text().split()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.fixture
def made_here(monkeypatch):
    """The identifiers of the records that this process normalised."""
    seen, make = [], Maker.make
    monkeypatch.setattr(Maker, "make", lambda self, item: seen.append(item.identifier) or make(self, item))
    return seen


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen

    def noted(command, **options):
        process = popen(command, **options)
        if side.__name__ in command:
            processes.append(process)
        return process

    monkeypatch.setattr(subprocess, "Popen", noted)
    return processes


def stored(hub):
    originals = {item.identifier: item.original for page in stored_pages(hub.store, hub.source) for item, _ in page}
    return {
        name: (entry.content, entry.live, entry.formats, entry.sets.replace(hub.name, ""), originals[name])
        for name, entry in hub.entries().items()
    }


@pytest.mark.usefixtures("database")
def test_a_harvest_a_reprocessing_and_an_import_store_what_one_process_would(
    store, repository, tmp_path, made_here, started
):
    repository.put("oai:test:secret", dc(title="某型雷达", type="Thesis", rights="密级：机密"))
    repository.put("oai:test:unknown", '<x xmlns="urn:x"><y>z</y></x>')
    alone, beside = (Hub(store, repository.url, name, rules=RULES) for name in ("alone", "beside"))
    first = alone.harvest()
    assert not started

    made_here.clear()
    beside.set(processes=1)
    # One pool serves all three, since starting a process is slow.
    with side.shared_pool(1):
        second = beside.harvest()
        assert (second.added, second.withheld, second.rejected) == (first.added, 1, 1)
        assert stored(beside) == stored(alone)
        assert beside.unstored()["oai:test:unknown"].cause == alone.unstored()["oai:test:unknown"].cause
        assert reprocess(store, "beside").unchanged == first.added
        assert stored(beside) == stored(alone)
        (sheet := tmp_path / "theses.csv").write_text("题名,作者,学位\n甲,张三,硕士\n乙,李四,博士\n", encoding="utf-8")
        assert import_files(store, "sheet", [sheet]).added == 2
    assert made_here == ["oai:test:unknown"]
    assert [process.returncode is not None for process in started] == [True]


def test_processes_start_once_there_has_been_enough_to_do(hub, monkeypatch, started):
    monkeypatch.setattr(side, "_processors", lambda: 2)
    monkeypatch.setattr(side, "START_AFTER", 20)
    hub.harvest()
    assert len(started) == 2
    assert hub.harvest(full=True).unchanged == 25
    assert len(started) == 2


def test_the_work_of_a_process_that_dies_is_done_without_it(hub, repository, monkeypatch, made_here, started, caplog):
    sent, send = [], side._send

    def send_and_kill(pipe, data):
        sent.append(data)
        if len(sent) == 2:
            started[0].kill()
        send(pipe, data)

    monkeypatch.setattr(side, "_send", send_and_kill)
    hub.set(processes=1)
    assert hub.harvest().added == 25
    assert hub.titles() == repository.titles()
    assert len(made_here) == 15
    assert "A side process failed" in caplog.text


def test_a_harvest_goes_on_where_no_process_can_be_started(hub, repository, monkeypatch):
    monkeypatch.setattr(sys, "executable", os.devnull)
    hub.set(processes=2)
    hub.harvest()
    assert hub.titles() == repository.titles()


def test_a_process_of_another_release_is_given_no_work(hub, monkeypatch, made_here, caplog):
    monkeypatch.setattr(side, "reading_version", lambda: "older")
    hub.set(processes=1)
    assert hub.harvest().added == len(made_here) == 25
    assert "upgraded" in caplog.text


@needs_proc
def test_a_killed_harvest_leaves_no_process_and_the_next_resumes(hub, repository, home):
    with held(repository), start(home, "harvest", env={"OAIHUB_HARVEST__PROCESSES": "1"}) as parent:
        try:
            wait_until(lambda: len(hub.titles()) == 20)
            (child,) = children_of(parent.pid)
        finally:
            parent.kill()
    wait_until(lambda: not is_alive(child))
    assert hub.harvest().added == 5
    assert hub.titles() == repository.titles()


@contextmanager
def held(repository):
    """The third page does not come until the block ends."""
    released = threading.Event()

    def hold(request, _):
        if request.page == 3:
            released.wait()

    repository.faults.append(hold)
    try:
        yield
    finally:
        released.set()
