"""Adding sources from a spreadsheet, and checking them in one call."""

import json
import threading
import tomllib

import pytest

from oaipmh.store import change_log
from tests.support.repository import Reply, Repository, on
from tests.support.sheets import html, save, xlsx

ROWS = [
    ["north", "http://127.0.0.1:1/oai", "北方学位论文库", "北京大学", "李明 li@example.edu", "每周", "mods", "a b；c"],
    ["south", "http://127.0.0.1:2/oai?verb=ListRecords&set=etd", "", "10003", "", "30 2 * * *", "", ""],
]
NORTH = {"name": "north", "url": "http://127.0.0.1:1/oai", "title": "北方学位论文库", "university": "10001"}
NORTH |= {"contact": "李明 li@example.edu", "schedule": "@weekly", "format": "mods", "sets": ["a b", "c"]}
SOUTH = {"name": "south", "url": "http://127.0.0.1:2/oai", "university": "10003", "schedule": "30 2 * * *"}
SOUTH |= {"sets": ["etd"]}
ENGLISH = ["Name", "Address", "Title", "University", "Contact", "Schedule", "Format", "Sets"]
CHINESE = ["*代號（必填）", "OAI-PMH 地址", "名称", "所属高校", "联系人", "收割计划", "元数据格式", "集合"]


def text_of(rows, separator=","):
    return "\n".join(separator.join(row) for row in rows)


@pytest.fixture
def load(oaihub, tmp_path, ready_store):
    ready_store()
    return lambda content, *options, status=0: oaihub(
        "source", "import", save(tmp_path / "list", content), *options, status=status
    )


@pytest.fixture
def stored(oaihub):
    return lambda: tomllib.loads(oaihub("source", "export").stdout).get("source", [])


@pytest.mark.parametrize(
    "content",
    [
        text_of([ENGLISH, *ROWS]),
        text_of([["成员馆一览"], [], CHINESE, *ROWS], "\t").encode("gb18030"),
        html([CHINESE, *ROWS]).replace("&", "&amp;"),
        xlsx([CHINESE, ROWS[0], [*ROWS[1][:3], 10003, *ROWS[1][4:]]]),
    ],
    ids=["csv", "tsv", "html", "xlsx"],
)
def test_a_sheet_adds_its_sources_once(load, stored, store, content):
    assert "2 added" in load(content, "--dry-run").stderr
    assert stored() == []
    load(content)
    assert stored() == [NORTH, SOUTH]
    assert [row["action"] for row in json.loads(load(content, "--json").stdout)] == ["keep", "keep"]
    assert stored() == [NORTH, SOUTH]
    with store.read() as connection:
        assert [entry.action for entry in change_log.latest(connection, 0, 10)] == ["added", "added"]


def test_every_bad_row_is_named_and_nothing_is_stored(load, stored, oaihub):
    oaihub("source", "add", "old", "http://127.0.0.1:9/oai", "--no-check")
    causes = {
        "good,http://127.0.0.1:1/oai,某某研究院,": "",
        "北方,http://127.0.0.1:2/oai,,": "cannot name a source",
        "empty,,,": "address is missing",
        "ftp,ftp://127.0.0.1/oai,,": "http",
        "late,http://127.0.0.1:3/oai,,61 2 * * *": "bad minute",
        "where,http://127.0.0.1:4/oai,99999,": "no university",
        "good,http://127.0.0.1:5/oai,,": "line 2 too",
        "twin,http://127.0.0.1:1/oai,,": "held twice",
        "old,http://127.0.0.1:6/oai,,": "another address",
        "wide,http://127.0.0.1:7/oai,,0 1,13 * * *": "5 cells",
    }
    rows = json.loads(load("\n".join(["name,url,university,schedule", *causes]), "--json", status=2).stdout)
    assert [row["place"] for row in rows] == [f"line {number}" for number in range(2, 12)]
    for row, cause in zip(rows, causes.values(), strict=True):
        assert cause in row["fault"] if cause else row["fault"] is None
    assert [source["name"] for source in stored()] == ["old"]
    assert "某某研究院" not in oaihub("university", "list", "某某研究院", status=None).stdout


def test_a_filled_cell_changes_a_source_and_an_empty_one_leaves_it(load, stored, oaihub):
    oaihub("source", "add", "north", NORTH["url"], "--no-check", "--title", "T", "--username", "u", "--password", "p")
    (before,) = stored()
    assert "changes contact" in load(f"name,url,title,contact\nnorth,{NORTH['url']},,Ann").stdout
    assert stored() == [before | {"contact": "Ann"}]


@pytest.mark.parametrize(("cell", "changed", "kept"), [("", "university, contact", None), ("Ann", "university", "Ann")])
def test_a_row_that_changes_the_university_keeps_the_contact_only_if_it_gives_it(load, stored, cell, changed, kept):
    sheet = f"name,url,university,contact\nnorth,{NORTH['url']},"
    load(f"{sheet}10001,Ann")
    assert f"changes {changed}" in load(f"{sheet}10003,{cell}").stdout
    assert stored()[0].get("contact") == kept


def test_a_code_is_read_as_a_spreadsheet_shows_it_and_a_placeholder_is_empty(load, stored):
    cells = ("10,001", "10001.0", "1.0001E+04", "无", "n/a")
    load([["url", "university", "sets"], *([f"http://127.0.0.1:{n}/", cell, "-"] for n, cell in enumerate(cells, 1))])
    assert [source.get("university") for source in stored()] == ["10001", "10001", "10001", None, None]
    assert not any("sets" in source for source in stored())


def test_sources_with_no_short_name_are_named_after_their_host_once(load, stored):
    for _ in range(2):
        load("名称,网址\n北方论文库,http://127.0.0.1:1/a\n南方论文库,http://127.0.0.1:1/b")
    assert {source["name"]: source["title"] for source in stored()} == {
        "127.0.0.1-1": "北方论文库",
        "127.0.0.1-1-2": "南方论文库",
    }


@pytest.mark.parametrize("content", ["题名,作者\n矩阵论,陈静", "name,address", "", b"%PDF-1.4\0\0\xff"])
def test_another_file_is_refused(load, content):
    assert "list" in load(content, status=2).stderr


def test_sources_are_checked_at_the_same_time_with_a_line_each(load, oaihub, repository):
    both = threading.Barrier(2)
    with Repository() as second, Repository() as broken:
        second.fill(3)
        broken.faults.append(on(Reply(status=404), verb=None))
        for each in (repository, second):
            each.faults.append(on(lambda request, reply: both.wait(60) and None, verb="Identify", times=1))
        load(f"name,url,sets\na,{repository.url},\nb,{second.url},\nc,{broken.url},\nd,{second.url},nowhere")
        lines = sorted(oaihub("source", "check", status=1).stdout.splitlines())
        assert [line.split()[:2] for line in lines] == [["a", "ok"], ["b", "ok"], ["c", "failed"], ["d", "failed"]]
        assert ("404" in lines[2], "nowhere" in lines[3], both.broken) == (True, True, False)
        (result,) = json.loads(oaihub("source", "check", "b", "--json").stdout)
        assert (result["source"], result["verdict"]) == ("b", "ok")
    oaihub("source", "check", "unknown", status=2)
