import gzip

import pymarc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from metadata_formats import (
    WRITING_VERSION,
    Record,
    Statement,
    crosswalk,
    is_withheld,
    main_date,
    normalise,
    read,
    sets_of,
)
from metadata_formats.marc import marcxml
from metadata_formats.marc.ccfc import ENCODINGS, fields_of, not_carried, to_iso2709
from metadata_formats.terms import TERMS
from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate
from metadata_formats.writers import Ccfc
from tests.metadata_formats.examples import SCHEMA_BASE, harvested, record, thesis, writer_digest
from tests.support.marc import element, iso2709_entries, lines_of, normalised
from tests.support.schemas import assert_valid

TEXT = st.text(st.sampled_from('学位é𠀀<&"$\n\x1e\x1f a1') | st.characters(), min_size=1, max_size=12)
VALUES = TEXT | st.sampled_from(["2019", "7-5037-1744-0", "ISSN 1000-0054", "chi", "示例大学", "基础数学", "Thesis"])
STATEMENTS = st.builds(Statement, st.sampled_from(list(TERMS)), VALUES, st.sampled_from([None, "zh", "en-US"]))


def through_iso2709(first, **options):
    data, _ = to_iso2709(first, "id-1", **options)
    (entry,) = iso2709_entries(data)
    return entry.record


def test_the_parts_of_a_name_a_source_and_a_date_are_put_together():
    found = normalised("300 $ADoe$BJane", "300 $A张$B三", "310 $A示例大学$B数学系", "440 $A20190600", "490 $Av.3$B5-9")
    assert found.values("creator") == ["Doe, Jane", "张三", "示例大学数学系"]
    assert found.values("source", "created") == ["2019-06", "v.3 5-9"]


def test_the_language_of_the_item_comes_first_and_once():
    assert normalised("041 $Aeng$Achi", "040 $Achi").values("language") == ["chi", "eng"]


def test_a_name_whose_role_is_advisor_is_no_creator_except_by_the_simple_table():
    lines = ("300 $A张三", "300 $A李四$F导师")
    assert normalised(*lines).values("advisor") == ["李四"]
    assert read(element(*lines), prefix="ccfc-simple").values("creator") == ["张三", "李四"]


def test_a_secondary_segment_describes_another_item_and_is_reported():
    found = normalised("200 $A论文", "200/1 $A期刊")
    assert found.values("title") == ["论文"]
    assert [(problem.term, problem.value) for problem in found.problems] == [("200$A in segment 1", "期刊")]


def test_089_is_read_with_a_warning_and_never_written():
    found = normalised("200 $A论文", "089 $A12$B1")
    assert (found.values("references"), [problem.term for problem in found.problems]) == (["12 1"], ["089"])
    assert lines_of(fields_of(found)) == ["200 $A论文"]


@pytest.mark.parametrize(
    ("terms", "lines"),
    [
        ({"alternative": ["A", "B", "C"]}, ["210 $AA", "230 $AB", "230 $AC"]),
        ({"creator": ["Doe, Jane", "示例大学"]}, ["300 $ADoe, Jane", "310 $A示例大学"]),
        ({"issued": "2019", "modified": "2021"}, ["440 $A2019"]),
        ({"issued": "2019", "created": "2018"}, ["440 $A2018"]),
        ({"created": "1990/1995"}, ["440 $Bstart=1990; end=1995;"]),
        ({"type": ["Text", "Book"], "language": ["zh", "en"]}, ["040 $Achi$Aeng", "060 $AText$ABook"]),
        ({"identifier": ["7-5037-1744-0", "7-5037-2623-7"]}, ["100 $A7-5037-1744-0", "120 $A7-5037-2623-7$BISBN"]),
    ],
)
def test_where_the_guide_has_no_rule_ours_holds(terms, lines):
    assert lines_of(fields_of(record(**terms))) == lines


def test_a_second_value_for_a_field_that_cannot_repeat_is_reported():
    assert [statement.value for statement in not_carried(record(isPartOf=["One", "Two"]))] == ["Two"]


