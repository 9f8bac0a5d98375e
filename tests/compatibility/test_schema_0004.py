"""A store and a backup that the release with schema 0004 made. `schema_0004/` also has the sheets that it imported."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from oaipmh import jobs
from oaipmh.store import integrity, tables
from tests.support.provider import Provider, item, named, text
from tests.support.sheets import counts, save
from tests.support.withholding import doubtful, served_titles

FROZEN = Path(__file__).with_name("schema_0004")
UNKEYED = {
    "宋代市舶司考": "hash:f899745a19d282db7f7a5c5e907d2e95",
    "盐碱地的水稻育种": "hash:55330cf9792ce8ae790fec9f9d349efc",
    "copy": "hash:778b24bcd7bccd99061bc0013ea68442",
    "doubtful": "hash:247109d8f69f9ca3ce17cc0794845185",
}
SERVED = ["live", "2016001", "2016002", UNKEYED["宋代市舶司考"], UNKEYED["盐碱地的水稻育种"]]
DELETED = ["-deleted", "-classified", "-suppressed", "-purged", "-2016004"]
NEWLY_WITHHELD = [f"-{UNKEYED['copy']}", f"-{UNKEYED['doubtful']}"]


@pytest.fixture(params=["store", "backup"])
def upgraded(request, database, home, oaihub):
    if request.param == "backup":
        oaihub("restore", FROZEN / "store.backup")
    elif database == "sqlite":
        home.mkdir()
        (home / "oaihub.sqlite").write_bytes(gzip.decompress((FROZEN / "oaihub.sqlite.gz").read_bytes()))
    else:
        with psycopg.connect(request.getfixturevalue("on_postgresql")) as connection:
            connection.execute(gzip.decompress((FROZEN / "postgresql.sql.gz").read_bytes()))
    provider = Provider(home)
    yield provider
    provider.store.close()


def test_it_opens_with_every_identifier_and_withholds_what_it_used_to_show(upgraded, oaihub):
    oaihub("verify")
    with upgraded.store.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []
    assert sorted(upgraded.listed()) == sorted([*SERVED, *DELETED, *NEWLY_WITHHELD, "about", "set"])
    assert text(upgraded.record("live", "thesis"), "title") == "论纽结"
    assert list(doubtful(oaihub)) == [named(UNKEYED["doubtful"], "unkeyed")]
    assert [each["rejected"] for each in json.loads(oaihub("status", "--json").stdout)] == [0, 1, 0]

    assert jobs.pending_requests(upgraded.store) == {name: {"reprocess"} for name in ("keyed", "north", "unkeyed")}
    oaihub("reprocess")
    after = sorted([*SERVED, *DELETED, *NEWLY_WITHHELD, "-about", "-set", "not-secret"])
    assert sorted(upgraded.listed()) == after

    purged, suppressed = item("a", "论曲面", creator="作者丁"), item("b", "论辫群", creator="作者丙")
    upgraded.put(purged, suppressed, source="south")
    assert sorted(upgraded.listed()) == after
    oaihub("verify")


def test_the_same_sheets_add_nothing_and_a_correction_finds_its_record(upgraded, oaihub, tmp_path):
    before = sorted(upgraded.listed())
    for source in ("keyed", "unkeyed"):
        sheet = FROZEN / f"{source}.csv"
        assert counts(oaihub("import", sheet, "--source", source, "--json")).keys() <= {"unchanged", "updated"}
        corrected = sheet.read_text(encoding="utf-8").replace("热核估计", "热核的估计").replace("水稻育种", "水稻选育")
        assert "added" not in counts(
            oaihub("import", save(tmp_path / "new.csv", corrected), "--source", source, "--json")
        )
    assert sorted(upgraded.listed()) == before
    assert {"黎曼流形上的热核的估计", "盐碱地的水稻选育"} <= set(served_titles(oaihub))


def test_a_record_that_left_a_set_before_the_upgrade_is_deleted_there(home):
    home.mkdir()
    (home / "oaihub.sqlite").write_bytes(gzip.decompress((FROZEN / "oaihub.sqlite.gz").read_bytes()))
    # That release kept only this trace of a former set.
    with closing(sqlite3.connect(home / "oaihub.sqlite")) as old, old:
        moved = "UPDATE records SET served_sets = 'discipline:11:1101 ' || served_sets WHERE identifier = ?"
        old.execute(moved, [named("live")])
    provider = Provider(home)
    with provider.store:
        assert provider.of_set("discipline:11").listed() == provider.of_set("discipline:11:1101").listed() == ["-live"]
        assert (provider.listed(set="discipline:11"), integrity.verify(provider.store)) == ([], [])
