import pytest

from metadata_formats import Record, Statement, normalise, set_name, sets_of
from metadata_formats.disciplines import tree
from metadata_formats.disciplines.concordance import CATALOGUE_2022, ISCED, fields
from metadata_formats.vocabularies import table
from tests.metadata_formats.disciplines.test_assignment import thesis
from tests.metadata_formats.examples import harvested, rows


def other_tree_sets(record):
    return [spec for spec in sets_of(record) if spec.startswith((CATALOGUE_2022, ISCED))]


def within(scheme, record):
    return " ".join(spec.rpartition(":")[2] for spec in other_tree_sets(record) if spec.startswith(scheme))


@pytest.mark.parametrize(
    ("discipline", "degree", "expected"),
    [
        ("计算机技术", "电子信息硕士", "0854"),
        ("计算机技术", "工程硕士", "0854"),
        ("085404 计算机技术", [], "0854"),
        ("085901 土木工程", [], "0859"),
        (["土木工程", "085901"], [], "0859"),
        ("土木工程", "工程硕士", "0859"),
        ("土木工程（专业学位）", [], "0859"),
        ("土木工程专业硕士", "工学硕士", "0814"),
        ("土木工程", "工学硕士", "0814"),
        ("船舶与海洋工程", "土木水利硕士专业学位", "0859"),
        ("数学", "教育硕士", "0451"),
        ("音乐学", "艺术学硕士", "1301"),
        ("音乐", "艺术硕士", "1352"),
        ("军队政治工作学", [], "1106"),
        ("090707", [], "0910"),
        ("工学", [], "08"),
        ("其他", [], ""),
    ],
)
def test_a_programme_has_one_set_in_the_2022_catalogue(discipline, degree, expected):
    found = thesis(discipline=discipline, degreeTitle=degree)
    assert within(CATALOGUE_2022, found) == expected
    assert other_tree_sets(harvested(found, "thesis")) == other_tree_sets(found)


@pytest.mark.parametrize(
    ("discipline", "expected"),
    [
        (["土木工程", "085901"], "0859"),
        ("085901;土木工程", "0859"),
        (["085404", "计算机科学与技术"], "0854"),
        (["0814 土木工程", "085901"], "0814 0859"),
        (["化学", "085901"], "0703 0859"),
    ],
)
def test_a_name_beside_its_professional_code_gives_one_set_in_the_2011_catalogue_too(discipline, expected):
    record = thesis(discipline=discipline)
    assert " ".join(spec[-4:] for spec in sets_of(record) if spec.startswith("discipline:")) == expected
    assert sets_of(harvested(record, "thesis")) == sets_of(record)


@pytest.mark.parametrize(
    ("discipline", "expected"),
    [("人文地理学", "0314"), ("生物学", "051"), ("085404 计算机技术", "061"), ("工学", "07"), ("地理学", "")],
)
def test_isced_goes_as_deep_as_is_sure(discipline, expected):
    assert within(ISCED, thesis(discipline=discipline)) == expected


def test_the_sets_have_their_paths_and_names():
    specs = other_tree_sets(thesis(discipline="有机化学"))
    assert specs == ["discipline2022:07:0703", "isced:05:053:0531"]
    assert list(map(set_name, specs)) == ["理学—化学 / Chemistry", "化学 / Chemistry"]
    assert set_name("discipline2022:12:1205") == "管理学—信息资源管理 / Information Resources Management"
    assert set_name("discipline:07:0701:070101") == "理学—数学—基础数学 / Pure Mathematics"


def test_only_a_thesis_has_them():
    assert other_tree_sets(normalise(Record([Statement("type", "Article"), Statement("discipline", "数学")]))) == []


def test_every_discipline_is_in_the_2022_catalogue_and_every_set_has_a_name():
    for code in tree():
        record = Record([Statement("type", "学位论文", code="thesis"), Statement("discipline", "", code=code)])
        assert len(within(CATALOGUE_2022, record).split()) == 1
        for path in (spec.split(":") for spec in other_tree_sets(record)):
            assert all(" / " in set_name(":".join(path[:depth])) for depth in range(1, len(path) + 1))


def test_the_concordance_has_only_codes_that_exist():
    for row in table("discipline-concordance"):
        assert row["code"] in tree()
        assert {row["2022"], row["professional"]} <= {"", *fields(CATALOGUE_2022)}
        assert row["isced"] in {"", "-", *fields(ISCED)}


def test_the_2022_names_are_the_official_ones(shared):
    official = (row for row in rows(shared / "vocabularies/disciplines.tsv") if row["edition"] == "2022")
    assert {code: each.name for code, each in fields(CATALOGUE_2022).items()} == {
        row["code"]: row["name_zh"] for row in official
    }
