import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from metadata_formats import Record, Statement, normalise, read
from metadata_formats.disciplines import is_inferred, tree
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.disciplines.class_numbers import class_number
from metadata_formats.disciplines.subjects import parse_votes, subject_weights
from metadata_formats.disciplines.votes import record_votes
from metadata_formats.marc.ccfc import fields_of
from metadata_formats.rules import apply_defaults, parse_rules
from metadata_formats.vocabularies import table
from tests.metadata_formats.disciplines.test_assignment import codes, thesis
from tests.metadata_formats.examples import harvested, rows, write

THESIS = Statement("type", "学位论文")


def in_sets(specs, names=(), subjects=()):
    record = Record([THESIS, *(Statement("subject", subject) for subject in subjects)])
    return normalise(record, SourceContext(set_names=names, set_specs=specs))


@pytest.mark.parametrize(
    ("subjects", "expected"),
    [
        ("Organic chemistry|Physical chemistry", "0703"),
        ("Education, Technology of|Education, Higher", "0401"),
        (["riddles", "puzzles", "Engineering, Civil"], "0814"),
        (["riddles", "Journalism (0391)"], "0503"),
        ("0548", "0802"),
        ("Veterinary Physiology", "0906"),
        ("Architecture", "0813"),
        (["riddles", "CNPQ::ENGENHARIAS::ENGENHARIA CIVIL::ESTRUTURAS"], "0814"),
        (["riddles", "Dissertations, Academic -- Music"], "1302"),
        ("Mathematics -- Study and teaching", "0401"),
        ("info:eu-repo/classification/ddc/540", "0703"),
        ("510 Mathematik", "0701"),
        ("QA76 Computer software", "0812"),
        ("QD Chemistry", "0703"),
        (["Geology", "Geochemistry", "Botany"], "0709"),
    ],
)
def test_subjects_give_one_inferred_first_level(subjects, expected):
    found = thesis(subject=subjects)
    assert codes(found) == expected
    assert all(map(is_inferred, found.all("discipline")))


@pytest.mark.parametrize(
    "subjects",
    [
        ["Geology", "Botany", "Music"],
        ["Borders", "Cuba", "Law", "Migration"],
        "ddc:620",
        "610 Medizin und Gesundheit",
        *("915 MHz", "360 Degree feedback", "QT Interval", "RF Power", "PC12 Cells", "Power Law", "TP391.41"),
    ],
)
def test_a_tie_a_keyword_a_broad_class_or_a_lookalike_gives_none(subjects):
    assert codes(thesis(subject=subjects)) == "unclassified"


@pytest.mark.parametrize(
    ("subject", "expected"),
    [
        *[("TP391.41", "0812"), ("中图分类号：O413", "0702"), ("计算机应用技术", "0812")],
        *[("TP53", "unclassified"), ("Q235", "unclassified"), ("Literature", "unclassified")],
    ],
)
def test_a_chinese_thesis_has_chinese_class_numbers(subject, expected):
    assert codes(thesis(title="论谜语", subject=subject)) == expected


@pytest.mark.parametrize(
    ("scheme", "number", "expected"),
    [("CLC", "R473", "1011"), ("DDC", "636/.089", "0906"), ("LCC", "QA76.9.D3", "0812"), ("LCC", "QA171", "0701")],
)
def test_the_narrowest_class_of_a_named_scheme_counts(scheme, number, expected):
    assert codes(normalise(Record([THESIS, Statement("subject", number, scheme=scheme)]))) == expected


def test_french_libraries_use_530_beyond_physics():
    assert [codes(thesis(subject="ddc:530", language=tag)) for tag in ("de", "fr")] == ["0702", "unclassified"]


def test_digital_commons_puts_its_headings_after_the_keywords():
    subjects = ["Borders", "thin films", "Polymer Chemistry"]
    assert codes(in_sets(["publication:etd"], subjects=subjects)) == "0703"
    assert codes(in_sets(["etd"], subjects=subjects)) == "unclassified"


