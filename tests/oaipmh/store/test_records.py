"""What the store promises of identifiers, datestamps, deletions and withheld records."""

import pytest

from metadata_formats import FORMATS
from oaipmh.errors import UsageError
from oaipmh.store import records
from tests.support.provider import deletion, error_of, item, named, seconds, text, texts

pytestmark = pytest.mark.usefixtures("database")


def moved_by(provider, clock, change):
    before = provider.datestamps()
    clock.now += 100
    change()
    return [name for name, stamp in provider.datestamps().items() if stamp != before.get(name)]


def test_a_datestamp_moves_when_and_only_when_what_we_serve_changes(clock, provider, oaihub):
    provider.put(item("1"), item("2"))
    assert moved_by(provider, clock, lambda: provider.put(item("1"), item("2", datestamp="2024-01-01"))) == []
    assert moved_by(provider, clock, lambda: provider.put(item("1", "  论纽结 ", audience="not served"))) == []
    assert moved_by(provider, clock, lambda: oaihub("reprocess")) == []
    assert moved_by(provider, clock, lambda: provider.put(item("1", "论链环"))) == ["1"]
    assert moved_by(provider, clock, lambda: provider.put(item("2", discipline="化学"))) == ["2"]
    assert moved_by(provider, clock, lambda: provider.put(deletion("1"))) == ["-1"]
    assert moved_by(provider, clock, lambda: provider.put(deletion("1"))) == []
    assert moved_by(provider, clock, lambda: provider.put(item("1"))) == ["1"]


def test_datestamps_never_fall_when_the_clock_does(clock, provider):
    provider.put(item("1"))
    clock.now -= 3600
    provider.put(item("2"))
    assert provider.listed(from_=provider.datestamps()["1"]) == ["1", "2"]


def test_every_datestamp_moves_when_a_setting_changes_what_is_written(clock, provider, monkeypatch):
    provider.put(item("1"), item("2"))
    old = provider.datestamps()["1"]
    assert moved_by(provider, clock, provider.restart) == []
    monkeypatch.setenv("OAIHUB_REPOSITORY__BASE_URL", "https://theses.example.edu/oai")
    assert moved_by(provider, clock, provider.restart) == ["1", "2"]
    assert provider.listed(from_=provider.datestamps()["1"]) == ["1", "2"]
    assert provider.listed(until=old) == []


def test_a_deleted_header_stays_in_every_set_and_format_that_served_the_record(provider):
    provider.put(item("1", discipline="化学"))
    provider.put(item("1", discipline="法学"))
    assert provider.listed(set="discipline:07") == []
    provider.put(deletion("1"), deletion("never had"))
    assert (
        provider.listed()
        == provider.listed(set="discipline:07")
        == provider.listed(set="discipline:03", prefix="thesis")
        == ["-1"]
    )
    assert [child.tag.rpartition("}")[2] for child in provider.record("1").find("*/{*}record")] == ["header"]


def test_a_record_that_a_format_no_longer_holds_is_deleted_in_that_format(provider):
    provider.put(item("1", discipline="化学"))
    provider.put(item("1", type="Poster"))
    assert provider.listed() == ["1"]
    assert provider.listed(prefix="thesis") == provider.listed(prefix="thesis", set="discipline:07") == ["-1"]
    assert provider.listed(set="discipline:07") == []
    assert provider.record("1", "thesis").find(".//{*}header").get("status") == "deleted"


def everything_public(provider, oaihub):
    queries = ["verb=Identify", "verb=ListSets"]
    queries += [f"verb=ListRecords&metadataPrefix={prefix}" for prefix in FORMATS]
    pages = [provider.client.get(path).text for path in ["/", "/health", *(f"/oai?{query}" for query in queries)]]
    return "".join(pages + [oaihub("export", "--to", to).stdout for to in (*FORMATS, "jsonl")])


