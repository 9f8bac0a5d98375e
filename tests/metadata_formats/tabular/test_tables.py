"""Which rows of a table are headings, which are records, and which are neither."""

import pytest

from metadata_formats.tabular.csv_reading import read_delimited
from metadata_formats.tabular.header_rows import NoHeadings
from metadata_formats.tabular.headings import term_of
from metadata_formats.tabular.rows_to_entries import read_table


def read(text):
    remarks = []
    return list(read_table(read_delimited(text.splitlines(keepends=True), ()), (), remarks.append)), remarks


def rows(text):
    return [entry.fault or dict(entry.cells) for entry in read(text)[0]]


@pytest.mark.parametrize(
    ("upper", "lower", "headings"),
    [
        ("题目,作者,是否涉密,", ",,是,否", ["题目", "作者", "是否涉密 是", "是否涉密 否"]),
        ("题目,作者,是否涉密,", "题目,作者,是,否", ["题目", "作者", "是否涉密 是", "是否涉密 否"]),
        ("题目,作者,导师,导师", ",,姓名,单位", ["题目", "作者", "导师 姓名", "导师 单位"]),
        ("论文题目,,作者,导师", "中文,英文,,", ["论文题目 中文", "论文题目 英文", "作者", "导师"]),
        ("论文信息,,评阅人,", "题目,关键词,姓名,单位", ["论文 题目", "论文 关键词", "评阅人 姓名", "评阅人 单位"]),
        ("题目,研究生,,导师", ",学号,姓名,", ["题目", "学号", "研究生 姓名", "导师"]),
        ("附件1,,本科毕业论文汇总表,", "题目,作者,导师,专业", ["题目", "作者", "导师", "专业"]),
        ("题目,作者,答辩委员会,", ",,答辩日期,单位", ["题目", "作者", "答辩日期", "答辩委员会 单位"]),
        ("学院：数学学院,,日期：2019,", "题目,作者,导师,专业", ["题目", "作者", "导师", "专业"]),
    ],
)
def test_headings_in_two_rows(upper, lower, headings):
    [row] = rows(f"{upper}\n{lower}\n甲,乙,丙,丁\n")
    assert list(row) == headings


def test_a_record_under_a_column_without_a_heading_is_not_a_second_row_of_headings():
    assert rows("题目,,作者\n甲,乙,张三\n") == [{"题目": "甲", "column B": "乙", "作者": "张三"}]


@pytest.mark.parametrize("second", ["题名,作者,导师,密级", "论文题目,姓名,指导教师,保密级别"])
def test_a_second_table_with_more_columns_does_not_hide_the_first(second):
    first, last = rows(f"题名,作者,导师\n甲,张三,李四\n{second}\n乙,王五,李四,机密\n")
    assert (first["题名"], list(last)) == ("甲", second.split(","))


def test_records_that_were_sorted_above_the_headings_are_reported():
    _, remarks = read("甲,张三,李四\n乙,王五,李四\n题名,作者,导师\n丙,赵六,李四\n")
    assert remarks == ["rows above the headings are not read: 2, starting at line 1"]


def test_the_title_of_a_person_is_not_that_of_a_work():
    assert rows("Title,Author,Thesis Title\nMs,Doe,Knots\n")[0]["Title (of a person)"] == "Ms"
    with pytest.raises(NoHeadings):
        read("Name,Title\nAnn Lee,Associate Professor\n")


@pytest.mark.parametrize(
    "title",
    [
        "#MeToo and the law",
        "Total 3D reconstruction",
        "Optional stopping",
        "A study of ????? in Tang poetry",
        "数字签名:方案与分析",
    ],
)
def test_a_title_that_begins_like_a_note_is_a_record(title):
    assert rows(f"Title,Year\n{title},2019\n") == [{"Title": title, "Year": "2019"}]


def test_a_date_before_a_title_in_brackets_is_a_record():
    assert rows("日期,题名\n2019-05-24,《红楼梦》研究\n") == [{"日期": "2019-05-24", "题名": "《红楼梦》研究"}]


