"""No command writes over a store, its settings, or its own input."""

import os
import shutil
from pathlib import Path

import pytest

WRITERS = {
    "export": ("export", "--to", "csv", "-o"),
    "convert": ("convert", "theses.csv", "--to", "thesis", "-o"),
    "report": ("report", "--csv", "-o"),
    "backup": ("backup",),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, home, empty_store, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in (home, tmp_path / "other"):
        (name / "oaihub.sqlite-locks").mkdir(parents=True)
        (name / "oaihub.sqlite-locks" / "write").touch()
        shutil.copy(empty_store, name)
    Path("theses.csv").write_text("题名,作者,学位\n图的染色,张三,博士\n", encoding="utf-8")
    Path("settings.toml").touch()
    (home / "oaihub.toml").symlink_to(tmp_path / "settings.toml")
    Path("link").symlink_to(home / "oaihub.sqlite")
    Path("link-to-log").symlink_to(home / "oaihub.sqlite-wal")
    Path("link-to-home").symlink_to(home)
    os.link(home / "oaihub.sqlite", "hard-link")
    os.link(home / "oaihub.sqlite-locks" / "write", "hard-link-to-lock")
    shutil.copy(empty_store, "named-otherwise.db")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("command", WRITERS)
def test_a_stores_files_are_refused_by_any_name(oaihub, command):
    before = contents()
    paths = [f"{home}/oaihub.sqlite{end}" for home in ("home", "other") for end in ("", "-wal", "-shm", "-locks/write")]
    paths += ["home/oaihub.toml", "other/oaihub.toml", "settings.toml", "home/oaihub.sqlite-locks/indexer"]
    paths += ["link", "link-to-log", "link-to-home/oaihub.sqlite", "other/../home/oaihub.sqlite"]
    paths += ["hard-link", "hard-link-to-lock", "named-otherwise.db", "named-otherwise.db-wal"]
    for path in paths:
        refusal = oaihub(*WRITERS[command], path, status=2).stderr
        assert refusal.startswith(f"Error: {path} is "), refusal
        assert "store" in refusal
    assert contents() == before


def test_a_store_that_is_yet_to_be_made_is_refused(oaihub, tmp_path):
    oaihub(*WRITERS["export"], "new.db", env={"OAIHUB_DATABASE_URL": f"sqlite:///{tmp_path}/new.db"}, status=2)
    assert not Path("new.db").exists()


@pytest.mark.parametrize("path", ["theses.csv", "home/../theses.csv", "link-to-input", "rules.toml"])
def test_a_commands_own_input_is_refused(oaihub, path):
    Path("rules.toml").write_text("theses_only = true\n")
    Path("link-to-input").symlink_to("theses.csv")
    before = contents()
    assert "this command reads" in oaihub(*WRITERS["convert"], path, "--rules", "rules.toml", status=2).stderr
    assert contents() == before


def test_only_a_backup_replaces_a_backup(oaihub):
    oaihub("import", "theses.csv", "--source", "north")
    for _ in range(2):
        oaihub("backup", "nightly")
    before = Path("nightly").read_bytes()
    assert "is a backup" in oaihub(*WRITERS["export"], "nightly", status=2).stderr
    assert Path("nightly").read_bytes() == before


def test_an_earlier_export_in_the_home_folder_is_replaced(oaihub, home):
    (home / "theses.xml").write_text("earlier")
    oaihub(*WRITERS["convert"], home / "theses.xml")
    assert "图的染色" in (home / "theses.xml").read_text(encoding="utf-8")
