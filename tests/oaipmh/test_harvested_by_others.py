"""A running oaihub, as other harvesters meet it."""

import json

import pytest
import requests
from lxml import etree
from oaipmh_scythe import Scythe
from sickle import Sickle

from tests.support.commands import invoke, serving, wait_until
from tests.support.provider import Provider, deletion, item, named, texts

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    home = tmp_path_factory.mktemp("first") / "home"
    provider = Provider(home)
    disciplines = ["基础数学", "基礎數學;化学", "Department of Physics", "其他", None]
    for number in range(10):
        terms = {"discipline": disciplines[number % 5], "degreeTitle": ["理学博士", "M.Sc."][number % 2]}
        provider.put(item(str(number), f"论文{number}", advisor="李四", granted="民國98年6月", **terms))
    provider.put(deletion("9"))
    with serving(home, "--no-schedule", env={"OAIHUB_REPOSITORY__PAGE_SIZE": "3"}) as server:
        provider.url = server.url + "/oai"
        yield provider


def expected(first):
    return [(named(name.lstrip("-")), name.startswith("-")) for name in first.listed()]


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_sickle_harvests_us_with_all_six_verbs(first, method):
    sickle = Sickle(first.url, http_method=method)
    assert sickle.Identify().baseURL == first.url
    assert [each.setSpec for each in sickle.ListSets()] == texts(first.ask("ListSets"), "setSpec")
    for each in sickle.ListMetadataFormats(identifier=named("1")):
        records = sickle.ListRecords(metadataPrefix=each.metadataPrefix)
        assert [(record.header.identifier, record.deleted) for record in records] == expected(first)
    headers = sickle.ListIdentifiers(metadataPrefix="oai_dc")
    assert [(header.identifier, header.deleted) for header in headers] == expected(first)
    assert sickle.GetRecord(identifier=named("1"), metadataPrefix="oai_dc").metadata["title"] == ["论文1"]


def test_scythe_harvests_us_with_all_six_verbs(first):
    with Scythe(first.url) as scythe:
        assert scythe.identify().baseURL == first.url
        assert [each.setSpec for each in scythe.list_sets()] == texts(first.ask("ListSets"), "setSpec")
        for each in scythe.list_metadata_formats(identifier=named("1")):
            records = scythe.list_records(metadata_prefix=each.metadataPrefix)
            assert [(record.header.identifier, record.deleted) for record in records] == expected(first)
        assert [(header.identifier, header.deleted) for header in scythe.list_identifiers()] == expected(first)
        assert scythe.get_record(named("1")).metadata["title"] == ["论文1"]


def theses_of(provider):
    """Each record's metadata and sets, by the first source's own name for it."""
    return {
        record.findtext("*/{*}identifier").rpartition("/")[2]: (
            [etree.tostring(metadata) for metadata in record.iterfind("{*}metadata")],
            [spec for spec in texts(record, "setSpec") if not spec.startswith("source:")],
        )
        for page in provider.pages("ListRecords", "thesis")
        for record in page.iterfind("*/{*}record")
    }


def test_a_second_oaihub_serves_the_same_theses_in_the_same_sets_and_follows_changes(first, home):
    def harvest():
        (run,) = json.loads(invoke(home, "harvest", "--json").stdout)
        return run["added"], run["updated"], run["deleted"]

    invoke(home, "source", "add", "first", first.url)
    second = Provider(home)
    assert harvest()[0] == 9
    assert theses_of(second) == {name: thesis for name, thesis in theses_of(first).items() if name != "9"}
    first.put(item("0", "二版", discipline="法学", degreeLevel="硕士"), deletion("2"))
    assert harvest() == (0, 1, 1)
    assert theses_of(second) == {name: thesis for name, thesis in theses_of(first).items() if name != "9"}
    assert second.listed(set="discipline:03") == ["oai:oaihub.local:north/0"]


def test_serve_makes_a_source_of_an_address_once_and_harvests_it_at_once(first, home):
    live = sum(not deleted for _, deleted in expected(first))
    for pasted in (f" {first.url}?verb=Identify", first.url):
        with serving(home, pasted) as server:
            wait_until(lambda: ": complete" in server.log.read_text())
            assert requests.get(server.url + "/health", timeout=60).json()["records"] == live
        assert server.returncode == 0
    assert [each["url"] for each in json.loads(invoke(home, "source", "list", "--json").stdout)] == [first.url]
