import pytest
from lxml import etree

from metadata_formats.marc.marcxml import MARCXCHANGE, NAMESPACES
from tests.metadata_formats.examples import xml
from tests.metadata_formats.rules.test_applying import TITLE, ruled
from tests.support.marc import element


@pytest.mark.parametrize("namespace", [*NAMESPACES[:5], "urn:example:catalogue", ""])
def test_marc_means_marc_in_any_namespace(namespace):
    sent = etree.tostring(element("245 10$aKnots", "999 $aNSF$aERC"), encoding="unicode")
    rule = {"xpath": "marc:datafield[@tag='999']/marc:subfield[2]", "to": "fund"}
    assert ruled(etree.XML(sent.replace(MARCXCHANGE, namespace)), rule).values("fund") == ["ERC"]


@pytest.mark.parametrize(
    ("root", "namespace", "path"),
    [
        ("thesis", "http://www.ndltd.org/standards/metadata/etdms/1.1/", "etdms:subject"),
        ("thesis", "http://www.ndltd.org/standards/metadata/etdms/1-0/", "etdms:*"),
        ("dc", "https://purl.org/dc/elements/1.1", "child::dc:subject"),
        ("dc", "", "/oai_dc:dc/dc:subject"),
    ],
)
def test_a_prefix_matches_wherever_the_reader_does(root, namespace, path):
    sent = xml(f'<{root} xmlns="{namespace}"><subject>NSF</subject></{root}>')
    assert ruled(sent, {"xpath": path, "to": "fund"}).values("fund") == ["NSF"]


def test_a_prefix_does_not_match_another_vocabulary_nor_change_quoted_text():
    others = "<dcterms:title>dc:title</dcterms:title><x:title>Braids</x:title>"
    rules = {"xpath": "dc:title", "to": "fund"}, {"xpath": "*[.='dc:title']", "to": "subject"}
    record = ruled(TITLE + others, *rules)
    assert (record.values("fund"), record.values("subject")) == (["Knots"], ["dc:title"])


@pytest.mark.parametrize(("namespace", "funds"), [(MARCXCHANGE, ["Knots"]), ("urn:example:other", [])])
def test_a_declared_prefix_means_its_one_namespace(namespace, funds):
    rule = {"xpath": "//marc:subfield", "to": "fund", "keep": True}
    assert ruled(element("245 10$aKnots"), rule, namespaces={"marc": namespace}).values("fund") == funds
