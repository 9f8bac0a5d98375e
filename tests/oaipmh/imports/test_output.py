"""convert and export."""

import csv
import io
import json

import pytest
from lxml import etree

from tests.support.sheets import HEADINGS, TABLE, counts, lines_of, values

AWKWARD = [
    ["题名", "英文题名", "作者", "专业", "学位", "中图分类号", "日期", "摘要", "关键词", "ISBN"],
    ["=1+1 的证明", "-x", "@张三", "电气工程", "工程硕士", "O186", "民国98年", "||x|| 与 a || b ||", "a\\;+b", ""],
    ["甲、乙", "", "Doe, J.", "新能源;070101", "博士", "", "2019-06", "一\n二", "x, y; z", "978-7-5037-1744-4"],
]


def said(line):
    parts = ("term", "value", "lang", "scheme", "code")
    return (
        line["source_identifier"],
        line["sets"],
        sorted([each.get(p, "") for p in parts] for each in line["statements"]),
    )


def test_xml_is_one_records_root_and_what_a_format_cannot_hold_is_named(oaihub, file):
    rows = [["题名", "类型"], ["甲", "硕士"], ["乙", "期刊"]]
    result = oaihub("convert", file(rows), "--to", "thesis")
    root = etree.fromstring(result.stdout_bytes)
    assert (root.tag, [child.tag for child in root]) == ("records", ["{urn:oaihub:thesis:1.0}record"])
    assert "is left out: thesis does not hold records of its kind" in result.stderr


def test_convert_makes_no_store_and_warns_of_a_classified_record(oaihub, file, home):
    result = oaihub("convert", file([HEADINGS, [*TABLE[1][:7], "机密"]]), "--to", "oai_dc")
    assert "line 2" in result.stderr
    assert "is classified" in result.stderr
    assert not home.exists()


def test_convert_writes_the_rest_and_fails_if_a_record_is_unreadable(oaihub, file):
    result = oaihub("convert", file("题名,作者\n甲,张三\n乙,丙,李四\n"), "--to", "jsonl", status=1)
    assert [values(line, "title") for line in lines_of(result)] == [["甲"]]
    assert "line 3 is left out" in result.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--to", "word"], "no format 'word' to write"),
        (["--to", "csv", "--from", "word"], "no format 'word' to read"),
        (["--to", "csv", "--encoding", "gb18030"], "Only ccfc-iso2709 and cnmarc-iso2709 have a choice"),
        (["--to", "csv", "-o", "/no/such/folder/x"], "cannot be written"),
    ],
)
def test_a_wrong_call_prints_nothing_but_the_cause(oaihub, file, options, cause):
    result = oaihub("convert", file(TABLE), *options, status=2)
    assert cause in result.stderr
    assert not result.stdout


def test_export_leaves_out_the_classified_and_has_the_deleted_only_in_jsonl(oaihub, load):
    load(TABLE)
    load([HEADINGS, [*TABLE[1][:7], "机密"], ["从未公开", *TABLE[2][1:7], "秘密"]])
    lines = lines_of(oaihub("export", "--to", "jsonl"))
    assert [(line["deleted"], values(line, "creator")) for line in lines] == [(False, ["赵六"]), (True, [])]
    fields = {"identifier", "source", "source_identifier", "datestamp", "deleted", "sets", "statements", "problems"}
    assert set(lines[0]) >= fields
    for name in ("csv", "oai_dc", "thesis", "ccfc-iso2709"):
        result = oaihub("export", "--to", name)
        assert "赵六" in result.stdout
        assert "张三" not in result.stdout
        assert "从未公开" not in result.stdout
        assert "1 records exported" in result.stderr


def test_export_of_a_set_goes_to_a_file(oaihub, load, tmp_path):
    load(TABLE)
    oaihub("export", "--to", "thesis", "--set", "discipline:07", "-o", tmp_path / "out.xml")
    assert etree.parse(tmp_path / "out.xml").xpath("//*[local-name()='creator']/text()") == ["张三"]
    assert "discipline:99 has none" in oaihub("export", "--to", "thesis", "--set", "discipline:99").stderr


