import pytest

from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate
from tests.metadata_formats.examples import oai_dc
from tests.support.marc import UNIMARC_CODES, element

GOOD = ("001 7", "040 $Achi$Aen", "100 $A7-5037-1744-0$B123", "200 $A纽结", "440 $A20190600", "440 $B民国八年")


def findings(root):
    return [(finding.severity, finding.check, finding.path) for finding in validate(Candidate(root), "ccfc")]


def test_a_good_record_has_no_finding():
    assert findings(element(*GOOD, "100/1 $A7-5037-2623-7")) == []


@pytest.mark.parametrize(
    ("line", "finding"),
    [
        ("999 $Ax", ("error", "unknown-field", "999")),
        ("089 $A12", ("warning", "field-089", "089")),
        ("300 $A张三$Xx", ("error", "unknown-subfield", "300$X")),
        ("100 $A7-5037-2623-7", ("error", "not-repeatable", "100")),
        ("300/2 $A张三$A李四", ("error", "not-repeatable", "segment 2/300$A")),
        ("101 $A1000-0055", ("error", "bad-number", "101$A")),
        ("440 $A20191301", ("warning", "bad-date", "440$A")),
        ("041 $Aqqqq", ("warning", "bad-language", "041$A")),
        ("500 $A ", ("warning", "empty", "500$A")),
        ("500 $a注", ("warning", "lower-case-code", "500")),
    ],
)
def test_each_fault_is_named_with_its_place(line, finding):
    assert findings(element(*GOOD, line)) == [finding]


def test_a_title_in_a_secondary_segment_is_not_the_records():
    assert findings(element("300 $A张三", "200/1 $A期刊")) == [("warning", "no-title", "200$A")]


@pytest.mark.parametrize(
    "root", [element("245 $aKnots"), element(UNIMARC_CODES, "200 $a纽结"), oai_dc("<dc:title>Knots</dc:title>")]
)
def test_another_format_is_one_error(root):
    assert findings(root) == [("error", "not-ccfc", "/")]