def test_a_classified_thesis_appears_nowhere(provider, oaihub):
    provider.put(item("hush", "潜艇降噪", discipline="船舶与海洋工程", securityClassification="机密"), item("open"))
    shown = everything_public(provider, oaihub)
    assert "论纽结" in shown
    assert not [word for word in ("hush", "潜艇", "机密", "discipline:08") if word in shown]
    assert error_of(provider.record("hush")) == "idDoesNotExist"
    assert error_of(provider.ask("ListMetadataFormats", identifier=named("hush"))) == "idDoesNotExist"
    assert provider.client.get("/health").json["records"] == 1


def test_a_thesis_that_becomes_classified_is_a_deleted_header_until_it_is_declassified(clock, provider, oaihub):
    provider.put(item("1", "潜艇降噪"))
    classified = item("1", "潜艇降噪", rights="密级：机密", discipline="船舶与海洋工程")
    assert moved_by(provider, clock, lambda: provider.put(classified)) == ["-1"]
    shown = everything_public(provider, oaihub)
    assert not [word for word in ("潜艇", "机密", "discipline:08") if word in shown]
    assert moved_by(provider, clock, lambda: provider.put(item("1", "潜艇降噪二", rights="秘密"))) == []
    assert moved_by(provider, clock, lambda: provider.put(item("1", "潜艇降噪", securityClassification="已解密"))) == [
        "1"
    ]
    assert text(provider.record("1"), "title") == "潜艇降噪"


def test_a_suppressed_record_stays_withheld_through_every_harvest_until_that_is_undone(provider, oaihub):
    provider.put(item("1"))
    oaihub("suppress", named("1"))
    for version in (item("1", "二版"), deletion("1"), item("1", "三版")):
        provider.put(version)
        assert provider.listed() == ["-1"]
    oaihub("reprocess")
    assert provider.listed() == ["-1"]
    oaihub("suppress", named("1"), "--undo")
    assert text(provider.record("1"), "title") == "三版"
    assert "begins oai:oaihub.local:SOURCE/" in oaihub("suppress", "1", status=2).stderr


def test_undoing_a_suppression_does_not_serve_a_classified_record(provider, oaihub):
    provider.put(item("1", securityClassification="内部"))
    oaihub("suppress", named("1"))
    assert "classified" in oaihub("suppress", named("1"), "--undo").stdout
    assert provider.listed() == []


def test_the_repository_id_changes_only_by_its_command(provider, oaihub, monkeypatch):
    provider.put(item("1"), item("2", creator="李四"), item("hush", creator="王五", securityClassification="机密"))
    oaihub("suppress", named("2"))
    monkeypatch.setenv("OAIHUB_REPOSITORY__ID", "theses.example.edu")
    with pytest.raises(UsageError, match="oaihub change-id theses"):
        provider.restart()
    oaihub("change-id", "theses.example.edu")
    provider.restart()
    provider.put(item("1", "二版"), item("2", "二版", creator="李四"))
    served = {text(header, "identifier"): header.get("status") for header in provider.headers()}
    assert served == {named("1"): "deleted", named("2"): "deleted", "oai:theses.example.edu:north/1": None}
    assert texts(provider.ask("ListRecords", metadataPrefix="oai_dc"), "title") == ["二版"]


def test_a_page_that_fails_leaves_nothing_behind(clock, provider, monkeypatch):
    provider.put(item("1"))
    publish = records.publish

    def publish_and_fail(*arguments):
        publish(*arguments)
        raise UsageError("cut short")

    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="cut short"):  # noqa: PT012
        patch.setattr(records, "publish", publish_and_fail)
        provider.put(item("1", "二版"), item("2"))
    assert (provider.listed(), text(provider.record("1"), "title")) == (["1"], "论纽结")
    run = provider.put(item("1", "二版"), item("2"))
    assert (run.updated, run.added) == (1, 1)
    assert seconds(provider.datestamps()["2"]) == clock.now
