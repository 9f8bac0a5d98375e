import pytest
from lxml import etree

from metadata_formats import UnreadableMetadata, is_withheld, normalise
from metadata_formats.rules import BadRules, Rules, Stylesheet, read_with_rules, stylesheet_text
from tests.metadata_formats.examples import oai_dc, xml
from tests.support.repository import Repository
from tests.support.stylesheets import stylesheet

PAPER = "<x:paper><x:name>Knots</x:name>{}</x:paper>"
NAME = '<xsl:value-of select="//x:name"/>'


def transformed(element, title=NAME, top=""):
    return normalise(read_with_rules(Rules(), element, transform=Stylesheet(stylesheet(title, top))))


def test_a_stylesheet_makes_another_format_readable_and_sees_only_its_record():
    page = xml(f"<page><x:paper><x:name>Other</x:name></x:paper>{PAPER.format('')}</page>")
    assert transformed(page[1]).values("title") == ["Knots"]


@pytest.mark.parametrize(
    "element",
    [
        xml(PAPER.format("<x:密级>乙</x:密级>")),
        xml(PAPER.format("<x:remark>密级：秘密</x:remark>")),
        xml(PAPER.format("<x:remark><x:b/>机密★10年</x:remark>")),
        xml(PAPER.format('<x:file secrecy="3"/>')),
        oai_dc("<x:name>Knots</x:name><dc:rights>机密</dc:rights>"),
    ],
)
def test_a_mark_that_the_stylesheet_leaves_behind_still_withholds(element):
    assert is_withheld(transformed(element))


def test_a_public_record_stays_public():
    assert not is_withheld(transformed(xml(PAPER.format("<x:密级>公开</x:密级><x:about>秘密共享方案</x:about>"))))


def test_a_stylesheet_reads_no_file_and_no_address(tmp_path):
    (file := tmp_path / "other.xml").write_text("<a>outside</a>")
    with Repository() as repository:
        for address in (file.as_uri(), f"{repository.url}?verb=Identify"):
            with pytest.raises(UnreadableMetadata, match=r"XSLT failed.*denied"):
                transformed(xml(PAPER.format("")), f"<xsl:value-of select=\"document('{address}')\"/>")
            for word in ("include", "import"):
                with pytest.raises(BadRules, match="may read no file"):
                    Stylesheet(stylesheet(NAME, f'<xsl:{word} href="{address}"/>'))
            with pytest.raises(BadRules, match="not well-formed"):
                Stylesheet(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{address}">]>{stylesheet("&e;")}')
        assert repository.requests == []


def test_a_stylesheet_writes_no_file(tmp_path):
    write = f'<xsl:document href="{tmp_path}/out"><a/></xsl:document>'
    with pytest.raises(UnreadableMetadata, match="denied"):
        transformed(xml(PAPER.format("")), write)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "title", ['<xsl:message terminate="yes">No</xsl:message>', '<xsl:apply-templates select="/"/>']
)
def test_a_stylesheet_that_stops_or_never_ends_rejects_the_record(title):
    with pytest.raises(UnreadableMetadata, match="XSLT failed"):
        transformed(xml(PAPER.format("")), title)


def test_a_stylesheet_that_gives_only_text_rejects_the_record():
    only_text = '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/>'
    with pytest.raises(UnreadableMetadata, match="made no element"):
        Stylesheet(only_text)(xml(PAPER.format("")))


@pytest.mark.parametrize("text", ["", "theses_only = true", "<html/>", stylesheet('<xsl:value-of select="["/>')])
def test_what_is_no_stylesheet_is_refused(text):
    with pytest.raises(BadRules, match=r"XSLT 1\.0"):
        Stylesheet(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "gb18030"])
def test_a_file_may_declare_its_encoding_and_its_own_entities(encoding):
    text = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE a [<!ENTITY k "纽结">]>{stylesheet("&k;")}'
    assert Stylesheet(stylesheet_text(text.encode(encoding)))(xml("<a/>"))[0].text == "纽结"


def test_a_real_didl_record_is_read_through_a_stylesheet(shared):
    page = etree.parse(shared / "real/oai/ucispace-prod.lib.uci.edu/ucldc-ListRecords-didl-01.xml")
    record = transformed(page.find(".//{*}metadata/*"), '<xsl:value-of select="//dc:title"/>')
    assert record.values("title") == [page.findtext(".//{*}title")]
    assert not is_withheld(record)
