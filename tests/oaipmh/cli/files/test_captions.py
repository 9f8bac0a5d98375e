import pytest

HEADINGS, FIRST, SECOND = "题名,作者,导师\n", "甲研究,张三,李四\n", "乙研究,王五,李四\n"


@pytest.mark.parametrize("note", ["以下为涉密论文", "注：以上论文均为涉密论文", "密级：机密", "保密學位論文："])
def test_a_mark_between_or_below_the_rows_stops_the_import(load, note):
    for rows in (f"{FIRST}{note},,\n{SECOND}", f"{FIRST}{note},,\n"):
        assert "line 3 marks other rows as classified" in load(HEADINGS + rows, status=1).stderr


def test_such_a_note_is_harmless_where_a_column_gives_each_level(load, served):
    load("题名,作者,密级\n甲研究,张三,公开\n乙研究,王五,秘密\n注：密级栏为秘密的是涉密论文,,\n")
    assert len(served()) == 1


@pytest.mark.parametrize(
    "content",
    [
        f"保密级别：,2级,\n{HEADINGS}{FIRST}",
        f"涉密學位論文清單,,\n{HEADINGS}{FIRST}",
        f"序号,{HEADINGS}机密,{FIRST}",
        "密级：机密\n\nTY  - THES\nTI  - 甲研究\nER  - \n",
    ],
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
    result = load("题名,作者,身份证号,手机,性别\n甲研究,张三,110101199001011234,13800000000,男\n")
    assert "身份证号" in result.stdout
    assert [problem["value"] for problem in served()[0]["problems"]] == ["男"]


def test_the_columns_of_a_dspace_export_mean_what_its_fields_do(converted):
    [line] = converted(
        "dc.title,dc.subject.other,dc.date.awarded,dc.description.provenance[en]\n"
        "甲研究,齿轮||疲劳,2020,Submitted by a@example.org\n"
    )
    values = [statement["value"] for statement in line["statements"] if statement["term"] != "type"]
    assert (values, line["problems"]) == (["甲研究", "齿轮", "疲劳", "2020"], [])
