import tomllib

import pytest

from metadata_formats import FORMATS, Record, Statement, is_withheld, main_date, normalise, read
from metadata_formats.extensions import BadExtension, Extensions
from metadata_formats.stored import decode, encode
from metadata_formats.terms import TERMS
from tests.metadata_formats.examples import harvested, kinds, oai_dc, served, write
from tests.support.schemas import assert_valid

DECLARED = Extensions(
    tomllib.loads("""
    award = {label = "获奖情况", definition = "论文所获的奖励。", refines = "description"}
    enrolled = {label = "入学日期", definition = "作者入学的日期。", refines = "日期"}
    audience = {label = '读者 "R&D"', definition = "适用的读者。", defined_by = "http://purl.org/dc/terms/audience"}
    """)
)


def thesis_with(extensions=DECLARED, **terms):
    statements = [Statement(term, value) for term, value in {"type": "Thesis", "date": "2010", **terms}.items()]
    return normalise(Record(statements), extensions=extensions)


def test_a_local_term_is_served_by_name_and_falls_back_to_its_parent():
    found = thesis_with(award="校级 <i>优秀</i>论文", audience="研究生")
    assert '<dc:description xsi:type="thesis:Local" name="award" label="获奖情况">校级 优秀论文<' in write(
        found, "thesis"
    )
    assert ("extension", "研究生") in served(found, "thesis")
    for prefix in ("oai_dc", "basic", "qdc", "oai_etdms"):
        assert {("description", "校级 优秀论文"), ("description", '读者 "R&D"：研究生')} <= set(served(found, prefix))


@pytest.mark.parametrize("parent", [None, *(name for name, term in TERMS.items() if term.element == name)])
def test_any_local_term_is_valid_and_needs_no_declaration_once_stored_or_downstream(shared, parent):
    declared = Extensions({"mine": {"label": "自定", "definition": "x"} | ({"refines": parent} if parent else {})})
    first = thesis_with(declared, mine={"date": "2007年9月", "language": "中文"}.get(parent, "http://example.org/"))
    assert [s.name for s in first.statements].count("mine") == 1
    stored = decode(encode(first))
    for prefix in (prefix for prefix in FORMATS if FORMATS[prefix].accepts(stored)):
        assert_valid(write(stored, prefix))
    assert write(stored, "thesis") == write(first, "thesis") == write(harvested(first, "thesis"), "thesis")


def test_a_local_term_is_cleaned_as_its_parent_but_classifies_nothing():
    found = thesis_with(enrolled="2007年9月", award="导师：张三")
    assert (found.values("date"), main_date(found).value) == (["2010", "2007-09"], "2010")
    assert not found.all("advisor")


def test_a_mark_in_a_local_term_withholds():
    assert is_withheld(thesis_with(award="密级：机密"))


def test_an_unknown_element_with_a_declared_name_or_label_needs_no_rule():
    sent = read(oai_dc("<dc:title>Knots</dc:title><x:award>一等奖</x:award><x:入学日期>2007</x:入学日期><x:b>1</x:b>"))
    found = normalise(sent, extensions=DECLARED)
    assert ([s.name for s in found.statements], kinds(found)) == (["title", "award", "enrolled"], ["unknown element"])


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        ({"获奖": {}}, "lowerCamelCase"),
        ({"award": "获奖"}, "not a table"),
        ({"award": {"label": "获奖"}}, "requires a definition"),
        ({"award": {"label": 1}}, "label must be text"),
        ({"award": {"parent": "title"}}, "no key 'parent'"),
        ({"abstract": {"label": "提要", "definition": "x"}}, "repeat the term abstract"),
        ({"money": {"label": "资助", "definition": "x"}}, "repeat the term fund"),
        ({"grade": {"label": "密级", "definition": "x"}}, "repeat the term securityClassification"),
        ({"award": {"label": "获奖", "definition": "x", "refines": "abstract"}}, "must name an element"),
        (dict.fromkeys(("award", "prize"), {"label": "获奖", "definition": "x"}), "also that of award"),  # noqa: RUF024
    ],
)
def test_a_wrong_declaration_is_refused_by_name(tables, complaint):
    with pytest.raises(BadExtension, match=rf"^\[terms\.{list(tables)[-1]}\]: .*{complaint}"):
        Extensions(tables)
