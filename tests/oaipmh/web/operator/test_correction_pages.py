"""Correcting a record in the console, as a member."""

import csv
import io
from urllib.parse import urljoin

import pytest

from oaipmh import corrections, sources
from oaipmh.ingest.run_recording import source_lock
from tests.support.operator import member_of
from tests.support.shelf import full, thesis

FORM, SAVE = f"corrections/record?identifier={full('north/1')}", "Save the correction"


@pytest.fixture
def member(app, store, shelf, password):
    abstract = "第一段。\n\n第二段 <b>很长</b>。" * 20
    shelf.put(
        {"north/1": thesis("图象识别", subject=["图像", "杂项"], description=abstract), "south/1": thesis("水稻育种")}
    )
    sources.edit(store, "north", {"university": "10001"})
    return member_of(app, store, "10001")


def test_a_member_corrects_their_own_record_and_decides_when_the_source_changes_it(member, shelf):
    for name, has_button in (("south/1", False), ("north/1", True)):
        member.open(f"/record?id={full(name)}")
        links = member.page.xpath("//a[text()='Correct']/@href")
        assert bool(links) == has_button
    member.open(urljoin(member.path, links[0]))
    assert "already has these values" in member.press(SAVE)
    typed = {
        "value-title": "图像识别",
        "value-subject": ["图像", ""],
        "new_term": "fund",
        "new_value": "国家自然科学基金",
    }
    assert "has been saved" in member.press(SAVE, why="<i>错字</i>", **typed)
    assert [each.term for each in corrections.read_record(shelf.store, full("north/1")).corrections] == [
        "fund",
        "subject",
        "title",
    ]
    assert "Title: 图象识别 → 图像识别" in member.open("log")

    shelf.put({"north/1": thesis("图形识别", subject=["图像", "杂项"])})
    assert "Corrected fields that the source has changed since: 1" in member.open("")
    assert "li · <i>错字</i> Corrected to 图像识别 The source says 图形识别 The source said 图象识别" in member.open(
        "corrections/"
    )
    assert "The source has changed this field" not in member.press("Keep the correction")
    assert "Corrected fields" not in member.open("")


def test_a_suggested_discipline_is_taken_by_its_code(member, store):
    member.open(FORM)
    (suggested,) = member.page.xpath("//datalist/option[starts-with(@value, '010102')]/@value")
    member.press(SAVE, **{"value-discipline": suggested})
    assert "discipline:01:0101:010102" in corrections.read_record(store, full("north/1")).row.sets.split()


def test_a_stale_page_undoes_no_later_change(member, operator, store):
    member.open(FORM)
    operator.open(FORM)
    operator.press(SAVE, **{"value-title": "图像识别"})
    assert "Someone else" in member.press(SAVE, 409, **{"value-title": "别的题名"})
    member.press(SAVE, **{"value-title": "图象识别", "value-creator": "李明"})
    assert [corrections.read_record(store, full("north/1")).values[term] for term in ("title", "creator")] == [
        ["图像识别"],
        ["李明"],
    ]
    operator.open(FORM)
    operator.press(SAVE, **{"value-creator": "王五"})
    assert "Someone else" in member.press("Use the source's value", 409)


def test_a_refused_form_keeps_what_was_typed(member, store, monkeypatch):
    member.open(FORM)
    assert "'soon' cannot be used for date" in member.press(
        SAVE, 400, **{"value-date": "soon", "value-title": "新题名"}
    )
    monkeypatch.setattr(corrections, "LOCK_WAIT", 0)
    with source_lock(store, "north"):
        assert "being harvested" in member.press(SAVE, 409, **{"value-date": "2019"})
    assert "新题名" in member.press(SAVE)


def test_only_an_administrator_takes_back_a_correction_that_withholds(member, operator):
    member.open(FORM)
    text = member.press(SAVE, new_term="securityClassification", new_value="机密")
    assert "The record is withheld" in text
    assert "图象" not in text + member.open(FORM, 400) + member.open("log")
    operator.open("corrections/")
    form = dict(operator.page.xpath("//form[contains(@action, 'decide')]")[0].form_values())
    form |= {"csrf_token": member.page.xpath("//input[@name='csrf_token']/@value")[0], "do": "undo"}
    assert member.client.post("/operator/corrections/decide", data=form).status_code == 400
    operator.press("Use the source's value")
    assert "图象识别" in member.open(FORM)


def test_the_quality_report_links_to_the_members_records_that_lack_a_field(member):
    member.open("quality")
    (href, *_) = member.page.xpath("//a[contains(@href, 'missing.csv') and contains(@href, 'field=url')]/@href")
    text = member.client.get(urljoin(member.path, href) + "&lang=zh").text
    assert [row[1:5] for row in csv.reader(io.StringIO(text))] == [
        ["来源中的标识符", "行的键值", "题名", "作者"],
        ["1", "", "图象识别", "张伟"],
    ]
