import json
import os
import random

import pytest
from sqlalchemy import select

from harvester import Item
from oaipmh.ingest.run_recording import source_lock
from oaipmh.store import records, tables
from tests.support.provider import deletion, error_of, item, named
from tests.support.repository import dc

WORDS = {"title": "Zyxqwv 饕餮纹", "creator": "Qwzzk, Xavq", "grantor": "Vqxjk University"}


def secret(name="x", **terms):
    return item(name, **WORDS, abstract="Jqkvz " * 4000, **terms)


def traces(home, *more):
    """Originals and rejected bytes are compressed, so they are looked for as they are stored."""
    held = b"".join(path.read_bytes() for path in home.rglob("*") if path.is_file())
    words = [word.encode() for word in ("zyxqwv", "饕餮", "qwzzk", "vqxjk", "jqkvz")]
    return [word for word in words if word in held.lower()] + [each for each in more if each in held]


def packed(store, table):
    with store.read() as connection:
        return max(connection.scalars(select(table.c.data)), key=len)[-40:]


def entry_of(store, name):
    with store.read() as connection:
        return records.by_identifier(connection, named(name))


def test_a_purged_record_is_in_no_byte_of_the_home_folder(database, provider, oaihub, home):
    provider.put(secret(date="2001"))
    assert named("x") in oaihub("search", "Zyxqwv").stdout
    originals = [packed(provider.store, tables.originals)]
    provider.put(secret())
    originals.append(packed(provider.store, tables.originals))
    oaihub("search", "Zyxqwv")
    provider.put(item("a"))
    assert database != "sqlite" or len(traces(home, originals[1])) == 6
    oaihub("purge", named("x"))
    assert traces(home, *originals) == []
    assert provider.listed() == ["a", "-x"]
    assert named("x") not in oaihub("search", "Zyxqwv", status=None).stdout
    oaihub("verify")


@pytest.mark.slow
def test_no_copy_is_left_where_the_database_moved_rows_about(provider, oaihub, home):
    chance = random.Random(1)
    names = [str(number) for number in range(1500 if os.environ.get("FULL_SIZE") else 600)]
    for _ in range(3):
        chance.shuffle(names)
        provider.put(*(item(name, f"Zq{name}qz", abstract="long " * chance.randrange(300)) for name in names))
    oaihub("search", "long")
    oaihub("purge", "--source", "north", *names[::2])
    held = b"".join(path.read_bytes() for path in home.rglob("*") if path.is_file()).lower()
    assert [name for name in names if f"zq{name}qz".encode() in held] == names[1::2]


@pytest.mark.parametrize("state", ["classified", "suppressed", "deleted"])
def test_a_record_out_of_view_is_purged_and_stays_out(provider, oaihub, home, state):
    provider.put(secret(securityClassification="机密" if state == "classified" else None))
    if state == "suppressed":
        oaihub("suppress", named("x"))
    if state == "deleted":
        provider.put(deletion("x"))
    oaihub("purge", named("x"))
    provider.put(secret(date="2002"))
    assert provider.listed() == ([] if state == "classified" else ["-x"])
    assert state != "classified" or error_of(provider.record("x")) == "idDoesNotExist"
    assert traces(home) == []
    assert "cannot be undone" in oaihub("suppress", "--undo", named("x"), status=2).stderr


@pytest.mark.parametrize("identifier", ["bad one", None])
def test_rejected_bytes_are_purged_with_a_cause_that_quotes_them(database, provider, oaihub, home, identifier):
    broken = Item(identifier, original=secret().original[:-9], digest=b"1", fault="the tag Zyxqwv is not closed")
    provider.put(broken)
    data = packed(provider.store, tables.rejections)
    (rejected,) = json.loads(oaihub("source", "rejected", "north", "--json").stdout)
    oaihub("purge", *([named("bad%20one")] if identifier else ["--source", "north", rejected["key"]]))
    assert provider.put(broken).rejected == 0
    assert oaihub("source", "rejected", "north").stdout == ""
    assert "Zyxqwv" not in oaihub("status", "north", "--json").stdout
    assert traces(home, data) == []


def test_it_stays_out_through_harvests_reprocessing_and_the_return_of_its_source(hub, repository, oaihub, home):
    repository.put("x", dc(title=WORDS["title"]))
    hub.harvest()
    oaihub("purge", named("x"))
    header = entry_of(hub.store, "x")
    repository.delete("x")
    hub.harvest()
    repository.put("x", dc(title=WORDS["title"], date="2003"))
    for command in ("harvest", "harvest --full", "reprocess", "source remove north"):
        oaihub(*command.split())
    oaihub("source", "add", "north", repository.url)
    assert hub.harvest().added == 25
    assert entry_of(hub.store, "x") == header
    assert traces(home) == []
    oaihub("verify")


def test_it_stays_out_of_imports_and_out_of_view_under_another_key(oaihub, home, tmp_path):
    path = tmp_path / "theses.csv"
    path.write_text("title,author,doi\nZyxqwv,Qwzzk,\nOther,Li,\n")
    oaihub("import", path, "--source", "shelf")
    lines = oaihub("export", "--to", "jsonl").stdout.splitlines()
    oaihub("purge", next(json.loads(line)["identifier"] for line in lines if "Zyxqwv" in line))
    oaihub("import", path, "--source", "shelf")
    assert traces(home) == []
    path.write_text("title,author,doi\nZyxqwv,Qwzzk,10.1000/1\n")
    oaihub("import", path, "--source", "shelf")
    assert traces(home) == []
    assert "Zyxqwv" not in oaihub("export", "--to", "jsonl").stdout


def test_nothing_is_erased_if_one_identifier_is_wrong_or_the_source_is_busy(provider, oaihub):
    provider.put(item("a"))
    assert "nothing was erased" in oaihub("purge", named("a"), named("b"), status=2).stderr
    oaihub("purge", "oai:elsewhere.example:north/a", status=2)
    with source_lock(provider.store, "north"):
        assert "oaihub suppress" in oaihub("purge", named("a"), status=1).stderr
    assert provider.listed() == ["a"]
