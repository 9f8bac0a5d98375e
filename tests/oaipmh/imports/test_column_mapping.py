"""Saying what a column means, with `import --map`."""

import json
import tomllib

import pytest

from tests.support.sheets import counts, values

SHEET = "LWTM,ZZXM,DSXM,XKMC\n代数曲线的模空间,李明,王芳;赵强,基础数学\n图像识别研究,张伟,刘洋,计算机应用技术\n"


@pytest.fixture
def rules(oaihub):
    return lambda: tomllib.loads(oaihub("source", "export").stdout)["source"][0].get("rules", "")


def test_a_mapped_sheet_gives_the_records_of_one_with_known_headings(load, served, converted):
    assert "--map HEADING=title" in load(SHEET, status=1).stderr
    terms = [
        "title",
        "creator",
        "advisor",
        "discipline",
        "granted",
        "defenseDate",
        "degree",
        "subject",
        "grantor",
        "language",
    ]
    row = "\n代数曲线的模空间,李明,王芳、赵强,70101,43609,2019年5月,理学博士,曲线 模空间,北京大学,中文\n"
    load(",".join(f"F{n}" for n in range(10)) + row, *(f"--map=F{n}={term}" for n, term in enumerate(terms)))
    (mapped,), (known,) = served(), converted(",".join(terms) + row)
    assert sorted((each["term"], each["value"]) for each in mapped["statements"]) == sorted(
        (each["term"], each["value"]) for each in known["statements"]
    )


def test_the_rows_of_a_mapped_sheet_are_joined_and_rejected_as_usual(load, served):
    rows = ["矩阵论,陈静,王芳,04/05/2019", "矩阵论,陈静,赵强,04/05/2019", "????,李明,刘洋,24/05/2019", ",,刘洋,"]
    terms = ("title", "creator", "advisor", "defenseDate")
    result = load("\n".join(["F0,F1,F2,F3", *rows]), *(f"--map=F{n}={term}" for n, term in enumerate(terms)))
    assert counts(result) == {"added": 1, "rejected": 2}
    assert sorted(values(served()[0], "advisor", "defenseDate")) == ["2019-05-04", "王芳", "赵强"]


def test_the_mapping_serves_later_imports_and_a_change_reaches_earlier_rows(load, served, identifiers, rules):
    load(SHEET, "--map", "LWTM=title", "--map", "DSXM=creator")
    before = identifiers()
    (run,) = json.loads(load(SHEET, "--map", "dsxm=导师", "--map", "ZZXM=作者").stdout)
    assert (run["added"], run["updated"], identifiers()) == (0, 2, before)
    load("LWTM,ZZXM\n矩阵论,陈静\n")
    assert sorted(name for line in served() for name in values(line, "creator")) == ["张伟", "李明", "陈静"]
    load("LWTM,ZZXM\n矩阵论,陈静\n", "--map", "DSXM=")
    assert not any(values(line, "advisor") for line in served())
    assert [rule["column"] for rule in tomllib.loads(rules())["rule"]] == ["ZZXM", "LWTM"]


def test_a_known_column_can_be_left_out_and_a_dry_run_saves_no_mapping(load, served, rules):
    sheet = "题名,作者,摘要\n矩阵论,陈静,待补充的摘要\n"
    load(sheet)
    (run,) = json.loads(load(sheet, "--map", "摘要=-", "--dry-run").stdout)
    assert (run["updated"], run["files"][0]["columns"]["摘要"], rules()) == (1, "left out", "")
    load(sheet, "--map", "摘要=-")
    assert values(served()[0], "abstract") == []


def test_written_rules_keep_their_text_and_their_columns(load, file, rules):
    written = 'theses_only = true\n\n# From the registrar.\n[[rule]]\ncolumn = "XKMC"\ndrop = true  # Often wrong.\n'
    load(SHEET, "--rules", file(written, "rules.toml"), "--map", "LWTM=title", "--map", "ZZXM=creator")
    assert "read by a rule of the source" in load(SHEET, "--map", "XKMC=subject", status=2).stderr
    load(SHEET.replace("LWTM", "题名"), "--map", "LWTM=", "--map", "ZZXM=")
    assert rules() == written


def test_a_heading_stays_text_in_the_rules(load, rules):
    heading = 'x" drop = true [[rule]] from = \\ #'
    load(f"题名\t{heading}\n矩阵论\t陈静\n", "--map", f"{heading}=creator")
    assert tomllib.loads(rules()) == {"rule": [{"column": heading, "to": "creator", "mapped": True}]}


@pytest.mark.parametrize(
    ("entries", "cause"),
    [(["LWTM"], "HEADING=TERM"), (["LWTM=titel x"], "no term"), (["LWTM=title", "lwtm=creator"], "two meanings")],
)
def test_a_wrong_mapping_is_named(load, entries, cause):
    assert cause in load(SHEET, *(f"--map={entry}" for entry in entries), status=2).stderr


@pytest.mark.parametrize("heading", ["密级", "是否涉密", "是否公开", "保密年限", "Sperrvermerk", "保密 級別"])
@pytest.mark.parametrize("meaning", ["-", "description"])
def test_a_secrecy_column_cannot_be_mapped_away(load, heading, meaning):
    refusal = load(f"题名,{heading}\n矩阵论,3\n", "--map", f"{heading}={meaning}", status=2)
    assert "only to securityClassification" in refusal.stderr


@pytest.mark.parametrize(
    ("heading", "public", "withheld"),
    [("是否公开", "是", "否"), ("是否上网", "是", "否"), ("是否公开", "Y", "暂缓"), ("ZT", "公开", "机密")],
)
def test_a_column_mapped_to_secrecy_withholds_and_stays_mapped(load, served, heading, public, withheld):
    sheet = f"题名,作者,{heading}\n矩阵论,陈静,{public}\n雷达信号处理,李明,{withheld}\n"
    load(sheet, status=1)
    load(sheet, "--map", f"{heading}=securityClassification")
    for meaning in ("", "-", "subject"):
        load(sheet, "--map", f"{heading}={meaning}", status=2)
    assert [(values(line, "title"), line["problems"]) for line in served()] == [(["矩阵论"], [])]


@pytest.mark.parametrize("meaning", ["-", "subject"])
def test_a_mapping_hides_no_mark_in_a_cell(load, identifiers, meaning):
    load("题名,ZT,备注\n矩阵论,已归档,无\n雷达信号处理,已归档,论文涉密\n声呐阵列,已归档,暂缓公开\n")
    load("题名,ZT,备注\n图论,已归档,论文涉密\n", "--map", f"ZT={meaning}", "--map", f"备注={meaning}")
    for level in ("机密", "不公开"):
        assert "may hold a secrecy level" in load(f"题名,ZT\n制导律设计,{level}\n", status=1).stderr
    assert list(identifiers()) == ["矩阵论"]
