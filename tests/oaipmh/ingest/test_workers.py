"""Worker processes change how fast records are stored, and nothing else."""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from metadata_formats import stored as stored_form
from oaipmh.export import stored_rows
from oaipmh.imports.dry_run import preview
from oaipmh.imports.importer import ImportRequest, import_batch, import_files, read_files
from oaipmh.ingest import workers
from oaipmh.ingest.reprocess import reprocess, stored_pages
from oaipmh.store import sources
from tests.support.commands import ROOT, start, wait_until
from tests.support.hub import Hub
from tests.support.repository import dc

pytestmark = pytest.mark.slow

RULES = '[[rule]]\nto = "grantor"\ndefault = "示例大学"'
needs_proc = pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="finds processes in /proc")


def workers_of(pid):
    children = [each for path in Path(f"/proc/{pid}/task").glob("*/children") for each in path.read_text().split()]
    return [int(each) for each in children if "spawn_main" in Path(f"/proc/{each}/cmdline").read_text()]


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.fixture
def transformed_here(monkeypatch):
    """The records that this process transformed."""
    seen, encode = [], stored_form.encode
    monkeypatch.setattr(stored_form, "encode", lambda record: seen.append(record) or encode(record))
    return seen


@pytest.fixture
def python_is(tmp_path):
    """Has the test's workers run a shell command in place of Python."""

    def replace(command):
        multiprocessing.get_context("spawn").Lock()  # Starts the resource tracker, which needs the real one.
        (script := tmp_path / "python").write_text(f"#!/bin/sh\n{command}\n")
        script.chmod(0o700)
        multiprocessing.set_executable(str(script))

    yield replace
    multiprocessing.set_executable(sys.executable)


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
    store, repository, tmp_path, transformed_here
):
    repository.put("oai:test:secret", dc(title="某型雷达", type="Thesis", rights="密级：机密"))
    repository.put("oai:test:unknown", '<x xmlns="urn:x"><y>z</y></x>')
    alone, beside = (Hub(store, repository.url, name, rules=RULES) for name in ("alone", "beside"))
    first = alone.harvest()
    assert len(transformed_here) == first.added

    transformed_here.clear()
    beside.set(processes=1)
    # One pool serves all three, since starting a process is slow.
    with workers.shared_pool(1):
        second = beside.harvest()
        assert (second.added, second.withheld, second.rejected) == (first.added, 1, 1)
        assert stored(beside) == stored(alone)
        assert beside.unstored()["oai:test:unknown"].cause == alone.unstored()["oai:test:unknown"].cause
        assert reprocess(store, "beside").unchanged == first.added
        assert stored(beside) == stored(alone)
        (sheet := tmp_path / "theses.csv").write_text("题名,作者,学位\n甲,张三,硕士\n乙,李四,博士\n", encoding="utf-8")
        assert import_files(store, "sheet", [sheet]).added == 2
    assert not transformed_here
    assert not multiprocessing.active_children()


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


def test_rows_get_the_same_keys_and_versions_from_workers(store, tmp_path, transformed_here):
    (sheet := tmp_path / "theses.csv").write_text(SHEET, encoding="utf-8")

    def imported(name):
        request = ImportRequest(name, [sheet], RULES)
        with read_files(request, store.settings, store) as read:
            foreseen, run = preview(store, request, read).run, import_batch(store, request, read)
        assert (run.added, run.unchanged, run.withheld, run.rejected) == (5, 1, 1, 3)
        assert (foreseen.added, foreseen.withheld, foreseen.rejected) == (5, 1, 3)
        with store.read() as connection:
            pages = stored_pages(store, sources.require(connection, name))
        return {item.identifier: (item.original, each.content, each.live) for page in pages for item, each in page}

    alone = imported("alone")
    transformed_here.clear()
    with workers.shared_pool(1):
        assert imported("beside") == alone
    assert "k1" in alone
    assert not transformed_here


