import json
import os

import pytest

from oaipmh.settings import load_settings
from oaipmh.store import Store, change_log, dump, migrations
from tests.support.commands import invoke
from tests.support.provider import Provider, answers, fill_variously, item, named


@pytest.fixture
def backup(provider, oaihub, tmp_path):
    fill_variously(provider, oaihub)
    oaihub("backup", path := tmp_path / "first.backup")
    return path


def everything(home):
    provider = Provider(home)
    commands = ["export --to jsonl", "source export", "status north South_2 --json", "source rejected South_2"]
    try:
        return answers(provider), [invoke(home, *command.split()).stdout for command in commands]
    finally:
        provider.store.close()


def test_a_store_goes_to_postgresql_and_back_unchanged(clock, backup, home, tmp_path, postgresql, monkeypatch):
    before = everything(home)
    with monkeypatch.context() as patch:
        patch.setenv("OAIHUB_DATABASE_URL", postgresql.new_database())
        assert "7 records of 2 sources" in invoke(home, "restore", backup).stdout
        assert everything(home) == before
        invoke(home, "verify")
        invoke(home, "backup", tmp_path / "second.backup")
        # New rows must be numbered past the restored ones.
        assert Provider(home).put(item("new"), source="third").added == 1
    invoke(tmp_path / "last", "restore", tmp_path / "second.backup")
    assert everything(tmp_path / "last") == before
    assert invoke(tmp_path / "last", "reprocess", "--json").stdout.count('"updated": 0') == 2
    assert everything(tmp_path / "last")[0] == before[0]


@pytest.mark.usefixtures("database")
def test_a_backup_is_one_view_of_a_store_that_is_being_written(provider, oaihub, tmp_path, monkeypatch):
    provider.put(item("before"))
    real_dump = dump.dump

    def dump_while_harvesting(connection):
        for number, rows in enumerate(real_dump(connection)):
            provider.put(item(f"during{number}"))
            yield rows

    monkeypatch.setattr(dump, "dump", dump_while_harvesting)
    oaihub("backup", tmp_path / "backup")
    monkeypatch.delenv("OAIHUB_DATABASE_URL", raising=False)
    invoke(tmp_path / "restored", "restore", tmp_path / "backup")
    invoke(tmp_path / "restored", "verify")
    assert Provider(tmp_path / "restored").listed() == ["before"]


@pytest.mark.usefixtures("database")
def test_a_restore_is_logged_with_its_user_file_and_the_time_of_the_backup(clock, oaihub, home, tmp_path, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "wang")
    with monkeypatch.context() as patch:
        patch.delenv("OAIHUB_DATABASE_URL", raising=False)
        invoke(tmp_path / "old", "source", "add", "north", "http://127.0.0.1:9/oai", "--no-check")
        invoke(tmp_path / "old", "backup", tmp_path / "nightly.backup")
    clock.now += 60
    oaihub("restore", tmp_path / "nightly.backup")
    with Store(load_settings(home)) as store, store.read() as connection:
        restored, added = change_log.latest(connection, 0, 9)
    assert (restored.action, restored.who, restored.at, added.action) == ("backup restored", "wang", clock.now, "added")
    assert (restored.subject, restored.detail) == ("nightly.backup", "2023-11-14T22:13:20Z")


def test_a_backup_whose_name_is_not_utf_8_is_restored(backup, tmp_path):
    renamed = backup.rename(tmp_path / os.fsdecode("备份.backup".encode("gbk")))
    assert "Restored" in invoke(tmp_path / "new", "restore", renamed).stdout


def test_a_restored_store_builds_the_same_catalogue(backup, oaihub, tmp_path):
    before = oaihub("stats", "--json").stdout, oaihub("search", "纽结", "--json").stdout
    assert json.loads(before[0])["grantor"]
    oaihub("backup", backup)
    invoke(new := tmp_path / "new", "restore", backup)
    assert (invoke(new, "stats", "--json").stdout, invoke(new, "search", "纽结", "--json").stdout) == before


def test_a_damaged_or_cut_off_file_is_refused_before_any_store_is_made(backup, tmp_path):
    data = backup.read_bytes()
    places = range(0, len(data) - 8, len(data) // 12)
    spoilt = [data[:place] for place in (*places, len(data) - 1)]
    spoilt += [data[:place] + bytes([data[place] ^ 0x55]) + data[place + 1 :] for place in places]
    for each in spoilt:
        backup.write_bytes(each)
        assert "damaged" in invoke(tmp_path / "new", "restore", backup, status=1).stderr
    assert not (tmp_path / "new").exists()


@pytest.mark.usefixtures("database")
def test_a_store_with_sources_is_not_restored_over(backup, provider, oaihub):
    provider.put(item("later", "论辫群"))
    assert "it has sources" in oaihub("restore", backup, status=1).stderr
    assert "later" in provider.listed()


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_home(request, backup, tmp_path):
    if request.param == "postgresql":
        request.getfixturevalue("on_postgresql")
    return tmp_path / "empty"


def test_an_empty_store_that_is_being_served_is_not_restored_over(backup, empty_home):
    serving = Provider(empty_home)
    assert "Stop every oaihub" in invoke(empty_home, "restore", backup, status=1).stderr
    assert serving.listed() == []


def test_a_restore_that_fails_halfway_leaves_an_empty_store_that_can_be_restored_into(backup, empty_home, monkeypatch):
    upgrade = migrations.upgrade
    invoke(empty_home, "status")

    def fail_after_loading(connection, revision="head"):
        if revision == "head":
            raise OSError(28, "No space left on device")
        upgrade(connection, revision)

    with monkeypatch.context() as patch:
        patch.setattr(migrations, "upgrade", fail_after_loading)
        invoke(empty_home, "restore", backup, status=1)
    assert json.loads(invoke(empty_home, "status", "--json").stdout) == []
    invoke(empty_home, "restore", backup)
    invoke(empty_home, "verify")


def test_a_backup_from_a_newer_release_is_refused(provider, oaihub, tmp_path, monkeypatch):
    from oaipmh.backup import back_up

    with monkeypatch.context() as patch:
        patch.setattr(migrations, "REVISIONS", ["9999"])
        back_up(provider.store, tmp_path / "backup")
    assert "newer release" in invoke(tmp_path / "new", "restore", tmp_path / "backup", status=1).stderr


def test_a_backup_is_private_and_replaces_only_a_backup(backup, oaihub, home, tmp_path):
    assert backup.stat().st_mode & 0o077 == 0
    oaihub("backup", backup)
    assert "part of a store" in oaihub("backup", home / "oaihub.sqlite", status=2).stderr
    (home / "notes.txt").write_text("Not ours.")
    assert "is not a backup" in oaihub("backup", home / "notes.txt", status=2).stderr
    assert "no store" in invoke(tmp_path / "mistyped", "backup", backup, status=2).stderr
    invoke(tmp_path / "emptied", "status")
    assert "store is empty" in invoke(tmp_path / "emptied", "backup", backup, status=2).stderr


def test_republishing_makes_harvesters_fetch_every_record_and_deletion_again(clock, provider, oaihub):
    fill_variously(provider, oaihub)
    clock.now += 100
    assert provider.listed(from_="2023-11-14T22:14:00Z") == []
    oaihub("republish")
    assert provider.listed(from_="2023-11-14T22:14:00Z") == provider.listed() != []
    assert named("0") in oaihub("export", "--to", "jsonl").stdout
