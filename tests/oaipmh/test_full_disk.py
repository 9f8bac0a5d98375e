"""A write that the system refuses, by a limit on the size of the command's files, leaves the store whole."""

import gzip
import random
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.commands import ROOT, invoke
from tests.support.repository import Repository, dc

pytestmark = pytest.mark.slow

_LIMITED = """
import resource, sys
from oaipmh.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop(1)),) * 2)
main()
"""


def refused(home, limit, *arguments):
    command = [sys.executable, "-B", "-c", _LIMITED, str(limit), "--home", home, *arguments]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    said = result.stdout + result.stderr
    assert result.returncode == 1, said
    assert "space" in said
    assert "Traceback" not in said


def fill(repository, start, note=""):
    """With abstracts that do not compress."""
    for number in range(40):
        abstract = random.Random(f"{number}{note}").randbytes(8000).hex()
        repository.put(f"{start}{number}", dc(title=f"Thesis {number}", creator="Li, Na", description=abstract))


@pytest.fixture
def repository():
    with Repository(page_size=5) as started:
        fill(started, "old:")
        yield started


def test_a_harvest_resumes(hub, repository, home, oaihub):
    hub.store.close()
    refused(home, 1_000_000, "harvest")
    oaihub("verify")
    stored = len(hub.titles())
    assert 0 < stored < 40
    repository.requests.clear()
    assert hub.harvest().added == 40 - stored
    assert repository.asked("ListRecords")[0].page > 1
    assert hub.titles() == repository.titles()


def test_the_last_backup_is_kept_and_a_restore_can_be_tried_again(hub, home, oaihub, tmp_path):
    oaihub("backup", path := tmp_path / "backup")
    earlier = path.read_bytes()
    hub.harvest()
    refused(home, 100_000, "backup", path)
    assert {each.name for each in tmp_path.iterdir()} == {"home", "backup"}
    assert path.read_bytes() == earlier
    oaihub("backup", path)
    refused(tmp_path / "new", 1_000_000, "restore", path)
    assert "40 records" in invoke(tmp_path / "new", "restore", path).stdout
    invoke(tmp_path / "new", "verify")


@pytest.mark.parametrize(("limit", "rekeyed"), [(40_000, False), (500_000, True)])
def test_a_sources_migration_is_finished_by_the_same_command(hub, repository, home, oaihub, limit, rekeyed):
    hub.harvest()
    ours = {entry.identifier for entry in hub.entries().values()}
    hub.store.close()
    repository.records.clear()
    fill(repository, "new:", "revised")
    refused(home, limit, "source", "migrate", "north", "--apply")
    oaihub("verify")
    assert {name[:3] for name in hub.titles()} == {"new" if rekeyed else "old"}
    oaihub("source", "migrate", "north", "--apply")
    assert hub.titles() == repository.titles()
    assert {entry.identifier for entry in hub.entries().values()} == ours


def test_an_import_that_fills_the_temporary_folder_stores_nothing(home, tmp_path):
    rows = (f"Thesis {number},{random.Random(number).randbytes(20_000).hex()}\n" for number in range(100))
    (path := tmp_path / "theses.csv").write_text("title,abstract\n" + "".join(rows))
    refused(home, 500_000, "import", path, "--source", "school")
    assert not home.exists()


def test_a_migration_of_the_schema_is_all_or_nothing(home, oaihub):
    def dump():
        with closing(sqlite3.connect(home / "oaihub.sqlite")) as connection:
            return list(connection.iterdump())

    home.mkdir()
    frozen = ROOT / "tests/compatibility/schema_0004/oaihub.sqlite.gz"
    (home / "oaihub.sqlite").write_bytes(gzip.decompress(frozen.read_bytes()))
    before = dump()
    refused(home, 50_000, "status")
    assert dump() == before
    oaihub("verify")
    assert "论纽结" in oaihub("export", "--to", "jsonl").stdout
