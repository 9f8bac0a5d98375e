"""However a table was saved, it gives the same records."""

import gzip
import io
import zipfile
from datetime import date, datetime

import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.support.sheets import HEADINGS, TABLE, as_text, html, values, xlsx

TEXT = as_text(TABLE)
TYPED = [HEADINGS, *([*row[:4], int(row[4]), row[5], date.fromisoformat(row[6]), row[7]] for row in TABLE[1:])]


def repacked(data, parts):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in {*old.namelist(), *parts}:
            new.writestr(name, parts.get(name) or old.read(name))
    return packed.getvalue()


def xls(rows, from_1904=False):
    book, data = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet, day = book.add_sheet("论文"), xlwt.easyxf(num_format_str="yyyy/m/d")
    for y, row in enumerate(rows):
        for x, cell in enumerate(row):
            sheet.write(y + 2, x + 1, cell, *[day] * isinstance(cell, date))
    book.save(data)
    return data.getvalue()


def add_codes(book):
    sheet = book.create_sheet("代码表")
    sheet.append(["专业代码", "名称"])
    sheet.append(["070101", "基础数学"])


def with_dates(first, second):
    return TEXT.replace("2019-05-24", first).replace("2020-06-03", second)


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "GB18030": TEXT.encode("gb18030"),
    "Excel's Unicode text": as_text(TABLE, delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "semicolons": "sep=;\n" + as_text(TABLE, delimiter=";"),
    "old Mac line ends": TEXT.replace("\r\n", "\r"),
    "gzip": gzip.compress(TEXT.encode("gb18030")),
    "a title above": as_text([["2020 届学位论文清单"], [], ["制表：图书馆", "", ""], *TABLE]),
    "empty rows": as_text([TABLE[0], [], TABLE[1], [""] * 8, TABLE[2], []]),
    "numbered rows": as_text([["序号", *HEADINGS], ["1", *TABLE[1]], ["2", *TABLE[2]], ["3"]]),
    "a total below": as_text([*TABLE, ["合计", "2"]]),
    "hints below the headings": as_text([TABLE[0], [*[""] * 6, "(年-月-日)"], *TABLE[1:]]),
    "two files joined": as_text(TABLE[:2]) + "\ufeff" + as_text(TABLE[::2]),
    "columns in another order": as_text([row[::-1] for row in TABLE]),
    "lost zeros": TEXT.replace("070101", "70101").replace("0805", "805.0"),
    "codes kept as text": TEXT.replace("070101", '="070101"').replace("0805", "'0805"),
    "serial dates": with_dates("43609", "43985"),
    "dates at midnight": with_dates("2019-05-24 00:00:00", "2020-06-03 0:00"),
    "day first": with_dates("24/05/2019", "03/06/2020"),
    "month first": with_dates("5/24/2019", "6/3/2020"),
    "xlsx": xlsx(TYPED),
    "xlsx with times": xlsx([[datetime(*c.timetuple()[:3]) if type(c) is date else c for c in r] for r in TYPED]),  # noqa: DTZ001
    "xlsx behind a cover sheet": xlsx(TYPED, lambda book: book.create_sheet("说明", 0).append(["请勿修改"])),
    "xlsx with a list of codes": xlsx(TYPED, add_codes),
    "xlsx from an old Mac": xlsx(TYPED, lambda book: setattr(book, "epoch", CALENDAR_MAC_1904)),
    "xlsx with a stray cell": xlsx(TYPED, lambda book: book.active.cell(2000, 50, " ")),
    "xlsx that begins in C3": xlsx([[], [], *([None, None, *row] for row in TYPED)]),
    "xls": xls(TYPED),
    "a signature below": as_text(
        [*TABLE, ["合计", "2篇"], ["", "学院负责人签字：", "", "日期："], ["研究生院（盖章）"]]
    ),
    "headings of groups": as_text([TABLE[0], ["一、博士"], TABLE[1], ["二、硕士"], TABLE[2]]),
    "a row for each advisor": as_text(
        [TABLE[0], *([*TABLE[1][:2], name, *TABLE[1][3:]] for name in ("李四", "王五")), TABLE[2]]
    ),
    "short years": with_dates("5/24/19", "6/3/20"),
    "HTML in a div": html(TABLE).replace("<html><body>", "<div>"),
    "HTML named xls": html(TABLE).encode("gb18030"),
}


