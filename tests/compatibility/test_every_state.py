"""A backup of schema 0004 with a record in every state, source rules, and a discipline that an operator chose."""

import json
from pathlib import Path

import pytest

from tests.support.provider import Provider, error_of, item, named, text

LISTED = ["live", "held", "-deleted", "-classified", "-suppressed", "-purged", "-removed"]


@pytest.fixture
def restored(database, home, oaihub):
    oaihub("restore", Path(__file__).with_name("schema_0004") / "every_state.backup")
    provider = Provider(home)
    yield provider
    provider.store.close()


def test_all_that_the_backup_held_is_there_and_the_store_goes_on(restored, oaihub):
    oaihub("verify")
    assert restored.datestamps() == {name: f"2023-11-14T22:13:2{place}Z" for place, name in enumerate(LISTED, 1)}
    assert restored.listed(set="discipline:07", prefix="thesis") == ["live"]
    assert error_of(restored.record("never")) == "idDoesNotExist"
    record = restored.record("live", "thesis")
    assert (text(record, "title"), text(record, "baseURL")) == ("论纽结 live", "http://north.invalid/oai")
    assert named("held") in oaihub("search", "纽结").stdout
    (north,) = json.loads(oaihub("status", "north", "--json", status=None).stdout)
    assert [north[count] for count in ("served", "withheld", "held", "rejected", "unreachable")] == [2, 3, 1, 1, 1]
    assert north["runs"][0]["problems"][0]["message"] == "not XML"
    assert oaihub("source", "rejected", "north", "--bytes", "rejected").stdout == "<record>&"

    # The originals, the rules and the settled name give the same sets again; what was withheld stays so.
    oaihub("reprocess")
    assert restored.listed(set="discipline:07:0701") == ["live"]
    restored.put(item("new", "论辫群"), item("purged"), item("suppressed"), item("copy", "论纽结 purged"))
    restored.put(item("other", "论链环"), source="south")
    assert sorted(restored.listed()) == sorted([*LISTED, "new", "other"])
    oaihub("verify")
