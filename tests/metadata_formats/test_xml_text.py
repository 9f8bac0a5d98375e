from lxml import etree

from metadata_formats import escape


def test_escaped_text_survives_as_content_and_as_an_attribute():
    text = "a & b < c ]]> \"d\" 'e'\t\r\n论文"
    element = etree.fromstring(f'<a b="{escape(text)}">{escape(text)}</a>')
    assert (element.get("b"), element.text) == (text, text)


def test_what_xml_forbids_is_dropped():
    assert escape("a\x00\x1b\ud800\uffffb") == "ab"
