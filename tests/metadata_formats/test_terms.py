"""Every term and scheme of the two standards, as their own tables list them."""

from metadata_formats import Record, Statement, normalise
from metadata_formats.terms import TERMS, scheme_named, scheme_names
from tests.metadata_formats.examples import harvested, kinds, rows, served, thesis, write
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
    for row in rows(shared / "standards/tables/thesis-schemes.tsv"):
        assert scheme_named(row["name_as_printed"]) == scheme_named(row["label_zh"]) == scheme_named(row["scheme"])
    for row in rows(shared / "standards/tables/basic-schemes.tsv"):
        assert scheme_named(row["uri_recommended"]) == row["scheme"]


def test_a_scheme_without_a_syntax_survives_its_own_format(shared):
    for standard in ("basic", "thesis"):
        for term in ("subject", "spatial"):
            for scheme in TERMS[term].schemes & scheme_names(standard).keys() - {"CLC", "Point", "Box", "ISO3166"}:
                first = normalise(Record([Statement(term, "值", scheme=scheme), Statement("type", "Thesis")]))
                assert_valid(write(first, standard))
                assert harvested(first, standard).all(term) == [Statement(term, "值", scheme=scheme)]


# What becomes of the examples that errata.md corrects, by section: value, scheme and code. All others stay as printed.
CORRECTED = {
    "7.1.3": [(word, "CT", None) for word in ("超声检测", "相控阵", "相位延时", "可重构计算")],
    "7.1.6": [("2008-08-08", "W3CDTF", "main")],
    "7.1.7": [("学位论文", None, "thesis")],
    "7.1.8": [("application/pdf", "IMT", None)],
    "7.1.9": [("211030 - ETD/990381", None, None)],
    "7.2.19": [("urn:calis:7805998765", "URI", None)],
    "7.2.22": [("urn:calis:7805909199", "URI", None)],
    "7.2.23": [("name=Paris; east=2.20; north=-48.52;", "Point", None)],
    "7.2.24": [("name=第一次世界大战; start=1914; end=1918;", "Period", None)],
    "7.2.27": [("理学—数学—基础数学", "disciplineList", "070101")],
    "7.2.29": [("工学硕士", "degreeCode", "308")],
    "7.2.30": [("硕士", None, "master")],
    "7.3.7": [("Text", "DCMIType", None)],
    "7.3.8": [("application/pdf", "IMT", None)],
    "7.3.12": [("1672-5085", "ISSN", None)],
    "7.3.13": [("eng", "ISO639-2", None)],
    "7.3.15": [("name=Perth, W. A.; east=115.85717; north=-31.95301;", "Point", None)],
    "7.3.18": [("name=The Great Depression; start=1929; end=1939;", "Period", None)],
    "7.3.19": [("理学—数学—基础数学", "disciplineList", "070101")],
    "7.3.20": [("理学博士", "degreeCode", "207")],
}


def test_each_example_of_the_thesis_standard_is_understood_and_survives_its_format(shared):
    examples = rows(shared / "standards/tables/thesis-examples.tsv")
    assert len(examples) == 65
    for row in examples:
        term, value = row["term"].replace("submitted", "dateSubmitted"), row["value"]
        value = value.replace(r"\n", "\n").replace(r"\t", "\t")
        sent = Statement(term, value, scheme=row["scheme_as_printed"] or None)
        first = normalise(Record([sent, Statement("type", "Thesis")]))
        is_main = TERMS[term].element == "date" and term != "available"
        as_printed = [(value, scheme_named(row["scheme"]), "main" if is_main else None)]
        expected = CORRECTED.get(row["section"], as_printed)
        assert_valid(write(first, "thesis"))
        for each in (first, harvested(first, "thesis")):
            stated = [s for s in each.all(term) if s.value == value or s.value not in each.values("landingPage")]
            assert [(s.value, s.scheme, s.code) for s in stated][: len(expected)] == expected, row
        assert kinds(first) == (["does not fit its scheme"] if row["section"] == "7.1.9" else []), row


def test_the_basic_set_keeps_every_scheme_on_every_term_that_takes_it(shared):
    samples = {
        **{"CLC": "O157.5", "W3CDTF": "2010-07", "Period": "start=1929; end=1939;", "EY": "唐贞观三年"},
        **{"DCMIType": "Sound", "IMT": "text/plain", "URI": "urn:example:1", "ISO639-2": "chi", "ISO3166": "CN"},
        **{"Point": "east=1; north=2;", "Box": "northlimit=2;"},
    }
    # A language is always served by its three letters.
    schemes = scheme_names("basic").keys() - {"RFC3066"}
    for term in (term for term in TERMS.values() if term.basic_label):
        for scheme in term.schemes & schemes:
            sent = Statement(term.name, samples.get(scheme, "值"), scheme=scheme)
            first = normalise(Record([sent]))
            assert_valid(write(first, "basic"))
            assert [(s.value, s.scheme) for s in harvested(first, "basic").all(term.name)] == [(sent.value, scheme)]
