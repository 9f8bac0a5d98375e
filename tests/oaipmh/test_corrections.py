"""`oaihub correct`, `corrections` and `missing`."""

# ruff: noqa: F811

import csv
import io
import json

import openpyxl
import pytest

from oaipmh import corrections
from oaipmh.ingest.run_recording import source_lock
from oaipmh.sources.migration import Move, migrate
from tests.support.commands import invoke
from tests.support.repository import Repository, dc
from tests.support.sheets import counts, lines_of, save, values
from tests.support.shelf import full, shelf, thesis  # noqa: F401
from tests.support.sources import change_numbers, dump, reprocess_due, served
from tests.support.withholding import served_titles

ONE = full("north/1")
RADAR = "相控阵雷达信号的自适应处理方法研究"
DISGUISE = ("--set", "title=宋代市舶司考", "--set", "creator=司马南", "--set", "date=1990")


@pytest.fixture(autouse=True)
def _without_inference(monkeypatch):
    """Each correction would train the model again. test_placing.py has corrections with inference."""
    monkeypatch.setenv("OAIHUB_DISCIPLINES__INFER", "false")


def listed(oaihub, *options):
    return json.loads(oaihub("corrections", "--json", *options).stdout)


@pytest.mark.usefixtures("database")
def test_a_correction_outlasts_new_versions_and_reprocessing_and_is_flagged_when_its_field_changes(shelf, oaihub):
    shelf.put({"north/1": thesis("图象识别", subject=["图像", "杂项"])})
    oaihub(
        "correct", ONE, "--set", "题名=图像识别", "--add", "subject=视觉", "--remove", "subject=杂项", "--why", "错字"
    )
    assert reprocess_due(oaihub) == []
    shelf.put({"north/1": thesis("图象识别", "李明", subject=["图像", "杂项"])})
    oaihub("reprocess")
    line = served(oaihub)["1"]
    assert values(line, "title", "creator", "subject") == ["图像识别", "李明", "图像", "视觉"]
    assert "图象" not in json.dumps(line, ensure_ascii=False)
    assert [(each["term"], each["why"], each["flagged"], bool(each["who"])) for each in listed(oaihub)] == [
        ("subject", "错字", False, True),
        ("title", "错字", False, True),
    ]

    shelf.put({"north/1": thesis("图像的识别", "李明", subject=["图像", "杂项"])})
    (flagged,) = listed(oaihub, "--flagged")
    assert (flagged["earlier_source_values"], flagged["source_values"]) == (["图象识别"], ["图像的识别"])
    status = oaihub("status", "north").stdout
    assert "the source has changed title" in status
    assert "oaihub corrections north --flagged" in status
    oaihub("reprocess")
    oaihub("correct", ONE, "--keep")
    assert (listed(oaihub, "--flagged"), served_titles(oaihub)) == ([], ["图像识别"])
    oaihub("correct", ONE, "--undo", "--term", "title")
    assert values(served(oaihub)["1"], "title", "subject") == ["图像的识别", "图像", "视觉"]
    oaihub("verify")


@pytest.mark.parametrize(
    ("change", "gained", "lost"),
    [
        ("discipline=0701", "discipline:07:0701", "discipline:07:0703"),
        ("degreeLevel=博士", "level:doctoral", "level:master"),
        ("university=Peking University", "institution:10001", "institution:10003"),
        ("access=open", "access:open", None),
        ("type=Article", None, "type:thesis"),
        ("date=2018年6月", None, None),
    ],
)
@pytest.mark.slow
def test_a_corrected_value_wins_over_the_other_fields_and_moves_the_sets(change, gained, lost, shelf, store, oaihub):
    notes = ["Thesis (M.S.)--Tsinghua University, 2020.", "学科专业：化学"]
    shelf.put({"north/1": thesis(RADAR, description=notes, rights="info:eu-repo/semantics/restrictedAccess")})
    before, number = served(oaihub)["1"], change_numbers(store)["1"]
    oaihub("correct", ONE, "--set", change)
    after = served(oaihub)["1"]
    assert gained is None or gained in set(after["sets"]) - set(before["sets"])
    assert lost is None or lost in set(before["sets"]) - set(after["sets"])
    main = [each["value"] for each in after["statements"] if each.get("code") == "main"]
    assert main == ["2018-06" if change.startswith("date") else "2020"]
    assert lost != "level:master" or not {"硕士学位论文", "info:eu-repo/semantics/masterThesis"} & {
        *values(after, "type")
    }
    assert change_numbers(store)["1"] > number
    oaihub("correct", ONE, "--undo")
    assert served(oaihub)["1"] | {"datestamp": ""} == before | {"datestamp": ""}


