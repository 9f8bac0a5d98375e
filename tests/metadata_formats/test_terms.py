"""Every term and scheme of the two standards, as their own tables list them."""

from metadata_formats import Record, Statement, normalise
from metadata_formats.terms import TERMS, scheme_named, scheme_names
from tests.metadata_formats.examples import harvested, rows, served, thesis, write
from tests.support.schemas import assert_valid

VALUES = {"language": "chi", "securityClassification": "公开", "degreeLevel": "博士"}


def example(term):
    value = "2010-07-09" if TERMS[term].element == "date" else VALUES.get(term, f"某{term}")
    return value, thesis(**{term: value}) if term != "type" else thesis(type=[value, "学位论文"])


def terms_of(shared, standard):
    for row in rows(shared / f"standards/tables/{standard}-terms.tsv"):
        name = row.get("xml_name", row["term"]).replace("submitted", "dateSubmitted")
        yield name, row.get("simple_dc") or row["refines"] or name


def test_every_term_survives_its_own_format(shared):
    for standard, count in (("basic", 45), ("thesis", 47)):
        terms = dict(terms_of(shared, standard))
        assert len(terms) == count
        for term in terms:
            value, first = example(term)
            assert_valid(write(first, standard))
            assert (term, value) in served(first, standard)
            assert value in harvested(first, standard).values(term), term


def test_every_term_falls_back_to_the_right_element(shared):
    labels = {"page": "页码：", "securityClassification": "保密级别："}
    for term, element in (*terms_of(shared, "basic"), *terms_of(shared, "thesis")):
        value, first = example(term)
        # An embargo's end is never the one date of oai_dc.
        assert ((element, labels.get(term, "") + value) in served(first, "oai_dc")) == (term != "available"), term


def test_every_scheme_is_known_and_has_its_printed_name(shared):
    for standard in ("basic", "thesis"):
        listed = [row["scheme"] for row in rows(shared / f"standards/tables/{standard}-schemes.tsv")]
        assert [scheme_names(standard)[scheme_named(name)] for name in listed] == listed


def test_a_scheme_without_a_syntax_survives_its_own_format(shared):
    for standard in ("basic", "thesis"):
        for term in ("subject", "spatial"):
            for scheme in TERMS[term].schemes & scheme_names(standard).keys() - {"CLC", "Point", "Box", "ISO3166"}:
                first = normalise(Record([Statement(term, "值", scheme=scheme), Statement("type", "Thesis")]))
                assert_valid(write(first, standard))
                assert harvested(first, standard).all(term) == [Statement(term, "值", scheme=scheme)]


def test_the_examples_of_the_thesis_standard_make_a_valid_record_that_loses_no_term(shared):
    examples = [
        Statement(row["term"].replace("submitted", "dateSubmitted"), row["value"], scheme=row["scheme"] or None)
        for row in rows(shared / "standards/tables/thesis-examples.tsv")
    ]
    first = normalise(Record(examples))
    assert_valid(write(first, "thesis"))
    assert {s.term for s in harvested(first, "thesis").statements} == {s.term for s in examples}
    assert write(harvested(first, "thesis"), "thesis") == write(first, "thesis")
