import re

from lxml import etree

from metadata_formats import normalise, sets_of
from metadata_formats.rules import Rules, Stylesheet, parse_rules, read_with_rules
from metadata_formats.rules.rule import Rule
from tests.support.commands import ROOT

PAGE = (ROOT / "docs/rules.md").read_text("utf-8")


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_every_key_of_a_rule_is_documented():
    assert [
        key for key in Rule.__struct_encode_fields__ if not re.search(rf"^\| [^|]*`{key}\b", PAGE, re.MULTILINE)
    ] == []


def test_the_manuals_rules_load():
    assert [len(parse_rules(block).rules) for block in blocks("toml")] == [1, 2, 2, 1]


def test_the_manuals_stylesheet_makes_a_placed_thesis():
    paper = etree.fromstring('<paper xmlns="urn:example:paper"><name>Knots</name><major>数学</major></paper>')
    record = normalise(read_with_rules(Rules(), paper, transform=Stylesheet(*blocks("xml"))))
    assert sets_of(record) == ["discipline:07:0701", "type:thesis", "discipline2022:07:0701", "isced:05:054:0541"]
