"""An inferred discipline stays inferred wherever a record goes, and is never taken for a stated one."""

import csv
import json

import pytest
from lxml import etree

from metadata_formats import Record, Statement, normalise, read, set_name, sets_of
from metadata_formats.disciplines import is_inferred, tree
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.disciplines.inferred_basis import read_basis
from metadata_formats.validation import Candidate, validate
from oaipmh.ingest.placing import measure_accuracy
from oaipmh.quality import quality_report, tables_of
from tests.metadata_formats.examples import write
from tests.support.shelf import thesis

BASIS = "inferred from subject “Organic Chemistry”"


def inferred(code):
    stated = {"title": "甲", "creator": "张伟", "date": "2020", "type": "硕士学位论文"}
    record = normalise(Record([Statement(term, value) for term, value in stated.items()]))
    record.derive(Statement("discipline", tree()[code].name, scheme="disciplineList", code=code, basis=BASIS))
    return record


@pytest.mark.parametrize("code", ["03", "07", "0703"])
@pytest.mark.parametrize("prefix", ["thesis", "oai_dc", "basic", "qdc", "oai_etdms", "ccfc"])
def test_it_stays_inferred_in_an_oaihub_that_harvests_us(prefix, code):
    first = inferred(code)
    context = SourceContext(set_names=list(map(set_name, sets_of(first))), set_specs=sets_of(first))
    second = normalise(read(etree.fromstring(write(first, prefix))), context)
    assert [(each.code, is_inferred(each)) for each in second.all("discipline")] == [(code, True)]
    assert sets_of(second) == sets_of(first)
    assert not second.all("subject")


def test_a_stated_discipline_replaces_one_that_was_inferred_elsewhere():
    record = inferred("0703")
    record.statements.append(Statement("discipline", "药学"))
    assert [(each.code, is_inferred(each)) for each in normalise(record).all("discipline")] == [("1007", False)]


def disciplines(oaihub, source):
    lines = oaihub("export", "--to", "jsonl", "--set", f"source:{source}").stdout.splitlines()
    return [(s["code"], s["basis"]) for s in json.loads(lines[0])["statements"] if s["term"] == "discipline"]


@pytest.mark.parametrize("stated", [None, "理学"])
@pytest.mark.parametrize("kind", ["csv", "jsonl"])
def test_it_stays_inferred_through_our_own_export_and_import(shelf, oaihub, tmp_path, kind, stated):
    shelf.put({"north/1": thesis("A study", subject="Organic Chemistry", discipline=stated)}, index=False)
    path = tmp_path / f"theses.{kind}"
    oaihub("export", "--to", kind, "-o", path)
    oaihub("import", path, "--source", "copy")
    before, after = disciplines(oaihub, "north"), disciplines(oaihub, "copy")
    assert before[-1] == after[-1] == ("0703", BASIS)
    assert [code for code, _ in after] == [code for code, _ in before]


def test_a_discipline_that_someone_corrects_in_our_csv_is_stated(shelf, oaihub, tmp_path):
    shelf.put({"north/1": thesis("A study", subject="Organic Chemistry")}, index=False)
    path = tmp_path / "theses.csv"
    headings, row = csv.reader(oaihub("export", "--to", "csv").stdout.splitlines())
    row[headings.index("discipline")] = "药学"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([headings, row])
    oaihub("import", path, "--source", "copy")
    assert disciplines(oaihub, "copy") == [("1007", "discipline: catalogue name “药学”")]


@pytest.mark.parametrize(
    ("basis", "expected"),
    [
        ("word “酶”, word “配体”, similar theses", {"word": ["酶", "配体"], "similar theses": []}),
        ("subject “Education, Higher”, DDC “370”", {"subject": ["Education, Higher"], "DDC": ["370"]}),
        ("similar theses, advisor “Li, “Tom” Ming”", {"similar theses": [], "advisor": ["Li, “Tom” Ming"]}),
        ("an upstream record", {"an upstream record": []}),
    ],
)
def test_a_basis_is_read_by_kinds_of_evidence(basis, expected):
    assert read_basis(f"inferred from {basis}") == expected


def test_validation_does_not_take_it_for_a_stated_one():
    findings = validate(Candidate(etree.fromstring(write(inferred("0703"), "thesis"))), "thesis-minimal")
    assert ("missing", "discipline") in [(finding.check, finding.path) for finding in findings]


def test_the_quality_report_counts_it_apart(shelf):
    records = {"north/1": thesis("One", subject="Organic Chemistry"), "north/2": thesis("Two", discipline="化学")}
    shelf.put(records | {"north/3": thesis("Three", discipline="数学")}, index=False)
    counts = {line.name: line.records for line in tables_of(quality_report(shelf.store))[0].lines}
    assert [counts[f"theses with {kind} discipline"] for kind in ("a", "a stated", "an inferred")] == [3, 2, 1]


def test_the_report_tests_inference_on_stated_theses_once_there_are_enough(shelf):
    def put(numbers, discipline):
        title, subjects = "晚期肺癌患者化疗的临床疗效与预后分析", ["肺癌", "化疗", "淋巴结转移"]
        records = {f"north/{n}": thesis(f"{title}{n}", subject=subjects, discipline=discipline) for n in numbers}
        shelf.put(records, index=False)

    put(range(19), "临床医学")
    assert quality_report(shelf.store).inference is None
    put([19], "数学")
    [table] = [table for table in tables_of(quality_report(shelf.store)) if table.section == "inference"]
    accuracy = measure_accuracy(shelf.store)
    assert [line.records for line in table.lines] == [20, accuracy.placed, accuracy.right]