def test_hints_may_stand_under_every_heading():
    assert len(rows("题名,作者,导师\n必填,必填,多个导师用分号隔开\n甲,张三,李四\n")) == 1


def test_a_first_title_may_end_like_a_hint():
    assert len(rows("题名\n城市道路的机非分隔\n")) == 1


def test_characters_lost_in_saving_are_reported():
    assert "line 2 has question marks for a title" in rows("Title,Author\n??????,??\n")[0]


def test_a_row_torn_by_a_line_break_is_rejected_whole():
    entries, _ = read("题名\t摘要\t导师\t密级\n甲\t一段。\n二段。\n三段。\t李四\t机密\n乙\t摘要\t王五\t公开\n")
    assert [bool(entry.fault) for entry in entries] == [True, False]
    assert entries[0].cells == [("题名", "甲"), ("摘要", "一段。\n二段。\n三段。"), ("导师", "李四"), ("密级", "机密")]


@pytest.mark.parametrize("widths", [(3, 3, 3, 3), (2, 4, 4, 4, 5), (4, 5, 2)])
def test_rows_that_leave_out_their_last_cells_are_not_taken_for_torn(widths):
    body = "".join(",".join([f"题{n}", *"甲乙丙丁"[: width - 1]]) + "\n" for n, width in enumerate(widths))
    assert tuple(map(len, rows(f"题名,作者,导师,专业,备注\n{body}"))) == widths


@pytest.mark.parametrize("separator", ",\t")
def test_two_stray_quotation_marks_do_not_swallow_the_rows_between(separator):
    text = '题名,作者\n"一带一路,张三\n乙,王五\n论27",赵六\n'.replace(",", separator)
    assert [row["题名"] for row in rows(text)] == ['"一带一路', "乙", '论27"']


def test_a_quoted_abstract_may_have_as_many_commas_as_a_row():
    assert rows('Title,Abstract\nKnots,"One.\nTwo, three."\n') == [{"Title": "Knots", "Abstract": "One.\nTwo, three."}]


def test_neighbours_that_differ_in_more_than_an_advisor_stay_apart():
    assert len(rows("题名,作者,导师,学位\n甲,张三,李四,硕士\n甲,张三,王五,博士\n")) == 2


@pytest.mark.parametrize(
    "caption", ["机密★10年,,,2019年6月", "附件1,2019年涉密学位论文清单", "密级,机密", "示例大学,,,秘密", "学院,,,,内部"]
)
def test_a_caption_of_several_cells_keeps_its_mark(caption):
    [row] = rows(f"{caption}\n题名,作者,导师,专业\n甲,张三,李四,数学\n")
    assert list(row) == ["题名", "作者", "导师", "专业", "密级"]


@pytest.mark.parametrize(
    "footer",
    [
        *("注：以上论文不涉及国家秘密，同意公开。", "以上论文均已通过保密审查", "Total: 1 records found"),
        *("Generated on May 24, 2019", "制表人：王五,,62781234"),
    ],
)
def test_a_footer_is_reported_and_stops_nothing(footer):
    entries, [remark] = read(f"题名,作者,导师\n甲,张三,李四\n{footer}\n")
    assert (len(entries), remark.startswith("line 3 is taken for a total or a note")) == (1, True)


def test_short_rows_are_not_joined_at_a_name_or_to_headings():
    assert len(rows("Title,Author,Year\nKnots,Lee,2019\nLinks,Wu\nBraids,Ho\n")) == 3
    last = rows("题名,作者,摘要,专业,日期\n甲,张三,摘要\n题名,作者,密级\n乙,王五,机密\n")[-1]
    assert last == {"题名": "乙", "作者": "王五", "密级": "机密"}


@pytest.mark.parametrize(("other", "is_earlier"), [("专业", True), ("学科门类", False), ("毕业院校代码", False)])
def test_an_earlier_degree_is_not_that_of_the_thesis(other, is_earlier):
    [row] = rows(f"学号,题名,毕业院校,毕业专业,学历,{other}\n1,甲,示例大学,物理学,硕士,数学\n")
    assert [term_of(column) is None for column in list(row)[2:5]] == [is_earlier] * 3
