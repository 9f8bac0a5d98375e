"""What `import --dry-run` names."""

import json

import pytest

from tests.oaipmh.imports.rosters import BARE, BRIDGES, CREEP, HEAT, NUMBERED, THESES, first_with, sheet

NEW = {"学号": "2016310104", "题名": "量子点的发光机理", "作者": "吴九"}
COUNTS = ("added", "updated", "unchanged", "deleted", "repaired", "rejected", "withheld")


def test_it_names_what_will_be_added_changed_and_deleted(oaihub, load, file, identifiers):
    load(sheet(NUMBERED))
    before, later = identifiers(), sheet(NUMBERED, THESES[0] | {"题名": "热核估计新论"}, THESES[1], NEW)
    [shown] = json.loads(load(later, "--replace", "--dry-run").stdout)
    assert [
        [(each["title"], each["old_title"], each["identifier"]) for each in shown[name]]
        for name in ("to_add", "to_change", "to_delete")
    ] == [[(NEW["题名"], None, None)], [("热核估计新论", HEAT, before[HEAT])], [(BRIDGES, None, before[BRIDGES])]]
    text = oaihub("import", file(later), "--source", "school", "--replace", "--dry-run").stdout
    added, changed, deleted = text.split("\nTo ")[1:]
    assert (NEW["题名"] in added, f"{HEAT} -> 热核估计新论" in changed, BRIDGES in deleted) == (True, True, True)
    assert identifiers() == before


@pytest.mark.parametrize("options", [["--json"], []])
def test_it_shows_no_title_of_a_withheld_record(oaihub, load, file, identifiers, options):
    load(sheet(f"{NUMBERED} 密级", *first_with(密级="机密")))
    for title in (CREEP, BRIDGES):
        oaihub("suppress", identifiers()[title])
    changed = (thesis | {"题名": thesis["题名"] + "研究"} for thesis in THESES[:2])
    later = file(sheet(f"{NUMBERED} 密级", *changed, NEW | {"密级": "秘密"}))
    text = oaihub("import", later, "--source", "school", "--replace", "--dry-run", *options).stdout
    assert [title for title in (HEAT, CREEP, BRIDGES, NEW["题名"]) if title in text] == []
    assert text.count('"withheld": true' if options else "(withheld)") == 4


def test_it_shows_no_title_of_a_thesis_that_another_source_withholds(oaihub, load, file):
    oaihub("import", file(sheet(f"{NUMBERED} 密级", *first_with(密级="机密"))), "--source", "archive")
    foretold, done = load(sheet(NUMBERED), "--dry-run"), load(sheet(NUMBERED))
    assert (HEAT in foretold.stdout, CREEP in foretold.stdout) == (False, True)
    assert json.loads(foretold.stdout)[0]["withheld"] == json.loads(done.stdout)[0]["withheld"]


def test_it_counts_what_new_rules_do_to_the_rows_of_earlier_files(load, file):
    load(sheet(NUMBERED))
    options = "--rules", file('[[rule]]\nto = "grantor"\ndefault = "示例大学"', "rules.toml")
    [foretold], [done] = (
        json.loads(load(sheet(NUMBERED, THESES[0], NEW), *options, *more).stdout) for more in (["--dry-run"], [])
    )
    assert [foretold[name] for name in COUNTS] == [done[name] for name in COUNTS]
    assert len(foretold["to_change"]) == 3


def test_it_leaves_out_of_the_deletions_those_that_are_held(load):
    theses = [{"题名": f"论文 {number}", "作者": "张三"} for number in range(40)]
    load(sheet(BARE, *theses))
    load(sheet(BARE, *theses[:5]), "--replace", status=None)
    later = sheet(BARE, *theses[1:-1])
    [foretold], [done] = (
        json.loads(load(later, "--replace", *more, status=None).stdout) for more in (["--dry-run"], [])
    )
    assert [foretold[name] for name in COUNTS] == [done[name] for name in COUNTS]
    assert [each["title"] for each in foretold["to_delete"]] == ["论文 0"]


def test_a_damaged_row_with_the_key_of_another_row_costs_only_itself(load):
    rows = "学号,题名,作者\n2016310101,热核估计,张三\n"
    load(rows)
    for options in (["--dry-run"], []):
        [run] = json.loads(load(rows + "2016310101,热核,估计,张三,多\n", *options).stdout)
        assert (run["unchanged"], run["rejected"]) == (1, 1)
