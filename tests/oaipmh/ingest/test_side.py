"""Side processes change how fast records are stored, and nothing else."""

import json
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from metadata_formats import steps
from oaipmh.ingest import side
from oaipmh.ingest.files import batch
from oaipmh.ingest.files.row_maker import RowMaker
from oaipmh.ingest.reprocess import reprocess, stored_pages
from oaipmh.ingest.versions import Maker
from oaipmh.operations.importing import Request, import_batch, import_files, read_files
from oaipmh.operations.output import stored_rows
from oaipmh.operations.preview import preview
from oaipmh.store import sources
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


def provenance(entry):
    ours, *theirs = json.loads(entry.origin)
    return ours[:4], theirs


def stored(hub):
    originals = {item.identifier: item.original for page in stored_pages(hub.store, hub.source) for item, _ in page}
    return {
        name: (
            provenance(entry),
            entry.content,
            entry.live,
            entry.formats,
            entry.sets.replace(hub.name, ""),
            originals[name],
        )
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


SHEET = """题名,作者,学位,密级,oaihub:key,备注
丁,赵六,硕士,,,
甲,张三,硕士,公开,,
甲,张三,硕士,公开,,
甲,张三,博士,,,另一篇
乙,李四,博士,,k1,
丙,王五,硕士,,,
丙,王五,硕士,机密,,
,,硕士,,,无题
戊,一,硕士,,,多,出
"""


@pytest.mark.parametrize("rules", [None, RULES])
def test_rows_get_the_same_keys_and_versions_beside_and_over_many_pages(store, tmp_path, made_here, monkeypatch, rules):
    (sheet := tmp_path / "theses.csv").write_text(SHEET, encoding="utf-8")

    def imported(name):
        request = Request(name, [sheet], rules)
        with read_files(request, store.settings, store) as read:
            foreseen, run = preview(store, request, read).run, import_batch(store, request, read)
        assert (run.added, run.unchanged, run.withheld, run.rejected) == (5, 1, 1, 3)
        assert (foreseen.added, foreseen.withheld, foreseen.rejected) == (5, 1, 3)
        with store.read() as connection:
            pages = stored_pages(store, sources.named(connection, name))
        return {item.identifier: (item.original, each.content, each.live) for page in pages for item, each in page}

    alone = imported("alone")
    monkeypatch.setattr(batch, "_PAGE", 2)
    monkeypatch.setattr(steps, "_RUN", 1)
    made_here.clear()
    with side.shared_pool(1):
        assert imported("beside") == alone
    assert "k1" in alone
    assert not alone.keys() & made_here


def test_versions_made_by_rules_that_have_since_changed_are_not_stored(store, tmp_path):
    (sheet := tmp_path / "theses.csv").write_text("题名,作者,学位\n甲,张三,硕士\n", encoding="utf-8")
    plain = Request("sheet", [sheet])
    with side.shared_pool(1), read_files(plain, store.settings, store) as early:
        ruled = Request("sheet", [], RULES)
        with read_files(ruled, store.settings, store) as nothing:
            import_batch(store, ruled, nothing)
        import_batch(store, plain, early)
    assert [row.record.values("grantor") for row in stored_rows(store)] == [["示例大学"]]


def test_processes_start_once_there_has_been_enough_to_do(hub, monkeypatch, started):
    monkeypatch.setattr(side, "_processors", lambda: 2)
    monkeypatch.setattr(side, "START_AFTER", 20)
    hub.harvest()
    assert len(started) == 2
    assert hub.harvest(full=True).unchanged == 25
    assert len(started) == 2


@pytest.mark.parametrize(("abstract", "left_to_us"), [("短", 10), ("长" * 2000, 0)], ids=["small", "large"])
def test_a_large_file_has_side_processes_from_its_first_row(hub, tmp_path, monkeypatch, abstract, left_to_us):
    monkeypatch.setattr(side, "_processors", lambda: 2)
    monkeypatch.setattr(side, "START_AFTER", 20)
    path = tmp_path / "theses.csv"
    path.write_text("题名,摘要\n" + "".join(f"论文{n},{abstract}\n" for n in range(10)), encoding="utf-8")
    made_here, making = [], RowMaker.making
    monkeypatch.setattr(RowMaker, "making", lambda self, row: made_here.append(row) or making(self, row))
    assert import_files(hub.store, "sheet", [path]).added == 10
    assert len(made_here) == left_to_us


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
