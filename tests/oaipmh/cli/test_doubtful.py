"""A doubtful record is withheld and listed, until an operator releases it or its wording."""

import json

import pytest

from tests.support.provider import deletion, error_of, item, named
from tests.support.withholding import doubtful

pytestmark = pytest.mark.usefixtures("database")


def noted(name, note="暂缓公开", **terms):
    return item(name, f"论文{name}", description=note, **terms)


def test_a_doubtful_record_is_never_served_and_is_listed_with_its_reason(provider, oaihub):
    run = provider.put(noted("a"), item("b"))
    assert (run.withheld, [(each.kind, each.identifier) for each in run.problems]) == (1, [("doubtful", "a")])
    assert (provider.listed(), error_of(provider.record("a"))) == (["b"], "idDoesNotExist")
    assert [each["wording"] for each in doubtful(oaihub)[named("a")]["doubts"]] == ["暂缓公开"]
    assert f"{named('a')}\n  论文a\n  may be classified: its description says “暂缓公开”" in oaihub("doubtful").stdout
    assert "Doubtful records, withheld until you release them: 1." in oaihub("status").stdout
    assert json.loads(oaihub("status", "--json").stdout)[0]["withheld"] == 1
    oaihub("verify")


def test_a_release_lasts_until_it_is_taken_back_or_a_new_mark_comes(provider, oaihub):
    provider.put(noted("a"), noted("b"))
    assert f"{named('a')} is served again" in oaihub("release", named("a")).stdout
    provider.put(noted("a", subject="拓扑"))
    oaihub("reprocess")
    oaihub("verify")
    assert (provider.listed(), list(doubtful(oaihub))) == (["a"], [named("b")])
    assert f"{named('a')}: “暂缓公开”" in oaihub("doubtful", "--list", "released").stdout
    provider.put(noted("a", "不公开"))
    assert provider.listed() == ["-a"]
    provider.put(noted("a"))
    assert provider.listed() == ["a"]
    oaihub("release", "--undo", named("a"))
    assert provider.listed() == ["-a"]
    assert "was not released" in oaihub("release", "--undo", named("a"), status=2).stderr


def test_a_wording_is_released_for_one_source_and_its_later_records(provider, oaihub):
    provider.put(noted("a"), noted("b", "不公开"))
    provider.put(noted("c"), source="south")
    assert "oaihub release --source north --wording='暂缓公开'" in oaihub("doubtful").stdout
    oaihub("release", "--source", "north", "--wording", "暂缓公开")
    provider.put(noted("d"), noted("e", securityClassification="机密"))
    assert provider.listed() == ["a", "d"]
    assert list(doubtful(oaihub, "--source", "north")) == [named("b")]
    oaihub("release", "--source", "north", "--wording", "暂缓公开", "--undo")
    assert provider.listed() == ["-a", "-d"]


def test_a_stated_level_cannot_be_released(provider, oaihub):
    provider.put(noted("a"), noted("secret", securityClassification="机密"))
    assert "is classified" in oaihub("release", named("a"), named("secret"), status=2).stderr
    assert "cannot be released" in oaihub("release", "--source", "north", "--wording", "机密", status=2).stderr
    oaihub("suppress", "--undo", named("secret"))
    assert provider.listed() == []
    assert list(doubtful(oaihub)) == [named("a")]


def test_a_record_leaves_the_list_when_its_source_clears_or_deletes_it_or_it_is_purged(provider, oaihub):
    provider.put(noted("a"), noted("b"), noted("c"))
    provider.put(noted("a", "已解密"), deletion("b"))
    oaihub("purge", named("c"))
    assert (provider.listed(), doubtful(oaihub)) == (["a"], {})
