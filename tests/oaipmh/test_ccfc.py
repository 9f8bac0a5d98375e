"""CCFC and its relatives, from the command line and over HTTP."""

import json

import pytest
import requests
from lxml import etree

from metadata_formats.marc import iso2709, marcxml
from tests.support.commands import serving
from tests.support.marc import iso2709_entries, lines_of, marc
from tests.support.schemas import assert_valid

pytestmark = pytest.mark.slow

THESIS = marc("001 1", "060 $A硕士学位论文", "200 $A黄土边坡", "210 $ALoess", "460 $A96页", "500 $A学科专业：岩土工程")
SECRET = marc("001 2", "200 $A不可外传的题名", "999 $A机密")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("first") / "home", command="demo") as server:
        yield server.url + "/oai"


def fields_in(document):
    records = etree.fromstring(document).iter(f"{{{marcxml.MARCXCHANGE}}}record")
    return sorted(sorted(lines_of(marcxml.from_element(each).fields)) for each in records)


def terms_in(jsonl):
    return {statement["term"] for line in jsonl.splitlines() for statement in json.loads(line)["statements"]}


@pytest.mark.parametrize("options", [["--format", "ccfc"], []])
def test_a_second_oaihub_holds_every_ccfc_field_that_the_demo_serves(shared, demo, oaihub, options):
    served = requests.get(demo, {"verb": "ListRecords", "metadataPrefix": "ccfc"}, timeout=60).content
    assert_valid(served)
    assert any("500 $A导师：示例导师一" in fields for fields in fields_in(served))
    oaihub("source", "add", "first", demo, *options)
    oaihub("harvest")
    assert fields_in(oaihub("export", "--to", "ccfc").stdout_bytes) == fields_in(served)


def test_a_file_is_imported_without_its_damaged_and_its_classified_record(oaihub, tmp_path):
    path = tmp_path / "records.iso"
    good, secret = (iso2709.encode(each, "gb18030") for each in (THESIS, SECRET))
    path.write_bytes(b"\r\n".join([good[:-20], good, secret]))
    (run,) = json.loads(oaihub("import", path, "--source", "institute", "--json", status=None).stdout)
    assert run["rejected"] == 1
    (entry,) = iso2709_entries(oaihub("export", "--to", "ccfc-iso2709", "--encoding", "gb18030").stdout_bytes)
    assert "黄土边坡".encode("gb18030") in entry.raw
    assert entry.record.control_number.endswith("institute/1")
    assert "黄土边坡" in oaihub("export", "--to", "jsonl", "--set", "discipline:08:0814").stdout


def test_convert_follows_either_table_and_says_what_it_could_not_carry(oaihub, tmp_path):
    path = tmp_path / "records.iso"
    path.write_bytes(iso2709.encode(THESIS))
    qualified, simple = (oaihub("convert", path, "--to", "jsonl", *options) for options in ([], ["--simple"]))
    assert terms_in(qualified.stdout) - terms_in(simple.stdout) == {"alternative"}
    assert "460$A" in qualified.stderr
    assert "210$A" in simple.stderr
