import pytest
import tomli_w
from lxml import etree

from metadata_formats import (
    Problem,
    UnreadableMetadata,
    crosswalk,
    is_thesis,
    is_withheld,
    main_date,
    normalise,
    sets_of,
)
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.extensions import NO_EXTENSIONS, Extensions
from metadata_formats.rules import apply_defaults, parse_rules, read_with_rules
from tests.metadata_formats.examples import oai_dc, xml

TITLE = "<dc:title>Knots</dc:title>"
THESIS = TITLE + "<dc:type>Thesis</dc:type>"


def ruled(element, *rules, sets=(), extensions=NO_EXTENSIONS, **top):
    """`from` is a keyword of Python, so these rules say `of`."""
    tables = [{"from" if key == "of" else key: value for key, value in rule.items()} for rule in rules]
    parsed = parse_rules(tomli_w.dumps(top | {"rule": tables}), extensions)
    element = oai_dc(element) if isinstance(element, str) else element
    sent = etree.tostring(element)
    as_read, source = read_with_rules(parsed, element, sets=sets), SourceContext()
    record = apply_defaults(parsed, as_read, normalise(as_read, source, parsed.extensions), sets, source)
    assert etree.tostring(element) == sent
    return record


def row(**cells):
    inside = "".join(f'<cell column="{column}">{text}</cell>' for column, text in cells.items())
    return xml(f'<row xmlns="urn:oaihub:row:1.0">{inside}</row>')


def test_a_matching_value_moves_and_others_stay():
    notes = "<dc:description>Track = Physics</dc:description><dc:description>Illustrated</dc:description>"
    record = ruled(THESIS + notes, {"of": "description", "match": "^Track = (.+)", "to": "discipline"})
    assert record.values("description") == ["Illustrated"]
    assert "discipline:07:0702" in sets_of(record)


def test_a_phrase_taken_from_a_longer_text_leaves_the_text():
    note = "Paid for by grant AB12, with thanks"
    record = ruled(
        f"{TITLE}<dc:description>{note}</dc:description>", {"of": "description", "match": r"grant (\w+)", "to": "fund"}
    )
    assert (record.values("fund"), record.values("description")) == (["AB12"], [note])


@pytest.mark.parametrize(
    ("rule", "subjects", "funds"),
    [
        ({"to": "fund"}, [], ["a1 / b2"]),
        ({"to": "fund", "match": "^a"}, [], ["a1 / b2"]),
        ({"to": "fund", "match": "^z"}, ["a1 / b2"], []),
        ({"to": "fund", "keep": True}, ["a1 / b2"], ["a1 / b2"]),
        ({"split": "/"}, ["a1", "b2"], []),
        ({"match": r"^(\w+)"}, ["a1"], []),
        ({"match": r"(\w+) / (\w+)", "value": r"\2 of \1"}, ["b2 of a1"], []),
        ({"match": "(z)?.*", "to": "fund"}, ["a1 / b2"], []),
    ],
)
def test_what_a_rule_makes_of_a_value(rule, subjects, funds):
    record = ruled(f"{TITLE}<dc:subject>a1 / b2</dc:subject>", {"of": "subject", **rule})
    assert (record.values("subject"), record.values("fund")) == (subjects, funds)


def test_a_rule_can_give_a_scheme_and_a_language():
    record = ruled(f"{TITLE}<dc:subject>纽结</dc:subject>", {"of": "subject", "scheme": "汉语主题词表", "lang": "zh"})
    assert [(s.scheme, s.lang) for s in record.all("subject")] == [("CT", "zh")]


@pytest.mark.parametrize(("sent", "typed"), [("\xa0", " "), (" ", "\xa0")])
def test_a_no_break_space_matches_a_space(sent, typed):
    record = ruled(f"<dc:title>Grant{sent}7</dc:title>", {"of": "title", "match": f"Grant{typed}(.)", "to": "fund"})
    assert record.values("fund") == ["7"]


