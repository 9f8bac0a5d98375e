"""DSpace's and ProQuest's packages, formats that are refused, and imports that store nothing."""

import io
import json
import zipfile

import pytest

from tests.support.sheets import values

ITEM = '<dublin_core><dcvalue element="title" qualifier="none">{}</dcvalue></dublin_core>'
DEGREE = '<dublin_core schema="thesis"><dcvalue element="degree" qualifier="level">Doctoral</dcvalue></dublin_core>'
SECRET = '<dublin_core schema="local"><dcvalue element="security" qualifier="none">机密</dcvalue></dublin_core>'
PROQUEST = "<DISS_submission><DISS_description><DISS_title>Dust</DISS_title></DISS_description></DISS_submission>"


def zipped(members, method=zipfile.ZIP_STORED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return data.getvalue()


@pytest.mark.parametrize("names_both", [False, True])
def test_an_item_is_read_with_the_schemas_beside_it(oaihub, file, served, ready_store, names_both):
    ready_store()
    paths = [file(ITEM.format("Tides"), "dublin_core.xml"), file(DEGREE, "metadata_thesis.xml")]
    oaihub("import", *paths[: 1 + names_both], "--source", "school")
    [line] = served()
    assert (values(line, "title"), values(line, "degreeLevel")) == (["Tides"], ["博士"])


def test_another_schema_alone_is_refused(oaihub, file):
    result = oaihub("import", file(DEGREE, "metadata_thesis.xml"), "--source", "school", status=1)
    assert "only a part of a DSpace item" in result.stderr


def test_a_zip_file_gives_each_item_its_own_schemas(load, served):
    members = {"a/1/dublin_core.xml": ITEM.format("Tides"), "a/1/metadata_thesis.xml": DEGREE, "a/1/t.pdf": "%PDF"}
    members |= {"a/2/metadata_local.xml": SECRET, "a/2/dublin_core.xml": ITEM.format("Radar"), "x_DATA.xml": PROQUEST}
    [run] = json.loads(load(zipped(members)).stdout)
    assert (run["added"], run["withheld"]) == (3, 1)
    levels = {values(line, "title")[0]: values(line, "degreeLevel") for line in served()}
    assert levels == {"Tides": ["博士"], "Dust": []}


@pytest.mark.parametrize(
    ("name", "content", "withheld"),
    [
        ("a/1/contents", "t.pdf\tbundle:ORIGINAL\tdescription:Confidential", 1),
        ("a/1/说明.txt", "密级：机密".encode("gbk"), 1),
        ("a/1/Metadata_Local.XML", SECRET, 1),
        ("a/1/metadata_x.xml", "<dublin_core>机密</dublin_core>", 1),
        ("a/1/files/雷达（机密）.pdf", "%PDF", 1),
        ("README.txt", "机密", 2),
        ("a/1/The Secret Garden.pdf", "%PDF", 0),
        ("a/1/license.txt", "涉密论文在解密后适用本授权书。", 0),
        ("a/1/t.pdf.txt", "机密", 0),
    ],
)
def test_a_mark_in_another_file_withholds_the_records_in_its_folder(load, name, content, withheld):
    members = {"a/1/dublin_core.xml": ITEM.format("Radar"), "a/2/dublin_core.xml": ITEM.format("Tides"), name: content}
    [run] = json.loads(load(zipped(members)).stdout)
    assert (run["added"], run["withheld"]) == (2, withheld)


@pytest.mark.parametrize(
    ("content", "withheld"),
    [
        (PROQUEST.replace("<DISS_title>", "<!-- <note>机密</note> --><DISS_title>"), 1),
        (PROQUEST.replace("<DISS_title>", '<DISS_title note="Confidential">'), 1),
        (f"{PROQUEST}<!-- 密级：机密 -->", 1),
        (f"<list>{PROQUEST}<note>Confidential</note></list>", 1),
        (ITEM.format("Radar").replace("<dcvalue", "<remark>机密</remark><dcvalue"), 1),
        (PROQUEST.replace("<DISS_title>", "<!-- 密级 --><!-- 密级：公开/秘密/机密 --><DISS_title>"), 0),
    ],
)
def test_a_mark_beside_the_fields_withholds_even_after_reprocessing(oaihub, load, served, content, withheld):
    assert json.loads(load(content).stdout)[0]["withheld"] == withheld
    oaihub("reprocess")
    assert len(served()) == 1 - withheld


def test_the_name_of_an_xml_file_is_a_mark(oaihub, file):
    assert "withhold" in oaihub("convert", file(PROQUEST, "涉密论文.xml"), "--to", "jsonl").stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (zipped({"a/x_DATA.xml": PROQUEST, "more.zip": zipped({"y_DATA.xml": PROQUEST})}), "another ZIP file"),
        (zipped({"x_DATA.xml": PROQUEST}, zipfile.ZIP_BZIP2), "Deflate"),
    ],
    ids=["nested", "bzip2"],
)
def test_a_zip_file_that_cannot_be_read_whole_and_safely_is_refused(load, content, cause):
    assert cause in load(content, status=1).stderr


def test_an_address_in_cnkis_xml_is_not_reported(converted):
    author = "<Authors><Author><FullName>江澄</FullName><Address>海边路5号</Address></Author></Authors>"
    [line] = converted(f"<Bibliography><Title>潮汐</Title>{author}</Bibliography>")
    assert (values(line, "creator"), line["problems"]) == (["江澄"], [])


@pytest.mark.parametrize("damaged", ["", SECRET[:70]])
def test_a_damaged_schema_stops_the_import(load, damaged):
    members = {"dublin_core.xml": ITEM.format("Radar"), "metadata_local.xml": damaged}
    assert "metadata_local.xml cannot be read" in load(zipped(members), status=1).stderr


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("<xml><records><record><ref-type>32</ref-type><titles/></record></records></xml>", "EndNote XML"),
        ('<TEI xmlns="http://www.tei-c.org/ns/1.0"><teiHeader/></TEI>', "TEI"),
        ('[{"id": "a", "type": "thesis", "title": "Tides"}]', "CSL JSON"),
        ("PMID- 1\nTI  - Tides\n", "MEDLINE"),
    ],
)
def test_another_format_is_refused_by_name(load, content, name):
    assert f"it is in {name}, a format that oaihub does not read" in load(content, status=1).stderr


@pytest.mark.parametrize("options", [(), ("--dry-run",)])
@pytest.mark.parametrize("content", ["<records/>", "@phdthesis{a, title = {Tides"])
def test_an_import_that_stores_nothing_fails(load, content, options):
    [run] = json.loads(load(content, *options, status=1).stdout)
    assert "nothing was stored" in run["problems"][0]["message"]


def test_an_unchanged_import_succeeds(load):
    assert [json.loads(load(PROQUEST).stdout)[0]["unchanged"] for _ in range(2)] == [0, 1]
