"""Mapping an upload's columns, and adding and checking many sources, in the console."""

import io

import pytest

from oaipmh import jobs
from oaipmh.store import runs
from oaipmh.store.sources import all_sources, require
from oaipmh.web.operator import many_sources
from tests.support.operator import member_of

THESES = "2024届名单\nLWTM;ZZXM;是否公开\n矩阵论;陈静;是\n雷达信号处理;李明;否\n"
MAPPING = ["LWTM=title", "ZZXM=creator", "是否公开=securityClassification"]


def file(text):
    return io.BytesIO(text.encode()), "list.csv"


def offered(visitor, heading):
    return visitor.page.xpath(f"//select[@aria-label='Meaning of {heading}']//option/@value")


def stored(store):
    with store.read() as connection:
        return {source.name: source.config for source in all_sources(connection)}


@pytest.fixture
def member(app, store, password):
    signed_in = member_of(app, store, "10001")
    signed_in.open("upload")
    return signed_in


def test_a_member_maps_the_first_upload_of_a_new_source_and_changes_it_later(member, store):
    assert "which column has the titles" in member.press("Preview", 400, file=file(THESES))
    assert set(MAPPING[:1]) < set(offered(member, "LWTM"))
    assert offered(member, "是否公开") == ["", MAPPING[2]]
    assert "may hold secrecy levels (line 3: 是)" in member.press(
        "Preview again", 400, file=file(THESES), map=MAPPING[:2]
    )
    assert "2 added · 1 withheld" in member.press("Preview again", file=file(THESES), map=MAPPING)
    assert stored(store) == {}
    assert "2 added · 1 withheld" in member.press("Import it", file=file(THESES))

    member.open("upload")
    assert "2 unchanged" in member.press("Preview", file=file(THESES))
    assert offered(member, "是否公开") == []
    assert "2 updated" in member.press("Import it", file=file(THESES), map=["ZZXM=advisor"])
    assert 'to = "advisor"' in stored(store)["10001-files"].rules


@pytest.mark.parametrize("entry", ["是否公开=-", "是否公开=description", 'ZZXM=creator"\nmatch = "x'])
def test_a_member_cannot_send_a_mapping_that_the_page_does_not_offer(member, store, entry):
    member.press("Preview", 400, file=file(THESES))
    member.press("Preview again", file=file(THESES), map=MAPPING)
    others = [each for each in MAPPING if each[:4] != entry[:4]]
    assert "Choose the meanings" in member.press("Import it", 400, file=file(THESES), map=[*others, entry])
    assert stored(store) == {}


def test_an_interrupted_import_asks_for_the_file_again(member, store):
    member.press("Preview", file=file("题名\n矩阵论"))
    member.press("Import it", file=file("题名\n矩阵论"))
    with store.write() as writer:
        runs.start(writer.connection, require(writer.connection, "10001-files"), "import", writer.now)
    text = member.open("sources/10001-files/")
    assert "Upload the same file again" in text
    assert "resume" not in text


def test_an_administrator_adds_a_sheet_and_checks_its_sources(operator, store, repository, monkeypatch):
    monkeypatch.setattr(many_sources, "CHECK_TIMEOUT", 90)
    sheet = f"代号,地址,高校,集合\nnorth,{repository.url},北京大学,\nsouth,{repository.url},,nowhere\n"
    operator.open("add-sheet")
    assert "To be added: 2" in operator.press("Preview", file=file(sheet))
    refusal = operator.press("Save and harvest", 400, file=file(sheet + "west,,,\n"))
    assert ("line 4" in refusal, stored(store)) == (True, {})
    operator.press("Preview", file=file(sheet))
    assert "Sources added: 2" in operator.press("Save and harvest", file=file(sheet))
    assert set(jobs.pending_requests(store)) == {"north", "south"}
    operator.open("add-sheet")
    assert "exist already" in operator.press("Preview", file=file(sheet))

    operator.open("checks")
    text = operator.press("Check them now")
    assert "south Cannot be harvested The repository has no such set" in text
    assert "north No problems" in text


@pytest.mark.parametrize("address", ["127.0.0.1:1/oai?key=${HOME}", "u:%24%7BHOME%7D@127.0.0.1:1/oai"])
def test_a_sheet_in_the_console_may_not_name_an_environment_variable(operator, store, address):
    operator.open("add-sheet")
    operator.press("Preview", file=file("name,url\nnorth,http://127.0.0.1:1/oai"))
    assert "environment variable" in operator.press("Save and harvest", 400, file=file(f"name,url\nn,http://{address}"))
    assert stored(store) == {}
