import random
import re

import pytest
from lxml import etree

from oaipmh.store import published
from tests.support.provider import deletion, error_of, item, name_in, seconds, text, texts

pytestmark = pytest.mark.usefixtures("database")


def fill(provider, count, **terms):
    names = [str(number) for number in range(count)]
    provider.put(*(item(name, **terms) for name in names))
    return names


def tokens_of(provider, **arguments):
    found = [page.find(".//{*}resumptionToken") for page in provider.pages(**arguments)]
    return [None if t is None else (bool(t.text), t.get("cursor"), t.get("completeListSize")) for t in found]


@pytest.mark.parametrize("verb", ["ListRecords", "ListIdentifiers"])
def test_only_a_list_of_several_pages_has_tokens_and_its_last_is_empty(provider, verb):
    assert error_of(provider.ask(verb, metadataPrefix="oai_dc")) == "noRecordsMatch"
    fill(provider, 3)
    assert tokens_of(provider, verb=verb) == [None]
    fill(provider, 6)
    assert tokens_of(provider, verb=verb) == [(True, "0", "6"), (False, "3", "6")]
    names = fill(provider, 7)
    assert tokens_of(provider, verb=verb) == [(True, "0", "7"), (True, "3", "7"), (False, "6", "7")]
    assert provider.listed(verb=verb) == names


def test_a_token_is_url_safe_lasts_a_day_and_works_twice_and_after_a_restart(provider):
    fill(provider, 5)
    first = provider.ask("ListRecords", metadataPrefix="thesis", set="type:thesis")
    token = first.find(".//{*}resumptionToken")
    assert re.fullmatch(r"[A-Za-z0-9_-]+", token.text)
    assert seconds(token.get("expirationDate")) >= seconds(text(first, "responseDate")) + 24 * 3600
    once = provider.ask("ListRecords", resumptionToken=token.text).find("{*}ListRecords")
    provider.restart()
    again = provider.ask("ListRecords", resumptionToken=token.text).find("{*}ListRecords")
    assert etree.tostring(once) == etree.tostring(again)
    assert [name_in(header) for header in again.iter("{*}header")] == ["3", "4"]


def test_both_bounds_are_inclusive_and_a_day_covers_the_whole_day(clock, provider):
    stamps = ["2021-03-01T23:59:59Z", "2021-03-02T00:00:00Z", "2021-03-02T23:59:59Z", "2021-03-03T00:00:00Z"]
    for name, stamp in zip("abcd", stamps, strict=True):
        clock.now = seconds(stamp)
        provider.put(item(name))
    assert list(provider.datestamps().values()) == stamps
    assert provider.listed(from_="2021-03-02", until="2021-03-02") == ["b", "c"]
    assert provider.listed(from_=stamps[1], until=stamps[1]) == ["b"]
    assert provider.listed(from_=stamps[2]) == ["c", "d"]
    assert provider.listed(until=stamps[2]) == ["a", "b", "c"]
    assert provider.listed(from_="2021-03-04") == provider.listed(until="2021-02-28") == []


def test_a_dated_list_is_counted_only_up_to_a_limit(provider, monkeypatch):
    fill(provider, 5)
    assert tokens_of(provider, from_="2001-01-01")[0] == (True, "0", "5")
    monkeypatch.setattr(published, "COUNT_LIMIT", 4)
    assert tokens_of(provider, from_="2001-01-01")[0] == (True, "0", None)
    assert tokens_of(provider)[0] == (True, "0", "5")


def test_a_page_ends_at_its_byte_budget(provider, monkeypatch):
    names = fill(provider, 3, abstract="long " * 4000)
    monkeypatch.setenv("OAIHUB_REPOSITORY__PAGE_MB", "0.01")
    provider.restart()
    assert [len(texts(page, "header")) for page in provider.pages("ListRecords")] == [1, 1, 1]
    assert provider.listed(verb="ListRecords") == names


def test_a_long_page_has_its_large_and_small_records_in_order_and_no_withheld_content(provider, monkeypatch):
    names = fill(provider, 520)
    provider.put(item("long", abstract="长" * 9000), item("b"), item("c"), item("d"))
    provider.put(deletion("c"), item("hush", "论雷达", abstract="密" * 9000))
    provider.put(item("hush", "论雷达", abstract="密" * 9000, securityClassification="机密"))
    monkeypatch.setenv("OAIHUB_REPOSITORY__PAGE_SIZE", "600")
    provider.restart()
    [page] = [etree.tostring(page, encoding="unicode") for page in provider.pages("ListRecords")]
    assert (page.count("长"), page.count("密")) == (9000, 0)
    assert provider.listed(verb="ListRecords") == [*names, "long", "b", "d", "-c", "-hush"]


