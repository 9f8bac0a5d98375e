"""MARC and citation files, as our own readers and other programs read them."""

import io
import json
import shutil
import subprocess

import citeproc
import msgspec
import pybtex.database
import pymarc
import pytest
import rispy
from citeproc.source.json import CiteProcJSON
from lxml import etree

from metadata_formats import Record, crosswalk, is_record, is_thesis, is_withheld
from metadata_formats.writers.citations.work import work_of
from oaipmh.export import Report, Row, Target, write_rows
from oaipmh.settings import Settings
from tests.metadata_formats.examples import rows
from tests.support.schemas import assert_valid
from tests.support.sheets import lines_of, save

TABLE = [
    ["题名", "作者", "导师", "学位名称", "学位授予单位", "学位授予日期", "密级"],
    ["图像识别：方法与应用", "张伟", "李娜", "理学硕士", "北方大学", "2020", ""],
    ["Knots & 50% of links", "Doe, Jane, Jr.", "Roe, Ann", "Ph.D.", "Example University", "2019", ""],
    ["Café culture", "Müller, Jörg", "", "Bachelor of Arts", "Example University", "2018", ""],
    ["雷达研究", "王芳", "", "工学博士", "北方大学", "2021", "机密"],
]
READ_BACK = ["marc21", "marc21-iso2709", "cnmarc-iso2709", "cnmarc-iso2709 --encoding gb18030", "ris", "bibtex"]


def facts(result):
    records = [msgspec.convert(line, Record) for line in lines_of(result)]
    return [
        (
            work.title,
            work.authors,
            work.advisors,
            work.level,
            work.degree,
            work.university,
            work.year,
            is_withheld(each),
        )
        for each, work in zip(records, map(work_of, records), strict=True)
    ]


@pytest.mark.parametrize("target", READ_BACK)
def test_title_people_degree_date_and_secrecy_come_back_from_a_converted_file(oaihub, tmp_path, target):
    table, file = save(tmp_path / "theses.csv", TABLE), tmp_path / "converted"
    oaihub("convert", table, "--to", *target.split(), "-o", file)
    expected = facts(oaihub("convert", table, "--to", "jsonl"))
    assert [each[-1] for each in expected] == [False, False, False, True]
    assert facts(oaihub("convert", file, "--to", "jsonl")) == expected


def test_an_export_has_the_served_theses_with_their_identifiers(provider, oaihub, tmp_path):
    oaihub("import", save(tmp_path / "theses.csv", TABLE), "--source", "school")
    served = provider.ask("ListRecords", metadataPrefix="marc21")
    identifiers = served.xpath("//*[local-name()='header']/*[local-name()='identifier']/text()")
    assert served.xpath("//*[@tag='001']/text()") == identifiers
    read = pymarc.MARCReader(oaihub("export", "--to", "marc21-iso2709").stdout_bytes)
    assert [each["001"].data for each in read] == identifiers
    result = oaihub("export", "--to", "csl-json")
    assert (len(json.loads(result.stdout)), result.stderr) == (3, "3 records exported\n")


@pytest.fixture(scope="module")
def real_theses(shared):
    """The first and the last thesis of each real response."""
    folder, theses = shared / "real/oai", []
    for row in rows(folder / "MANIFEST.tsv"):
        if row["well_formed"] == "yes" and int(row["theses"] or 0):
            roots = etree.parse(folder / row["path"]).xpath("//*[local-name()='record']/*[local-name()='metadata']/*")
            theses += filter(is_thesis, map(crosswalk, filter(is_record, roots[:1] + roots[1:][-1:])))
    assert len(theses) > 50
    return theses


def exported(theses, name):
    listed = (
        Row(f"oai:a:b/{n}", "b", str(n), "2026-01-01T00:00:00Z", False, [], each) for n, each in enumerate(theses)
    )
    return b"".join(write_rows(listed, Target(name), Settings(), Report(print)))


@pytest.mark.slow
def test_other_libraries_read_the_real_theses(real_theses):
    titles = [work_of(each).title for each in real_theses]
    for root in etree.fromstring(exported(real_theses, "marc21")):
        assert_valid(root)
    for name, tag in (("marc21-iso2709", "245"), ("cnmarc-iso2709", "200")):
        read = pymarc.MARCReader(io.BytesIO(exported(real_theses, name)), force_utf8=True)
        assert all(title.startswith(each[tag]["a"]) for title, each in zip(titles, read, strict=True))
    assert [entry["title"] for entry in rispy.loads(exported(real_theses, "ris").decode())] == titles
    assert len(pybtex.database.parse_bytes(exported(real_theses, "bibtex"), "bibtex").entries) == len(titles)
    source = CiteProcJSON(json.loads(exported(real_theses, "csl-json")))
    style = citeproc.CitationStylesStyle("harvard-cite-them-right", validate=False)
    bibliography = citeproc.CitationStylesBibliography(style, source, citeproc.formatter.plain)
    for key in source:
        bibliography.register(citeproc.Citation([citeproc.CitationItem(key)]))
    assert all(title[:20] in str(each) for title, each in zip(titles, bibliography.bibliography(), strict=True))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("yaz-marcdump"), reason="needs yaz-marcdump on PATH; see CONTRIBUTING.md")
@pytest.mark.parametrize("name", ["marc21-iso2709", "cnmarc-iso2709"])
def test_yaz_reads_the_real_theses_without_a_complaint(real_theses, tmp_path, name):
    (file := tmp_path / "theses.iso").write_bytes(exported(real_theses, name))
    done = subprocess.run(["yaz-marcdump", "-o", "marcxml", file], capture_output=True, check=True)
    root = etree.fromstring(done.stdout)
    assert (len(root), root.xpath("//comment()"), done.stderr) == (len(real_theses), [], b"")
