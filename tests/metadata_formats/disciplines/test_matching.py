import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.disciplines import outcomes, rates
from metadata_formats import match_discipline
from metadata_formats.disciplines import by_code, explain, explain_unit, suggest, text_key, tree
from metadata_formats.disciplines.catalogues import self_set_parents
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
        ("理学 0701", "0701"),
        ("基础数学专业硕士", "070101"),
        ("计 算 机", "0812"),
        ("产业经济", "020205"),
        ("机械设计及其理论", "080203"),
        ("内科学（心血管病）", "100201"),
        ("企业管理（金融学）", "120202"),
        ("工程（项目管理）", "085239"),
        ("软件工程领域工程", "085212"),
        ("工商管理（MBA）", "1251"),
        ("学科教学·语文", "045103"),
        ("法律硕士（非法学）", "035101"),
        ("法学硕士", "03"),
        ("085404 计算机技术", "0854"),
        ("0812Z1 信息安全", "0812"),
        ("080703 通信工程", "0810"),
        ("2010级 化学", "0703"),
        ("合成生物工程", "0836"),
        ("物理学；生物材料", "0702"),
        ("马克思主义中国话研究", "030503"),
        ("储氢材料", "0805"),
        ("中医脑病学", "1005"),
        ("野生动植物保护", "090705"),
        ("交通信息工程", "082302"),
        ("航空医学", "1009"),
        ("量子力学", "0702"),
        ("学科英语", "045108"),
        ("公共管理硕士", "1252"),
        ("公共管理", "1204"),
        ("化學工程學系", "0817"),
        ("Dept. of Chemistry.", "0703"),
        ("Department of Physics, National Example Normal University", "0702"),
        ("Design", "1305"),
        ("Physics Department", "0702"),
        ("Organic Chemistry", "070303"),
        ("Theoretical Chemistry", "0703"),
        ("Engineering, Mechanical", "0802"),
        ("Master of Science in Computer Science", "0812"),
        ("Ph.D. in Physics", "0702"),
        ("Master of Laws", "0301"),
        ("History", "06"),
        ("Civil & Environmental Engineering", "0814 0830"),
        ("Chemistry and Chemical Engineering", "0703 0817"),
        ("Science and Mathematics Education", "0401"),
        ("Nuclear Science and Engineering", "0827"),
        ("Medicine and Dentistry", "10"),
        ("Polish Language and Literature", "0502"),
        ("Veterinary Pathology", "0906"),
        ("French History", "0603"),
        ("Software Architecture", "0835"),
        ("Example University. Faculty of Science. Department of Zoology.", "071002"),
        ("Faculty of Law, Department of Riddles", "0301"),
    ],
)
def test_a_discipline_is_placed(text, expected):
    assert codes(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "",
        "其他",
        "2011",
        "9999",
        "12 班",
        "Room 0701",
        "Faculty of Arts",
        "北京化工大学",
        "哲学博士",
        "硕士",
        "岩土材料",
        "茶文化学",
        "电网规划与管理",
        "Doctor of Philosophy",
        "Master of Science",
        "Master of Fine Arts",
        "Graduate School",
        "Human Ecology",
        "Example Institute of Technology",
        "Riddles, Puzzles and Geology",
        "数学" * 200,
    ],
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


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("國立臺灣大學資訊工程學研究所", "0812"),
        ("企業管理學系碩士在職專班", "1202"),
        ("清华大学理学院化学系", "0703"),
        ("材料工程系", "0805"),
        ("化学化工学院", "0703 0817"),
        ("国际关系学院", "0302"),
        ("医学院", "10"),
        ("化学系硕士论文", "0703"),
        ("北京石油化工学院", ""),
        ("经济与管理学院", ""),
        ("研究生院", ""),
        ("图书馆", ""),
    ],
)
def test_a_chinese_department_gives_no_more_than_an_academic_first_level(text, expected):
    assert " ".join(match.discipline.code for match in explain_unit(text)) == expected


def test_every_name_in_use_is_placed_unless_universities_disagree_on_it(shared):
    for file, column in (("names-in-use", "string"), ("second-level-2024", "name_zh")):
        names = {row[column] for row in rows(shared / f"vocabularies/discipline-{file}.tsv")}
        unplaced = {name.partition("(")[0] for name in names if not codes(name)}
        assert {name for name in unplaced if len(self_set_parents(name)) < 2} == set()


def test_every_alias_code_leads_home(shared):
    for row in rows(shared / "vocabularies/discipline-alias-codes.tsv"):
        # Design has two homes, and its alias code the older one.
        assert codes(row["alias_code"]) == row["home_code"] or row["alias_code"] == "0872"


@pytest.mark.parametrize("part", ["tuning", "held-out"])
@pytest.mark.parametrize(
    ("language", "rate", "least"),
    [
        ("zh", "placed records", 0.99),
        ("zh", "placed strings", 0.92),
        ("zh", "right strings", 0.97),
        ("en", "placed records", 0.90),
        ("en", "right records", 0.95),
    ],
)
def test_real_strings_are_placed_and_rightly(shared, part, language, rate, least):
    count, total = rates(outcomes(shared / f"cases/disciplines-{language}.tsv", part))[rate]
    assert count / total >= least


PIECES = [*"()（）;,./-—·、 &:0学系与\n\0", "0701", "化学", "学院", "大学", "硕士", " and ", " of ", "Dept.", "Science"]


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8).map("".join))
def test_any_text_gives_places_of_which_none_holds_another(text):
    for matches in (explain(text), explain_unit(text)):
        found = [match.discipline for match in matches]
        assert sum(one.contains(other) for one in found for other in found) == len(found)
    assert len(suggest(text)) <= 3


@pytest.mark.parametrize("code", ["0812", " 812", "0775", "０８１２", "discipline:08:0812", "0812Z1"])
def test_a_code_is_checked_in_any_usual_form(code):
    assert by_code(code).code == "0812"


@pytest.mark.parametrize("code", ["", "9999", "8", "化学", "0812 化学", "discipline:"])
def test_what_is_no_code_is_refused(code):
    assert by_code(code) is None


def test_settled_texts_are_compared_loosely():
    assert text_key("Dept. of Art & Design") == text_key("dept of art and design")
    assert text_key("光電（材料）") == text_key("光电 材料")
    assert text_key("@@") != text_key("??")


@pytest.mark.parametrize(("text", "code"), [("混合动力", "0807"), ("Department of Forest Riddles", "0907")])
def test_likely_places_are_suggested(text, code):
    assert code in [found.code for found in suggest(text)]


def test_nothing_is_suggested_for_a_text_like_no_name():
    assert suggest("其他") == []
