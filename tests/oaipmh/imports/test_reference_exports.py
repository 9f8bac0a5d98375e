"""Made-up entries, with the habits of CNKI's and Wanfang's exports."""

import pytest

from tests.support.sheets import values

THESES = {
    "CNKI RefWorks": "RT Dissertation/Thesis\nSR 1\nA1张三\nA3 李四;王五\nPB 清华大学\nT1 热核估计\nCL 博士\nYR 2019\n"
    "IS 06\nK1 热核;流形\nAB 第一段。\nCT 图像见第二段。\nDS CNKI\n\n",
    "CNKI NoteExpress": "{Reference Type}: Thesis\n{Title}: 热核估计\n{Author}: 张三\n{Tertiary Author}: 李四;王五\n"
    "{Publisher}: 清华大学\n{Type of Work}: 博士\n{Year}: 2019\n{Keywords}: 热核;;流形\n"
    "{Abstract}: 第一段。\nCT 图像见第二段。\n{Database Provider}: CNKI\n\n\n",
    "Wanfang NoteExpress": "{Reference Type}: Thesis\n{Title}: 热核估计\n{Author}: 张三\n{Tertiary Author}: 李四\n"
    "{Tertiary Author}: 王五\n{Publisher}: 清华大学\n{Type of Work}: 博士\n{Year}: 2019\n{Keywords}: 热核\n"
    "{Keywords}:  流形\n{Abstract}: 第一段。\nCT 图像见第二段。\n{Database Provider}: 北京万方数据股份有限公司\n\n",
    "RIS": "TY  - THES\nAU  - 张三\nA3  - 李四\nA3  - 王五\nTI  - 热核估计\nPB  - 清华大学\nM3  - 博士\n"
    "PY  - 2019///\nKW  - 热核\n流形\nAB  - 第一段。\nCT 图像见第二段。\nER  - \n",
    "EndNote": "%0 Thesis\n%A 张三\n%Y 李四;王五\n%T 热核估计\n%J 清华大学\n%9 博士\n%D 2019\n%K 热核 流形\n"
    "%X 第一段。\nCT 图像见第二段。\n%W CNKI\n\n",
    "CNKI custom text": "SrcDatabase-来源库: 博士\nTitle-题名: 热核估计\nAuthor-作者: 张三;\n"
    "Source-文献来源: 清华大学\n"
    "Teacher-导师: 李四;王五\nYear-年: 2019\nKeyword-关键词: 热核;;流形\nSummary-摘要: 第一段。\nCT 图像见第二段。\n\n",
}
EXPECTED = {
    "creator": ["张三"],
    "advisor": ["李四", "王五"],
    "grantor": ["清华大学"],
    "degreeLevel": ["博士"],
    "date": ["2019"],
    "subject": ["热核", "流形"],
    "abstract": ["第一段。\nCT 图像见第二段。"],
    "bibliographicCitation": [],
}


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "gb18030", "utf-16"])
@pytest.mark.parametrize("name", THESES)
def test_each_export_gives_the_same_thesis(converted, name, codec):
    text = THESES[name] + THESES[name].replace("热核估计", "谱几何")
    lines = converted(text.replace("\n", "\r\n").encode(codec))
    assert [values(line, "title") for line in lines] == [["热核估计"], ["谱几何"]]
    for line in lines:
        assert {term: values(line, term) for term in EXPECTED} == EXPECTED
        assert "type:thesis" in line["sets"]
        assert not line["problems"]


def test_an_article_keeps_its_journal_and_has_no_advisor(converted):
    [line] = converted(
        "RT Journal Article\nA1 张三;李四;\nA3 王五\nT1 热核\nJF 清华大学学报\nvo 49\nIS 12\nOP 7-12\nSN 1000-0054\n"
    )
    assert values(line, "bibliographicCitation", "page") == ["7-12", "清华大学学报, 49(12)"]
    assert values(line, "contributor", "source") == ["王五", "清华大学学报", "1000-0054"]
    assert not line["sets"]


@pytest.mark.parametrize("text", ["TY  - THES\nTI  - Knots\nVL  - Ph.D.\nER  -\n", "%0 Thesis\n%T Knots\n%V Ph.D.\n"])
def test_the_volume_of_a_thesis_may_be_its_degree(converted, text):
    [line] = converted(text)
    assert values(line, "degreeTitle", "degreeLevel") == ["Ph.D.", "博士"]


@pytest.mark.parametrize(
    ("title", "term"), [("Physics", "organization"), ("Example Dissertations and Theses", "source")]
)
def test_the_secondary_title_of_a_thesis_is_its_department_or_its_database(converted, title, term):
    [line] = converted(f"TY  - THES\nTI  - Knots\nT2  - {title}\nER  -\n")
    assert values(line, term) == values(line, "organization", "source") == [title]


def test_a_damaged_first_line_does_not_join_two_ris_entries(converted):
    lines = converted("TY  - JOUR\nTI  - One\nER  -\n\nTI  - Two\nER  -\n")
    assert [values(line, "title") for line in lines] == [["One"], ["Two"]]


def test_a_secrecy_note_withholds(load, served):
    load(THESES["RIS"].replace("ER ", "N1  - 密级：机密\nER ") + THESES["RIS"].replace("热核估计", "谱几何"))
    assert [values(line, "title") for line in served()] == [["谱几何"]]


def test_a_sentence_of_an_abstract_may_begin_like_a_tag(converted):
    [line] = converted(THESES["CNKI RefWorks"].replace("CT 图像见第二段。", "AD 患者较多。\nA1型较少。"))
    assert values(line, "creator", "organization", "abstract") == ["张三", "第一段。\nAD 患者较多。\nA1型较少。"]


def test_a_title_after_the_abstract_may_end_like_a_sentence(converted):
    [line] = converted("RT Dissertation/Thesis\nAB 摘要。\nT1 何以为家？\n")
    assert values(line, "title") == ["何以为家？"]


def test_a_keyword_on_a_line_of_its_own_keeps_its_commas(converted):
    [line] = converted("TY  - THES\nTI  - Knots\nKW  - Tait, Peter, 1831-1901\nKW  - Braids\nER  -\n")
    assert values(line, "subject") == ["Tait, Peter, 1831-1901", "Braids"]


def test_custom_text_of_cnki_may_leave_out_the_database(converted):
    lines = converted("Author-作者: 张三\nTitle-题名: 甲\n\nAuthor-作者: 王五\nTitle-题名: 乙\n")
    assert [values(line, "title", "creator") for line in lines] == [["甲", "张三"], ["乙", "王五"]]
