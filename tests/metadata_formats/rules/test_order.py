"""A value that one rule has used up is gone for the next, wherever each of them reads."""

from itertools import product

import pytest

from metadata_formats import Problem, is_withheld, normalise, sets_of
from metadata_formats.rules import Stylesheet, parse_rules, read_with_rules
from tests.metadata_formats.examples import kinds, xml
from tests.metadata_formats.materials.datasets import dataset
from tests.metadata_formats.rules.test_applying import THESIS, TITLE, row, ruled
from tests.support.marc import element
from tests.support.stylesheets import stylesheet

NOTES = f"{TITLE}<dc:description>Tel. 555</dc:description><dc:description>Illustrated</dc:description>"
PEOPLE = TITLE + "".join(f"<dc:contributor>{name}</dc:contributor>" for name in ("Li", "Wu", "Xu"))
TO_NOTES = [{"of": "description"}, {"xpath": "dc:description"}, {"xpath": "dc:description/text()"}]
TO_CELL = [{"column": "补充"}, {"unknown": "补充"}, {"xpath": "*[@column='补充']"}]
DROP = {"match": "555", "drop": True}


@pytest.mark.parametrize(("first", "second"), list(product(TO_NOTES, repeat=2)))
def test_a_dropped_note_is_not_served_by_a_later_rule(first, second):
    record = ruled(NOTES, first | DROP, second | {"to": "abstract"})
    assert [each.value for each in record.statements] == ["Knots", "Illustrated"]
    assert (record.values("abstract"), kinds(record)) == (["Illustrated"], ["dropped by a rule"])


@pytest.mark.parametrize(("first", "second"), list(product(TO_CELL, repeat=2)))
def test_a_dropped_cell_is_not_served_by_a_later_rule(first, second):
    rules = first | DROP, second | {"to": "description"}
    dropped, other = (ruled(row(题名="纽结", 补充=text), *rules) for text in ("电话 555", "优秀论文"))
    assert (dropped.values("description"), kinds(dropped)) == ([], ["dropped by a rule"])
    assert (other.values("description"), kinds(other)) == (["优秀论文"], [])


@pytest.mark.parametrize(("first", "second"), list(product(TO_NOTES, repeat=2)))
def test_a_moved_value_is_not_said_to_be_dropped(first, second):
    record = ruled(NOTES, first | {"to": "fund"}, second | DROP)
    assert (record.values("fund"), record.problems) == (["Tel. 555", "Illustrated"], [])


@pytest.mark.parametrize(("first", "second"), list(product(TO_NOTES, repeat=2)))
def test_a_copy_outlives_the_moving_of_its_value(first, second):
    record = ruled(NOTES, first | {"to": "fund", "keep": True}, second | {"to": "abstract"})
    both = ["Tel. 555", "Illustrated"]
    assert [record.values(term) for term in ("fund", "abstract", "description")] == [both, both, []]


@pytest.mark.parametrize("first", TO_NOTES)
@pytest.mark.parametrize("path", [".", "string(.)", "concat(dc:description[1], dc:description[2])"])
def test_a_dropped_value_is_not_in_a_larger_or_a_computed_one(first, path):
    (fund,) = ruled(NOTES, first | DROP, {"xpath": path, "to": "fund", "keep": True}).values("fund")
    assert fund.replace("Knots", "").strip() == "Illustrated"


@pytest.mark.parametrize(
    "place", [{"column": "类别"}, {"unknown": "类别"}, {"xpath": "*/@code"}, {"xpath": "string(*/@code)"}]
)
@pytest.mark.parametrize(("code", "level"), [("D", "doctoral"), ("M", "master")])
def test_a_general_rule_gets_what_a_special_one_left(place, code, level):
    sent = row(题名="纽结", 类别=code)
    sent[1].set("code", code)
    rules = place | {"match": "D", "to": "degreeLevel", "value": "博士"}, place | {"to": "degreeLevel", "value": "硕士"}
    record = ruled(sent, *rules, theses_only=True)
    assert f"level:{level}" in sets_of(record)
    assert "level conflict" not in kinds(record)


@pytest.mark.parametrize("first", [{"xpath": "dc:contributor[1]"}, {"of": "contributor", "match": "Li"}])
@pytest.mark.parametrize(("path", "members"), [("dc:contributor", ["Wu", "Xu"]), ("dc:contributor[2]", ["Wu"])])
def test_a_person_gets_one_role_and_positions_are_those_sent(first, path, members):
    record = ruled(PEOPLE, first | {"to": "advisor"}, {"xpath": path, "to": "committeeMember"})
    assert (record.values("advisor"), record.values("committeeMember")) == (["Li"], members)


