"""What a member does with their own university's sources."""

import io
from urllib.parse import urljoin

import pytest

from oaipmh import sources
from oaipmh.store import change_log
from oaipmh.store.sources import find
from tests.support.operator import member_of
from tests.support.shelf import thesis

PEKING, TSINGHUA = "10001", "10003"


def sheet(*rows, heading="学号,题名,作者,答辩日期"):
    return io.BytesIO("\n".join([heading, *rows]).encode()), "theses.csv"


@pytest.fixture
def member(app, store, password):
    return member_of(app, store, PEKING)


def test_a_member_with_no_source_makes_one_by_uploading_and_sees_it_logged(member, store, shelf):
    shelf.put({"south/1": thesis("图像识别研究")})
    assert "south" not in member.open("")
    member.open("upload")
    member.press("Preview", file=sheet("1,代数曲线的模空间,李明,2020"))
    assert "1 added" in member.press("Import it", file=sheet("1,代数曲线的模空间,李明,2020"))
    with store.read() as connection:
        assert find(connection, "10001-files").config.university == PEKING
        assert change_log.latest(connection, 0, 1)[0].who == "li"
    log = member.open("log")
    assert "li Imported a file 10001-files · theses.csv" in log
    assert "south" not in log


def test_a_member_harvests_and_cancels_and_loses_a_source_that_moves(member, store, hub):
    sources.edit(store, "north", {"university": PEKING})
    member.open("sources/north/")
    assert "Waiting to start" in member.press("Harvest now")
    member.press("Cancel the harvest")
    assert "li Cancelled a harvest north" in member.open("log")
    sources.edit(store, "north", {"university": TSINGHUA})
    member.open("sources/north/", 404)
    assert "north" not in member.open("log")


def test_the_copies_that_a_members_record_withholds_elsewhere_are_not_named(member, operator, store, shelf):
    title = "相控阵雷达信号的自适应处理方法研究"
    shelf.put({"south/their-key": thesis(title, "欧阳明"), "north/1": thesis("图像识别研究")})
    sources.edit(store, "north", {"university": PEKING})
    for reader in (operator, member):
        reader.open("upload")
        secret = sheet(f"7,{title},欧阳明,2020,机密", heading="学号,题名,作者,答辩日期,密级")
        assert ("their-key" in reader.press("Preview", name="north", file=secret)) == (reader is operator)
    shelf.put({"north/2": thesis(title, "欧阳明", rights="密级：机密")})
    assert "their-key" in operator.open("sources/north/")
    assert "their-key" not in member.open("sources/north/")


def test_a_member_cannot_download_a_rejected_record_that_may_be_classified(member, operator):
    records = "".join(
        f"<record><header><identifier>{key}</identifier><datestamp>2024-01-01</datestamp></header>"
        f"<metadata><unclosed>{text}</metadata></record>"
        for key, text in enumerate(("图像识别", "<rights>密级：机密</rights>雷达"))
    )
    response = f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><ListRecords>{records}</ListRecords></OAI-PMH>'
    member.open("upload")
    for button in ("Preview", "Import it"):
        member.press(button, file=(io.BytesIO(response.encode()), "theses.xml"))
    for reader, expected in ((member, [200, 403]), (operator, [200, 200])):
        reader.open("sources/10001-files/rejected")
        links = [urljoin(reader.path, href) for href in reader.page.xpath("//a[.='Download']/@href")]
        assert sorted(reader.client.get(link).status_code for link in links) == expected
