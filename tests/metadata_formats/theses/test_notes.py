import pytest

from metadata_formats import is_thesis, normalise
from tests.metadata_formats.examples import harvested, record, write

SCHOOLS = [
    "Northtown School of Economics",
    "Northland Institute of Mining and Technology",
    "School of Northern Studies",
]


@pytest.mark.parametrize("name", SCHOOLS)
def test_a_school_in_the_place_of_the_university_is_the_grantor(name):
    found = record(description=f"Thesis (Ph. D.)--{name}, 1990.", publisher=name)
    assert (found.values("grantor"), found.values("organization")) == ([name], [])
    assert write(normalise(found), "thesis") == write(harvested(found, "thesis"), "thesis") == write(found, "thesis")


@pytest.mark.parametrize(
    "note", [*(f"Thesis (Ph. D.)--{name}, 1990." for name in SCHOOLS), "硕士论文--外交学院, 2019", "外交学院硕士论文"]
)
def test_the_name_of_the_grantor_gives_no_discipline(note):
    found = record(description=note)
    assert found.all("discipline") == harvested(found, "thesis").all("discipline") == []
    assert not found.problems


def test_a_department_of_a_school_that_grants_degrees_is_the_organization():
    found = record(description="Thesis (Ph. D.)--Northtown School of Economics, Dept. of Statistics, 1990.")
    assert found.values("grantor") == ["Northtown School of Economics"]
    assert found.values("organization") == ["Northtown School of Economics. Dept. of Statistics"]


@pytest.mark.parametrize(
    ("place", "terms"),
    [
        ("School of Chemistry", {"publisher": "North University"}),
        ("Doe School of Chemistry", {"grantor": "North University"}),
    ],
)
def test_a_school_is_a_unit_where_the_record_names_its_university(place, terms):
    found = record(description=f"Thesis (Ph. D.)--{place}, 1990.", **terms)
    assert (found.values("grantor"), found.values("organization")) == (
        ["North University"],
        [f"North University. {place}"],
    )


def test_a_department_alone_is_not_the_grantor():
    assert record(description="Thesis (Ph. D.)--Dept. of Chemistry, 1990.").values("grantor") == []


@pytest.mark.parametrize(
    ("note", "expected"),
    [
        (
            "硕士论文--示例大学数学科学学院, 基础数学, 2019",
            ["理学—数学—基础数学", "示例大学", "示例大学数学科学学院", "2019"],
        ),
        ("博士论文 : 基础数学 : 示例大学 : 2019", ["理学—数学—基础数学", "示例大学", "2019"]),
        ("博士学位论文，示例大学，2019", ["示例大学", "2019"]),
        ("硕士论文--示例大学, 北京, 2019", ["示例大学", "2019"]),
        ("黄山学院硕士论文，2019", ["黄山学院", "2019"]),
        ("硕士论文，2019", ["2019"]),
    ],
)
def test_a_chinese_note_is_split_into_its_parts(note, expected):
    found = record(description=note)
    assert found.values("discipline", "grantor", "organization", "date") == expected
    assert not found.all("degreeTitle")


@pytest.mark.parametrize("note", ["本书为作者博士论文--示例大学, 2005", "学位论文(博士后)--示例大学, 2005"])
def test_a_book_or_a_postdoctoral_report_is_not_a_thesis(note):
    assert not is_thesis(record(description=note))