def test_no_cell_of_an_export_is_a_formula(oaihub, load):
    load(AWKWARD)
    data = oaihub("export", "--to", "csv").stdout_bytes
    cells = [cell for row in csv.reader(io.StringIO(data.decode("utf-8-sig"))) for cell in row]
    assert data.startswith(b"\xef\xbb\xbf")
    assert "'=1+1 的证明" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@", "\t"))]


@pytest.mark.parametrize("name", ["csv", "jsonl"])
def test_an_export_imports_again_to_the_same_records(oaihub, load, served, name):
    load(AWKWARD)
    before = list(map(said, served()))
    data = oaihub("export", "--to", name).stdout_bytes
    assert counts(load(data)) == {"unchanged": 2}
    assert list(map(said, served())) == before


@pytest.mark.parametrize("name", ["cnki-noteexpress-15.net", "ndltd-tw-ccu-mis.csv.gz", "cnmarc-sru-response.xml"])
def test_real_records_survive_csv(oaihub, converted, shared, name):
    path = shared / "real/files" / name
    again = converted(oaihub("convert", path, "--to", "csv").stdout_bytes)
    assert list(map(said, again)) == list(map(said, converted(path.read_bytes())))


@pytest.mark.parametrize("encoding", ["utf-8", "gb18030"])
def test_iso2709_is_written_in_either_encoding_and_read_back(oaihub, file, converted, encoding):
    data = oaihub("convert", file(TABLE), "--to", "ccfc-iso2709", "--encoding", encoding).stdout_bytes
    assert TABLE[1][0].encode(encoding) in data
    lines = converted(data, "--from", "ccfc-iso2709")
    assert [values(line, "title") for line in lines] == [[row[0]] for row in TABLE[1:]]
    assert [line["identifier"] for line in lines] == [line["identifier"] for line in converted(TABLE)]


def test_what_ccfc_cannot_carry_is_counted(oaihub, file):
    table = file([["题名", "coverage", "rights"], ["甲", "北京", "CC0"], ["乙", "上海", "CC0"]])
    assert "not carried: " in oaihub("convert", table, "--to", "ccfc-iso2709", "--simple").stderr


def test_a_record_too_long_for_iso2709_is_named_and_the_rest_are_written(oaihub, file):
    result = oaihub(
        "convert", file([["题名", "摘要"], ["甲", "长" * 40_000], ["乙", ""]]), "--to", "ccfc-iso2709", status=1
    )
    assert "is left out" in result.stderr
    assert result.stdout_bytes.count(b"\x1d") == 1


def test_an_export_returns_to_a_source_with_a_declared_key_and_a_local_term(oaihub, home, load, file, served):
    home.mkdir()
    (home / "oaihub.toml").write_text('[terms.laboratory]\nlabel = "实验室"\ndefinition = "Where the work was done"')
    result = load([["学号", "题名", "实验室"], ["0017", "甲", "热核组"]], "--rules", file('key = "学号"', "r.toml"))
    assert "unknown columns" not in result.stdout
    data = oaihub("export", "--to", "csv").stdout_bytes
    assert data.startswith("\ufefftitle,laboratory,".encode())
    assert counts(load(data)) == {"unchanged": 1}
    assert [line["source_identifier"] for line in served()] == ["0017"]


def test_a_dataset_keeps_its_key_and_its_tree_through_jsonl(oaihub, file, converted):
    dataset = file('<Metadata xmlns="urn:oaihub:materials:1.0"><mdid>M1</mdid><resTitle>合金</resTitle></Metadata>')
    data = oaihub("convert", dataset, "--to", "jsonl").stdout_bytes
    assert "not carried: materials tree (1)" in oaihub("convert", dataset, "--to", "csv").stderr
    [line] = converted(data)
    assert (line["source_identifier"], line["tree"]) == ("M1", json.loads(data)["tree"])