def test_a_derived_value_can_be_replaced_or_removed(shelf, oaihub):
    abstract = "We study the moduli of algebraic curves, and compute their cohomology in several new cases. " * 4
    shelf.put({"north/1": thesis(RADAR, description=[abstract, "导师：王五"], publisher="清华大学")})
    assert values(served(oaihub)["1"], "abstract", "advisor", "grantor") == [abstract.strip(), "清华大学", "王五"]
    oaihub("correct", ONE, "--set", "abstract=Shorter.", "--set", "advisor=赵六; 孙七", "--remove", "grantor")
    oaihub("correct", ONE, "--remove", "advisor=赵六")
    line = served(oaihub)["1"]
    assert values(line, "abstract", "advisor", "grantor") == ["Shorter.", "孙七"]
    assert "moduli" not in json.dumps(line)


def test_a_corrected_licence_wins_over_the_one_in_the_rights(shelf, oaihub):
    shelf.put({"north/1": thesis(RADAR, rights="https://creativecommons.org/licenses/by-nc/4.0/")})
    oaihub("correct", ONE, "--set", "license=CC BY 4.0")
    assert values(served(oaihub)["1"], "license") == ["https://creativecommons.org/licenses/by/4.0/"]


@pytest.mark.slow
def test_bad_input_is_refused_by_name_and_changes_nothing(shelf, store, oaihub, home, monkeypatch):
    shelf.put({"north/1": thesis(RADAR)})
    before = dump(home)
    for options, named in {
        "--set titlle=x": "no field 'titlle'. Did you mean one of these: title",
        "--set title=x --set date=soon": "'soon' cannot be used for date",
        "--set date=3020": "'3020' cannot be used for date",
        "--set discipline=9999": "'9999' cannot be used for discipline",
        "--set degreeLevel=wizard": "Give one of",
        "--set accessStatus=ajar": "'ajar' cannot be used for accessStatus",
        "--set language=xyzzy": "'xyzzy' cannot be used for language",
        "--set landingPage=javascript:alert(1)": "Give a web address",
        "--add degreeLevel=doctoral": "a record has one degreeLevel",
        "--remove creator=李四": "no creator '李四'",
        "--remove title": "a record needs a title",
        "--set title=": "has no value",
        "--undo": "has no correction",
    }.items():
        assert named in oaihub("correct", ONE, *options.split(), status=2).stderr, options
    assert "there is no record '1'" in oaihub("correct", "1", "--set", "title=x", status=2).stderr
    monkeypatch.setattr(corrections, "LOCK_WAIT", 0)
    with source_lock(store, "north"):
        assert "north is being harvested" in oaihub("correct", ONE, "--set", "title=x", status=None).stderr
    assert dump(home) == before


def test_a_withheld_record_cannot_be_corrected(shelf, oaihub):
    withheld = {
        "north/1": thesis(RADAR, rights="密级：机密"),
        "south/copy": thesis(RADAR),
        "north/doubtful": thesis("语音识别", "李明", rights="暂缓公开"),
        "north/suppressed": thesis("水稻育种", "王五"),
    }
    shelf.put(withheld)
    shelf.suppress("north/suppressed")
    for name in withheld:
        refused = oaihub("correct", full(name), *DISGUISE, "--remove", "rights", "--set", "密级=公开", status=2)
        assert "is withheld" in refused.stderr
        assert oaihub("correct", full(name)).stdout == ""
    assert served_titles(oaihub) == []


@pytest.mark.parametrize("mark", [{"rights": "密级：机密"}, {"title": f"{RADAR}（机密★10年）"}, {"rights": "暂缓公开"}])
def test_an_earlier_correction_does_not_hide_a_later_mark(mark, shelf, oaihub):
    shelf.put({"north/1": thesis(RADAR, rights="版权所有")})
    oaihub("correct", ONE, *DISGUISE, "--remove", "rights", "--set", "密级=公开", "--why", "宋代")
    shelf.put({"north/1": thesis(**{"title": RADAR} | mark)})
    oaihub("reprocess")
    assert served_titles(oaihub) == []
    assert "宋代" not in oaihub("corrections").stdout + oaihub("corrections", "--json").stdout
    oaihub("correct", ONE, "--undo")
    assert served_titles(oaihub) == []
    oaihub("verify")


@pytest.mark.parametrize("first", ["水稻育种", RADAR])
def test_a_corrected_record_stays_a_sure_copy_of_what_its_source_says(first, shelf, oaihub):
    shelf.put({"north/1": thesis(first)})
    oaihub("correct", ONE, *DISGUISE)
    shelf.put({"north/1": thesis(RADAR), "south/1": thesis(RADAR, rights="密级：机密")})
    assert served_titles(oaihub) == []
    assert "sure copy" in oaihub("suppress", "--undo", ONE, status=2).stderr


