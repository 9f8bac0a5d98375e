"""Each kind of damaged page, harvested over HTTP into a store."""

import gzip
import re
import zlib
from dataclasses import replace
from itertools import repeat

import pytest

from oaipmh.sources.status import rejected_bytes
from tests.support.hub import said
from tests.support.repository import Reply, dc, on, replacing

# What is sent, and what was meant.
TEXTS = {
    "control characters": [
        (b"heat\x0btransfer", "heat transfer"),
        (b"heat&#11;transfer", "heat transfer"),
        (b"heat &#x0C;transfer\x00", "heat transfer"),
        ("矩阵\x02理论".encode(), "矩阵理论"),
        ("end\ufffe".encode(), "end"),
        (b"end&#xFFFF;", "end"),
        (b"<![CDATA[R&D\x1f <b]]>", "R&D <b"),
    ],
    "bare markup": [
        (b"R&D at AT&T &amp; co", "R&D at AT&T & co"),
        (b"p < 0.05", "p < 0.05"),
        (b"p<0.05 and q>1", "p<0.05 and q>1"),
        (b"caf&eacute;&nbsp;noir", "café noir"),
        (b"x &unknown; y &", "x &unknown; y &"),
        (b"a[b[0]]> c", "a[b[0]]> c"),
        (b"when x<y holds", "when x<y holds"),
        (b"a vector<int> b", "a vector<int> b"),
    ],
    "surrogates": [
        (b"&#55362;&#57271;", "𠮷"),
        (b"a&#xD842;&#xDFB7;&#x7530;", "a𠮷田"),
        (b"\xed\xa1\x82\xed\xbe\xb7 b", "𠮷 b"),
    ],
    "a record in another encoding": [
        ("基于深度学习的图像识别研究".encode("gbk"), "基于深度学习的图像识别研究"),
        ("臺灣地區高等教育之研究".encode("big5"), "臺灣地區高等教育之研究"),
        ("Étude “générale” à Zürich".encode("cp1252"), "Étude “générale” à Zürich"),
    ],
    "several at once": [(b"R&D\x0b&eacute;t\xe9 < &#55362;&#57271;", "R&D été < 𠮷")],
}


@pytest.mark.parametrize("kind", TEXTS)
def test_damaged_text_is_stored_as_meant_and_its_neighbours_untouched(hub, repository, kind):
    for number in range(25):
        repository.put(f"oai:test:{number}", dc(title=f"Q&A 问答 {number}"))
    expected = repository.titles()
    for number, (sent, meant) in zip((0, 9, 10, 13, 14, 19, 20, 24), TEXTS[kind], strict=False):
        repository.faults.append(replacing(f"Q&amp;A 问答 {number}<".encode(), sent + b"<"))
        expected[f"oai:test:{number}"] = meant
    run = hub.harvest()
    assert hub.titles() == expected
    assert run.repaired == len(TEXTS[kind])


