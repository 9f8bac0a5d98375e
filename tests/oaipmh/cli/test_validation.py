import json
import re

import pytest

from metadata_formats.validation import PROFILES
from tests.metadata_formats.materials.datasets import dataset_xml
from tests.support.commands import ROOT

THESIS = '<record xmlns="urn:oaihub:thesis:1.0"><title>{}</title><granted>{}</granted></record>'
SHEET = "题名,作者,学位授予日期,学位授予单位,学位级别,学科专业\n纽结,张三,2010-07-09,示例大学,博士,基础数学\n"


@pytest.fixture
def validate(tmp_path, oaihub):
    def run(content, profile, *options, **expected):
        path = tmp_path / "records"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return oaihub("validate", path, "--profile", profile, *options, **{"env": {"LC_ALL": "C"}} | expected)

    return run


def found(result):
    return [(each["record"].partition(" (")[0], each["check"], each["path"]) for each in json.loads(result.stdout)]


def test_an_error_gives_record_path_value_clause_and_remedy_and_exits_1(validate, home):
    result = validate(dataset_xml(citation="<resEdDate>昨天</resEdDate>"), "materials", "--json", status=1)
    assert json.loads(result.stdout) == [
        {
            "record": "record 1 (al-1)",
            "severity": "error",
            "check": "malformed",
            "path": "Metadata/dataIdInfo/idCitation/resEdDate",
            "value": "昨天",
            "clause": "7.2.1.1.5",
            "problem": "The value is not of the element's type",
            "remedy": "Write an ISO 8601 date, such as 2024-03-01",
        }
    ]
    assert not home.exists()


def test_a_warning_exits_0(validate):
    result = validate(THESIS.format("纽结", "2010"), "thesis")
    assert "warning  granted  [7.1.6]" in result.stdout
    assert result.stderr == "thesis: records 1, errors 0, warnings 1\n"


@pytest.mark.parametrize(("options", "locale"), [(["--lang", "zh"], "C"), ([], "zh_CN.UTF-8")])
def test_findings_in_chinese(validate, options, locale):
    result = validate(THESIS.format("纽结", "2010年7月9日"), "thesis", *options, status=1, env={"LC_ALL": locale})
    assert "错误  granted  [7.1.6]  日期不符合" in result.stdout
    assert "取值：2010年7月9日\n    处理：请写成 2010-07-09。" in result.stdout


def test_a_damaged_record_is_an_error_and_its_neighbours_are_checked(validate):
    records = [THESIS.format("甲", "2010-07-09"), "<other><field>1</field></other>", THESIS.format("乙", "July")]
    result = validate(f"<records>{''.join(records)}{records[0]}</records>", "thesis", "--json", status=1)
    assert found(result) == [
        ("record 2", "unreadable", "/"),
        ("record 3", "not-a-date", "granted"),
        ("record 4", "same-key", "/"),
    ]


def test_xml_that_needs_repair_is_a_warning(validate):
    assert found(validate(THESIS.format("R&D", "2010-07-09"), "thesis", "--json")) == [("record 1", "repaired", "/")]


def test_a_sheet_is_checked_by_row_and_rules_may_fill_its_gaps(validate, tmp_path):
    sheet = f"{SHEET}辫群,李四,2011-07-09,,硕士,数学\n".encode("gb18030")
    assert found(validate(sheet, "thesis-minimal", "--json", status=1)) == [("line 3", "missing", "grantor")]
    (rules := tmp_path / "rules.toml").write_text('[[rule]]\nto = "grantor"\ndefault = "示例大学"', encoding="utf-8")
    assert found(validate(sheet, "thesis-minimal", "--json", "--rules", rules)) == []


def test_iso_2709_is_checked(validate, tmp_path, oaihub):
    (source := tmp_path / "thesis.xml").write_text(THESIS.format("纽结", "2010-07-09"), encoding="utf-8")
    exchange = oaihub("convert", source, "--to", "ccfc-iso2709").stdout_bytes
    assert found(validate(exchange, "ccfc", "--json")) == []
    assert found(validate(exchange + exchange[:40], "ccfc", "--json", status=1)) == [("record 2", "unreadable", "/")]


def test_a_declared_local_term_is_no_finding(validate, home):
    record = '<record xmlns="urn:oaihub:thesis:1.0"><title>纽结</title><studentNumber>7</studentNumber></record>'
    assert found(validate(record, "thesis", "--json", status=1)) == [("record 1", "no-such-term", "studentNumber")]
    home.mkdir()
    declaration = '[terms.studentNumber]\nlabel = "学号"\ndefinition = "作者的学号"'
    (home / "oaihub.toml").write_text(declaration, encoding="utf-8")
    assert found(validate(record, "thesis", "--json")) == []


def test_mistakes_get_one_message(validate, oaihub):
    assert all(profile in validate("", "marc", status=2).stderr for profile in PROFILES)
    assert all(profile in oaihub("validate", "--help").stdout for profile in PROFILES)
    assert "cannot be read" in oaihub("validate", "absent.xml", "--profile", "basic", status=2).stderr
    assert "holds no record" in validate("<records/>", "basic", status=1).stderr


def test_the_example_in_the_docs_conforms(validate):
    page = (ROOT / "docs" / "standards" / "materials.md").read_text(encoding="utf-8")
    assert validate(re.search("```xml\n(.*?)```", page, re.DOTALL)[1], "materials").stdout == ""