def test_rules_apply_in_order():
    first, second = {"of": "title", "to": "subject", "keep": True}, {"of": "subject", "to": "fund"}
    assert ruled(TITLE, first, second).values("fund") == ["Knots"]
    assert ruled(TITLE, second, first).values("fund") == []


def test_what_is_dropped_is_reported_without_its_value():
    record = ruled(f"{TITLE}<dc:description>Tel. 555</dc:description>", {"of": "description", "drop": True})
    assert record.values("description") == []
    assert record.problems == [Problem("dropped by a rule", "description", "rule 1")]


@pytest.mark.parametrize(
    ("sent", "grantors"),
    [
        ("", ["清华大学"]),
        ("<dc:publisher>北京大学</dc:publisher>", ["北京大学"]),
        ("<dc:description>学位授予单位：不详</dc:description>", ["清华大学"]),
    ],
)
def test_a_default_fills_only_what_normalising_leaves_empty(sent, grantors):
    defaults = [{"to": "grantor", "default": name} for name in ("清华大学", "复旦大学")]
    assert ruled(THESIS + sent, *defaults).values("grantor") == grantors


def test_a_default_language_beats_a_derived_one():
    sent = "<dc:title>The movement of dunes on the northern coast</dc:title><dc:type>Thesis</dc:type>"
    assert ruled(sent, {"to": "language", "default": "fr"}).values("language") == ["fre"]


def test_a_default_date_yields_to_a_date_of_any_kind():
    rule = {"to": "date", "default": "1999"}
    assert main_date(ruled(TITLE, rule)).value == "1999"
    assert ruled(f"{TITLE}<dcterms:issued>2020</dcterms:issued>", rule).values("date") == []


@pytest.mark.parametrize(
    ("sets", "placed"), [(["col_1"], True), (["x", "col_1:a"], True), (["col_12"], False), ([], False)]
)
def test_a_rule_for_a_set_covers_that_set_and_those_below(sets, placed):
    record = ruled(THESIS, {"set": "col_1", "to": "discipline", "value": "0701"}, sets=sets)
    assert ("discipline:07:0701" in sets_of(record)) == placed


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        *((kind, True) for kind in ("", "Text", "Other", "NonPeerReviewed", "调研报告")),
        *((kind, False) for kind in ("Journal Article", "Conference Proceedings", "Standard", "Dataset", "开题报告")),
    ],
)
def test_theses_only_makes_a_thesis_unless_another_type_is_stated(kind, expected):
    assert is_thesis(ruled(f"{TITLE}<dc:type>{kind}</dc:type>", theses_only=True)) == expected


def test_theses_only_leaves_a_thesis_as_it_is():
    assert ruled(THESIS, theses_only=True) == crosswalk(oai_dc(THESIS))


@pytest.mark.parametrize("path", ["dc:contributor[1]", "dc:contributor[1]/text()", "(//dc:contributor)[1]"])
def test_an_xpath_moves_a_value_of_this_record_and_sees_no_other(path):
    people = "<dc:contributor>Li</dc:contributor><dc:contributor>Wu</dc:contributor>"
    page = xml(
        f"<page><oai_dc:dc><dc:contributor>Xu</dc:contributor></oai_dc:dc><oai_dc:dc>{people}</oai_dc:dc></page>"
    )
    record = ruled(page[1], {"xpath": path, "to": "advisor"})
    assert (record.values("advisor"), record.values("contributor")) == (["Li"], ["Wu"])


@pytest.mark.parametrize(
    ("path", "funds"),
    [("x:a", ["text"]), ("x:a/@n", ["7"]), ("concat('No. ', x:a/@n)", ["No. 7"]), ("count(*)", ["2"]), ("x:b", [])],
)
def test_an_xpath_may_give_elements_attributes_strings_or_numbers(path, funds):
    record = ruled(
        f'{TITLE}<x:a n="7">text</x:a>', {"xpath": path, "to": "fund"}, namespaces={"x": "urn:example:local"}
    )
    assert record.values("fund") == funds
    assert bool(record.problems) == (path != "x:a")