def test_a_thesis_keeps_its_degree_discipline_and_advisor_in_labelled_notes():
    first = thesis(title="纽结", advisor="李四", discipline="基础数学", degreeTitle="理学博士", grantor="示例大学")
    notes = {"500 $A导师：李四", "500 $A学科专业：理学—数学—基础数学", "500 $A学位名称：理学博士", "400 $B示例大学"}
    assert notes <= set(lines_of(fields_of(first)))
    second = harvested(first, "ccfc")
    assert sets_of(second) == sets_of(first)
    assert second.values("advisor", "grantor") == first.values("advisor", "grantor")


def test_by_the_simple_table_a_refinement_goes_with_its_element():
    first = record(alternative="Knots", abstract="On knots", issued="2019", spatial="Asia", accessRights="Open")
    assert lines_of(fields_of(first, simple=True)) == ["200 $AKnots", "440 $A2019", "520 $AAsia", "600 $AOn knots"]
    assert [statement.term for statement in not_carried(first, simple=True)] == ["accessStatus", "accessRights"]


@pytest.mark.parametrize("simple", [False, True])
def test_a_converted_record_stays_classified(simple):
    first = thesis(title="纽结", securityClassification="三级")
    assert is_withheld(crosswalk(marcxml.to_element(through_iso2709(first, simple=simple))))


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(statements=st.lists(STATEMENTS, max_size=12), simple=st.booleans(), encoding=st.sampled_from(ENCODINGS))
def test_any_record_is_written_as_valid_ccfc_and_read_back_field_for_field(shared, statements, simple, encoding):
    first = normalise(Record([Statement("title", "T"), *statements]))
    root = etree.fromstring(Ccfc(simple).write(first, SCHEMA_BASE))
    assert_valid(root)
    assert [finding for finding in validate(Candidate(root), "ccfc") if finding.severity == "error"] == []
    fields = fields_of(first, simple)
    assert list(marcxml.from_element(root).fields) == fields
    assert [f for f in through_iso2709(first, simple=simple, encoding=encoding).fields if f.tag > "030"] == fields


def test_gb18030_that_is_also_valid_utf_8_is_read_as_declared():
    found = crosswalk(marcxml.to_element(through_iso2709(record(title="学位"), encoding="gb18030")))
    assert (found.values("title"), found.problems) == (["学位"], [])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_field_too_long_for_iso_2709_is_written_whole_with_a_warning(encoding):
    first = normalise(Record([Statement("abstract", "黄土 slope 𠀀" * 1500, "zh")]))
    _, (warning,) = to_iso2709(first, None, encoding=encoding)
    assert "field 600 is too long" in warning
    assert crosswalk(marcxml.to_element(through_iso2709(first, encoding=encoding))).statements == first.statements


def test_pymarc_reads_what_we_write_long_fields_included():
    data, _ = to_iso2709(record(title="纽结", abstract="纽结理论" * 2000), "id-1")
    (theirs,) = pymarc.MARCReader(data)
    assert (theirs["001"].data, theirs["200"]["A"]) == ("id-1", "纽结")
    assert "".join(field["A"] for field in theirs.get_fields("600")) == "纽结理论" * 2000


def test_real_theses_are_the_same_ccfc_downstream(shared):
    path = shared / "real/oai/invenio.nusl.cz/nr-ListRecords-marcxml-01.xml.gz"
    records = etree.fromstring(gzip.decompress(path.read_bytes())).findall(".//{*}metadata/*")
    assert len(records) == 200
    for first in map(crosswalk, records):
        second = harvested(first, "ccfc")
        assert sorted(lines_of(fields_of(second))) == sorted(lines_of(fields_of(first)))
        assert main_date(second)


def test_what_the_writer_produces_changes_only_with_the_writing_version():
    assert (WRITING_VERSION, writer_digest("ccfc")) == (2, "deab487de63f1a2b")


def test_a_colon_inside_a_labelled_note_parts_nothing():
    first = thesis(title="Nós", organization="Universidade Exemplo de Lisboa: Faculdade de Ciências")
    assert fields_of(harvested(first, "ccfc")) == fields_of(first)
