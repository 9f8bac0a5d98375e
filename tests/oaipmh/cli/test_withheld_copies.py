"""The copies of a classified, suppressed or purged thesis are withheld with it."""

import pytest

from tests.support.provider import deletion, error_of, item, named
from tests.support.withholding import doubtful

TITLE = "某型雷达的信号处理研究"
HANDLE = "http://hdl.handle.net/2027/77"
COPY = named("copy", "south")


def radar(name, title=TITLE, **terms):
    return item(name, title, **{"degreeLevel": "博士"} | terms)


def secret(name="secret", title=TITLE, **terms):
    return radar(name, title, securityClassification="机密", **terms)


@pytest.mark.usefixtures("database")
def test_a_copy_of_a_classified_thesis_is_never_served_and_returns_with_it(provider, oaihub):
    provider.put(secret())
    run = provider.put(radar("copy"), item("other"), source="south")
    assert (run.withheld, [(each.kind, each.identifier) for each in run.problems]) == (1, [("copy", "copy")])
    assert (provider.listed(), error_of(provider.record("copy", source="south"))) == (["other"], "idDoesNotExist")
    assert doubtful(oaihub) == {}
    assert doubtful(oaihub, "--list", "copies")[COPY]["title"] is None
    for command in (["release"], ["suppress", "--undo"]):
        assert "sure copy of the classified" in oaihub(*command, COPY, status=2).stderr
    oaihub("verify")
    provider.put(radar("secret", securityClassification="公开"))
    assert provider.listed() == ["other", "secret", "copy"]
    oaihub("verify")


def test_a_served_copy_is_deleted_as_the_thesis_is_classified_even_if_its_title_is_masked(provider):
    provider.put(radar("secret"))
    provider.put(radar("copy"), source="south")
    run = provider.put(secret(title="涉密论文", creator=None))
    assert provider.listed() == ["-secret", "-copy"]
    assert [each.identifier for each in run.problems] == [COPY]


def test_a_copy_in_the_same_page_is_never_served(provider):
    provider.put(radar("copy"), secret(), radar("again"))
    assert provider.listed() == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "result"),
    [
        ({}, "sure"),
        ({"title": "某型雷達的信號處理研究", "creator": "張 三"}, "sure"),
        ({"title": "Radar signals", "identifier": HANDLE}, "sure"),
        ({"date": None}, "possible"),
        ({"date": "2020"}, "possible"),
        ({"degreeLevel": "硕士"}, "possible"),
        ({"creator": None}, "possible"),
        ({"creator": "Zhang, San"}, "possible"),
        ({"creator": "张山"}, "possible"),
        ({"title": TITLE + "——以海面目标为例"}, "possible"),
        ({"title": "某型雷达的讯号处理研究"}, "possible"),
        ({"title": "某型雷达的信号处理"}, "possible"),
        ({"title": "Radar signals", "creator": "Zhang, San", "identifier": HANDLE}, "possible"),
        ({"creator": "李四"}, "served"),
        ({"degreeLevel": "硕士", "date": "2015"}, "served"),
        ({"title": "海杂波的统计模型研究"}, "served"),
        ({"title": "海杂波的统计模型研究", "creator": "李四", "identifier": HANDLE}, "served"),
    ],
    ids=str,
)
def test_how_sure_a_copy_is(provider, oaihub, terms, result):
    provider.put(secret(identifier=HANDLE))
    provider.put(radar("copy", **terms), source="south")
    assert ("served" if provider.listed() else "possible" if doubtful(oaihub) else "sure") == result


def test_a_stamp_in_the_title_does_not_hide_the_copy_but_another_number_makes_another_thesis(provider):
    provider.put(radar("secret", TITLE + "（机密）"), secret("first", "海面目标的检测方法 1"))
    provider.put(radar("copy"), radar("second", "海面目标的检测方法 2"), source="south")
    assert provider.listed() == ["second"]


