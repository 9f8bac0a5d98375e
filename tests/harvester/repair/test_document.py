"""Properties of repair, whatever the page holds."""

from xml.sax.saxutils import escape

from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from harvester import Options
from harvester.repair import markup, parse
from harvester.responses import read_page
from tests.support.repository import OAI, dc

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


def joined(parts, join="".join):
    return st.lists(parts, min_size=1, max_size=5).map(join)


PLAIN = ["Q&A", "&amp;", "p < 1", "]]>", "-->", "<!--", "<record>", "é", "Ã©", "学位", "谢伟", "𠮷", " ", "\n", "лΰ"]
SOUND = [
    *map(escape, PLAIN),
    "&#233;&#x20BB7;&#13;",
    "<![CDATA[&nbsp; <a & </record><record><header>]]>",
    "<!-- & < </metadata></record> -->",
    "<?note a & b?>",
    "<i a='>'>x</i>",
    "<record><id/></record>",
]
DAMAGE = [
    *(b"\x00", b"\x0b", b"&", b"&#11;", b"&#xD842;", b"&nbsp;", b"<", b"<b>", b"</b>", b"</dc:title>", b"]]>", b'"'),
    *(b"<![CDATA[", b"<!--", b"<?", b"<?xml version='1.0'?>", b"<x:y/>", b"</record>", b"<record>", b"<metadata>"),
    *(b"</metadata>", b"</ListRecords>", b"</OAI-PMH>", b"\xe9", b"\xff\xfe", "学位论文".encode("gbk"), b"\xe5\xad"),
]
titles = st.lists(joined(st.sampled_from(SOUND)), min_size=2, max_size=4)


def record(number, title):
    metadata = dc(title="?").replace(">?<", f">{title}<")
    return (
        f"<record><header><identifier>{number}</identifier></header><metadata>{metadata}</metadata></record>".encode()
    )


def page_of(records):
    head = f'<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="{OAI}"><ListRecords>'.encode()
    return head + b"".join(records) + b"<resumptionToken>next</resumptionToken></ListRecords></OAI-PMH>"


def read(data):
    page = read_page(parse(data, Options()), "ListRecords", Options())
    assert page.token == "next"
    return {item.identifier: item for item in page.items}


@seeded
@given(titles)
def test_repair_leaves_a_well_formed_page_unchanged(titles):
    data = page_of(record(*each) for each in enumerate(titles))
    assert (parse(data, Options()).repairs, parse(data, Options()).broken) == ({}, [])
    # Junk before the root sends the page through repair all the same.
    assert etree.tostring(parse(b"junk" + data, Options()).root) == etree.tostring(etree.fromstring(data))
    text = record(0, titles[0]).decode()
    assert [name for name, step in markup.STEPS if step(text) != text] == []


@seeded
@given(titles, joined(st.sampled_from(DAMAGE), b"".join), st.data())
def test_damage_to_one_record_never_alters_another(titles, damage, data):
    records = [record(*each) for each in enumerate(titles)]
    sound = read(page_of(records))
    victim = data.draw(st.integers(0, len(records) - 1))
    start = data.draw(st.integers(0, len(records[victim])))
    end = data.draw(st.integers(start, min(start + 30, len(records[victim]))))
    records[victim] = records[victim][:start] + damage + records[victim][end:]
    # Damage that happens to leave a page well-formed is beyond any parser; this makes sure that it does not.
    items = read(b"junk" + page_of(records))
    for name in sound.keys() - {str(victim)}:
        assert (items[name].original, items[name].repairs) == (sound[name].original, ())
    assert len(items) >= len(sound)
