import re

import pytest

from metadata_formats import FORMATS, READABLE, UnreadableMetadata, is_record, read, richest
from tests.metadata_formats.examples import oai_dc, xml
from tests.support.commands import ROOT

TITLE = "<dc:title>Knots</dc:title>"


@pytest.mark.parametrize(
    "markup",
    [
        f"<oai_dc:dc>{TITLE}</oai_dc:dc>",
        f'<dc xmlns="http://www.openarchives.org/OAI/2.0/">{TITLE}</dc>',
        "<dc><title>Knots</title></dc>",
        '<a:dc xmlns:a="https://openarchives.org/OAI/2.0/oai_dc"><title xmlns="http://purl.org/dc/elements/1.1">'
        "Knots</title></a:dc>",
        f'<qualifieddc xmlns="http://worldcat.org/xmlschemas/qdc-1.0/">{TITLE}</qualifieddc>',
        f'<nsdl_dc xmlns="http://ns.nsdl.org/nsdl_dc_v1.02/">{TITLE}</nsdl_dc>',
        "<x:anything><dcterms:title>Knots</dcterms:title></x:anything>",
        f'<thesis xmlns="http://www.ndltd.org/standards/metadata/etdms/1-1/">{TITLE}</thesis>',
    ],
)
def test_a_record_is_found_by_namespace_even_a_slightly_wrong_one(markup):
    assert is_record(xml(markup))
    assert read(xml(markup)).values("title") == ["Knots"]


@pytest.mark.parametrize(
    "markup",
    [
        f"<records><oai_dc:dc>{TITLE}</oai_dc:dc></records>",
        f"<x:feed>{TITLE}<x:item>{TITLE}</x:item><x:item>{TITLE}</x:item></x:feed>",
        f"<dc><dc>{TITLE}</dc><dc>{TITLE}</dc></dc>",
        f'<records xmlns="urn:oaihub:thesis:1.0"><record>{TITLE}</record></records>',
        '<dc:dc xmlns:dc="urn:example:other"><dc:title>Knots</dc:title></dc:dc>',
        TITLE,
        "<!-- a comment -->",
    ],
)
def test_wrappers_and_strangers_are_not_records(markup):
    assert not is_record(xml(markup))


def test_one_extra_element_around_a_record_is_passed_through():
    assert read(xml(f"<x:RDF><x:Description>{TITLE}</x:Description></x:RDF>")).values("title") == ["Knots"]


def test_an_unreadable_element_says_why():
    with pytest.raises(UnreadableMetadata, match="mods is in no format"):
        read(xml("<x:mods><x:titleInfo/></x:mods>"))
    with pytest.raises(UnreadableMetadata, match="holds no known field with a value"):
        read(oai_dc("<dc:title> </dc:title>"))
    with pytest.raises(UnreadableMetadata, match="no reader for 'lido'"):
        read(oai_dc(TITLE), prefix="lido")


@pytest.mark.parametrize("prefix", ["thesis", "oai_etdms", "uketd_dc", "basic", "qdc", "oai_dc"])
def test_a_reader_of_the_dublin_core_family_can_be_forced(prefix):
    assert read(xml("<x:row><x:title>Knots</x:title></x:row>"), prefix=prefix).values("title") == ["Knots"]


def test_formats_are_ranked_by_namespace_and_oai_dc_is_always_readable():
    etdms = "http://www.ndltd.org/standards/metadata/etdms/1.1"
    offered = [
        ("oai_dc", "wrong"),
        ("thesis", "urn:example:other"),
        ("q", "http://purl.org/dc/terms/"),
        ("e", etdms),
    ]
    assert richest(offered) == ["e", "q", "oai_dc"]


def test_the_manual_lists_every_format_and_the_readers_in_their_order():
    page = (ROOT / "docs/formats.md").read_text("utf-8")
    read_part, served_part = (
        page.split(heading)[1].split("\n##")[0] for heading in ("## Formats read", "## Formats served")
    )
    rows = re.findall(r"^\| `(\w+)`", read_part, re.MULTILINE)
    assert rows == [name for name in READABLE if name in rows]
    assert [name for name in READABLE if f"`{name}`" not in read_part] == []
    assert set(re.findall(r"^\| `(\w+)`", served_part, re.MULTILINE)) == set(FORMATS)