@pytest.mark.parametrize(
    ("codec", "declared", "title"),
    [
        ("gbk", "UTF-8", "朱镕基的经济思想研究"),
        ("gb18030", "UTF-8", "𠮷田文书的整理与研究"),
        ("big5", "UTF-8", "許功蓋與臺灣資訊教育"),
        ("cp1252", "UTF-8", "L’été à Besançon"),
        ("gbk", "GB2312", "朱镕基的经济思想研究"),
        ("utf-8", "GB2312", "朱镕基的经济思想研究"),
        ("utf-8", "UTF-16", "朱镕基的经济思想研究"),
        ("utf-16", "UTF-8", "朱镕基的经济思想研究"),
        ("utf-8", "UTF8-unknown", "朱镕基的经济思想研究"),
    ],
)
def test_a_page_in_another_encoding_than_declared_gives_the_right_text(hub, repository, codec, declared, title):
    for number in range(0, 25, 2):
        repository.put(f"oai:test:{number}", dc(title=f"{title} {number}"))
    repository.faults.append(lambda _, reply: Reply(reply.body.decode().replace("UTF-8", declared).encode(codec)))
    hub.harvest()
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<?xml", b"\xef\xbb\xbf\r\n\r\n\xef\xbb\xbf<?xml"),
        (b"<?xml", b"<br />\n<b>Warning</b>: Undefined index in <b>/www/oai.php</b> on line <b>3</b><br />\n<?xml"),
        (b"<OAI-PMH ", b"Notice: \xb4\xed\xce\xf3 & more\n<OAI-PMH "),
        (b"</OAI-PMH>", b"</OAI-PMH>\n<script>count()</script>\x00"),
        (b"<metadata>", b'<metadata><?xml version="1.0" encoding="UTF-8"?>'),
        (b"</record>", b"</record><br /><b>Notice</b>: x & y"),
        (b"<OAI-PMH ", b'<!DOCTYPE OAI-PMH SYSTEM "oai.dtd"><OAI-PMH '),
        (b"</request>", b"?verb=ListRecords&set=a</request>"),
    ],
)
def test_junk_around_the_records_is_ignored(hub, repository, old, new):
    repository.faults.append(replacing(old, new))
    assert hub.harvest().rejected == 0
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"<dc:date>", b'<dc:shelf n="1"/><dc:date>'),
        (b' xmlns="http://www.openarchives.org/OAI/2.0/"', b""),
        (b' xmlns:dc="http://purl.org/dc/elements/1.1/"', b""),
        (b"Z</datestamp>", b"</datestamp>"),
        (b"Z</responseDate>", b"+05:45</responseDate>"),
        (b"<responseDate>", b"<responseDate>about "),
    ],
)
def test_what_only_the_schema_forbids_is_accepted(hub, repository, old, new):
    repository.faults.append(replacing(old, new))
    hub.harvest()
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize("damage", [b"</dc:creator>", b"</dc:title><dc:rights><dc:title>", b"<![CDATA[", b"</record>"])
def test_records_beyond_repair_are_kept_and_named_and_the_others_stored(hub, repository, damage):
    broken = [f"oai:test:{number}" for number in (0, 9, 14, 15, 24)]
    repository.faults += [replacing(f"Thesis {name[9:]}<".encode(), b"Lost" + damage + b"<") for name in broken]
    assert hub.harvest().rejected == 5
    assert hub.titles() == {name: title for name, title in repository.titles().items() if name not in broken}
    assert set(hub.unstored()) == set(broken)
    assert b"Lost" + damage in rejected_bytes(hub.store, "north", "oai:test:9")

    repository.faults.clear()
    assert hub.harvest().added == 5
    assert (hub.titles(), hub.unstored()) == (repository.titles(), {})


def test_a_record_that_ends_where_its_metadata_begins_does_not_swallow_the_next(hub, repository):
    header = "<header><identifier>inner</identifier></header>"
    repository.put("oai:test:5", f"<record>{header}<metadata>{dc(title='Wrapped')}</metadata></record>")
    repository.faults.append(replacing(repository.records["oai:test:3"].metadata["oai_dc"].encode(), b"CRASH"))
    repository.faults.append(replacing(b"CRASH</metadata></record>", b""))
    hub.harvest()
    assert "oai:test:3" in hub.unstored()
    assert {*hub.titles(), *hub.unstored()} == set(repository.records)


def test_a_record_whose_identifier_is_destroyed_is_found_by_its_header(hub, repository):
    repository.faults.append(on(replacing(b"<identifier>oai:test:12<", b"<")))
    hub.harvest()
    assert hub.titles() == repository.titles()


def test_a_token_with_a_bare_ampersand_is_used(hub, repository):
    def append_argument(request, reply):
        repository.tokens |= {f"{token}&copy=1": place for token, place in repository.tokens.items()}
        return Reply(re.sub(rb"token-\d+", rb"\g<0>&copy=1", reply.body))

    repository.faults.append(append_argument)
    hub.harvest()
    assert hub.titles() == repository.titles()
    assert repository.asked("ListRecords")[1].arguments["resumptionToken"] == "token-1&copy=1"


