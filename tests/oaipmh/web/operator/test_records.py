import csv
import io

import pytest
from lxml import etree

from oaipmh import discipline_overrides, quality, takedown
from oaipmh.errors import Unavailable
from oaipmh.search import Filters, Search
from oaipmh.search.indexer import catch_up
from oaipmh.settings import Console
from oaipmh.sources.status import status_of
from tests.support.marc import element
from tests.support.shelf import full, thesis

SHEET = "题名,作者,学位,专业,评语\n矩阵论,张伟,硕士,基础数学,好\n".encode("gb18030")


def upload(data=SHEET, name="论文.csv"):
    return io.BytesIO(data), name


def test_a_file_is_previewed_and_only_then_imported(operator, store):
    operator.open("upload")
    shown = operator.press("Preview", file=upload(), name="graduates")
    assert all(text in shown for text in ("1 added", "评语 Not read", "矩阵论", "Mathematics"))
    assert status_of(store) == []
    assert "Records served 1" in operator.press("Import it", file=upload())
    assert "graduates · 论文.csv" in operator.open("log")


def test_a_preview_neither_adds_nor_shows_a_purged_record(operator, store):
    operator.open("upload")
    operator.press("Preview", file=upload(), name="graduates")
    operator.press("Import it", file=upload())
    catch_up(store)
    with store.read() as connection:
        (copy,) = Search(connection, "矩阵", Filters()).hits()[0].copies
    takedown.purge(store, [copy.identifier])
    operator.open("upload")
    shown = operator.press("Preview", file=upload(), name="graduates")
    assert ("1 unchanged" in shown, "矩阵论" in shown) == (True, False)
    assert "No record is suppressed" in operator.open("suppressed")


@pytest.mark.parametrize(
    ("data", "name", "status", "advice"),
    [
        (b"%PDF-1.7\n\0\0", "graduates", 400, "cannot be imported"),
        (SHEET, "north", 400, "This source is harvested"),
        (SHEET, "../etc", 400, "Latin letters"),
        (SHEET * 2000, "graduates", 413, "A file may have 0.01 MB"),
    ],
    ids=["no records", "harvested", "name", "size"],
)
def test_a_wrong_upload_gets_its_remedy(app, operator, hub, data, name, status, advice):
    app.extensions["store"].settings.console = Console(max_upload_mb=0.01)
    operator.open("upload")
    assert advice in operator.press("Preview", status, file=upload(data), name=name)
    assert "oaihub-upload" not in operator.text
    assert len(status_of(hub.store)) == 1


def test_an_upload_is_not_blamed_for_a_store_that_fails(operator, monkeypatch):
    def fail(*arguments):
        raise Unavailable("the store /srv/oaihub.sqlite cannot be used")

    operator.open("upload")
    operator.press("Preview", file=upload(), name="graduates")
    monkeypatch.setattr("oaipmh.imports.importer.import_batch", fail)
    shown = operator.press("Import it", 503, file=upload())
    assert ("The store cannot be used" in shown, "/srv" in shown) == (True, False)


@pytest.mark.parametrize(
    ("typed", "code"), [("数学", "0701"), ("Mechanical Engineering", "0802"), ("0825\u3000航空宇航科学与技术", "0825")]
)
def test_a_discipline_may_be_typed_by_its_name(operator, shelf, typed, code):
    shelf.put({"north/1": thesis("甲", discipline="星际航行学")})
    operator.open("disciplines/names")
    operator.press("Assign", other=typed)
    assert [each.code for each in discipline_overrides.list_overrides(shelf.store)] == [code]


def test_a_discipline_is_assigned_from_the_queue_and_taken_back(operator, shelf):
    shelf.put({"north/1": thesis("甲", discipline="星际航行学"), "south/1": thesis("乙", discipline="星际航行学")})
    assert "星际航行学 Theses: 2" in operator.open("disciplines/names")
    assert "type its code" in operator.press("Assign", 400, other="9999")
    operator.open("disciplines/names?source=north")
    assert "No names to assign" in operator.press("Assign", other="0825 航空宇航科学与技术")
    assert [(each.code, each.source) for each in discipline_overrides.list_overrides(shelf.store)] == [
        ("0825", "north")
    ]
    assert "星际航行学" in operator.open("disciplines/names")
    operator.open("disciplines/settled")
    assert "No names have been assigned yet" in operator.press("Take back")


