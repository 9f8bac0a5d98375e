import io
import zipfile

import pytest
import xlwt
from openpyxl.comments import Comment

from tests.support.sheets import TABLE, xlsx


def commented(text):
    return xlsx(TABLE, lambda book: setattr(book.active["A2"], "comment", Comment(text, "张三")))


def xls_with_header(text):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("论文")
    sheet._Worksheet__header_str = f"&R{text}"  # The setter takes only ASCII.
    for row, cells in enumerate(TABLE):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(data)
    return data.getvalue()


def ods_with_comment(text):
    rows = "".join(
        "<table:table-row>"
        + "".join(
            f'<table:table-cell office:value-type="string"><text:p>{cell}</text:p></table:table-cell>' for cell in row
        )
        + "</table:table-row>"
        for row in TABLE
    )
    comment = f"<office:annotation><text:p>{text}</text:p></office:annotation>"
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    rows = rows.replace("<text:p>张三", f"{comment}<text:p>张三")
    table = f'<table:table table:name="论文">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {names}>{body}</office:document-content>")
    return data.getvalue()


@pytest.mark.parametrize(
    ("make", "place"),
    [(commented, "comment on A2"), (ods_with_comment, "comment on a cell"), (xls_with_header, "header or footer")],
)
def test_a_mark_in_a_comment_or_an_xls_header_stops_the_import(load, served, make, place):
    assert f"{place} holds a secrecy mark" in load(make("此篇涉密"), status=1).stderr
    load(make("请填写：公开/内部/秘密"))
    assert len(served()) == 2