@pytest.mark.parametrize(
    ("specs", "names", "expected"),
    [
        (["doc-type:doctoralThesis", "ddc:510"], ["Mathematics"], "0701"),
        (["publication:anthro_diss"], [], "0303"),
        (["7375"], ["Subject = Q Science: QD Chemistry"], "0703"),
    ],
)
def test_a_set_that_is_a_class_or_an_abbreviation_only_infers(specs, names, expected):
    (discipline,) = in_sets(specs, names).all("discipline")
    assert (discipline.code, is_inferred(discipline)) == (expected, True)


def test_votes_never_overrule_what_is_stated():
    assert codes(thesis(organization="Department of Physics", subject="Organic Chemistry")) == "0702"
    assert codes(thesis(discipline="工学", subject="Organic Chemistry")) == "08"
    assert codes(thesis({"某学": "unclassified"}, discipline="某学", subject="Organic Chemistry")) == "unclassified"
    rules = parse_rules('[[rule]]\nto = "discipline"\ndefault = "数学"')
    record = Record([THESIS, Statement("subject", "Organic Chemistry")])
    assert codes(apply_defaults(rules, record, normalise(record), (), SourceContext())) == "0701"


def test_history_and_economics_outside_china_have_a_usual_first_level():
    assert codes(thesis(discipline="History", title="Tudor riddles")) == "0603"
    assert codes(thesis(discipline="History", title="Riddles in Qing China")) == "0602"
    assert codes(thesis(discipline="历史学", title="论谜语")) == "06"
    assert codes(thesis(organization="Department of Economics")) == "0202"
    assert codes(thesis(organization="Faculty of Economics")) == "02"


def test_suggestive_votes_are_offered_with_their_basis():
    votes = record_votes(thesis(subject=["Borders", "Cuba", "Law", "ddc:610"]))
    assert list(votes)[:2] == ["1002", "0301"]
    assert (votes["0301"].basis, votes["0301"].firm_weight) == ("keyword “Law”", 0)


def test_an_inferred_discipline_is_a_subject_in_etdms_and_marc_and_stays_inferred_downstream():
    found = thesis(subject="Organic Chemistry")
    etdms = etree.fromstring(write(found, "oai_etdms"))
    assert etdms.find(".//{*}discipline") is None
    assert "理学—化学（推断）" in [element.text for element in etdms.iterfind("{*}subject")]
    assert [field.tag for field in fields_of(found) if "化学" in str(field.subfields)] == ["620"]
    downstream = normalise(read(etree.fromstring(write(found, "thesis"))))
    assert [each.basis for each in downstream.all("discipline")] == ["inferred from subject “Organic Chemistry”"]


@pytest.mark.parametrize("prefix", ["oai_dc", "basic", "qdc", "oai_etdms", "ccfc"])
def test_a_format_without_a_basis_does_not_make_it_stated_downstream(prefix):
    (discipline,) = harvested(thesis(title="Riddles", subject="Organic Chemistry"), prefix).all("discipline")
    assert (discipline.code, is_inferred(discipline)) == ("0703", True)


@pytest.mark.parametrize("name", ["discipline-subjects-en", "discipline-classes", "discipline-proquest"])
def test_the_tables_vote_only_for_first_levels(name):
    assert {code for row in table(name) for code in parse_votes(row["votes"])} <= {c for c in tree() if len(c) == 4}


def test_most_headings_and_codes_of_the_real_schemes_vote(shared):
    headings = [row["name"] for row in rows(shared / "vocabularies/subjects-digital-commons.tsv")]
    numbers = [row["code"] for row in rows(shared / "vocabularies/subjects-proquest.tsv")]
    assert sum(bool(subject_weights(heading)) for heading in headings) > 0.8 * len(headings)
    assert sum(class_number(number) is not None for number in numbers) > 0.9 * len(numbers)


PIECES = [*"|,:/()[] .-学", "--", "QA", "76", "510", "ddc:", "Law", " and ", "Education", "Mestre em ", "Theses"]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join))
def test_any_subject_gives_at_most_one_discipline(text):
    assert len([each for each in in_sets([text], [text], [text]).all("discipline") if is_inferred(each)]) <= 1