def test_a_rare_format_lists_all_its_records_whichever_sets_they_share(provider):
    provider.put(*(item(f"poster{number}", type="Poster") for number in range(60)))
    assert provider.listed(prefix="thesis") == []
    provider.put(item("a", degreeLevel="博士"), item("b", degreeLevel="博士"))
    assert provider.listed(prefix="thesis") == ["a", "b"]
    provider.put(item("c"), item("d"), source="south")
    provider.put(deletion("a"), item("b", type="Poster"))
    assert provider.listed(prefix="thesis") == ["c", "d", "-a", "-b"]
    assert provider.listed(prefix="thesis", from_="2001-01-01") == ["c", "d", "-a", "-b"]
    assert provider.listed(prefix="thesis", set="source:south") == ["c", "d"]


def test_during_a_walk_unchanged_records_come_once_and_changed_ones_are_not_lost(provider):
    chance, names = random.Random(1), fill(provider, 30)
    changed, seen, titles = {}, [], {}
    for number, page in enumerate(provider.pages("ListRecords")):
        for record in page.iterfind("*/{*}record"):
            seen.append(name := name_in(record[0]).lstrip("-"))
            titles[name] = text(record, "title")
        if number < 7:
            edited, gone = chance.sample(names, 2)
            changed |= {edited: f"第{number}版", gone: None}
            provider.put(item(edited, changed[edited]), deletion(gone))
    assert [name for name in seen if name not in changed] == [name for name in names if name not in changed]
    assert {name: titles[name] for name in changed} == changed


def test_a_walk_ends_well_when_the_rest_of_its_list_has_left(provider):
    fill(provider, 4, discipline="化学")
    pages = provider.pages(set="discipline:07")
    next(pages)
    provider.put(item("3", discipline="法学"))
    (last,) = pages
    assert "discipline:03:0301" in texts(last, "setSpec")
    assert text(last, "resumptionToken") == ""


def test_a_doctoral_thesis_is_in_each_set_above_its_discipline(provider):
    provider.put(item("1", discipline="基础数学", degreeLevel="博士"), item("2", discipline="其他", degreeLevel="硕士"))
    for spec in ("discipline:07", "discipline:07:0701", "discipline:07:0701:070101", "level:doctoral"):
        assert provider.listed(set=spec) == ["1"]
    for spec in ("discipline2022", "discipline2022:07:0701", "isced", "isced:05", "isced:05:054:0541"):
        assert provider.listed(set=spec) == ["1"]
    assert provider.listed(set="discipline:unclassified") == provider.listed(set="level:master") == ["2"]
    assert provider.listed(set="type:thesis") == provider.listed(set="source:north") == ["1", "2"]
    deepest = ["discipline:07:0701:070101", "level:doctoral", "source:north", "type:thesis"]
    assert texts(provider.record("1"), "setSpec") == sorted([*deepest, "discipline2022:07:0701", "isced:05:054:0541"])


def test_a_parent_set_gives_a_record_once_and_a_name_is_no_prefix(provider):
    provider.put(item("1", discipline="基础数学;应用数学;化学"), source="a1")
    provider.put(item("2"), source="a10")
    assert provider.listed(set="discipline:07") == provider.listed(set="source:a1") == ["1"]
    assert provider.listed(set="discipline:0") == provider.listed(set="source:a") == []


def test_list_sets_names_every_set_that_has_or_had_a_member_and_always_levels_and_types(provider):
    fixed = {"level", "level:doctoral", "level:master", "level:bachelor", "type", "type:thesis", "type:dataset"}
    fixed |= {"access", "access:open", "openaire"}
    assert set(texts(provider.ask("ListSets"), "setSpec")) == fixed
    provider.put(item("1", discipline="基础数学"))
    provider.put(item("1", discipline="其他"))
    root = provider.ask("ListSets")
    names = dict(zip(texts(root, "setSpec"), texts(root, "setName"), strict=True))
    tree = {"discipline", "discipline:07", "discipline:07:0701", "discipline:07:0701:070101"}
    tree |= {"discipline2022", "discipline2022:07", "discipline2022:07:0701"}
    tree |= {"isced", "isced:05", "isced:05:054", "isced:05:054:0541"}
    assert names.keys() == fixed | tree | {"discipline:unclassified", "source", "source:north"}
    assert names["discipline:07:0701"] == "理学—数学 / Mathematics"
    assert names.pop("openaire") == "OpenAIRE"  # Its guidelines prescribe the name.
    assert all(re.search("[一-鿿].* / [A-Z]", name) for name in names.values())
