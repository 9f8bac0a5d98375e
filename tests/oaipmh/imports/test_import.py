import json

import pytest

from oaipmh.store import sources
from tests.support.commands import invoke
from tests.support.sheets import HEADINGS, TABLE, as_text, counts, lines_of, values

MANY = [["题名", "作者"], *([f"论文 {n}", "张三"] for n in range(40))]


def with_column(heading, *cells):
    return [[*row, cell] for row, cell in zip(TABLE, (heading, *cells), strict=True)]


def kinds(result):
    return {problem["kind"]: problem["message"] for problem in json.loads(result.stdout)[0]["problems"]}


@pytest.fixture
def rules(file):
    return lambda text: ("--rules", file(text, "rules.toml"))


def test_a_second_import_updates_whatever_the_order_of_rows(load, served):
    assert counts(load(TABLE)) == {"added": 2}
    before = {line["identifier"] for line in served()}
    changed = as_text([HEADINGS, TABLE[2], TABLE[1]]).replace("孙七", "周八")
    assert counts(load(changed)) == {"updated": 1, "unchanged": 1}
    assert {line["identifier"] for line in served()} == before


def test_the_key_is_the_declared_one_else_the_doi_else_a_hash(load, served, rules):
    rows = [
        ["学号", "DOI", "题名"],
        ["0017", "10.1234/A", "甲"],
        ["", "https://doi.org/10.1234/B", "乙"],
        ["", "", "丙"],
    ]
    load(rows, *rules('key = "学号"'))
    assert [line["source_identifier"][:13] for line in served()][:2] == ["0017", "doi:10.1234/b"]
    assert served()[2]["source_identifier"].startswith("hash:")
    assert counts(load([rows[0], ["0017", "", "甲，修订"]])) == {"updated": 1}


def test_a_declared_key_that_the_file_lacks_stops_the_import(load, rules):
    assert "declare the key '学号'" in load(TABLE, *rules('key = "学号"'), status=1).stderr


def test_different_rows_with_one_key_are_all_kept_and_reported(load, served):
    twin = [*TABLE[1][:6], "2021-05-24", "公开"]
    result = load([HEADINGS, TABLE[1], twin, twin])
    assert counts(result) == {"added": 2, "unchanged": 1}
    assert "line 2 and " in kinds(result)["same key"]
    assert "line 4 repeats" in kinds(result)["repeat"]
    assert counts(load([HEADINGS, twin, TABLE[1]])) == {"unchanged": 2}
    for day in ("2022-01-01", "2023-01-01"):
        load([HEADINGS, TABLE[1], [*twin[:6], day, "公开"]])
        assert sorted(values(line, "defenseDate") for line in served()) == [["2019-05-24"], [day]]


def test_a_thesis_listed_both_as_public_and_as_classified_is_not_served(load, served):
    load([HEADINGS, TABLE[1], [*TABLE[1][:6], "2021-05-24", "公开"]])
    assert counts(load([HEADINGS, TABLE[1], [*TABLE[1][:7], "机密"]]))["rejected"] == 1
    assert served() == []


@pytest.mark.parametrize("heading", ["密级", "保密級別", "是否涉密", "论文密级（必填）", "Security level"])
def test_a_secrecy_column_withholds(load, served, heading):
    load([["题名", heading], ["甲", "秘密"], ["乙", "公开"], ["丙", "#N/A"]])
    assert [values(line, "title") for line in served()] == [["乙"]]


@pytest.mark.parametrize("caption", ["密级：机密", "机密★10年", "2020 年涉密学位论文清单"])
def test_a_mark_above_the_table_withholds_every_row(load, served, caption):
    assert "withheld" in kinds(load([[caption], *MANY[:3]]))["remark"]
    assert served() == []


@pytest.mark.parametrize(
    ("heading", "cell"), [("是否公开", "否"), ("保密年限", "3"), ("Sensitivity", "2"), ("状态", "机密"), ("", "不公开")]
)
def test_an_unknown_column_that_looks_like_secrecy_stops_the_import(load, home, heading, cell):
    message = load(with_column(heading, "", cell), status=1).stderr
    assert "may hold a secrecy level (line 3" in message
    assert "securityClassification" in message
    assert not home.exists()


def test_once_mapped_such_a_column_withholds_or_is_dropped(load, served, rules):
    rule = '[[rule]]\ncolumn = "是否公开"\n'
    table = with_column("是否公开", "是", "否")
    load(table, *rules(rule + "drop = true"))
    assert len(served()) == 2
    load(table, *rules(rule + 'match = "否"\nto = "securityClassification"\nvalue = "不公开"'))
    assert [values(line, "creator") for line in served()] == [["张三"]]