def test_an_xpath_that_fails_on_a_record_names_its_rule():
    with pytest.raises(UnreadableMetadata, match="xpath of rule 1"):
        ruled(TITLE, {"xpath": "dc:title[nonsense()]", "to": "fund"})


def test_an_unknown_field_is_mapped_by_the_name_that_is_reported():
    record = ruled("<x:name>Knots</x:name><x:other>1</x:other>", {"unknown": "name", "to": "title"})
    assert (record.values("title"), [problem.value for problem in record.problems]) == (["Knots"], ["1"])


@pytest.mark.parametrize(("answer", "withheld"), [("是", False), ("否", True), ("两年后", True)])
def test_a_column_that_asks_whether_a_thesis_is_public_can_be_turned_round(answer, withheld):
    rule = {"column": "可否公开", "match": "^(?!是$)", "to": "securityClassification", "value": "不公开"}
    assert is_withheld(ruled(row(题名="纽结", 可否公开=answer), rule)) == withheld


def test_a_mapped_column_is_neither_unknown_nor_read_again():
    rules = {"column": "甲", "to": "title"}, {"column": "作者", "to": "advisor"}
    record = ruled(row(甲="纽结", 作者="张三;李四", 乙="other"), *rules)
    assert [record.values(term) for term in ("title", "advisor", "creator")] == [["纽结"], ["张三", "李四"], []]
    assert record.problems == [Problem("unknown element", "乙", "other")]


def test_a_cell_that_no_rule_matches_does_not_vanish():
    record = ruled(row(题名="纽结", 甲="M"), {"column": "甲", "match": "^D$", "to": "degreeLevel", "value": "博士"})
    assert record.problems == [Problem("unknown element", "甲", "M")]


@pytest.mark.parametrize("key", ["value", "default"])
def test_a_constant_does_not_make_a_record_of_nothing(key):
    with pytest.raises(UnreadableMetadata, match="holds no value"):
        ruled(row(甲="x"), {"to": "grantor", key: "清华大学"})


def test_a_rule_fills_a_local_term():
    extensions = Extensions({"award": {"label": "获奖", "definition": "A prize."}})
    rules = {"column": "甲", "to": "award"}, {"to": "award", "default": "None so far"}
    record = ruled(row(题名="纽结", 甲="一等奖"), *rules, extensions=extensions)
    assert [s.value for s in record.statements if s.name == "award"] == ["一等奖"]


@pytest.mark.parametrize(
    ("element", "rule"),
    [
        (f"{TITLE}<dc:rights>机密</dc:rights>", {"of": "rights", "drop": True}),
        (f"{TITLE}<dc:rights>机密</dc:rights>", {"of": "rights", "to": "subject"}),
        (f"{TITLE}<dc:rights>机密</dc:rights>", {"of": "rights", "value": "公开"}),
        (f"{TITLE}<dc:rights>机密</dc:rights>", {"xpath": "dc:rights", "drop": True}),
        (f"{TITLE}<dc:rights>&amp;#26426;&amp;#23494;</dc:rights>", {"of": "rights", "drop": True}),
        (f"{TITLE}<x:密级>乙</x:密级>", {"of": "securityClassification", "value": "公开"}),
        (f"{TITLE}<x:note>密级：秘密</x:note>", {"xpath": "*[2]", "drop": True}),
        (f"{TITLE}<x:note>密级：秘密</x:note>", {"unknown": "note", "drop": True}),
        (row(题名="纽结", 密级="乙"), {"column": "密级", "drop": True}),
        (row(题名="纽结", 密级="乙"), {"column": "密级", "to": "subject"}),
        (row(题名="纽结", 甲="B2"), {"column": "甲", "to": "securityClassification"}),
        (TITLE, {"to": "securityClassification", "default": "内部"}),
    ],
)
def test_secrecy_is_read_before_and_after_and_the_stricter_holds(element, rule):
    assert is_withheld(ruled(element, rule))


def test_a_public_mark_can_be_dropped():
    record = ruled(row(题名="纽结", 密级="公开"), {"column": "密级", "drop": True})
    assert (is_withheld(record), record.values("securityClassification")) == (False, [])
