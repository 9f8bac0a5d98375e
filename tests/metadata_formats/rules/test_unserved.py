import pytest

from metadata_formats import is_withheld
from tests.metadata_formats.rules.test_applying import ruled
from tests.support.marc import UNIMARC_CODES, element, normalised

CNMARC = (UNIMARC_CODES, "200 1 $a纽结$f张三著")


def left(record):
    return [(each.term, each.value) for each in record.problems if each.term.startswith("999")]


@pytest.mark.parametrize(
    ("name", "funds", "others"),
    [
        ("999$a", ["甲 | 乙", "丁"], [("999$b", "丙"), ("999$A", "jia")]),
        ("999$A", ["jia"], [("999$a", "甲 | 乙"), ("999$b", "丙"), ("999$a", "丁")]),
        ("999$b$a", ["甲 | 乙", "丙", "丁"], [("999$A", "jia")]),
        ("999", ["甲 | 乙", "丙", "丁", "jia"], []),
    ],
)
def test_subfields_that_are_not_carried_are_taken_one_by_one(name, funds, others):
    record = ruled(element(*CNMARC, "999 $a甲 | 乙$b丙$a丁$Ajia"), {"unknown": name, "to": "fund"})
    assert (record.values("fund"), left(record)) == (funds, others)


@pytest.mark.parametrize(
    "lines",
    [
        ["245 10$aKnots", "999 $aNSF$bERC"],
        ["245 10$aKnots", "880 $6999-01$aNSF$bERC"],
        ["200 00$A纽结$B甲$L乙", "999 $aNSF$bERC"],
        ["200 00$A纽结", "999/1 $ANSF$BERC"],
    ],
)
def test_every_name_that_is_reported_can_be_given(lines):
    ((name, _),) = left(normalised(*lines))
    record = ruled(element(*lines), {"unknown": name, "to": "fund"})
    assert (record.values("fund"), left(record)) == (["NSF", "ERC"], [])


def test_what_the_reader_makes_of_the_field_stays():
    record = ruled(element(*CNMARC), {"unknown": "200", "to": "description"})
    assert (record.values("title"), record.values("creator")) == (["纽结"], ["张三"])


def test_a_dropped_subfield_is_gone_for_an_xpath_and_its_neighbour_is_not():
    rules = {"unknown": "999$a", "drop": True}, {"xpath": "*[@tag='999']/*", "to": "fund"}
    assert ruled(element(*CNMARC, "999 $a电话$b基金"), *rules).values("fund") == ["基金"]


def test_a_mark_in_a_dropped_subfield_still_withholds():
    assert is_withheld(ruled(element(*CNMARC, "999 $a机密"), {"unknown": "999$a", "drop": True}))