def test_usual_headings_need_no_rule(converted):
    first, second = converted(TABLE)
    assert first["sets"] == [
        "discipline:07:0701:070101",
        "level:doctoral",
        "type:thesis",
        "discipline2022:07:0701",
        "isced:05:054:0541",
        "institution:10003",
    ]
    assert values(first, "creator", "advisor", "grantor") == ["张三", "清华大学", "李四", "王五"]
    assert values(second, "title", "defenseDate") == ['高温合金, 及其"蠕变"', "2020-06-03"]


@pytest.mark.parametrize("way", SAVED)
def test_the_way_of_saving_changes_nothing(converted, way):
    assert converted(SAVED[way]) == converted(TABLE)


@pytest.mark.parametrize(
    ("rows", "codec"),
    [
        ([["論文名稱", "研究生"], ["臺灣資訊管理教育之研究", "陳大文"]], "big5"),
        ([["Title", "Author"], ["Étude des cafés à Lyon", "Müller, Zoë"]], "cp1252"),
        ([["Title", "Author"], *([f"Paper {n}", "Doe"] for n in range(300)), ["热核估计", "谢伟"]], "gbk"),
    ],
)
def test_the_encoding_is_found(converted, rows, codec):
    assert values(converted(as_text(rows).encode(codec))[-1], "title", "creator") == rows[-1]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_year_typed_into_a_date_cell_stays_a_year(converted, kind, from_1904):
    day_2019 = date(1909, 7, 12) if from_1904 else date(1905, 7, 11)
    rows = [["题名", "日期"], ["甲", day_2019], ["乙", date(2020, 6, 3)]]
    if kind == "xls":
        content = xls(rows, from_1904)
    else:
        content = xlsx(rows, lambda book: from_1904 and setattr(book, "epoch", CALENDAR_MAC_1904))
    assert [values(line, "date") for line in converted(content)] == [["2019"], ["2020-06-03"]]


def test_dates_that_could_be_either_are_not_guessed(oaihub, file):
    result = oaihub("convert", file(with_dates("04/05/2019", "03/06/2020")), "--to", "thesis")
    assert "04/05/2019, day and month cannot be told apart" in result.stderr
    assert ">2019<" in result.stdout


def test_an_unquoted_title_may_begin_with_a_quotation_mark(converted):
    lines = converted('题名\t作者\n"互联网+"与教育\t张三\n"未闭合的引号\t李四\n普通题名\t王五\n')
    assert [values(line, "title") for line in lines] == [['"互联网+"与教育'], ['"未闭合的引号'], ["普通题名"]]


@pytest.mark.parametrize(("shown", "value"), [('yyyy"年"m"月"', "2019-01"), ("mmm-yy", "2019-01"), ("yyyy", "2019")])
def test_a_date_is_no_more_exact_than_its_cell_shows(converted, shown, value):
    [line] = converted(
        xlsx(
            [["题名", "日期"], ["甲", date(2019, 1, 1)]],
            lambda book: setattr(book.active["B2"], "number_format", shown),
        )
    )
    assert values(line, "date") == [value]


@pytest.mark.parametrize(("built_in", "value"), [(14, "2019-06-01"), (31, "2019-06-01"), (57, "2019-06")])
def test_the_built_in_date_formats_of_chinese_excel_are_known(converted, built_in, value):
    styles = f'<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="{built_in}"/></cellXfs></styleSheet>'
    [line] = converted(repacked(xlsx([["题名", "日期"], ["甲", date(2019, 6, 1)]]), {"xl/styles.xml": styles}))
    assert values(line, "date") == [value]


def test_a_year_typed_into_a_column_of_dates_stays_a_year(converted):
    rows = [["题名", "日期"], ["甲", 2019]]
    [line] = converted(xlsx(rows, lambda book: setattr(book.active["B2"], "number_format", "yyyy/m/d")))
    assert values(line, "date") == ["2019"]


@pytest.mark.parametrize("level", ["#REF!", "=VLOOKUP(A2,Z:Z,1)"])
def test_a_failed_formula_in_the_secrecy_column_withholds_its_row(load, served, level):
    load(xlsx([[], [None, "题名", "密级"], [None, "甲", level], [None, "乙", "公开"]]))
    assert [values(line, "title") for line in served()] == [["乙"]]


