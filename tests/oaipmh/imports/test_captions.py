import pytest

from metadata_formats.tabular.header_rows import marks_of_name
from tests.support.sheets import TABLE, html, xlsx

HEADINGS, FIRST, SECOND = "题名,作者,导师\n", "甲研究,张三,李四\n", "乙研究,王五,李四\n"


@pytest.mark.parametrize(
    "note", ["以下为涉密论文", "注：以上论文均为涉密论文", "密级：机密", "保密學位論文：", "以下论文涉密"]
)
def test_a_mark_between_or_below_the_rows_stops_the_import(load, note):
    for rows in (f"{FIRST}{note},,\n{SECOND}", f"{FIRST}{note},,\n"):
        assert "line 3 marks other rows as classified" in load(HEADINGS + rows, status=1).stderr


def test_such_a_note_is_harmless_where_a_column_gives_each_level(load, served):
    load("题名,作者,密级\n甲研究,张三,公开\n乙研究,王五,秘密\n注：密级栏为秘密的是涉密论文,,\n")
    assert len(served()) == 1


def test_it_stops_the_import_where_a_row_leaves_that_column_empty(load):
    result = load("题名,作者,密级\n甲研究,张三,公开\n以下为涉密论文,,\n乙研究,王五,\n", status=1)
    assert "line 3 marks other rows as classified" in result.stderr


@pytest.mark.parametrize(
    "name",
    [
        "2019涉密",
        "保密名单",
        "2019级涉密研究生",
        "学位论文（涉密）",
        "不公开学位论文清单",
        "内部资料 注意保密",
        "Confidential_theses",
        "涉密论文清单（不得外传）",
    ],
)
def test_a_name_or_caption_that_calls_a_list_classified(name):
    assert marks_of_name(name)


@pytest.mark.parametrize(
    "name",
    [
        *(
            "国家保密学院2019届学位论文",
            "商业秘密",
            "保密通信",
            "论文（不含涉密）",
            "不涉密",
            "non-confidential theses",
        ),
        *("Theses classified by year", "说明：请填写公开、内部或秘密", "密级代码"),
        *("清单（不含涉密及不公开论文）", "名单（含个人信息，请注意保密）", "List (confidential theses excluded)"),
        *("清单（已去掉涉密）", "2019_无需保密", "本系统为非涉密系统，严禁上传涉密论文"),
    ],
)
def test_one_that_does_not(name):
    assert not marks_of_name(name)


def test_a_sheet_that_lists_classified_theses_without_their_titles_stops_the_import(load):
    def add(book):
        book.create_sheet("涉密名单").append(["学号", "姓名"])

    assert "the sheet 涉密名单 may tell" in load(xlsx(TABLE, add), status=1).stderr


@pytest.mark.parametrize(
    "content",
    [
        f"保密级别：,2级,\n{HEADINGS}{FIRST}",
        f"涉密學位論文清單,,\n{HEADINGS}{FIRST}",
        f"序号,{HEADINGS}机密,{FIRST}",
        "密级：机密\n\nTY  - THES\nTI  - 甲研究\nER  - \n",
        html(TABLE).replace("<table>", "<h2>机密★10年</h2><table>"),
        html(TABLE).replace("<table>", "<table><caption>涉密论文</caption>"),
        xlsx(TABLE, lambda book: setattr(book.active.oddHeader.right, "text", "机密★10年")),
    ],
    ids=range(7),
)
def test_a_mark_outside_the_fields_withholds(load, served, content):
    load(content)
    assert served() == []


@pytest.mark.parametrize("caption", ["学位论文清单（不含涉密论文）", "注：涉密论文除外", "非涉密论文"])
def test_a_list_that_leaves_classified_theses_out_is_public(load, served, caption):
    load(f"{caption},,\n{HEADINGS}{FIRST}注：{caption},,\n")
    assert len(served()) == 1


@pytest.mark.parametrize(("name", "count"), [("2019涉密论文.csv", 0), ("2019非涉密论文.csv", 1)])
def test_the_name_of_a_file_counts_as_that_of_a_sheet(oaihub, file, served, name, count):
    oaihub("import", file(HEADINGS + FIRST, name), "--source", "school")
    assert len(served()) == count


def test_personal_columns_are_named_but_their_values_are_not_exported(load, served):
    result = load("题名,作者,身份证号,手机,书架\n甲研究,张三,110101199001011234,13800000000,东\n")
    assert "身份证号" in result.stdout
    assert [problem["value"] for problem in served()[0]["problems"]] == ["东"]


def test_the_columns_of_a_dspace_export_mean_what_its_fields_do(converted):
    [line] = converted(
        "dc.title,dc.subject.other,dc.date.awarded,dc.description.provenance[en]\n"
        "甲研究,齿轮||疲劳,2020,Submitted by a@example.org\n"
    )
    values = [statement["value"] for statement in line["statements"] if statement["term"] != "type"]
    assert (values, line["problems"]) == (["甲研究", "齿轮", "疲劳", "2020"], [])
