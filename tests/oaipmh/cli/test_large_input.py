"""A file of an extreme shape is either read, or refused with an error that names the limit."""

import gzip
import io
import zipfile

import pytest
import xlwt

from tests.support.repository import dc
from tests.support.sheets import lines_of, save, values, xlsx

pytestmark = pytest.mark.slow

ROWS = [["title", "author"], ["Graphs", "Ann Lee"]]
CSV = "title,author\nGraphs,Ann Lee\n"
HTML = "<table><tr><td>title<td>author<tr><td>Graphs<td>Ann Lee"
RIS = "TY  - THES\nTI  - Graphs\n"


def zipped(parts):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx_with(rows, after=""):
    """Build a workbook that holds ROWS, followed by this markup."""
    with zipfile.ZipFile(io.BytesIO(xlsx(ROWS))) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: parts[sheet].replace("</sheetData>", f"{rows}</sheetData>{after}")})


def xlsx_with_repeated_string():
    with zipfile.ZipFile(io.BytesIO(xlsx_with('<row><c t="s"><v>0</v></c></row>' * 5000))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped(parts | {"xl/sharedStrings.xml": f"<sst><si><t>{'long ' * 6000}</t></si></sst>"})


def cell(text, place):
    return f'<c r="{place}" t="inlineStr"><is><t>{text}</t></is></c>'


def ods(more):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{''.join(map(text, row))}</table:table-row>" for row in ROWS)
    more = f'<table:table-row table:number-rows-repeated="1048570">{more}</table:table-row>'
    content = (
        '<office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body><office:spreadsheet>'
        f'<table:table table:name="S">{rows}{more}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xls_with_far_corner():
    """In a hidden sheet, which costs as much to load as any other."""
    book, data = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Shown").write(0, 0, "title")
    sheet = book.add_sheet("S")
    sheet.visibility = 1
    for row, column in ((0, 0), (1, 0), (16_000, 255)):
        sheet.write(row, column, "title")
    book.save(data)
    return data.getvalue()


def packed(text):
    return gzip.compress(text.encode(), 4)


REFUSED = {
    "value in XFD": (lambda: xlsx_with(f"<row>{cell('x', 'XFD3')}</row>"), "row 3 of Sheet has a value in column XFD"),
    "far corner of xlsx": (
        lambda: xlsx_with(f'<row r="1000000">{cell(" ", "AAA1000000")}</row>'),
        "row 1,000,000 and across to column AAA, which is more than 3,000,000 cells",
    ),
    "repeated shared string": (xlsx_with_repeated_string, "expands to more than 100 MB"),
    "value far right in CSV": (lambda: CSV + "," * 1024 + "x\n", "line 3 has a value in column AMK"),
    "wide CSV row": (lambda: CSV + "1," * 20_000, "line 3 has more than 16,384 cells"),
    "wide xlsx row": (lambda: xlsx_with(f"<row>{'<c/>' * 300_000}</row>"), "more than 16,384 cells"),
    "wide HTML row": (lambda: f"{HTML}<tr>{'<td>1' * 20_000}", "row 3 has more than 16,384 cells"),
    "wide by colspan": (lambda: f"{HTML}<tr>{'<td colspan=1000>' * 20}", "row 3 has more than 16,384 cells"),
    "wide by rowspan": (lambda: HTML + "<tr><td colspan=1000 rowspan=1000>" * 20, "more than 16,384 cells"),
    "blank lines": (lambda: packed(RIS + "\n" * 1_110_000), "more than 1,100,000 empty lines"),
    "rows of separators": (lambda: packed(CSV + ",\n" * 1_110_000), "more than 1,100,000 empty lines"),
    "gzip bomb": (lambda: packed(CSV) + packed(" " * 1_000_000 + "\n") * 110, "expands to more than 100 MB"),
    "endless reference": (lambda: RIS + "and so on\n" * 100_001, "more than 100,000 lines"),
    "endless thesis": (
        lambda: "title,author,keywords\n" + "".join(f"Graphs,Ann Lee,word {n}\n" for n in range(1100)),
        "one thesis more than 1,024 values",
    ),
    "quotation marks": (lambda: "title,author,year\n" + 'a",",b\n' * 2000, "a quotation mark on line"),
    "repeated text": (
        lambda: f"<table><tr><td>title<td>x<tr><td>G<td rowspan=200>{'long ' * 200_000}{'<tr><td>G' * 200}",
        "expands to more than 100 MB",
    ),
    "repeated ods cell": (
        lambda: ods('<table:table-cell table:number-columns-repeated="4" office:value-type="float" office:value="1"/>'),
        "expands to more than 100 MB",
    ),
    "far corner of xls": (xls_with_far_corner, "expands to more than 100 MB"),
}
READ = {
    "empty cell in XFD": lambda: xlsx_with(f'<row>{cell("Last", "A3")}<c r="XFD3" s="0"/></row>'),
    "last row": lambda: xlsx_with(f'<row r="1048576">{cell("Last", "A1048576")}</row>'),
    "all merged": lambda: xlsx_with(
        f"<row>{cell('Last', 'A3')}</row>", '<mergeCells><mergeCell ref="B2:XFD1048576"/></mergeCells>'
    ),
    "every column saved": lambda: (CSV + "Last,Bo Wu\n").replace("\n", "," * 16_382 + "\n"),
    "value in the last column": lambda: xlsx_with(f"<row>{cell('Last', 'A3')}{cell('x', 'AMJ3')}</row>"),
    "spans": lambda: f"{HTML}<tr><td>Last<td colspan=99999999 rowspan={'9' * 5000}>Bo Wu",
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_past_a_limit_is_refused_by_name(oaihub, home, tmp_path, case):
    make, cause = REFUSED[case]
    assert cause in oaihub("import", save(tmp_path / "theses", make()), "--source", "north", status=1).stderr
    assert not home.exists()


@pytest.mark.parametrize("case", READ)
def test_a_file_at_the_edges_of_a_sheet_is_read(oaihub, tmp_path, case):
    lines = lines_of(oaihub("convert", save(tmp_path / "theses", READ[case]()), "--to", "jsonl"))
    assert [values(line, "title") for line in lines] == [["Graphs"], ["Last"]]


def test_the_empty_rest_of_an_opendocument_sheet_costs_nothing(oaihub, tmp_path):
    path = save(tmp_path / "theses", ods('<table:table-cell table:number-columns-repeated="16384"/>'))
    assert [values(line, "title") for line in lines_of(oaihub("convert", path, "--to", "jsonl"))] == [["Graphs"]]


def test_a_long_list_of_languages_is_split_whatever_comes_far_behind(oaihub, tmp_path):
    path = save(tmp_path / "thesis.xml", dc(title="Graphs", language="en;" + "zh;" * 2000 + "fr :)"))
    [line] = lines_of(oaihub("convert", path, "--to", "jsonl"))
    assert values(line, "language")[:2] == ["eng", "chi"]