@pytest.mark.parametrize("answer", ["暂缓", "N"])
def test_an_answer_that_the_rule_for_such_a_column_does_not_match_stops_the_import(load, rules, answer):
    rule = '[[rule]]\ncolumn = "是否公开"\nmatch = "否"\nto = "securityClassification"\nvalue = "不公开"'
    result = load(with_column("是否公开", "是", answer), *rules(rule), status=1)
    assert f"no rule matches '{answer}' (line 3)" in result.stderr


def test_a_level_that_withholds_only_for_being_unknown_is_named(load):
    assert "'乙类' are withheld" in kinds(load([["题名", "密级"], ["甲", "乙类"], ["乙", "机密"]]))["remark"]


@pytest.mark.parametrize(("row", "status"), [("12,甲,张三,机密", 0), ("0012,,,机密", 1), ("0012,甲,乙,张三,机密", 1)])
def test_a_key_finds_its_record_without_its_zeros_or_in_a_damaged_row(load, served, rules, row, status):
    load("学号,题名,作者,密级\n0012,丙,王五,公开\n", *rules('key = "学号"'))
    load(f"学号,题名,作者,密级\n{row}\n", status=status)
    assert served() == []


def test_keys_of_other_lengths_are_other_keys(load, rules):
    load("学号,题名\n001,甲\n002,乙\n", *rules('key = "学号"'))
    result = load("学号,题名\n0001,丙\n2,丁\n")
    assert counts(result) == {"added": 1, "updated": 1}
    assert "keys such as 2 are taken for those of earlier imports, such as 002" in kinds(result)["remark"]


def test_a_column_that_asks_about_a_delay_is_public_where_it_says_no(load, served, rules):
    rule = '[[rule]]\ncolumn = "是否延期公开"\nmatch = "是"\nto = "securityClassification"'
    load(with_column("是否延期公开", "否", "是"), *rules(rule))
    assert len(served()) == 1


def test_a_placeholder_is_no_key_and_a_rounded_one_is_refused(load, served, rules):
    load("学号,题名\n无,甲\n-,乙\n", *rules('key = "学号"'))
    assert counts(load("学号,题名\n无,丙\n-,丁\n")) == {"added": 2}
    assert "a spreadsheet has rounded" in load("学号,题名\n2.01921E+11,戊\n", status=1).stderr


def test_unknown_columns_are_reported_and_later_rules_reach_unchanged_rows(load, served, rules):
    table = with_column("密度方向", "几何分析", "蠕变")
    assert "密度方向" in kinds(load(table))["unknown columns"]
    result = load(table, *rules('[[rule]]\ncolumn = "密度方向"\nto = "researchField"'))
    assert (counts(result), kinds(result)) == ({"updated": 2}, {})
    assert [values(line, "researchField") for line in served()] == [["几何分析"], ["蠕变"]]
    assert kinds(load(table)) == {}


def test_rules_can_explain_a_table_with_no_known_heading(load, served, rules):
    mapping = '[[rule]]\ncolumn = "LWTM"\nto = "title"\n[[rule]]\ncolumn = "XM"\nto = "creator"'
    assert counts(load("清单\nLWTM;XM\n甲;张三\n甲;李四\n", *rules(mapping))) == {"added": 2}
    assert [values(line, "title", "creator") for line in served()] == [["甲", "张三"], ["甲", "李四"]]


def test_a_row_whose_cells_slipped_or_that_names_no_work_is_rejected(load, served):
    result = load("题名,密级,导师\n丙,公开,\n甲,乙,公开,机密\n,,李四\n")
    assert counts(result) == {"added": 1, "rejected": 2}
    assert "line 3 has 4 cells under 3 headings" in result.stdout
    assert "line 4 has no title" in result.stdout


def test_only_replace_deletes_what_the_file_lacks(load, served):
    load(MANY)
    assert counts(load(MANY[:-2])) == {"unchanged": 38}
    assert counts(load(MANY[:-2], "--replace")) == {"unchanged": 38, "deleted": 2}
    assert len(served()) == 38


def test_replace_holds_a_mass_deletion_until_the_records_return(load, served):
    load(MANY)
    assert "approve-deletions school" in kinds(load(MANY[:5], "--replace", status=None))["held"]
    assert len(served()) == 40
    assert counts(load(MANY, "--replace")) == {"unchanged": 40}


