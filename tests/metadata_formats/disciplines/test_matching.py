import pytest

from metadata_formats import match_discipline
from metadata_formats.disciplines import tree
from tests.metadata_formats.examples import rows


def codes(text, **options):
    return " ".join(found.code for found in match_discipline(text, **options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("基础数学", "070101"),
        ("基礎數學", "070101"),
        ("０７０１０１", "070101"),
        ("70101", "070101"),
        ("基础数学（070101）", "070101"),
        ("070101-基础数学", "070101"),
        ("理学", "07"),
        ("理学--数学", "0701"),
        ("理学/数学/基础数学", "070101"),
        ("理学—数学—某个方向", "0701"),
        ("法学—政治学", "0302"),
        ("理学—计算机科学与技术—计算机应用技术", "081203"),
        ("文学—艺术学—音乐学", "1302"),
        ("数学；物理学", "0701 0702"),
        ("数学、物理学", "0701 0702"),
        ("粮食、油脂及植物蛋白工程", "083202"),
        ("0701Z1", "0701"),
        ("077503", "081203"),
        ("0854", "0854"),
        ("集成电路科学与工程", "1401"),
        ("中国古代史", "0602"),
        ("060106", "0602"),
        ("0601", "0601"),
        ("0601 历史学", "06"),
        ("1106 军队政治工作学", "1107"),
        ("0702 化学", "0703"),
        ("生态学", "0713"),
        ("电气工程", "0808"),
        ("085207 电气工程", "085207"),
        ("Dept. of Chemistry.", "0703"),
    ],
)
def test_a_discipline_is_placed(text, expected):
    assert codes(text) == expected


@pytest.mark.parametrize(
    "text",
    ["", "其他", "2011", "9999", "12 班", "Room 0701", "Faculty of Arts"],
)
def test_what_is_uncertain_is_not_placed(text):
    assert codes(text) == ""


def test_a_professional_degree_chooses_the_professional_code():
    assert codes("电气工程", professional=True) == "085207"
    assert codes("基础数学", professional=True) == "070101"


def test_every_code_and_every_path_leads_to_its_own_discipline():
    for code, discipline in tree().items():
        assert codes(code) == code
        if "—" in discipline.name:
            assert codes(discipline.name) == code


def test_every_name_of_every_edition_is_placed(shared):
    names = {row["name_zh"] for row in rows(shared / "vocabularies/disciplines.tsv")}
    assert {name for name in names if not codes(name)} == set()
