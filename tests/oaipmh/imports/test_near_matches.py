"""Rows that are nearly a stored record: short titles, two corrections at once, recurring titles and crowds."""

import json

import pytest

from tests.oaipmh.imports.rosters import BARE, HEAT, NUMBERED, PLAIN, THESES, notices, sheet
from tests.support.sheets import counts
from tests.support.withholding import served_titles

THESIS = THESES[0]
SECRET = {"密级": "机密"}
TWO_TYPOS = [
    ({"题名": "论孝道"}, {"题名": "论孝到", "作者": "张名远"}),
    ({"题名": "论正当防卫"}, {"题名": "论正当防位", "作者": "张名远"}),
    ({}, {"题名": "黎曼流形上得热核估计", "作者": "张名远"}),
    ({}, {"题名": "黎曼流形上的热核估记", "作者": "章明远"}),
]


@pytest.fixture
def into(oaihub, file):
    """Imports into a source, and checks that a dry run has foretold the counts."""

    def run(source, rows):
        command = "import", file(rows), "--source", source, "--json"
        [foretold], [done] = (json.loads(oaihub(*command, *more).stdout) for more in (["--dry-run"], []))
        for name in ("added", "updated", "unchanged", "withheld"):
            assert foretold[name] == done[name], name
        return done

    return run


@pytest.mark.parametrize(("first", "second"), TWO_TYPOS)
def test_a_row_with_both_title_and_author_corrected_is_named(load, first, second):
    load(sheet(PLAIN, THESIS | first))
    assert len(notices(load(sheet(PLAIN, THESIS | second)), "possible copy")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("columns", [PLAIN, NUMBERED])
@pytest.mark.parametrize("action", ["suppress", "purge"])
@pytest.mark.parametrize(("first", "second"), TWO_TYPOS)
def test_two_corrections_do_not_bring_back_a_withheld_thesis(oaihub, load, served, first, second, action, columns):
    load(sheet(columns, THESIS | first))
    oaihub(action, served()[0]["identifier"])
    load(sheet(columns, THESIS | second))
    assert served() == []


def test_a_student_number_ties_a_masked_row_to_the_open_one(load, served):
    load(sheet(f"{NUMBERED} 密级", THESIS | SECRET | {"题名": "某装置研究", "作者": "某某"}))
    assert len(notices(load(sheet(NUMBERED, THESIS)), "suppressed")) == 1
    assert served() == []


def test_a_correction_that_no_number_confirms_is_named(load, served):
    load(sheet(BARE))
    result = load(sheet(BARE, THESIS | {"作者": "张明华"}, *THESES[1:]))
    [notice] = notices(result, "corrected")
    assert any(f"{line['identifier']};" in notice for line in served())


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("题名 日期", ["编者的话", "2019-03-01"], ["编者的话", "2020-03-01"]),
        ("题名 作者 日期", ["本期导读", "简宁", "2019-03-01"], ["本期导读", "简宁", "2019-04-01"]),
        ("题名 作者 类型", ["江南古桥的测绘与保护", "简宁", "期刊论文"], ["江南古塔的测绘与保护", "简宁", "期刊论文"]),
    ],
)
def test_other_works_with_nearly_one_title_are_both_kept(load, columns, first, second):
    load([columns.split(), first])
    result = load([columns.split(), second])
    assert (counts(result), len(notices(result, "possible copy"))) == ({"added": 1}, 1)


def test_a_typo_in_a_short_title_does_not_hide_a_copy(oaihub, into):
    into("north", sheet(f"{PLAIN} 密级", THESIS | SECRET | {"题名": "雷达隐身"}))
    into("south", sheet(PLAIN, THESIS | {"题名": "雷达隐声"}))
    assert served_titles(oaihub) == []


def test_the_preview_knows_of_earlier_versions_and_of_releases(oaihub, into, served):
    into("south", sheet(NUMBERED, THESIS))
    [line] = served()
    into("north", sheet(f"{PLAIN} 密级", THESIS | SECRET | {"答辩日期": "2020-01-01"}))
    assert into("south", sheet(NUMBERED, THESIS | {"题名": "一个完全不同的题目"}))["withheld"] == 1
    oaihub("release", line["identifier"])
    assert into("south", sheet(NUMBERED, THESIS))["withheld"] == 0


def test_the_preview_of_a_new_store_knows_the_copy_of_a_copy(into):
    rows = [
        THESIS | SECRET | {"DOI": "10.1234/5"},
        THESIS | {"题名": "Heat kernel estimates", "DOI": "10.1234/5", "学号": "2016310108"},
        THESIS | {"题名": "Heat kernel estimates", "学号": "2016310109"},
    ]
    assert into("north", sheet(f"{NUMBERED} DOI 密级", *rows))["withheld"] == 3


def test_no_copy_is_served_while_a_later_page_holds_its_classified_row(oaihub, load):
    others = [{"学号": f"2017{number:04}", "题名": f"第{number}类问题"} for number in range(1000)]
    rows = sheet("学号 题名 作者 密级", THESIS, *others, THESIS | SECRET | {"学号": "2018000001"})
    assert json.loads(load(rows).stdout)[0]["withheld"] == 2
    # A record that was ever served leaves a deleted header.
    assert len(oaihub("export", "--to", "jsonl").stdout.splitlines()) == len(others)
    declassified = sheet("学号 题名 作者 导师 密级", THESIS, *others, THESIS | {"学号": "2018000001", "密级": "公开"})
    assert json.loads(load(declassified).stdout)[0]["withheld"] == 0


@pytest.mark.usefixtures("database")
def test_a_copy_stays_withheld_while_any_of_a_crowd_is_classified(oaihub, into):
    def crowd(classified):
        levels = ["机密" if number in classified else "公开" for number in range(30)]
        rows = [THESIS | {"学号": f"2016{number:03}", "密级": level} for number, level in enumerate(levels)]
        return sheet(f"{NUMBERED} 密级", *rows)

    into("north", crowd(range(30)))
    into("south", sheet(PLAIN, THESIS))
    for classified in (range(4, 30), [29]):
        into("north", crowd(classified))
        assert served_titles(oaihub) == []
    into("north", crowd([]))
    assert served_titles(oaihub) == [HEAT] * 31