def test_a_copy_of_a_copy_is_withheld(provider):
    provider.put(radar("english", "Radar signal processing"), source="west")
    provider.put(secret())
    assert provider.listed() == ["english"]
    provider.put(radar("copy", alternative="Radar signal processing"), source="south")
    assert provider.listed() == ["-english"]


@pytest.mark.usefixtures("database")
def test_a_possible_copy_is_released_until_it_becomes_a_sure_one(provider, oaihub):
    provider.put(secret())
    provider.put(radar("copy", date=None), source="south")
    assert f"may be a copy of the classified record {named('secret')}" in oaihub("doubtful").stdout
    oaihub("release", COPY)
    provider.put(secret(subject="雷达"))
    assert provider.listed() == ["copy"]
    provider.put(radar("copy"), source="south")
    assert provider.listed() == ["-copy"]


def test_a_correction_of_the_copy_does_not_bring_it_back(provider):
    provider.put(secret())
    provider.put(radar("copy"), source="south")
    provider.put(radar("copy", "海面目标的检测方法", creator="李四"), source="south")
    assert provider.listed() == []


def test_a_classified_thesis_that_comes_again_under_a_new_identifier_is_doubtful(provider, oaihub):
    provider.put(secret())
    provider.put(deletion("secret"), radar("new"))
    assert (provider.listed(), list(doubtful(oaihub))) == ([], [named("new")])
    oaihub("release", named("new"))
    assert provider.listed() == ["new"]


def test_the_copy_of_a_doubtful_record_is_released_with_it(provider, oaihub):
    provider.put(radar("a", description="暂缓公开"))
    provider.put(radar("copy"), source="south")
    assert provider.listed() == []
    assert f"{COPY} is served again" in oaihub("release", named("a")).stdout


@pytest.mark.usefixtures("database")
def test_suppress_names_the_copies_that_it_takes_along_and_undo_brings_them_back(provider, oaihub):
    provider.put(radar("a"))
    provider.put(radar("copy"), radar("undated", date=None), source="south")
    assert oaihub("suppress", named("a")).stdout.splitlines()[1:] == [
        f"  {COPY} is withheld with it, as a copy.",
        f"  {named('undated', 'south')} is withheld with it, as a possible copy.",
    ]
    provider.put(radar("later"), source="west")
    assert provider.listed() == ["-a", "-copy", "-undated"]
    oaihub("suppress", "--undo", COPY)
    assert provider.listed() == ["-a", "-undated", "copy"]
    oaihub("suppress", "--undo", named("a"))
    assert sorted(provider.listed()) == ["a", "copy", "later", "undated"]
    oaihub("verify")


def test_suppress_can_hide_one_record_only_unless_it_is_classified(provider, oaihub):
    provider.put(radar("a"))
    provider.put(radar("copy"), source="south")
    assert oaihub("suppress", "--only", named("a")).stdout == f"{named('a')} is suppressed.\n"
    provider.put(radar("later"), source="west")
    assert provider.listed() == ["copy", "-a", "later"]
    provider.put(secret("a"))
    assert provider.listed() == ["-a", "-copy", "-later"]


@pytest.mark.usefixtures("database")
def test_the_copies_of_a_purged_thesis_stay_out_through_a_change_of_identifiers(provider, oaihub):
    provider.put(radar("a"))
    provider.put(radar("copy"), source="south")
    assert f"{COPY} is withheld with it" in oaihub("purge", named("a")).stdout
    oaihub("change-id", "theses.example.edu")
    provider.put(radar("later"), source="west")
    assert provider.listed() == ["-a", "-copy"]


def test_an_operators_decision_on_two_records_outweighs_the_comparison(provider, oaihub):
    provider.put(secret())
    provider.put(radar("copy"), radar("english", "Radar signals", creator="Zhang, San"), source="south")
    oaihub("duplicates", "--different", named("secret"), COPY)
    oaihub("duplicates", "--same", named("secret"), named("english", "south"))
    assert provider.listed() == ["copy", "-english"]
    oaihub("purge", named("secret"))
    assert provider.listed() == ["copy", "-english"]
