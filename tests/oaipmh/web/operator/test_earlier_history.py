"""A member sees nothing of a source from before it was their university's."""

import json
from urllib.parse import urljoin

import pytest

from tests.support.operator import member_of
from tests.support.sheets import lines_of, save, values

PEKING, TSINGHUA = "10001", "10003"
HEADINGS = "学号,题名,作者,答辩日期\n"
FIRST = f"{HEADINGS}71,代数曲线的模空间,李明,2020\n72,唐代墓志考,陈静,2020\n73,Graphs, knots and groups,Ann Roe,2020\n"
PAGES = ("", "sources/school/", "sources/school/rejected", "sources/school/held", "log", "corrections/", "quality")
DOWNLOADS = ("sources/school/rejected.csv", "quality.csv", "missing.csv?field=advisor&all=1")
#: From the first university's file name, rejected row, contact and correction.
EARLIER = (
    "first.csv",
    "line 4",
    "1 rejected",
    "could not be read or fetched",
    "wang@first.example",
    "misprint",
    "zhao",
)


def everything(reader):
    files = (reader.client.get(f"/operator/{path}").text for path in DOWNLOADS)
    return "\n".join([*map(reader.open, PAGES), *files])


def earlier_seen_by(reader):
    shown = everything(reader)
    return [text for text in EARLIER if text in shown]


@pytest.fixture
def load(oaihub, tmp_path):
    def run(name, content, *options):
        oaihub("import", save(tmp_path / name, content), "--source", "school", *options)

    return run


@pytest.fixture
def served(oaihub):
    def identifiers_by_title():
        lines = lines_of(oaihub("export", "--to", "jsonl"))
        return {values(line, "title")[0]: line["identifier"] for line in lines if not line["deleted"]}

    return identifiers_by_title


@pytest.fixture
def zhao(app, store, password, oaihub, load, served, clock):
    """A member of the first university, whose source has a history."""
    load("first.csv", FIRST, "--university", PEKING)
    oaihub("source", "edit", "school", "--contact", "wang@first.example")
    member = member_of(app, store, PEKING, "zhao")
    member.open(f"corrections/record?identifier={served()['代数曲线的模空间']}")
    member.press("Save the correction", why="misprint", **{"value-title": "代数曲面的模空间"})
    assert earlier_seen_by(member) == list(EARLIER)
    clock.now += 60
    return member


@pytest.fixture
def li(app, store, password):
    return member_of(app, store, TSINGHUA)


@pytest.mark.usefixtures("database")
def test_a_source_that_is_added_again_for_another_university_starts_afresh(zhao, li, operator, oaihub, load, served):
    old = served()["唐代墓志考"]
    oaihub("source", "remove", "school", "--yes")
    load("second.csv", f"{HEADINGS}71,水稻育种研究,刘洋,2021\n", "--university", TSINGHUA)
    assert earlier_seen_by(li) == []
    assert "Deletion" not in li.open("sources/school/")
    assert "1 added" in li.text
    assert "second.csv" in li.open("log")
    assert "Added a source" in li.text
    li.open(f"corrections/record?identifier={old}", 404)
    assert list(served()) == ["水稻育种研究"]
    assert {"first.csv", "1 rejected", "wang@first.example"} <= set(earlier_seen_by(operator))


def test_a_correction_that_withholds_a_record_outlasts_its_source(zhao, oaihub, load, served):
    oaihub("correct", served()["唐代墓志考"], "--add", "rights=暂缓公开")
    oaihub("source", "remove", "school", "--yes")
    load("again.csv", FIRST, "--university", TSINGHUA)
    assert list(served()) == ["代数曲线的模空间"]


def test_a_source_that_is_added_again_for_the_same_university_keeps_its_history(zhao, oaihub, load):
    oaihub("source", "remove", "school", "--yes")
    load("again.csv", FIRST, "--university", PEKING)
    assert earlier_seen_by(zhao) == list(EARLIER)


def test_a_source_with_corrections_is_not_added_again_without_a_university(zhao, oaihub, load, served, tmp_path):
    oaihub("source", "remove", "school", "--yes")
    refused = oaihub("import", tmp_path / "first.csv", "--source", "school", status=2)
    assert "belonged to 北京大学 (10001)" in refused.stderr
    load("again.csv", FIRST, "--university", PEKING)
    assert "代数曲面的模空间" in served()


def test_a_source_that_had_no_university_keeps_its_corrections_when_it_is_added_again_with_one(oaihub, load, served):
    load("first.csv", FIRST)
    oaihub("correct", served()["代数曲线的模空间"], "--set", "title=代数曲面的模空间")
    oaihub("source", "remove", "school", "--yes")
    load("again.csv", FIRST, "--university", PEKING)
    assert "代数曲面的模空间" in served()


@pytest.mark.usefixtures("database")
def test_a_source_that_changes_its_university_brings_its_records_but_not_its_history(zhao, li, operator, oaihub, load):
    (rejected,) = json.loads(oaihub("source", "rejected", "school", "--json").stdout)
    oaihub("source", "edit", "school", "--university", TSINGHUA, "--contact", "li@second.example")
    assert earlier_seen_by(li) == []
    assert earlier_seen_by(operator) == list(EARLIER)
    li.open(f"sources/school/rejected.txt?key={rejected['key']}", 404)
    for reader, count in ((li, 0), (operator, 1)):
        assert f"Rejected {count}" in reader.open("quality?source=school")

    li.open("corrections/")
    li.open(urljoin(li.path, li.page.xpath("//h3/a/@href")[0]))
    assert "代数曲面的模空间" in li.text
    assert [text for text in EARLIER if text in li.text] == []
    li.press("Save the correction", why="as on the cover", **{"value-title": "代数簇的模空间"})
    load("second.csv", f"{HEADINGS}81,水稻育种研究,刘洋,2021\n82,Sets, maps and rings,Bo Li,2021\n")
    shown = everything(li)
    assert [text for text in ("as on the cover", "second.csv", "line 3", "fetched: 1.") if text not in shown] == []
    assert "line 4" not in shown


def test_the_failure_of_a_source_before_it_changed_its_university_is_not_shown(li, operator, oaihub, hub, repository):
    oaihub("source", "edit", "north", "--url", f"{repository.url}/old-secret-path", "--format", "mods", "--no-check")
    hub.harvest("failed")
    oaihub("source", "edit", "north", "--university", TSINGHUA)
    for page in ("", "sources/north/"):
        assert "The last run failed" in operator.open(page)
        assert "The last run failed" not in li.open(page)
    assert "Nothing has run yet" in li.text


def test_a_merge_of_two_universities_keeps_the_history(zhao, li, oaihub):
    oaihub("university", "merge", PEKING, TSINGHUA)
    assert earlier_seen_by(li) == list(EARLIER)
