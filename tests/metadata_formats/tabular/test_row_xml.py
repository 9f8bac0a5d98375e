import pytest
from lxml import etree

from metadata_formats import crosswalk, is_thesis, is_withheld, normalise, sets_of
from metadata_formats.secrecy.records import may_be_level
from metadata_formats.tabular import TableRow
from metadata_formats.tabular.headings import meaning_of
from metadata_formats.tabular.row_xml import row_xml
from metadata_formats.terms import TERMS


def read(cells):
    return crosswalk(etree.fromstring(row_xml(TableRow("line 2", list(cells.items())))))


@pytest.mark.parametrize(
    ("heading", "term", "lang"),
    [
        ("论文题目", "title", None),
        ("論文名稱(中文)", "title", "zh"),
        ("英文题名", "alternative", "en"),
        ("*作者姓名（必填）", "creator", None),
        ("导师 2", "advisor", None),
        ("专业名称", "discipline", None),
        ("答辩日期(yyyy-mm-dd)", "defenseDate", None),
        ("授学位时间", "granted", None),
        ("学位授予年", "granted", None),
        ("论文答辩年月", "defenseDate", None),
        ("出版年份", "issued", None),
        ("年度", "date", None),
        ("毕业设计（论文）题目", "title", None),
        ("所属院系", "organization", None),
        ("导师二", "advisor", None),
        ("Summary-摘要", "abstract", None),
        ("DOI-DOI", "identifier", None),
        ("作者 (Author)", "creator", None),
        ("keyword_eng", "subject", "en"),
        ("Thesis Title", "title", None),
        ("Title of Dissertation", "title", None),
        ("博士生姓名", "creator", None),
        ("专业代码及名称", "discipline", None),
        ("导师姓名及职称", "advisor", None),
        ("授位时间", "granted", None),
        ("dc.contributor.advisor[en_US]", "advisor", "en_US"),
        ("thesis.degree.name", "degreeTitle", None),
    ],
)
def test_a_heading_is_recognised_however_it_is_spelt(heading, term, lang):
    assert (meaning_of(heading).term, meaning_of(heading).lang) == (term, lang)


@pytest.mark.parametrize(
    "heading",
    ["导师职称", "导师(职称)", "作者邮箱", "学号", "入学年月", "出生日期", "dc.date.accessioned", "Author ID"],
)
def test_a_heading_that_only_contains_a_known_one_is_unknown(heading):
    assert meaning_of(heading) is None


def test_the_name_of_every_term_is_its_heading():
    assert [name for name in TERMS if meaning_of(name).term != name] == []


@pytest.mark.parametrize(
    ("heading", "text"), [("密度", "3"), ("Secretary", "Doe"), ("公开号", "CN1"), ("状态", "公开")]
)
def test_an_ordinary_column_does_not_look_secret(heading, text):
    assert not may_be_level(heading, text)


@pytest.mark.parametrize(
    ("heading", "text", "term", "expected"),
    [
        ("作者", "张三、李四,王五;", "creator", ["张三", "李四", "王五"]),
        ("导师", "李四,教授", "advisor", ["李四"]),
        ("导师", "李四（教授）/王五（高工）", "advisor", ["李四", "王五"]),
        ("导师", "李四光 王五一", "advisor", ["李四光", "王五一"]),
        ("导师", "山田 太郎", "advisor", ["山田 太郎"]),
        ("导师", "田中 武志", "advisor", ["田中 武志"]),
        ("导师", "李四，清华大学", "advisor", ["李四"]),
        ("Advisor", "Ann Lee; Example University", "advisor", ["Ann Lee"]),
        ("Advisor", "Ann Lee / Bo Wu", "advisor", ["Ann Lee", "Bo Wu"]),
        ("dc.contributor.author", "Doe, Jane::5f1c-77::600||Roe, R.", "creator", ["Doe, Jane", "Roe, R."]),
        ("dc.subject[en]", "Women, Black", "subject", ["Women, Black"]),
        ("dc.description.abstract", "One.||Two.", "abstract", ["One.", "Two."]),
        ("dc.description.abstract", "If ||x|| is small.", "abstract", ["If ||x|| is small."]),
        ("学生类别", "全日制硕士", "degreeLevel", ["硕士"]),
        ("日期", "1080524", "date", ["2019-05-24", "民国108年05月24日"]),
        ("日期", "190524", "date", []),
        ("作者", "Doe, Jane; Roe, R.", "creator", ["Doe, Jane", "Roe, R."]),
        ("关键词", "2,4-D,除草剂(甲,乙)", "subject", ["2,4-D", "除草剂(甲,乙)"]),
        ("关键词", "文献管理 学术书签 Web 2.0", "subject", ["文献管理", "学术书签", "Web 2.0"]),
        ("Keywords", "heat kernel", "subject", ["heat kernel"]),
        ("日期", "108/06/30", "date", ["2019-06-30", "民国108年06/30"]),
        ("年份", "2019.0", "date", ["2019"]),
        ("日期", "Jun-19", "date", ["2019-06"]),
        ("日期", "1-Jun-98", "date", ["1998-06-01"]),
        ("日期", "43609.625", "date", ["2019-05-24"]),
        ("日期", "2019年6月1日 星期六", "date", ["2019-06-01"]),
        ("日期", "2019.1", "date", ["2019"]),
        ("日期", "2019.10", "date", ["2019-10"]),
        ("日期", "2019.1.5", "date", ["2019-01-05"]),
        ("日期", "1900/1/0", "date", []),
        ("摘要", "一\x0b二 <b & c", "abstract", ["一 二 <b & c"]),
        ("学位级别", "硕", "degreeLevel", ["硕士"]),
        ("English title", "Heat", "title", ["Heat"]),
    ],
)
def test_a_cell_gives_its_values(heading, text, term, expected):
    assert read({heading: text}).values(term) == expected


