"""Which stored record a row of a later sheet is."""

import pytest

from tests.oaipmh.imports.rosters import (
    BARE,
    BRIDGES,
    CREEP,
    HEAT,
    NUMBERED,
    PLAIN,
    THESES,
    first_with,
    notices,
    sheet,
)
from tests.support.sheets import counts, lines_of, values

TYPO = "黎曼流型上的热核估计"


@pytest.mark.slow
@pytest.mark.parametrize("columns", [BARE, PLAIN, NUMBERED])
@pytest.mark.parametrize(
    "mistake",
    [{"题名": TYPO}, {"题名": "黎曼流形上的热核"}, {"作者": "张名远"}, {"题名": f"<b>{HEAT}</b>"}, {"作者": ""}],
)
def test_a_corrected_title_or_author_updates_the_record(load, identifiers, served, columns, mistake):
    load(sheet(columns, *first_with(**mistake)))
    before = set(identifiers().values())
    assert "added" not in counts(load(sheet(columns, THESES[0])))
    assert set(identifiers().values()) == before
    assert [HEAT, "张明远"] in [values(line, "title", "creator") for line in served()]


def test_a_correction_in_english_updates_the_record(load, identifiers):
    load("Title,Author\nHeat kernal estimates on manifolds,Jane Doe\nCreep of alloys,J. Smith\n")
    before = list(identifiers().values())
    result = load('Title,Author\nHeat kernel estimates on manifolds,"Doe, Jane"\nCreep of alloys,John Smith\n')
    assert (counts(result), list(identifiers().values())) == ({"updated": 2}, before)


@pytest.mark.slow
@pytest.mark.parametrize("heading", ["学号", "學號", "论文编号", "Student ID", "*学号（必填）"])
@pytest.mark.parametrize("change", [{"题名": "一个完全不同的题目"}, {"作者": "欧阳修文"}])
def test_a_number_column_finds_the_record_with_no_rule(load, served, heading, change):
    first, second = sheet(NUMBERED), sheet(NUMBERED, *first_with(**change))
    first[0][0] = second[0][0] = heading
    assert notices(load(first), "unknown columns") == []
    before = {line["identifier"] for line in served()}
    assert counts(load(second)) == {"updated": 1, "unchanged": 2}
    assert {line["identifier"] for line in served()} == before


@pytest.mark.parametrize("heading", ["序号", "论文编号", "学号"])
def test_a_number_alone_does_not_overwrite_another_thesis(load, identifiers, heading):
    load([[heading, "题名", "作者"], ["1", HEAT, "张明远"]])
    assert counts(load([[heading, "题名", "作者"], ["1", CREEP, "赵六"]])) == {"added": 1}
    assert set(identifiers()) == {HEAT, CREEP}


@pytest.mark.parametrize("declared", [None, "学号"])
def test_two_universities_may_give_out_one_number(load, identifiers, key, declared):
    columns = f"{NUMBERED} 学位授予单位"
    other = THESES[1] | {"学号": THESES[0]["学号"], "学位授予单位": "另一所大学"}
    load(sheet(columns, THESES[0]), *key(declared))
    assert counts(load(sheet(columns, other))) == {"added": 1}
    before = identifiers()
    assert counts(load(sheet(columns, other | {"题名": "新的题目"}))) == {"updated": 1}
    assert identifiers() == {HEAT: before[HEAT], "新的题目": before[CREEP]}


@pytest.mark.parametrize("added", ["学位授予单位", "DOI", "学号"])
def test_a_new_column_keeps_every_identifier(load, identifiers, added):
    theses = [thesis | {"DOI": f"10.1234/{thesis['论文编号']}"} for thesis in THESES]
    load(sheet(PLAIN))
    before = identifiers()
    for columns in (f"{PLAIN} {added}", PLAIN):
        assert not {"added", "deleted"} & set(counts(load(sheet(columns, *theses), "--replace")))
        assert identifiers() == before


@pytest.mark.usefixtures("database")
def test_a_key_may_be_declared_changed_and_removed(oaihub, load, identifiers, served, key):
    # One column's values are those of other rows in the next.
    theses = [thesis | {"甲码": str(number), "乙码": str((number + 1) % 3)} for number, thesis in enumerate(THESES)]
    load(sheet(PLAIN))
    before = identifiers()
    for column in ("学号", "甲码", "乙码", None):
        assert "added" not in counts(load(sheet(f"{NUMBERED} 甲码 乙码", *theses), *key(column)))
        assert identifiers() == before
        if column:
            keys = {values(line, "title")[0]: line["source_identifier"] for line in served()}
            assert keys == {thesis["题名"]: thesis[column] for thesis in theses}
    oaihub("verify")


def test_a_corrected_student_number_keeps_the_identifier(load, identifiers, key):
    load(sheet(NUMBERED), *key("学号"))
    before = identifiers()
    swapped = (
        THESES[0] | {"学号": THESES[1]["学号"]},
        THESES[1] | {"学号": THESES[0]["学号"]},
        THESES[2] | {"学号": "9"},
    )
    result = load(sheet(NUMBERED, *swapped))
    assert counts(result) == {"unchanged": 3}
    assert "another key, and keep their identifier: 3" in notices(result, "remark")[0]
    assert identifiers() == before


