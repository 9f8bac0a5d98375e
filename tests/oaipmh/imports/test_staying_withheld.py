"""A later sheet brings back no record that is withheld."""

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
from tests.support.sheets import counts

OTHERS = {CREEP, BRIDGES}
CORRECTED = "黎曼流形上的热核估计研究"


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["", "/", "-", None])
@pytest.mark.parametrize("change", [{}, {"题名": CORRECTED}, {"学号": "2016319999"}])
def test_only_the_word_public_releases_a_classified_row(oaihub, load, identifiers, cell, change):
    load(sheet(f"{NUMBERED} 密级", *first_with(密级="机密")))
    later = sheet(NUMBERED + ("" if cell is None else " 密级"), *first_with(密级=cell, **change))
    for _ in range(2):
        result = load(later)
        assert not {"added", "rejected"} & set(counts(result))
        assert "line 2 gives no secrecy level" in notices(result, "still withheld")[0]
        oaihub("reprocess", "school")
        assert set(identifiers()) == OTHERS
    assert counts(load(sheet(f"{NUMBERED} 密级", *first_with(密级="公开", **change)))) == {"updated": 1, "unchanged": 2}
    assert len(identifiers()) == 3


def test_a_newly_declared_key_releases_nothing(load, identifiers, key):
    load(sheet(f"{PLAIN} 密级", *first_with(密级="秘密")))
    load(sheet(f"{NUMBERED} 密级"), *key("学号"))
    assert set(identifiers()) == OTHERS


def test_a_classified_row_that_was_deleted_comes_back_classified(load, identifiers):
    load(sheet(f"{NUMBERED} 密级", *first_with(密级="秘密")))
    assert counts(load(sheet(NUMBERED, *THESES[1:]), "--replace"))["deleted"] == 1
    load(sheet(f"{NUMBERED} 密级"))
    assert set(identifiers()) == OTHERS


def test_a_mark_in_a_damaged_row_outlasts_reprocessing_and_a_blank_cell(oaihub, load, identifiers, key):
    load(f"学号,题名,作者,密级\n0012,{HEAT},张明远,公开\n", *key("学号"))
    load(f"学号,题名,作者,密级\n0012,{HEAT},张明远,公开,机密\n", status=1)
    oaihub("reprocess", "school")
    assert identifiers() == {}
    load(f"学号,题名,作者,密级\n0012,{HEAT},张明远,\n")
    assert identifiers() == {}


@pytest.mark.parametrize("level", ["", "公开"])
def test_a_doubtful_row_is_not_released_by_leaving_its_remark_out(load, identifiers, level):
    load(sheet(f"{NUMBERED} 密级 备注", *first_with(密级=level, 备注="暂缓公开")))
    assert set(identifiers()) == OTHERS
    for title in (HEAT, CORRECTED):
        load(sheet(f"{NUMBERED} 密级", *first_with(密级=level, 题名=title)))
        assert set(identifiers()) == OTHERS
    load(sheet(f"{NUMBERED} 密级 备注", *first_with(密级="公开")))
    assert HEAT in identifiers()


def test_a_record_of_an_xml_file_is_not_released_by_losing_its_mark(oaihub, load, identifiers):
    dc = (
        '<dc xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:d="http://purl.org/dc/elements/1.1/">'
        f"<d:title>{HEAT}</d:title><d:creator>张明远</d:creator>{{}}</dc>"
    )
    load(dc.format("<d:rights>机密</d:rights>"))
    assert counts(load(dc.format(""), status=1)) == {"rejected": 1}
    oaihub("reprocess", "school")
    assert identifiers() == {}
    load(dc.format("<d:rights>密级：公开</d:rights>"))
    assert set(identifiers()) == {HEAT}


@pytest.mark.slow
@pytest.mark.parametrize("command", ["suppress", "purge"])
@pytest.mark.parametrize(
    ("before", "after", "change", "declared"),
    [
        (BARE, BARE, {"题名": CORRECTED}, None),
        (PLAIN, PLAIN, {"作者": "张名远"}, None),
        (PLAIN, PLAIN, {"题名": "一个完全不同的题目"}, None),
        (NUMBERED, NUMBERED, {"题名": "一个完全不同的题目"}, None),
        (NUMBERED, NUMBERED, {"学号": "2016319999"}, "学号"),
        (PLAIN, f"{NUMBERED} 学位授予单位", {}, "学号"),
        (NUMBERED, f"论文编号 {PLAIN}", {"题名": CORRECTED}, "论文编号"),
    ],
)
def test_a_suppressed_or_purged_record_stays_out(
    oaihub, load, identifiers, key, command, before, after, change, declared
):
    load(sheet(before))
    oaihub(command, identifiers()[HEAT])
    for _ in range(2):
        load(sheet(after, *first_with(**change)), *key(declared))
        assert set(identifiers()) == OTHERS
    oaihub("verify")


def test_nothing_is_stored_of_a_purged_row_under_a_new_key(oaihub, load, key):
    load(sheet(NUMBERED))
    oaihub("purge", "--source", "school", THESES[0]["学号"])
    assert counts(load(sheet(f"论文编号 {PLAIN}"), *key("论文编号"))) == {"unchanged": 3}
    assert counts(load(sheet(f"论文编号 {PLAIN}", *first_with(题名=CORRECTED)))) == {"unchanged": 3}


def test_a_sheet_may_have_a_suppressed_row_both_as_it_was_and_corrected(oaihub, load, identifiers):
    load(sheet(NUMBERED))
    oaihub("suppress", identifiers()[HEAT])
    result = load(sheet(NUMBERED, *THESES, THESES[0] | {"题名": "一个完全不同的题目"}))
    assert "line 5 may be a version of" in notices(result, "suppressed")[0]
    assert set(identifiers()) == OTHERS


@pytest.mark.parametrize("change", [{}, {"题名": CORRECTED}, {"题名": CORRECTED, "答辩日期": "2020-01-10"}])
def test_a_thesis_that_comes_back_classified_is_taken_out_of_service(load, identifiers, change):
    load(sheet(PLAIN))
    load(sheet(f"{NUMBERED} 学位授予单位 密级", THESES[0] | change | {"密级": "机密"}))
    assert set(identifiers()) == OTHERS


def test_a_classified_doctoral_thesis_leaves_the_masters_thesis_in_service(load, identifiers):
    doctoral = THESES[0] | {"学位": "博士", "答辩日期": "2023-05-20", "密级": "机密"}
    assert counts(load(sheet(f"{NUMBERED} 密级", THESES[0], doctoral))) == {"added": 2}
    assert set(identifiers()) == {HEAT}


@pytest.mark.parametrize("order", [1, -1])
def test_a_damaged_row_with_a_mark_keeps_a_public_row_of_its_key_out(load, identifiers, key, order):
    rows = [f"0012,{HEAT},张明远,公开", f"0012,{HEAT},张明远,公开,机密"][::order]
    load("\n".join(["学号,题名,作者,密级", *rows]), *key("学号"), status=1)
    assert identifiers() == {}


def test_importing_an_export_does_not_delete_a_suppressed_record(oaihub, load, identifiers):
    load(sheet(NUMBERED))
    before = identifiers()
    oaihub("suppress", before[HEAT])
    assert counts(load(oaihub("export", "--to", "jsonl").stdout_bytes)) == {"unchanged": 3}
    oaihub("suppress", before[HEAT], "--undo")
    assert identifiers() == before
