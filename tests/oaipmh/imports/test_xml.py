import gzip

import pytest

from harvester.options import MB
from oaipmh.imports import batch, xml_reader
from tests.support.sheets import counts, values

DC = 'xmlns="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:d="http://purl.org/dc/elements/1.1/"'


def dc(title):
    return f"<dc {DC}><d:title>{title}</d:title><d:creator>张三</d:creator></dc>"


def record(name, title="热核估计", day="2020-01-01"):
    header = f"<identifier>{name}</identifier><datestamp>{day}</datestamp>"
    if title is None:
        return f'<record><header status="deleted">{header}</header></record>'
    return f"<record><header>{header}</header><metadata>{dc(title)}</metadata></record>"


def response(*records, verb="ListRecords"):
    return f'<OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/"><{verb}>{"".join(records)}</{verb}></OAI-PMH>'


@pytest.mark.parametrize(
    "content",
    [
        response(record("a")),
        response(record("a"), verb="GetRecord").encode("utf-16"),
        gzip.compress(response(record("a")).encode()),
        ('<?xml version="1.0" encoding="GB2312"?>' + response(record("a"))).encode("gb2312"),
        "Warning: session_start() failed\n" + response(record("a")),
        f"<saved>{record('a')}</saved>",
        dc("热核估计"),
        f"<records><!-- one -->{dc('热核估计')}</records>",
    ],
    ids=range(8),
)
def test_records_are_found_in_any_wrapping(load, served, content):
    assert counts(load(content)) == {"added": 1}
    assert values(served()[0], "title") == ["热核估计"]


def test_a_later_response_updates_and_deletes(load, served):
    load(response(record("a"), record("b")))
    assert counts(load(response(record("a", "谱几何"), record("b", None)))) == {"updated": 1, "deleted": 1}
    assert [(line["source_identifier"], values(line, "title")) for line in served()] == [("a", ["谱几何"])]


def test_of_one_identifier_given_twice_the_newest_is_kept(load, served):
    result = load(response(record("a", "新", "2021-01-01"), record("a", "旧")))
    assert "has this identifier again" in result.stdout
    assert [values(line, "title") for line in served()] == [["新"]]


@pytest.mark.parametrize("page", [1, 2, 1000])
@pytest.mark.parametrize("order", [1, -1])
def test_the_newest_copy_decides_wherever_a_page_ends_even_if_it_cannot_be_read(load, served, monkeypatch, page, order):
    monkeypatch.setattr(batch, "PAGE_SIZE", page)
    unreadable = record("z", day="2021-01-01").replace(dc("热核估计"), '<x xmlns="urn:x"><rights>机密</rights></x>')
    copies = [unreadable, record("b", "新", "2021-01-01"), record("a", "甲"), record("z", "旧"), record("b", "旧")]
    for options in (["--dry-run"], []):
        assert counts(load(response(*copies[::order]), *options)) == {"added": 2, "rejected": 1}
    assert sorted(values(line, "title") for line in served()) == [["新"], ["甲"]]


def test_a_record_beyond_repair_or_in_no_format_costs_only_itself(load):
    assert counts(load(response(record("a", "R & D"), record("b", "<x></y>")))) == {"added": 1, "rejected": 1}
    assert counts(load(f"<records>{dc('甲')}<other><name>乙</name></other></records>")) == {"added": 1, "rejected": 1}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (response(record("a"))[:-30], "cut off"),
        (response(verb="Identify"), "a response without records"),
        ('<OAI-PMH><error code="badVerb">no</error></OAI-PMH>', "a saved error"),
        ('<!DOCTYPE dc [<!ENTITY a "b">]>' + dc("&a;"), "declares entities"),
    ],
    ids=range(4),
)
def test_a_wrong_file_leaves_the_store_as_it_was(oaihub, load, file, served, content, cause):
    load(response(record("a")))
    before = served()
    files = file(response(record("new")), "good.xml"), file(content, "wrong.xml")
    assert cause in oaihub("import", *files, "--source", "school", status=1).stderr
    assert served() == before


@pytest.mark.parametrize(
    "content",
    [
        response(*(record(n) for n in range(60)), record("gone", None), "<resumptionToken>2</resumptionToken>"),
        f"<a><b>{''.join(f'<c>{dc(n)}</c><!-- -->' for n in range(60))}</b><b>{dc('later')}</b></a>",
    ],
    ids=["response", "wrapped"],
)
def test_a_large_file_is_streamed_to_the_same_records(oaihub, file, monkeypatch, content):
    # A file is read a megabyte at a time, so this padding puts the first boundary among the records.
    content = content.replace("><", f">{' ' * (MB - len(content) // 2)}<", 1)
    arguments = ("convert", file(content), "--to", "jsonl")
    whole = oaihub(*arguments).stdout
    monkeypatch.setattr(xml_reader, "STREAM_FROM", 3000)
    assert whole.count("\n") == 61
    assert oaihub(*arguments, env={"OAIHUB_HARVEST__MAX_RESPONSE_MB": "0.005"}).stdout == whole


def test_a_large_file_that_needs_repair_is_read_whole_within_the_limit(load, oaihub, file, monkeypatch):
    monkeypatch.setattr(xml_reader, "STREAM_FROM", 3000)
    content = response(*(record(n) for n in range(60)), record("last", "R & D"))
    assert counts(load(content)) == {"added": 61}
    limit = {"OAIHUB_HARVEST__MAX_RESPONSE_MB": "0.005"}
    assert "max_response_mb" in oaihub("convert", file(content), "--to", "jsonl", env=limit, status=1).stderr


def test_a_large_file_is_read_in_its_true_encoding(oaihub, tmp_path, monkeypatch):
    monkeypatch.setattr(xml_reader, "STREAM_FROM", 3000)
    content = f"<a>{''.join(dc(f'雷达信号处理{n}') for n in range(60))}</a>"
    (path := tmp_path / "large.xml").write_bytes(f'<?xml version="1.0" encoding="Big5"?>{content}'.encode("gbk"))
    assert "雷达信号处理59" in oaihub("convert", str(path), "--to", "oai_dc").stdout


def test_a_stylesheet_opens_a_format_of_ones_own(load, served, file):
    stylesheet = f"""<x:stylesheet version="1.0" xmlns:x="http://www.w3.org/1999/XSL/Transform">
        <x:template match="/*">{dc('<x:value-of select="tm"/>')}</x:template></x:stylesheet>"""
    load("<list><lw><tm>甲</tm></lw><lw><tm>乙</tm></lw></list>", "--xslt", file(stylesheet, "own.xsl"))
    assert [values(line, "title") for line in served()] == [["甲"], ["乙"]]