@pytest.mark.parametrize(
    ("columns", "declared"), [(PLAIN, None), (NUMBERED, None), (NUMBERED, "学号"), (f"{BARE} 学位", None)]
)
def test_a_doctoral_thesis_does_not_overwrite_the_masters_thesis(load, served, key, columns, declared):
    def by_level():
        return {values(line, "degreeLevel")[0]: line["identifier"] for line in served()}

    doctoral = THESES[0] | {"学位": "博士", "答辩日期": "2023-05-20"}
    load(sheet(columns, THESES[0]), *key(declared))
    assert counts(load(sheet(columns, doctoral))) == {"added": 1}
    before = by_level()
    for thesis in (THESES[0], doctoral):
        assert counts(load(sheet(f"{columns} 关键词", thesis | {"关键词": "热核"}))) == {"updated": 1}
    assert (by_level(), len(served())) == (before, 2)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"题名": f"{HEAT}（上）"}, {"题名": f"{HEAT}（下）"}),
        ({}, {"题名": "一个完全不同的题目"}),
        ({}, {"作者": "欧阳修文"}),
        ({}, {"题名": f"{HEAT}研究", "作者": "张名远"}),
        ({}, {"学位授予单位": "另一所大学"}),
    ],
)
def test_where_it_cannot_be_told_both_are_kept_and_named(load, served, first, second):
    columns = f"{PLAIN} 学位授予单位"
    load(sheet(columns, THESES[0] | first))
    [stored] = served()
    result = load(sheet(columns, THESES[0] | second))
    assert counts(result) == {"added": 1}
    [notice] = notices(result, "possible copy")
    assert f"line 2 may be a version of {stored['identifier']}" in notice
    assert stored in served()


def test_a_row_with_two_equally_good_matches_overwrites_neither(load):
    load(sheet(BARE, THESES[0] | {"题名": TYPO}, THESES[0] | {"题名": "黎曼流形上的热盒估计"}))
    result = load(sheet(BARE, THESES[0]))
    assert (counts(result), len(notices(result, "possible copy"))) == ({"added": 1}, 1)


def test_namesakes_and_shared_titles_are_other_theses(load):
    load(sheet(PLAIN))
    result = load(
        sheet(PLAIN, THESES[1] | {"作者": "张明远", "题名": "量子点发光"}, THESES[2] | {"题名": HEAT, "作者": "张明近"})
    )
    assert counts(result) == {"added": 2}


def test_rows_that_differ_only_in_markup_are_one_record(oaihub, load, file):
    rows = sheet(BARE, THESES[2] | {"题名": f"<b>{BRIDGES}</b>"}, THESES[2])
    assert len({line["source_identifier"] for line in lines_of(oaihub("convert", file(rows), "--to", "jsonl"))}) == 1
    assert counts(load(rows)) == {"added": 1, "unchanged": 1}


def test_a_crowd_of_rows_by_one_author_is_matched_row_by_row(load, identifiers):
    theses = [THESES[0] | {"题名": f"第{number}类问题的研究"} for number in range(60)]
    load(sheet(BARE, *theses))
    before = identifiers()
    assert counts(load(sheet(PLAIN, *theses[::-1]))) == {"updated": 60}
    assert identifiers() == before


@pytest.mark.parametrize("name", ["csv", "jsonl"])
def test_an_export_from_before_a_change_of_key_finds_its_records(oaihub, load, identifiers, key, name):
    load(sheet(PLAIN))
    before, exported = identifiers(), oaihub("export", "--to", name).stdout_bytes
    load(sheet(NUMBERED), *key("学号"))
    assert counts(load(exported)) == {"unchanged": 3}
    assert counts(load(sheet(NUMBERED, *first_with(题名="新的题目")))) == {"updated": 1, "unchanged": 2}
    assert set(identifiers().values()) == set(before.values())


def test_the_key_option_is_kept_beside_the_other_rules(load, file, served):
    rules = file('# Ours.\nkey = "学号"\n[[rule]]\nto = "grantor"\ndefault = "示例大学"\n', "rules.toml")
    load(sheet(f"论文编号 {NUMBERED}"), "--rules", rules)
    load(sheet(f"论文编号 {NUMBERED}"), "--key", "论文编号")
    assert ("T7001", ["示例大学"]) in [(line["source_identifier"], values(line, "grantor")) for line in served()]
    assert "declare the key '论文编号'" in load(sheet(PLAIN), status=1).stderr
    assert counts(load(sheet(PLAIN), "--key", "")) == {"unchanged": 3}


def test_one_student_number_years_later_may_be_another_degree(load):
    columns = f"学号 {BARE} 答辩日期"
    load(sheet(columns, THESES[0]))
    result = load(sheet(columns, THESES[0] | {"答辩日期": "2023-05-20"}))
    assert (counts(result), len(notices(result, "possible copy"))) == ({"added": 1}, 1)


@pytest.mark.parametrize(
    "titles",
    [
        ("Upper face of a glazed bowl from the north kiln", "Lower face of a glazed bowl from the north kiln"),
        ("Bulletin of new library accessions, May 3, 2010", "Bulletin of new library accessions, May 9, 2011"),
    ],
)
def test_one_authors_other_works_may_differ_by_a_word(load, titles):
    for title in titles:
        assert counts(load([["Title", "Author"], [title, "Jane Doe"]])) == {"added": 1}