def test_replace_deletes_nothing_while_a_rejected_row_may_be_the_missing_record(load, served):
    load(MANY)
    assert "among the rejected" in kinds(load([*MANY[:-1], ["论文", "39", "张三"]], "--replace"))["held"]
    assert "would delete all" in load(MANY[:1], "--replace", status=2).stderr
    assert len(served()) == 40


def test_a_dry_run_shows_how_columns_are_read_and_makes_no_store(oaihub, file, home):
    text = oaihub("import", file(with_column("书架", "3", "4")), "--source", "school", "--dry-run").stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert {"导师 advisor", "书架 NOT READ", "advisor 王五", "2 theses, 2 with a level, 2 with a discipline"} < set(
        lines
    )
    assert not home.exists()


@pytest.mark.parametrize("kept", [38, 5])
def test_a_dry_run_foretells_the_import_and_changes_nothing(oaihub, load, kept):
    load(MANY)
    before = oaihub("export", "--to", "jsonl").stdout, oaihub("status", "--json").stdout
    rows = [[*MANY[0], "摘要"], [*MANY[1], "新的摘要"], *MANY[2:kept], ["新论文", "李四"]]
    foretold = load(rows, "--replace", "--dry-run")
    assert (oaihub("export", "--to", "jsonl").stdout, oaihub("status", "--json").stdout) == before
    done = load(rows, "--replace", status=None)
    assert (counts(foretold), set(kinds(foretold))) == (counts(done), set(kinds(done)))


def test_a_wrong_call_is_refused(oaihub, load, file, tmp_path, rules):
    assert "cannot be read" in oaihub("import", tmp_path / "none.csv", "--source", "a", status=2).stderr
    assert "cannot be read" in oaihub("import", tmp_path, "--source", "a", status=2).stderr
    assert "name" in oaihub("import", file(TABLE), "--source", "a b", status=2).stderr
    assert "rules.toml" in load(TABLE, *rules("[[rule]"), status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "records", "theses"),
    [
        ("cnki-cnn.gb18030.tsv.gz", 1000, 108),
        ("cnki-noteexpress-15.net", 15, 2),
        ("ndltd-tw-ccu-mis.csv.gz", 23, 23),
        ("cnmarc-sru-response.xml", 10, 0),
        ("unimarc-bnf-6.mrc", 6, 0),
        ("unimarc-serials-first150.mrc", 150, 0),
    ],
)
def test_real_files_import_as_they_are(oaihub, shared, name, records, theses):
    assert counts(oaihub("import", shared / "real/files" / name, "--source", "real", "--json")) == {"added": records}
    found = lines_of(oaihub("export", "--to", "jsonl", "--set", "type:thesis"))
    assert len(found) == theses
    for term in ("title", "creator", "advisor", "grantor", "degreeLevel", "subject"):
        assert all(values(line, term) for line in found), term


def test_disciplines_without_a_sign_of_theses_bring_a_hint(load):
    assert "theses_only = true" in kinds(load([["题名", "专业"], ["甲", "基础数学"]]))["remark"]


def test_a_harvested_source_takes_no_files(store, load):
    with store.write() as writer:
        sources.add(writer.connection, "school", sources.Config("http://127.0.0.1:9/oai"), sources.Timing())
    assert "school is harvested" in load(TABLE, status=2).stderr


def test_iso2709_is_keyed_by_001_and_a_damaged_or_deleted_record_is_counted(oaihub, load, file, served):
    data = oaihub("convert", file(TABLE), "--to", "ccfc-iso2709").stdout_bytes
    assert counts(load(data + data[:200])) == {"added": 2, "rejected": 1}
    assert counts(load(data[:5] + b"d" + data[6:])) == {"deleted": 1, "unchanged": 1}
    assert [values(line, "creator") for line in served()] == [["赵六"]]


def test_a_rows_identifier_outlasts_a_restore_and_differs_in_another_store(load, served, oaihub, file, tmp_path):
    load([["学号", "题名"], ["2016001", "论纽结"]])
    oaihub("backup", tmp_path / "earlier.backup")
    later = [["学号", "题名"], ["2016002", "论链环"]]
    load(later)
    invoke(tmp_path / "restored", "restore", tmp_path / "earlier.backup")
    named = {}
    for name in ("restored", "other"):
        invoke(tmp_path / name, "import", file(later), "--source", "school")
        named[name] = lines_of(invoke(tmp_path / name, "export", "--to", "jsonl"))[-1]["identifier"]
    assert named["restored"] == served()[-1]["identifier"] != named["other"]
