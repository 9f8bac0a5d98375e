import pytest

from metadata_formats import FIXED_SETS, set_name, sets_of
from metadata_formats.disciplines import tree
from tests.metadata_formats.examples import harvested, record, thesis


def test_a_doctoral_thesis_in_pure_mathematics():
    found = sets_of(thesis(discipline=["数学", "基础数学"], degreeLevel="博士"))
    assert found == [
        "discipline:07:0701:070101",
        "level:doctoral",
        "type:thesis",
        "discipline2022:07:0701",
        "isced:05:054:0541",
    ]


def test_a_thesis_that_cannot_be_placed_is_unclassified():
    assert sets_of(thesis(discipline="其他", degreeLevel="研究生")) == [
        "discipline:unclassified",
        "type:thesis",
    ]


def test_only_theses_have_a_discipline_and_a_level():
    assert sets_of(record(type="Dataset", discipline="数学", degreeLevel="博士")) == ["type:dataset"]
    assert sets_of(record(type="Article", discipline="数学")) == []


@pytest.mark.parametrize("prefix", ["thesis", "oai_etdms", "oai_dc"])
def test_a_professional_degree_keeps_its_set_downstream(prefix):
    first = thesis(discipline="工商管理", degreeTitle="工商管理硕士专业学位", date="2010")
    assert sets_of(first) == sets_of(harvested(first, prefix))
    assert sets_of(first)[0] == "discipline:12:1251"


def test_every_set_has_a_name_of_its_own_in_both_languages():
    specs = ["discipline", "discipline:unclassified", "level", "type", *FIXED_SETS]
    names = [set_name(spec) for spec in specs + [found.set_spec for found in tree().values()]]
    assert len(set(names)) == len(names)
    assert set_name("openaire") == "OpenAIRE"  # Its guidelines prescribe the name.
    for name in set(names) - {"OpenAIRE"}:
        chinese, english = name.split(" / ")
        assert not chinese.isascii()
        assert english[0].isupper()
