import io
import struct
import zipfile
from functools import partial

import pytest
import xlwt
from openpyxl.comments import Comment

from tests.support.sheets import TABLE, xlsx


def commented(text):
    return xlsx(TABLE, lambda book: setattr(book.active["A2"], "comment", Comment(text, "张三")))


def with_part(workbook, name, content):
    with zipfile.ZipFile(data := io.BytesIO(workbook), "a") as archive:
        archive.writestr(name, content)
    return data.getvalue()


def with_threaded_comment(text):
    namespace = "http://schemas.microsoft.com/office/spreadsheetml/2018/threadedcomments"
    comment = f'<threadedComment ref="B3"><text>{text}</text></threadedComment>'
    part = f'<ThreadedComments xmlns="{namespace}">{comment}</ThreadedComments>'
    return with_part(xlsx(TABLE), "xl/threadedComments/threadedComment1.xml", part)


def xls_with_header(text):
    return xls(lambda sheet: setattr(sheet, "_Worksheet__header_str", f"&R{text}"))  # The setter takes only ASCII.


def xls_with_comment(text):
    """xlwt writes no comments, so the TxO and Continue records are put before the sheet's EOF record."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def add_comment(sheet):
        comment = record(0x1B6, struct.pack("<H8xHH4x", 0x212, len(text), 16))
        comment += record(0x3C, b"\1" + text.encode("utf-16-le")) + record(0x3C, struct.pack("<8xH6x", len(text)))
        records = sheet.get_biff_data
        sheet.get_biff_data = lambda: records()[:-4] + comment + record(0x0A, b"")

    return xls(add_comment)


def xls(change):
    book, data = xlwt.Workbook(), io.BytesIO()
    change(sheet := book.add_sheet("论文"))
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


def ods_with_margin(margin, text):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "style", "text")
    )
    region = f"<style:region-right><text:p>{text}</text:p></style:region-right>"
    page = f'<style:master-page style:name="Default"><style:{margin}>{region}</style:{margin}></style:master-page>'
    styles = f"<office:master-styles>{page}</office:master-styles>"
    part = f"<office:document-styles {names}>{styles}</office:document-styles>"
    return with_part(ods_with_comment("已核对"), "styles.xml", part)


@pytest.mark.parametrize(
    ("make", "place"),
    [
        (commented, "comment on A2"),
        (with_threaded_comment, "comment on B3"),
        (ods_with_comment, "comment on a cell"),
        (xls_with_comment, "comment or a text box"),
        (xls_with_header, "header or footer"),
        *((partial(ods_with_margin, each), "header or footer") for each in ("header", "header-first", "footer-left")),
    ],
)
def test_a_mark_in_a_comment_or_a_page_header_stops_the_import(load, served, make, place):
    assert f"{place} holds a secrecy mark" in load(make("此篇涉密"), status=1).stderr
    load(make("请填写：公开/内部/秘密"))
    assert len(served()) == 2
