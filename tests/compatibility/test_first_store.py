import json
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from oaipmh.store import tables
from tests.compatibility.first_store import lay_down
from tests.support.provider import Provider, error_of, item, named, text

LISTED = ["live", "held", "-deleted", "-classified", "-suppressed", "-purged", "-removed"]


@pytest.fixture(params=["store", "backup"])
def first(request, database, home, oaihub):
    if request.param == "store":
        lay_down(home)
    else:
        oaihub("restore", Path(__file__).with_name("first_store.backup"))
    provider = Provider(home)
    yield provider
    provider.store.close()


def test_all_that_the_first_schema_held_is_there_and_the_store_goes_on(first, oaihub):
    oaihub("verify")
    assert first.datestamps() == {name: f"2023-11-14T22:13:2{place}Z" for place, name in enumerate(LISTED, 1)}
    assert first.listed(set="discipline:07", prefix="thesis") == ["live"]
    assert error_of(first.record("never")) == "idDoesNotExist"
    record = first.record("live", "thesis")
    assert (text(record, "title"), text(record, "baseURL")) == ("论纽结 live", "http://north.invalid/oai")
    assert named("held") in oaihub("search", "纽结").stdout
    (north,) = json.loads(oaihub("status", "north", "--json", status=None).stdout)
    assert [north[count] for count in ("served", "withheld", "held", "rejected", "unreachable")] == [2, 3, 1, 1, 1]
    assert north["runs"][0]["problems"][0]["message"] == "not XML"
    assert oaihub("source", "rejected", "north", "--bytes", "rejected").stdout == "<record>&"
    with first.store.read() as connection:
        options = {"include_object": lambda _, name, *rest: not name.startswith("catalogue_words")}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), tables.metadata) == []

    # The originals, the rules and the settled name give the same sets again; what was withheld stays so.
    oaihub("reprocess")
    assert first.listed(set="discipline:07:0701") == ["live"]
    first.put(item("new", "论辫群"), item("purged"), item("suppressed"), item("copy", "论纽结 purged"))
    first.put(item("other", "论链环"), source="south")
    assert sorted(first.listed()) == sorted([*LISTED, "new", "other"])
    oaihub("verify")