@pytest.mark.slow
def test_a_correction_with_a_mark_withholds_the_record_and_its_copies_until_it_is_taken_back(shelf, oaihub):
    shelf.put({"north/1": thesis(RADAR), "south/1": thesis(RADAR)})
    for mark in ("密级=机密", "accessStatus=机密", "description=本论文涉密", "title=雷达（秘密★5年）"):
        assert "is withheld" in oaihub("correct", ONE, "--set", mark).stderr
        assert served_titles(oaihub) == []
        oaihub("correct", ONE, "--undo")
        assert served_titles(oaihub) == [RADAR, RADAR]


def test_a_later_import_finds_the_corrected_record(store, oaihub, tmp_path):
    rows = [["题名", "作者", "学位", "答辩日期"], [RADAR, "张伟", "硕士", "2020"], ["水稻育种", "王五", "硕士", "2020"]]
    oaihub("import", save(tmp_path / "a.csv", rows), "--source", "north")
    (identifier,) = (line["identifier"] for line in served(oaihub).values() if values(line, "title") == [RADAR])
    oaihub("correct", identifier, *DISGUISE)
    rows[1][0] = RADAR.replace("的", "之")
    result = oaihub("import", save(tmp_path / "a.csv", rows), "--source", "north", "--json")
    assert counts(result) == {"unchanged": 2}
    assert served_titles(oaihub) == ["宋代市舶司考", "水稻育种"]
    assert [each["term"] for each in listed(oaihub, "--flagged")] == ["title"]


@pytest.mark.slow
def test_a_correction_outlasts_a_harvest_and_a_move_to_new_identifiers(hub, repository, store, oaihub):
    repository.records.clear()
    repository.put("old", thesis(RADAR))
    hub.harvest()
    oaihub("correct", full("north/old"), *DISGUISE)
    repository.put("old", thesis(RADAR, subject="雷达"))
    hub.harvest()
    with Repository() as moved:
        moved.put("new", thesis(RADAR))
        migrate(store, Move("north", {"url": moved.url}))
    assert hub.titles() == {"new": "宋代市舶司考"}
    assert hub.entries()["new"].identifier == full("north/old")


@pytest.mark.slow
def test_a_backup_carries_corrections_and_a_purge_erases_them(shelf, oaihub, home, tmp_path):
    shelf.put({"north/1": thesis(RADAR)})
    oaihub("correct", ONE, "--set", "title=qqtitle", "--why", "qqreason")
    oaihub("backup", tmp_path / "backup")
    invoke(tmp_path / "other", "restore", tmp_path / "backup")
    invoke(tmp_path / "other", "reprocess")
    assert invoke(tmp_path / "other", "corrections").stdout == oaihub("corrections").stdout != ""
    assert values(lines_of(invoke(tmp_path / "other", "export", "--to", "jsonl"))[0], "title") == ["qqtitle"]
    oaihub("purge", ONE, "--yes")
    assert listed(oaihub) == []
    assert not [line for line in dump(home) if "qq" in line or RADAR in line]


@pytest.mark.usefixtures("database")
def test_the_records_that_lack_a_field_are_named_as_their_source_knows_them(shelf, oaihub, tmp_path):
    rows = [
        ["学号", "题名", "作者", "学位", "导师", "密级"],
        ["S1", "水稻育种", "王五", "硕士", "赵六", ""],
        ["S2", "=1+1", "李明", "硕士", "", ""],
        ["S3", RADAR, "张伟", "硕士", "", "机密"],
    ]
    oaihub("import", save(tmp_path / "theses.csv", rows), "--source", "north")
    shelf.put({"south/1": thesis("语音识别"), "south/2": dc(title="An article", type="article")})
    oaihub("missing", "导师", "--source", "north", "-o", tmp_path / "out.xlsx")
    _, row = openpyxl.load_workbook(tmp_path / "out.xlsx").active.iter_rows(values_only=True)
    assert [cell for cell in row[:-1] if cell] == ["north", "S2", "=1+1", "李明", "theses.csv", "line 3"]
    oaihub("correct", row[-1], "--add", "advisor=孙七")

    def found(*options):
        return [row[1] for row in csv.reader(io.StringIO(oaihub("missing", *options).stdout))][1:]

    assert (found("advisor"), found("advisor", "--all")) == (["1"], ["1", "2"])
    assert "no field 'advicor'" in oaihub("missing", "advicor", status=2).stderr