def test_our_own_csv_may_come_back_with_the_dates_of_excel(converted):
    lines = converted("oaihub:key,title,defenseDate\nk1,甲,Jun-19\nk2,乙,43609\n")
    assert [values(line, "defenseDate") for line in lines] == [["2019-06"], ["2019-05-24"]]


def test_a_merged_cell_speaks_for_each_of_its_rows(converted):
    rows = [["题名", "密级", "作者"], ["甲", "机密", "张三"], ["乙", None, "李四"], ["丙", None, "王五"]]
    web = html(rows).replace("<td>机密", '<td rowspan="2">机密').replace("<td>None</td>", "", 1).replace("None", "")
    for content in (xlsx(rows, lambda book: book.active.merge_cells("B2:B3")), web):
        assert [values(line, "securityClassification") for line in converted(content)] == [["机密"], ["机密"], []]


def test_a_cell_merged_both_ways_does_not_shift_the_row_below(converted):
    rows = [["题名", "院系", "专业", "密级"], ["甲", "化学系", "公开"], ["乙", "机密"]]
    lines = converted(html(rows).replace("<td>化学系", '<td rowspan="2" colspan="2">化学系'))
    assert [values(line, "securityClassification") for line in lines] == [["公开"], ["机密"]]


def test_shared_strings_runs_and_formulas_are_read_as_excel_shows_them(converted):
    strings = ["<t>题名</t>", "<r><t>热核</t></r><r><t>_x000D_估计</t></r><rPh><t>ネツ</t></rPh>", "<t>密级</t>"]
    first = '<c t="s"><v>0</v></c><c r="C1" t="s"><v>2</v></c><c t="inlineStr"><is><t>作者</t></is></c>'
    second = '<c t="s"><v>1</v></c><c r="C2"><f>Z9</f></c><c t="str"><f>Z8</f><v>张三</v></c>'
    rows = f"<row>{first}</row><row>{second}</row>"
    parts = {
        "xl/sharedStrings.xml": f"<sst><si>{'</si><si>'.join(strings)}</si></sst>",
        "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
    }
    [line] = converted(repacked(xlsx([]), parts))
    assert values(line, "title", "creator", "securityClassification") == ["热核 估计", "张三", "#N/A"]


def test_every_visible_sheet_is_read_and_the_others_are_named(oaihub, file):
    def add(book):
        for name in ("硕士", "旧表"):
            sheet = book.create_sheet(name)
            sheet.append(["题名"])
            sheet.append([f"{name}的题名"])
        sheet.sheet_state = "hidden"

    result = oaihub("convert", file(xlsx(TYPED, add)), "--to", "oai_dc")
    assert result.stdout.count("<dc:title>") == 3
    assert "旧表 is not read: it is hidden" in result.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        ("a,b\n1,2\n", "no column of titles, and begins 'a, b'"),
        (b"%PDF-1.7\n\x00\x01", "neither text nor a workbook"),
        (xlsx(TYPED)[:2000], "damaged workbook"),
        (xls(TYPED)[:1500], "damaged workbook"),
        (repacked(xlsx(TYPED), {"xl/worksheets/sheet1.xml": "<worksheet><row>"}), "damaged workbook"),
        (gzip.compress(TEXT.encode())[:-20], "gzip data is damaged or cut off"),
        (TEXT.encode() + "高温合金的蠕变,赵六\n".encode("gbk"), "line 4 is not in UTF-8"),
        (TEXT + '"热核,估计', "quotation mark on line 4"),
        ("<html><title>Login</title><p>Hello", "HTML"),
        ("<shop><item>tea</item></shop>", "its root is <shop>"),
        ('[{"title": "x"}]', "not jsonl"),
    ],
    ids=lambda value: value if isinstance(value, str) and value.isascii() else "",
)
def test_a_wrong_file_among_many_is_named_and_no_store_is_made(oaihub, file, home, content, cause):
    result = oaihub("import", file(TABLE), file(content, "wrong.dat"), "--source", "school", status=1)
    assert "wrong.dat" in result.stderr
    assert cause in result.stderr
    assert not home.exists()


def test_a_line_past_the_limit_is_refused(oaihub, file):
    limit = {"OAIHUB_HARVEST__MAX_RECORD_MB": "0.01"}
    result = oaihub("convert", file(TEXT + "x" * 20_000), "--to", "jsonl", env=limit, status=1)
    assert "line 4 is longer than 0.01 MB (max_record_mb)" in result.stderr
    assert not result.stdout
