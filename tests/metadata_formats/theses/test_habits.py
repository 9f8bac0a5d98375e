"""How repositories really describe theses, in made-up records."""

import pytest

from metadata_formats import Record, Statement, is_thesis, normalise
from tests.metadata_formats.examples import harvested, record, thesis, write


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("超声检测，相控阵, FPGA,延时", "超声检测/相控阵/FPGA/延时"),
        ("圖形資料庫、並行控制", "圖形資料庫/並行控制"),
        ("Graph Database、Concurrency Control", "Graph Database/Concurrency Control"),
        ("超声检测 相控阵", "超声检测/相控阵"),
        ("超声检测%相控阵|延时", "超声检测/相控阵/延时"),
        ("合成，1,4-丁二醇", "合成/1,4-丁二醇"),
        ("中图分类号：TP391.41, O157.5", "TP391.41/O157.5"),
        *[(one, one) for one in ("N，N-二甲基甲酰胺", "鲁迅,1881-1936", "导航、制导与控制", "《你好，李焕英》")],
        *[(one, one) for one in ("Physics, General", "Web 服务", "5、6号机组")],
    ],
)
def test_keywords_are_split_and_formulas_are_not(sent, expected):
    assert record(subject=sent).values("subject") == expected.split("/")


@pytest.mark.parametrize(
    ("term", "sent", "expected"),
    [
        ("creator", "张三,李四", "张三/李四"),
        ("creator", "Doe, Jane; Roe, Ann", "Doe, Jane/Roe, Ann"),
        ("committeeMember", "WU,FAN、LIN,YU", "WU,FAN/LIN,YU"),
        ("advisor", "张三 教授、李小四副研究员", "张三/李小四"),
        ("advisor", "张三，教授；欧阳小明 副教授 博导", "张三/欧阳小明"),
        ("advisor", "Jane B. Doe and Ann Roe.", "Jane B. Doe/Ann Roe"),
        *[("creator", one, one) for one in ("山田, 太郎", "欧阳,小明", "王, 小明", "Doe, Jane; 1950-", "张教授")],
        *[("advisor", one, one) for one in ("García Pérez, Ana María", "王博士")],
        ("advisor", "Doe, Jane (Physics; Chemistry)", "Doe, Jane"),
        ("contributor", "Jane B. Doe, Ann Roe.", "Jane B. Doe/Ann Roe"),
        ("advisor", "Prof. Dr. Jane Doe (Music)", "Jane Doe"),
        ("advisor", "Dr. Jane Doe; School of Music; Ann Roe", "Jane Doe/Ann Roe"),
        ("committeeMember", "Jane Doe; Example University", "Jane Doe"),
        ("advisor", "张三；示例大学；李四", "张三/李四"),
        ("contributor", "Jane B. Doe, Associate Professor", "Jane B. Doe"),
        ("contributor", "Rural Life and Urban Design", "Rural Life and Urban Design"),
        ("contributor", "导航、制导研究所", "导航、制导研究所"),
    ],
)
def test_names_are_split_and_lose_only_ranks_and_affiliations(term, sent, expected):
    assert record(**{term: sent}).values(term) == expected.split("/")


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("2010/6/1 0:00:00", "2010-06-01"),
        ("2010-06-01 00:00:00.0", "2010-06-01"),
        ("2010年6月1日 下午 03:20:11", "2010-06-01T15:20:11"),
        ("6/25/2010 12:05 AM", "2010-06-25T00:05:00"),
    ],
)
def test_a_time_of_day_does_not_cost_the_date(sent, expected):
    assert record(date=sent).values("date")[-1] == expected


def test_chinese_that_was_read_as_latin_is_repaired():
    assert record(title="纽结理论(I)".encode("gbk").decode("latin-1")).values("title") == ["纽结理论(I)"]
    assert record(title="Þórður ÇÃO ÅÄÖ").values("title") == ["Þórður ÇÃO ÅÄÖ"]


