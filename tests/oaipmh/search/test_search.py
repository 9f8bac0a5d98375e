import json

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from oaipmh import takedown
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
        "深度学习": ["north/1", "north/2", "south/1"],
        "“深度学习”": ["north/1", "north/2"],
        "维生素c": ["north/2"],
        "“维生素C产”": ["north/2"],
        "ＮＥＵＲＡＬ network": ["north/3", "south/2"],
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


def test_chinese_typed_without_spaces_finds_its_words_anywhere_and_the_exact_phrase_first(shelf):
    shelf.put(
        {
            "north/1": thesis("图像分割中的卷积神经网络", date="2024"),
            "north/2": thesis("目标检测", date="2001", subject="卷积神经网络图像"),
            "north/3": thesis("卷积码", date="2025", subject=["神经网络", "图像"], contributor="导师：欧阳明"),
            "north/4": thesis("卷积神经网络"),
        }
    )
    assert shelf.find("卷积神经网络图像") == ["north/2", "north/1", "north/3"]
    assert shelf.find('"卷积神经网络图像"') == ["north/2"]
    assert shelf.find("图像欧阳明") == shelf.find("欧阳明的卷积码") == ["north/3"]
    assert shelf.find("卷积神经网络量子") == shelf.find("的的的的的") == []


def test_a_word_of_four_characters_is_kept_whole_once_it_finds_enough(shelf):
    shelf.put({f"north/{n}": thesis(f"催化 {n}", publisher="北京大学") for n in range(20)})
    shelf.put({"south/1": thesis("催化", publisher="北京师范大学")})
    assert (shelf.total("北京大学"), shelf.total("北京 大学")) == (20, 21)


def test_variant_characters_and_english_word_forms_find_each_other(shelf):
    pairs = "座標:坐标 想像:想象 附著:附着 衞星:卫星 身分:身份 乾燥:干燥 裏面:里面 図書:图书 著作:著作 瞭解:了解 "
    pairs += "viruses:virus gases:gas caches:cache analyses:analysis modelling:models children:child"
    pairs = [pair.split(":") for pair in pairs.split()]
    shelf.put(
        {
            f"{side}/{n}": thesis(f"论{pair[n2]}性 {side}")
            for n, pair in enumerate(pairs)
            for n2, side in enumerate("ab")
        }
    )
    for number, pair in enumerate(pairs):
        assert shelf.find(pair[0]) == shelf.find(pair[1]) == [f"a/{number}", f"b/{number}"], pair


def test_results_are_ranked_by_relevance_or_by_year_and_theses_come_first(shelf):
    ranked = [
        thesis("Deep learning", date="2001"),
        thesis("On deep learning", date="2002"),
        thesis("Learning in deep water", date="2003"),
        thesis("Vision", date="2004", subject="deep learning"),
        thesis("Deep sea", date="2005", subject="learning"),
        thesis("Sound", date=[], subject=["deep", "learning"]),
        dc(title="Deep learning", type="Article", date="2024"),
    ]
    shelf.put({f"north/{number}": record for number, record in enumerate(ranked)})
    orders = {"relevance": "0123456", "newest": "4321056", "oldest": "0123456"}
    assert {order: "".join(hit[-1] for hit in shelf.find("deep learning", order=order)) for order in orders} == orders
    assert shelf.find("deep", type="other") == ["north/6"]


def test_a_person_is_found_by_the_whole_name_and_in_one_role(shelf):
    shelf.put(RECORDS | {"west/1": thesis("甲", "欧阳明"), "west/2": thesis("乙", "张伟明")})
    assert (shelf.find(author="张伟"), shelf.find(author="王芳")) == (["north/1"], ["south/1"])
    assert (shelf.find(advisor="歐陽明"), shelf.find(author="欧阳明")) == (["north/1"], ["west/1"])
    assert (shelf.find(author="Soren Muller"), shelf.find(author="Müller")) == (["north/3"], [])


@pytest.mark.usefixtures("database")
def test_copies_are_one_thesis_for_words_and_filters_until_one_is_withheld(shelf):
    same = {"identifier": "hdl:1/7", "date": []}
    shelf.put(
        {
            "north/1": thesis("酵母", discipline="生物学", type="学位论文", subject="发酵", **same),
            "south/1": thesis("酵母", **same | {"date": "2019", "language": "en", "subject": "面包"}),
        }
    )
    both = {"discipline": "0710", "level": "master", "year": "2019", "language": "English"}
    assert shelf.find("发酵 面包", **both) == ["north/1 south/1"]
    assert (shelf.find(discipline="unclassified"), shelf.find(source="south")) == ([], ["south/1 north/1"])
    takedown.suppress(shelf.store, full("north/1"), alone=True)
    for _ in ("before indexing", "after"):
        assert (shelf.total("发酵"), shelf.total(discipline="0710"), shelf.total(source="north")) == (0, 0, 0)
        assert shelf.find("面包", discipline="unclassified", year="2019") == ["south/1"]
        catch_up(shelf.store)


def test_abstracts_are_searched_by_a_setting(shelf):
    shelf.put(RECORDS)
    for abstracts, found in ((True, ["south/1"]), (False, [])):
        shelf.store.settings.catalogue = Catalogue(abstracts=abstracts)
        catch_up(shelf.store)
        assert shelf.find("石墨烯") == found
        assert shelf.counts()["theses"] == 4


def test_pages_neither_skip_nor_repeat(shelf):
    shelf.put({f"{source}/{n}": thesis(f"催化 {n}") for n in range(11) for source in ("north", "south", "west")})
    assert shelf.total("催化") == 11
    pages = [shelf.find("催化", skip=skip, limit=3) for skip in range(0, 12, 3)]
    assert [hit for page in pages for hit in page] == [f"north/{n} south/{n} west/{n}" for n in range(11)]


def test_the_command_catches_up_first(shelf, oaihub):
    shelf.put(RECORDS, index=False)
    assert oaihub("search", "图像").stdout == f"基于深度学习的图像识别研究 | 张伟 | 2020\n  {full('north/1')}\n"
    (hit,) = json.loads(oaihub("search", "深度", "--level", "doctoral", "--json").stdout)
    assert (hit["identifier"], hit["year"], hit["creators"]) == (full("north/2"), 2015, ["陳怡君"])
    assert "1 of 5" in oaihub("search", "--limit", 1).stderr
    assert oaihub("search", "survey").stdout.splitlines()[0].endswith("| 2021 | not a thesis")
    assert oaihub("search", "--type", "thesis", "--to", "ris").stdout.count("TY  - THES") == 4
    assert json.loads(oaihub("search", "深度", "--facets", "--json").stdout)["level"][0] == {
        "value": "master",
        "count": 2,
    }
    assert "Nothing matches" in oaihub("search", "量子").stderr


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ("--year", "2015-2020"),
        ("--level", "doctoral"),
        ("--discipline", "0701"),
        ("--source", "source list"),
        ("--access", "embargoed"),
        ("--language", "chi"),
        ("--type", "dataset"),
    ],
)
def test_a_wrong_filter_is_explained(oaihub, option, remedy):
    assert remedy in oaihub("search", option, "xyzzy", status=2).stderr