def test_versions_made_by_rules_that_have_since_changed_are_not_stored(store, tmp_path):
    (sheet := tmp_path / "theses.csv").write_text("题名,作者,学位\n甲,张三,硕士\n", encoding="utf-8")
    plain = ImportRequest("sheet", [sheet])
    with read_files(plain, store.settings, store) as early:
        ruled = ImportRequest("sheet", [], RULES)
        with read_files(ruled, store.settings, store) as nothing:
            import_batch(store, ruled, nothing)
        import_batch(store, plain, early)
    assert [row.record.values("grantor") for row in stored_rows(store)] == [["示例大学"]]


def test_workers_start_once_there_has_been_enough_to_do(hub, monkeypatch, transformed_here):
    monkeypatch.setattr(workers, "processors", lambda: 2)
    monkeypatch.setattr(workers, "START_AFTER", 20)
    assert (hub.harvest().added, len(transformed_here)) == (25, 20)


@pytest.mark.parametrize(("abstract", "left_to_us"), [("短", 10), ("长" * 2000, 0)], ids=["small", "large"])
def test_a_large_file_has_workers_from_its_first_row(
    hub, tmp_path, monkeypatch, transformed_here, abstract, left_to_us
):
    monkeypatch.setattr(workers, "processors", lambda: 2)
    monkeypatch.setattr(workers, "START_AFTER", 20)
    path = tmp_path / "theses.csv"
    path.write_text("题名,摘要\n" + "".join(f"论文{n},{abstract}\n" for n in range(10)), encoding="utf-8")
    assert import_files(hub.store, "sheet", [path]).added == 10
    assert len(transformed_here) == left_to_us


def test_the_work_of_a_worker_that_dies_is_done_without_it(hub, repository, transformed_here, caplog):
    def kill_before_page_3(request, _):
        if request.page == 3:
            wait_until(lambda: len(hub.titles()) == 20)
            for process in multiprocessing.active_children():
                process.kill()

    repository.faults.append(kill_before_page_3)
    hub.set(processes=1)
    assert (hub.harvest().added, len(transformed_here)) == (25, 5)
    assert hub.titles() == repository.titles()
    assert "A worker process failed" in caplog.text


def test_a_harvest_goes_on_where_no_worker_can_start(hub, repository, python_is):
    python_is("exit 1")
    hub.set(processes=2)
    hub.harvest()
    assert hub.titles() == repository.titles()


def test_a_worker_that_never_answers_is_given_up(hub, repository, monkeypatch, python_is, caplog):
    python_is("exec sleep 600")
    monkeypatch.setattr(workers, "FROZEN_SECONDS", 0)
    # More than a pipe holds, so that sending it blocks.
    repository.put("oai:test:0", dc(title="长篇", description="a b " * 17_000))
    hub.set(processes=2)
    hub.harvest()
    assert hub.titles() == repository.titles()
    assert "A worker process failed" in caplog.text
    assert not multiprocessing.active_children()


def test_a_worker_of_another_release_is_given_no_work(hub, monkeypatch, transformed_here, caplog):
    monkeypatch.setattr(workers, "reading_version", lambda: "older")
    hub.set(processes=1)
    assert hub.harvest().added == len(transformed_here) == 25
    assert "upgraded" in caplog.text


def test_a_worker_imports_nothing_from_the_working_folder(hub, home, tmp_path):
    (tmp_path / "multiprocessing.py").write_text("raise SystemExit(1)")
    env = os.environ | {"PYTHONPATH": str(ROOT), "OAIHUB_HARVEST__PROCESSES": "1"}
    command = [sys.executable, "-c", "import sys; del sys.path[0]; from oaipmh.cli import main; main()"]
    done = subprocess.run([*command, "--home", home, "harvest"], cwd=tmp_path, env=env, capture_output=True, check=True)
    assert (len(hub.titles()), b"worker process failed" in done.stderr) == (25, False)


@needs_proc
def test_a_killed_harvest_leaves_no_process_and_the_next_resumes(hub, repository, home):
    with held(repository), start(home, "harvest", env={"OAIHUB_HARVEST__PROCESSES": "1"}) as parent:
        try:
            wait_until(lambda: len(hub.titles()) == 20)
            (child,) = workers_of(parent.pid)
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


@pytest.mark.slow
def test_a_worker_does_not_load_the_libraries_of_the_store():
    script = "import sys, oaipmh.ingest.transform; print(*{'sqlalchemy', 'pydantic', 'numpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT).split() == []
