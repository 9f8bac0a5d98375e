import json

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from oaipmh import search
from oaipmh.search.indexer import catch_up
from oaipmh.settings import Catalogue
from tests.support.repository import dc
from tests.support.shelf import full, thesis

RECORDS = {
    "north/1": thesis("基于深度学习的图像识别研究", "张伟", "2020", "计算机应用技术", contributor="导师：欧阳明"),
    "north/2": thesis("臺灣經濟發展與維生素C產業", "陳怡君", "2015", subject="深度学习", type="博士学位论文"),
    "north/3": thesis(
        "Neural Networks for Étude Studies", "Müller, Søren", "2018", "数学", publisher="University of Oslo"
    ),
    "south/1": thesis("学习深度的测量", "王　芳", [], description="摘要里才有石墨烯"),
    "south/2": dc(title="A survey of networks, neural or not", type="Article", date="2021"),
}


@pytest.mark.usefixtures("database")
def test_what_is_typed_finds_what_is_meant(shelf):
    shelf.put(RECORDS)
    expected = {
        "图像": ["north/1"],
        "圖像 識別": ["north/1"],
        "经济": ["north/2"],
        "究": ["north/1"],
        "芳": ["south/1"],
        "王芳": ["south/1"],
        '"王 芳"': ["south/1"],
        "陈": ["north/2"],
        "欧阳明": ["north/1"],
        "深度学习": ["north/1", "north/2"],
        "维生素c": ["north/2"],
        "“维生素C产”": ["north/2"],
        "ＮＥＵＲＡＬ network": ["south/2", "north/3"],
        '"neural network"': ["north/3"],
        "etude study soren muller": ["north/3"],
        "oslo": ["north/3"],
        "计算机": ["north/1"],
        "图像 经济": [],
        "图识": [],
        "石墨烯": [],
        "neural OR 图像": [],
        "???": [],
    }
    assert {typed: shelf.find(typed) for typed in expected} == expected


@pytest.mark.usefixtures("database")
def test_title_matches_come_first_then_the_newest_and_last_the_undated(shelf):
    shelf.put(RECORDS | {"south/3": thesis("其他", date="2024", subject="深度")})
    assert shelf.find("深度") == ["north/1", "south/1", "south/3", "north/2"]


@pytest.mark.usefixtures("database")
def test_filters_narrow_with_or_without_words(shelf):
    shelf.put(RECORDS)
    assert (len(shelf.find()), len(shelf.find(level="any"))) == (5, 4)
    assert shelf.find(discipline="08") == shelf.find(discipline="discipline:08:0812") == ["north/1"]
    assert shelf.find(discipline="数学") == shelf.find(discipline="701") == ["north/3"]
    assert shelf.find("深度", level="博士") == shelf.find(level="doctoral") == ["north/2"]
    assert shelf.find("深度", source="south", discipline="unclassified") == ["south/1"]
    assert shelf.find(year="2018") == ["north/3"]
    assert shelf.find(year="2018-2020") == shelf.find(year="２０２０－２０１８") == ["north/1", "north/3"]
    assert shelf.find(year="2021-") == ["south/2"]
    assert shelf.find(year="-2017") == ["north/2"]


@pytest.mark.usefixtures("database")
def test_any_text_is_a_query(shelf):
    shelf.put(RECORDS)

    @settings(max_examples=30, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
    @given(st.text(st.characters() | st.sampled_from("\"'*:^()&|!<->\\%_ 图像")))
    @example("\0\ud800 NEAR(a b) title: AND")
    @example("图" * 100_000)
    def narrows(typed):
        assert set(shelf.find(f"图像 {typed}")) <= {"north/1"}

    narrows()


@pytest.mark.usefixtures("database")
def test_an_enormous_record_is_indexed(shelf):
    han = "".join(map(chr, range(0x4E00, 0x9FA0)))
    shelf.put({"north/1": thesis(f"giant {'x' * 3000} {han}", subject=han, publisher=f"{han}大学")})
    assert shelf.find("giant") == ["north/1"]


def test_chinese_words_typed_without_spaces_are_parted_when_nothing_else_matches(shelf):
    shelf.put(RECORDS)
    assert shelf.results("深度学习").instead is None
    assert (shelf.find("深度学习图像识别"), shelf.results("图像欧阳明").instead) == (["north/1"], "图像 欧阳明")
    assert shelf.results('"深度学习图像识别"') == shelf.results("深度学习量子计算") == ([], 0, True, None)


def test_abstracts_are_searched_by_a_setting(shelf):
    shelf.put(RECORDS)
    for abstracts, found in ((True, ["south/1"]), (False, [])):
        shelf.store.settings.catalogue = Catalogue(abstracts=abstracts)
        catch_up(shelf.store)
        assert shelf.find("石墨烯") == found
        assert shelf.counts()["theses"] == 4


def test_pages_neither_skip_nor_repeat_beyond_what_is_counted(shelf, monkeypatch):
    monkeypatch.setattr(search, "COUNT_LIMIT", 4)
    shelf.put({f"{source}/{n}": thesis(f"催化 {n}") for n in range(11) for source in ("north", "south", "west")})
    assert shelf.results("催化", limit=3)[1:3] == (4, False)
    assert shelf.results("催化", skip=9, limit=3)[1:3] == (11, True)
    pages = [shelf.find("催化", skip=skip, limit=3) for skip in range(0, 12, 3)]
    assert [hit for page in pages for hit in page] == [f"north/{n} south/{n} west/{n}" for n in range(11)]


def test_the_command_catches_up_first(shelf, oaihub):
    shelf.put(RECORDS, index=False)
    assert oaihub("search", "图像").stdout == f"基于深度学习的图像识别研究 | 张伟 | 2020\n  {full('north/1')}\n"
    (hit,) = json.loads(oaihub("search", "深度", "--level", "doctoral", "--json").stdout)
    assert (hit["identifier"], hit["year"], hit["creators"]) == (full("north/2"), 2015, ["陳怡君"])
    assert "1 of 5" in oaihub("search", "--limit", 1).stderr
    assert "Nothing matches" in oaihub("search", "量子").stderr


@pytest.mark.parametrize(
    ("option", "remedy"),
    [("--year", "2015-2020"), ("--level", "doctoral"), ("--discipline", "0701"), ("--source", "source list")],
)
def test_a_wrong_filter_is_explained(oaihub, option, remedy):
    assert remedy in oaihub("search", option, "xyzzy", status=2).stderr