HABITS = {
    "labelled notes": (
        {"type": "thesis", "description": ["学位：工学硕士", "院系专业：信息学院计算机系_计算机应用技术", "学号：1"]},
        {"degreeTitle": "工学硕士", "degreeLevel": "硕士", "organization": "信息学院计算机系"}
        | {"discipline": "工学—计算机科学与技术—计算机应用技术"},
    ),
    "bare notes": (
        {"description": ["碩士", "國立示例大學", "資訊管理研究所", "95356001"]},
        {"degreeLevel": "硕士", "grantor": "國立示例大學", "organization": "國立示例大學資訊管理研究所"},
    ),
    "a class as contributor": (
        {"type": "thesis", "contributor": ["示例大學資訊工程學系博士班", "指導教授：張三 博士"]},
        {"degreeLevel": "博士", "grantor": "示例大學", "advisor": "張三"},
    ),
    "a citation": (
        {"title": "纽结", "identifier": "张三. 纽结[D]. 北京. 中国科学院研究生院. 2010.", "date": "2013"},
        {"grantor": "中国科学院研究生院", "date": "2010/2013"},
    ),
    "a catalogue's note": (
        {"description": "理学博士论文--示例大学数学科学学院,2005"},
        {"degreeTitle": "理学博士", "grantor": "示例大学", "organization": "示例大学数学科学学院", "date": "2005"},
    ),
    "a heading, then labels": (
        {"description": "示例大学硕士学位论文；导师：张三"},
        {"degreeLevel": "硕士", "grantor": "示例大学", "advisor": "张三"},
    ),
    "a faculty as grantor": (
        {"type": "工程硕士学位论文", "grantor": "示例大学（武汉）电子工程学院", "page": "共108页"},
        {"grantor": "示例大学（武汉）", "organization": "示例大学（武汉）电子工程学院", "degreeTitle": "工程硕士"}
        | {"page": "108"},
    ),
    "a title page": (
        {"description": "A thesis submitted to McMaster University for the degree of Doctor of Philosophy in Physics"},
        {"grantor": "McMaster University", "degreeTitle": "Doctor of Philosophy", "degreeLevel": "博士"},
    ),
    "a professor in the note": (
        {"description": "Dissertação apresentada à Universidade do Exemplo, grau de Mestre, com o Prof. Doutor Sá"},
        {"grantor": "Universidade do Exemplo", "degreeLevel": "硕士"},
    ),
    "fields in a note": (
        {"description": "University of Example Ph.D. dissertation. May 2013. Advisor: Jane B. Doe. 1 computer file."},
        {"grantor": "University of Example", "advisor": "Jane B. Doe"},
    ),
    "a field as contributor": (
        {"type": "Thesis", "publisher": "Example University", "contributor": ["Doe, Jane", "Information Sciences"]},
        {"contributor": "Doe, Jane", "organization": "Example University. Information Sciences"},
    ),
    "fields sent as descriptions": (
        {"description": ["Master of Arts", "Food Science Program", "Jane B. Doe", "Open Access"]},
        {"organization": "Food Science Program", "contributor": "Jane B. Doe", "description": "Open Access"},
    ),
    "a whole date in a note": (
        {"description": "Thesis (MS)--Example University, 2009-12-01", "date": "2012-01-05T10:00:00Z"},
        {"grantor": "Example University", "date": "2009/2012-01-05T10:00:00Z"},
    ),
    "a Latin value after a Chinese label": (
        {"type": "Thesis", "description": "培养机构：Universidade do Exemplo: Faculdade de Letras"},
        {"organization": "Universidade do Exemplo: Faculdade de Letras", "description": ""},
    ),
    "a programme as level": (
        {"type": "Thesis", "description": "Magisterský studijní program"},
        {"degreeLevel": "硕士"},
    ),
    "both levels in one word": ({"source": "博碩士論文", "contributor": "資訊系碩博士班"}, {"degreeLevel": ""}),
}


@pytest.mark.parametrize(("sent", "expected"), HABITS.values(), ids=HABITS)
def test_a_common_cataloguing_practice_needs_no_rule(sent, expected):
    found = record(**sent)
    assert is_thesis(found)
    assert {term: "/".join(found.values(term)) for term in expected} == expected
    assert write(harvested(found, "thesis"), "thesis") == write(found, "thesis")


@pytest.mark.parametrize(
    "terms",
    [
        {"title": "纽结新论", "source": "李四. 辫群[D]. 北京: 示例大学, 2010."},
        {"description": "本文基于作者的博士学位论文。"},
        {"description": "张三博士"},
        {"description": "2010年获得工学硕士学位"},
    ],
)
def test_a_mention_of_a_thesis_or_a_degree_does_not_make_a_thesis(terms):
    assert not is_thesis(record(**terms))


@pytest.mark.parametrize(
    ("terms", "title", "others"),
    [
        ({"title": ["On knots", "论纽结", "Knots"]}, "论纽结", ["On knots", "Knots"]),
        ({"title": "On knots", "alternative": "基于 CNN 的纽结"}, "基于 CNN 的纽结", ["On knots"]),
        ({"title": "论纽结 = A study of knots"}, "论纽结", ["A study of knots"]),
        ({"title": "Sugoroku", "alternative": ["双六"], "language": "ja"}, "Sugoroku", None),
        ({"title": "方程 y = ax 的解"}, "方程 y = ax 的解", []),
        ({"title": "On knots", "alternative": ["結び目の研究", "The word 结 in use"]}, "On knots", None),
    ],
)
def test_the_title_is_the_chinese_one_and_all_others_are_alternative(terms, title, others):
    found = thesis(**terms)
    assert found.values("title") == [title]
    assert found.values("alternative") == (terms["alternative"] if others is None else others)


def test_without_a_chinese_title_the_title_is_in_the_language_of_the_text():
    titles = [Statement("title", "Knots", "en"), Statement("title", "Uzly", "cs")]
    found = normalise(Record([*titles, Statement("language", "cze"), Statement("type", "Thesis")]))
    assert (found.values("title"), found.values("alternative")) == (["Uzly"], ["Knots"])


def test_every_thesis_has_the_default_type_and_a_dcmi_type():
    assert record(type="Thesis").values("type")[:3] == ["Thesis", "学位论文", "Text"]
    assert "Text" not in thesis(type=["Thesis", "Sound"]).values("type")


@pytest.mark.parametrize(("text", "date"), [("二O一O年六月", "2010-06"), ("二00八年五月", "2008-05")])
def test_a_cover_may_write_zero_with_another_character(text, date):
    assert thesis(date=text).values("date") == [date]


def test_the_year_of_enrolment_is_not_the_date_of_a_thesis():
    record = thesis(date=["2007级", "2010"])
    assert record.values("date") == ["2010"]
    assert [(problem.kind, problem.value) for problem in record.problems] == [("not a date", "2007级")]


def test_a_type_for_both_levels_makes_a_thesis_of_neither():
    found = record(type="硕博论文")
    assert is_thesis(found)
    assert found.values("degreeLevel") == []
