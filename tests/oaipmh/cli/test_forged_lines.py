"""A source's text cannot begin a line of our output, or steer the terminal."""

import json
import logging
import re

import pytest

from oaipmh import logs
from tests.support.repository import dc, on, replacing

FORGERY = "x\nFORGED\rFORGED\x85FORGED\u2028FORGED\t\x9b2J\u202e"


def assert_safe(text):
    assert not [line for line in text.splitlines() if line.lstrip().startswith("FORGED")], text
    assert not re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u202e]", text), text


def test_an_identifier_or_a_title_stays_on_its_line(oaihub, repository):
    repository.put("oai:test:bad", "<unknown/>")
    repository.put("oai:test:good", dc(title="Graphs MARK", creator="Ann MARK", type="Thesis", language="MARK"))
    as_xml = FORGERY.encode("ascii", "xmlcharrefreplace").replace(b"\r", b"&#13;")
    for mark in (b":bad", b":good", b"MARK"):
        repository.faults.append(on(replacing(mark, mark + as_xml), verb=None))
    oaihub("source", "add", "north", repository.url)
    for command in ("harvest", "status", "status north", "source rejected north", "search Graphs", "report"):
        for form in ((), ("--json",)):
            assert_safe(oaihub(*command.split(), *form, status=None).output)
    assert "FORGED" in oaihub("status", "north").stdout
    [line] = oaihub("source", "rejected", "north").stdout.splitlines()
    assert line.split("\t")[1] == "rejected"
    [rejected] = json.loads(oaihub("source", "rejected", "north", "--json").stdout)
    assert "FORGED\u2028FORGED" in rejected["key"]


def test_an_error_that_quotes_a_name_stays_on_its_line(oaihub, tmp_path):
    assert_safe(oaihub("convert", tmp_path / f"\x1b[2J{FORGERY}", "--to", "csv", status=2).output)


@pytest.mark.parametrize("as_json", [False, True])
def test_a_log_entry_is_one_line_and_its_traceback_is_indented(capsys, monkeypatch, as_json):
    monkeypatch.setattr(logging.root, "handlers", [])
    logs.configure(as_json)
    logging.getLogger("oaipmh.harvest").error("north: %s", FORGERY)
    assert_safe(entry := capsys.readouterr().err)
    logging.getLogger("oaipmh.harvest").error("north", exc_info=ValueError(FORGERY))
    lines = capsys.readouterr().err.splitlines()
    logs.configure()
    assert len(entry.splitlines()) == 1
    assert all(line.startswith("    ") for line in lines[1:])