CUTS = {
    "within a record": lambda body: Reply(body[: len(body) // 2]),
    "before the token": lambda body: Reply(body.partition(b"<resumptionToken")[0]),
    "short of its length": lambda body: Reply(body[:900], headers={"Content-Length": len(body)}),
    "and closed by the server": lambda body: Reply(body.partition(b"<resumptionToken")[0] + b"</OAI-PMH>"),
    "in its gzip data": lambda body: Reply(gzip.compress(body)[:300], headers={"Content-Encoding": "gzip"}),
}


@pytest.mark.parametrize("cut", CUTS)
def test_a_page_cut_off_is_fetched_again(hub, repository, cut):
    repository.declares_size = False
    repository.faults.append(on(lambda _, reply: CUTS[cut](reply.body), page=2, times=2))
    hub.harvest()
    assert hub.titles() == repository.titles()
    assert [request.page for request in repository.asked("ListRecords")] == [1, 2, 2, 2, 3]


@pytest.mark.parametrize(
    ("body", "name"),
    [
        (b"<html><head><title>Welcome</title></head><body><p>Hello</p></body></html>", "HTML page titled 'Welcome'"),
        (b'<!DOCTYPE html><html><form><input type="password"></form></html>', "login page"),
        (b"<!DOCTYPE html><title>Just a moment...</title><script>go()</script>", "bot challenge"),
        (b"", "empty"),
        (b'{"error": "maintenance"}', "maintenance"),
    ],
)
def test_a_reply_that_is_not_oai_pmh_is_retried_and_then_described(hub, repository, body, name):
    repository.faults = [on(Reply(body), page=2, times=2)]
    hub.harvest()
    repository.faults = [on(Reply(body), verb=None)]
    assert name in said(hub.harvest("failed", full=True))
    assert hub.titles() == repository.titles()


def test_entities_are_neither_expanded_nor_fetched(hub, repository):
    doctype = f'<!DOCTYPE x SYSTEM "{repository.url}/dtd" [<!ENTITY a SYSTEM "{repository.url}/a"><!ENTITY b "&a;">]>'
    repository.faults += [on(replacing(b"<OAI-PMH ", f"{doctype}<OAI-PMH ".encode())), replacing(b"Thesis", b"&b;")]
    assert "entities" in said(hub.harvest("failed"))
    assert all(request.verb for request in repository.requests)
    assert hub.titles() == {}


def endless_gzip():
    packer = zlib.compressobj(wbits=31)
    while True:
        yield packer.compress(b" " * 500_000) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize(
    "reply",
    [
        lambda: Reply(repeat(b" " * 65536)),
        lambda: Reply(endless_gzip(), headers={"Content-Encoding": "gzip"}),
        lambda: Reply(gzip.compress(b" " * 3_000_000)),
    ],
)
def test_content_past_the_limit_is_refused(hub, repository, reply):
    hub.set(max_response_mb=1)
    repository.faults.append(on(reply(), page=2))
    assert "max_response_mb" in said(hub.harvest("incomplete"))
    assert len(hub.titles()) == 10


def test_a_record_past_a_limit_is_rejected_alone(hub, repository):
    hub.set(max_record_mb=0.1)
    repository.put("oai:test:3", dc(title="x" * 200_000))
    repository.put("oai:test:4", dc(title="deep").replace("deep", "<a>" * 300 + "</a>" * 300))
    repository.put("oai:test:5", dc(title="deep").replace("deep", "<a>" * 5000 + "</a>" * 5000))
    assert hub.harvest().added == 22
    assert "max_record_mb" in hub.unstored()["oai:test:3"].cause
    assert "max_depth" in hub.unstored()["oai:test:4"].cause
    assert "depth" in hub.unstored()["oai:test:5"].cause


def test_compressed_pages_are_read(hub, repository):
    repository.faults.append(
        lambda _, reply: replace(reply, body=gzip.compress(reply.body), headers={"Content-Encoding": "gzip"})
    )
    hub.harvest()
    assert hub.titles() == repository.titles()
    assert "gzip" in repository.requests[0].headers["Accept-Encoding"]


@pytest.mark.parametrize(
    ("codec", "mark"), [("gb18030", "机密"), ("gb18030", "絕密"), ("big5", "機密"), ("big5", "絕密")]
)
@pytest.mark.parametrize("title", ["Radar", "雷達訊號處理之研究"])
def test_a_classified_record_in_an_undeclared_encoding_is_withheld(hub, repository, codec, mark, title):
    repository.put("oai:test:3", dc(title=title, rights=mark))
    repository.faults.append(lambda _, reply: Reply(reply.body.decode().encode(codec)))
    assert hub.harvest().rejected == 0
    assert repository.titles().keys() - hub.titles().keys() == {"oai:test:3"}


def test_a_word_in_another_encoding_inside_utf_8_text_is_rejected_not_garbled(hub, repository):
    repository.put("oai:test:3", dc(title="基于深度学习的雷达图像识别研究 MARK"))
    repository.faults.append(replacing(b"MARK", "机密".encode("gbk")))
    hub.harvest()
    assert repository.titles().keys() - hub.titles().keys() == {"oai:test:3"}


def test_a_name_that_is_valid_utf_8_by_chance_is_read_like_the_rest_of_its_page(hub, repository):
    for number, title in enumerate(["谢伟", "朱镕基的经济思想", "黄土边坡", "热核估计"]):
        repository.put(f"oai:test:{number}", dc(title=title))
    repository.faults.append(lambda _, reply: Reply(reply.body.decode().encode("gbk")))
    hub.harvest()
    assert hub.titles() == repository.titles()