def test_a_condition_may_test_a_value_that_was_taken():
    rules = {"of": "type", "drop": True}, {"xpath": "dc:title[../dc:type='Thesis']", "to": "fund"}
    assert ruled(THESIS, *rules).values("fund") == ["Knots"]


def test_the_same_text_in_another_field_is_not_taken():
    rules = {"of": "description", **DROP}, {"xpath": "dc:subject", "to": "fund"}
    assert ruled(f"{NOTES}<dc:subject>Tel. 555</dc:subject>", *rules).values("fund") == ["Tel. 555"]


def test_a_column_gives_the_names_that_are_left_in_it():
    rules = {"of": "creator", "match": "李四", "drop": True}, {"column": "作者", "to": "contributor"}
    record = ruled(row(题名="纽结", 作者="张三、李四、王五"), *rules)
    assert (record.values("creator"), record.values("contributor")) == ([], ["张三", "王五"])


def test_a_value_is_followed_through_a_reader_that_rewrites_it():
    rules = {"of": "defenseDate", "drop": True}, {"column": "答辩日期", "to": "fund"}
    assert ruled(row(题名="纽结", 答辩日期="43617"), *rules).values("defenseDate", "fund") == []


def test_a_value_is_followed_through_a_stylesheet():
    rules = parse_rules('[[rule]]\nfrom = "title"\nto = "subject"\n[[rule]]\nxpath = "*"\nto = "fund"')
    transform = Stylesheet(stylesheet("""<xsl:value-of select="translate(//name, 'k', 'K')"/>"""))
    record = normalise(
        read_with_rules(rules, xml("<paper><name>knots</name><by>NSF</by></paper>"), transform=transform)
    )
    assert (record.values("subject"), record.values("fund")) == (["Knots"], ["NSF"])


def test_what_reads_differently_after_a_later_rule_has_passed_the_earlier_ones():
    rules = {"of": "title", "match": "^Knots$", "to": "subject"}, {"xpath": "*/*[@code='b']", "to": "fund"}
    record = ruled(element("245 10$aKnots :$bbraids"), *rules)
    assert [record.values(term) for term in ("title", "subject", "fund")] == [[], ["Knots"], ["braids"]]


def test_a_dropped_attribute_is_not_read():
    link = '<dc:relation resource="http://example.org/private"/>'
    record = ruled(TITLE + link, {"xpath": "dc:relation/@resource", "drop": True})
    assert (record.values("relation"), kinds(record)) == ([], ["dropped by a rule"])


def test_text_beside_an_element_can_be_dropped():
    record = ruled(f"{TITLE}<dc:description><b>Illustrated</b> 555</dc:description>", {"xpath": "*/text()", **DROP})
    assert record.values("description") == ["Illustrated"]


def test_an_xpath_drops_from_a_materials_tree_what_an_earlier_rule_dropped_from_the_terms():
    sent = dataset(citation="<resAltTitle>Tel. 555</resAltTitle>")
    by_term = {"of": "alternative", **DROP}
    assert "555" in ruled(sent, by_term).tree
    record = ruled(sent, by_term, {"xpath": "//*[not(*)]", **DROP})
    assert "555" not in record.tree
    assert record.problems == [Problem("dropped by a rule", "alternative", "rule 1")]


@pytest.mark.parametrize(("first", "second"), list(product([{"of": "rights"}, {"xpath": "dc:rights"}], repeat=2)))
def test_no_order_of_rules_loses_a_secrecy_mark(first, second):
    rules = first | {"to": "subject", "keep": True}, second | {"drop": True}, {"of": "subject", "drop": True}
    assert is_withheld(ruled(f"{TITLE}<dc:rights>机密</dc:rights>", *rules))


@pytest.mark.parametrize(("first", "second"), list(product(TO_NOTES, repeat=2)))
@pytest.mark.parametrize("effect", [{"to": "abstract"}, DROP])
def test_a_rule_that_withholds_sees_what_an_earlier_one_has_used_up(first, second, effect):
    withholding = second | {"to": "securityClassification", "value": "不公开"}
    assert is_withheld(ruled(NOTES, first | effect, withholding | {"match": "555"}))
    assert not is_withheld(ruled(NOTES, first | effect, withholding | {"match": "777"}))
