import pytest

from tests.metadata_formats.examples import thesis


@pytest.mark.parametrize("name", ["盐城工学院", "黄山学院", "仲恺农业工程学院", "中国美术学院", "東莞理工學院"])
def test_a_college_that_publishes_a_thesis_grants_it(name):
    assert thesis(publisher=name).values("grantor") == [name]
    assert thesis(description=f"学位论文(硕士)--{name},2019").values("grantor") == [name]


@pytest.mark.parametrize(
    "name", ["文学院", "机械工程学院", "電機資訊學院", "中国语言文学学院", "第一临床医学院", "MBA学院"]
)
def test_a_faculty_is_not_the_grantor_however_long_its_name(name):
    record = thesis(publisher=name)
    assert (record.values("grantor"), record.values("organization")) == ([], [name])


def test_a_college_is_split_from_its_faculty():
    record = thesis(grantor="盐城工学院机械工程学院")
    assert record.values("grantor", "organization") == ["盐城工学院", "盐城工学院机械工程学院"]


def test_a_faculty_takes_the_name_of_its_college():
    record = thesis(publisher="盐城工学院", contributor="经济管理学院")
    assert record.values("organization") == ["盐城工学院经济管理学院"]