@pytest.mark.parametrize(
    ("cells", "author"),
    [
        ({"Middle Name": "B.", "First Name": "Jane", "Last Name": "Doe"}, "Doe, Jane B."),
        ({"Name": "Jane Doe"}, "Jane Doe"),
        ({"Name": "knots.pdf", "Author": "Jane Doe"}, "Jane Doe"),
        ({"author1_fname": "三", "author1_lname": "张"}, "张三"),
        ({"Author": "Jane Doe", "Last Name": "Doe"}, "Jane Doe"),
    ],
)
def test_the_parts_of_a_name_are_one_author(cells, author):
    assert read({"Title": "Knots", **cells}).values("creator") == [author]


@pytest.mark.parametrize("heading", ["出生日期", "家庭地址", "通訊地址", "护照号", "Date of Birth", "Home Address"])
def test_what_is_private_to_a_student_is_not_listed_among_the_problems(heading):
    problems = read({"题名": "甲", heading: "私事", "评阅人": "王五"}).problems
    assert [problem.value for problem in problems] == ["王五"]


def test_a_kind_of_student_may_be_a_secrecy_level():
    assert is_withheld(read({"题名": "甲", "学生类别": "涉密"}))


def test_an_identity_number_is_left_out_under_any_heading():
    record = read({"题名": "甲", "备注": "11010519491231002X", "编号": "11010519491231002X"})
    assert (record.values("description"), record.problems) == ([], [])


def test_a_kind_of_student_that_names_no_degree_is_not_served():
    assert [each.value for each in read({"题名": "甲", "学生类别": "定向"}).statements] == ["甲"]


def test_a_name_and_a_code_are_one_discipline():
    record = read({"题名": "甲", "学位": "硕士", "专业": "基础数学", "专业代码": "70101"})
    assert len(record.all("discipline")) == 1
    assert "discipline:07:0701:070101" in sets_of(record)


def test_an_advisor_makes_a_thesis_unless_the_row_names_another_type():
    assert is_thesis(read({"题名": "甲", "导师": "李四"}))
    assert not is_thesis(read({"题名": "甲", "导师": "李四", "类型": "期刊"}))
    assert not is_thesis(read({"题名": "甲", "作者": "张三"}))
    assert is_thesis(read({"题名": "甲", "导师": "李四", "论文类型": "调研报告"}))


@pytest.mark.parametrize(
    ("cells", "spec"),
    [
        ({"层次": "本科", "专业代码": "080902"}, "discipline:08"),
        ({"层次": "本科", "专业代码": "080202", "专业": "机械设计制造及其自动化"}, "discipline:08:0802"),
        ({"层次": "本科", "专业": "080902 软件工程"}, "discipline:08:0835"),
        ({"层次": "硕士", "专业代码": "080902"}, "discipline:08:0809:080902"),
    ],
)
def test_the_code_of_an_undergraduate_major_is_of_another_catalogue(cells, spec):
    record = read({"题名": "甲", "导师": "李四", **cells})
    assert sets_of(record)[0] == sets_of(normalise(record))[0] == spec