def test_doubtful_copies_are_decided_and_the_decision_can_be_taken_back(operator, shelf):
    shelf.put({name: thesis("图像识别研究", date="") for name in ("north/1", "south/1")})
    assert "may be one thesis: 1." in operator.open("")
    operator.open("copies")
    assert "Nothing to review" in operator.press("The same thesis")
    assert shelf.counts()["theses"] == 1
    operator.open("copies?show=decided")
    operator.press("Take back")
    assert shelf.counts()["theses"] == 2


def test_an_earlier_page_does_not_overturn_a_later_decision_on_copies(operator, oaihub, shelf):
    shelf.put({name: thesis("图像识别研究", date="") for name in ("north/1", "south/1")})
    for page, button, theirs in (
        ("copies", "The same thesis", "--different"),
        ("copies?show=decided", "Take back", "--same"),
    ):
        operator.open(page)
        oaihub("duplicates", theirs, full("north/1"), full("south/1"))
        assert "Someone else has changed this" in operator.press(button, 409)
    assert shelf.counts()["theses"] == 1


def test_a_record_is_suppressed_and_restored(operator, client, shelf):
    shelf.put({"north/1": thesis("图像识别")})
    operator.open("suppressed")
    assert "no such record" in operator.open("suppressed?identifier=north/1", 400)
    record = f"/record?id={full('north/1')}"
    assert "Suppress" not in client.get(record).text
    operator.open(record)
    operator.open(operator.page.xpath("//a[.='Suppress this record']/@href")[0].removeprefix("."))
    assert "图像识别" in operator.press("Suppress this record")
    assert shelf.find() == []
    assert "served again" in operator.press("Restore")


def test_a_suppressed_record_that_is_then_purged_is_not_offered_for_restoring(operator, shelf):
    shelf.put({"north/1": thesis("图像识别")})
    shelf.suppress("north/1")
    takedown.purge(shelf.store, [full("north/1")])
    assert "No record is suppressed" in operator.open("suppressed")


def test_the_report_on_a_source_is_counted_again_only_when_that_source_changes(operator, shelf, monkeypatch):
    counted, count = [], quality.quality_report
    monkeypatch.setattr(quality, "quality_report", lambda *asked: counted.append(asked) or count(*asked))
    shelf.put({"north/1": thesis("甲"), "north/2": thesis("乙")})
    operator.open("quality?source=north")
    shelf.put({"south/1": thesis("丙")})
    assert ("Records served 2" in operator.open("quality?source=north"), len(counted)) == (True, 1)
    shelf.suppress("north/1")
    assert "Records served 1" in operator.open("quality?source=north")


def test_the_quality_report_follows_the_store_and_is_in_the_readers_language(operator, shelf):
    shelf.put({"north/1": thesis("甲", date="去年春天")})
    assert "日期请写作" in operator.open("quality?source=north&lang=zh")
    assert "去年春天" in operator.client.get("/operator/quality.html").text
    shelf.suppress("north/1")
    assert "去年春天" not in operator.client.get("/operator/quality.html").text


def test_the_quality_report_lists_marc_fields_apart_from_problems(operator, shelf):
    shelf.put({"north/1": etree.tostring(element("245 10$aKnots", "999 $aShelf 4"), encoding="unicode")})
    problems, _, fields = operator.open("quality?source=north").partition("kept in the original but not served")
    assert ("No problem was found" in problems, "999$a 1" in fields) == (True, True)


def test_statistics_are_a_sheet(operator, shelf):
    shelf.put({"north/1": thesis("甲", date="2019"), "north/2": thesis("乙", date="2021")})
    sheet = operator.client.get("/operator/statistics.csv?year=2020-&lang=zh").data.decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(sheet)))[1:3] == [
        ["合计", "", "全部学位论文", "1"],
        ["年份", "2021", "2021", "1"],
    ]
    assert "Give the year as" in operator.open("statistics.csv?year=last", 400)
