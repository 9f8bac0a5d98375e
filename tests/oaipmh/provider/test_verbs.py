import pytest
from lxml import etree

from metadata_formats import FORMATS
from oaipmh.store import sources
from oaipmh.store.sources import Config, Timing
from tests.support.provider import BASE_URL, deletion, error_of, item, named, seconds, text, texts

pytestmark = pytest.mark.usefixtures("database")


def test_identify_describes_the_repository_and_bounds_deleted_records_too(clock, provider):
    assert seconds(text(provider.ask("Identify"), "earliestDatestamp")) == clock.now
    provider.put(item("1"))
    provider.put(deletion("1"))
    first, clock.now = clock.now, clock.now + 100
    provider.put(item("2"))
    root = provider.ask("Identify")
    assert seconds(text(root, "earliestDatestamp")) == first
    expected = {
        "baseURL": BASE_URL,
        "granularity": "YYYY-MM-DDThh:mm:ssZ",
        "deletedRecord": "persistent",
        "compression": "gzip",
        "repositoryIdentifier": "oaihub.local",
        "sampleIdentifier": named("1"),
    }
    assert {name: text(root, name) for name in expected} == expected
    assert "localhost" not in text(root, "adminEmail")
    assert root.prefix is root.find(".//{*}oai-identifier").prefix is None


def test_friends_are_the_sources_that_anyone_could_harvest(provider):
    configs = {
        "open": Config("http://open.invalid/oai?site=a&b=1"),
        "login": Config("http://login.invalid/oai", username="u", password="p"),
        "keyed": Config("http://keyed.invalid/oai?apikey=hush"),
        "files": Config(),
    }
    with provider.store.write() as writer:
        for name, config in configs.items():
            sources.add(writer.connection, name, config, Timing())
    assert texts(provider.ask("Identify").find(".//{*}friends"), "baseURL") == [configs["open"].url]


def test_a_record_is_offered_in_the_formats_that_hold_its_kind(provider):
    provider.put(item("thesis"), item("undated", date=None), item("poster", type="Poster"))

    def offered(**arguments):
        return set(texts(provider.ask("ListMetadataFormats", **arguments), "metadataPrefix"))

    assert offered() == set(FORMATS)
    general = offered(identifier=named("poster"))
    assert general >= {"oai_dc", "basic", "qdc"}
    assert offered(identifier=named("undated")) - general == {"thesis", "marc21", "oai_etdms11"}
    assert offered(identifier=named("thesis")) - general == {"thesis", "marc21", "oai_etdms", "oai_etdms11"}
    assert error_of(provider.record("poster", "thesis")) == "cannotDisseminateFormat"
    assert provider.listed(prefix="oai_etdms", verb="ListRecords") == ["thesis"]


def test_each_metadata_root_stands_alone_and_names_a_schema_that_can_be_had(provider):
    provider.put(item("1"))
    for described in provider.ask("ListMetadataFormats", identifier=named("1")).iter("{*}metadataFormat"):
        prefix, schema, namespace = (child.text for child in described)
        sent = provider.client.get(f"/oai?verb=GetRecord&identifier={named('1')}&metadataPrefix={prefix}").text
        root = etree.fromstring(sent.partition("<metadata>")[2].partition("</metadata>")[0])
        assert etree.QName(root).namespace == namespace
        assert root.get("{http://www.w3.org/2001/XMLSchema-instance}schemaLocation") == f"{namespace} {schema}"
        if schema.startswith(BASE_URL):
            assert etree.fromstring(provider.client.get(schema).data).get("targetNamespace") == namespace


@pytest.mark.parametrize("name", ["oai:x.edu:论文/1 2", "a%20b", "a&b<c>#d", "[x]\\y", "a+b=c?d"])
def test_any_source_identifier_becomes_one_that_can_be_asked_for(provider, name):
    provider.put(item(name, "甲 < 乙 & 丙 ]]>"), item("a b"))
    identifier = text(provider.headers()[0], "identifier")
    assert (
        text(provider.ask("GetRecord", identifier=identifier, metadataPrefix="oai_dc"), "title") == "甲 < 乙 & 丙 ]]>"
    )


def test_provenance_is_that_of_the_last_change_with_the_sources_own_nested(clock, provider):
    about = (
        '<about><provenance xmlns="http://www.openarchives.org/OAI/2.0/provenance">'
        '<originDescription harvestDate="2010-05-06" altered="false"><baseURL>http://first.invalid/oai</baseURL>'
        "<identifier>oai:first:9</identifier><datestamp>last week</datestamp>"
        "<metadataNamespace>urn:x</metadataNamespace></originDescription></provenance></about>"
    )
    provider.put(item("oai:n:1", datestamp="2020-01-01T08:00:00+08:00", about=about))
    harvested, clock.now = clock.now, clock.now + 100
    provider.put(item("oai:n:1", datestamp="2022-02-02", about=about))
    ours, theirs = provider.record("oai:n:1").iter("{*}originDescription")
    assert (seconds(ours.get("harvestDate")), ours.get("altered")) == (harvested, "true")
    fields = ["http://north.invalid/oai", "oai:n:1", "2020-01-01T00:00:00Z", "urn:oaihub:thesis:1.0"]
    assert [child.text for child in ours[:4]] == fields
    assert theirs.getparent() is ours
    assert (text(theirs, "identifier"), theirs.get("altered")) == ("oai:first:9", "false")
