import re

import pytest
from lxml import etree

from metadata_formats import FORMATS, Record, Statement, main_date, richest, sets_of
from metadata_formats.access import access_of
from metadata_formats.openaire import publication_type
from metadata_formats.terms import TERMS
from metadata_formats.vocabularies import table
from tests.metadata_formats.examples import harvested, record, served, write
from tests.metadata_formats.guidelines import NAMESPACES, faults_in_openaire3, faults_in_openaire4
from tests.support.schemas import assert_valid

EU_REPO = "info:eu-repo/semantics/"
OPEN = {
    "title": "Wheat rust in Kansas",
    "creator": "Doe, Jane",
    "advisor": "Roe, Ann",
    "abstract": "Rust & <smut>.",
    "date": "2010-05",
    "type": "Dissertation",
    "degreeTitle": "Doctor of Philosophy",
    "discipline": "Chemistry",
    "grantor": "Example University",
    "identifier": ["etd-17", "https://example.org/etd/17.pdf", "http://hdl.handle.net/2097/17"],
    "rights": ["All rights reserved", "Open Access", "https://creativecommons.org/licenses/by/4.0/"],
}
EMBARGOED = OPEN | {"rights": "embargoedAccess", "date": ["2010-05", "info:eu-repo/date/embargoEnd/2012-01-31"]}


def find(found, prefix, path):
    return etree.fromstring(write(found, prefix)).xpath(path, namespaces=NAMESPACES)


@pytest.mark.parametrize(
    "terms", [OPEN, EMBARGOED, OPEN | {"title": "小麦锈病研究"}, OPEN | {"rights": "closedAccess"}]
)
def test_a_complete_thesis_meets_both_guidelines(shared, terms):
    found = record(**terms)
    assert faults_in_openaire3(write(found, "oai_dc")) == faults_in_openaire4(write(found, "oai_openaire")) == set()
    for prefix in ("oai_dc", "oai_openaire", "oai_etdms11"):
        assert FORMATS[prefix].accepts(found)
        assert_valid(write(found, prefix))


@pytest.mark.parametrize(
    ("term", "fault"), [("title",) * 2, ("creator",) * 2, ("date",) * 2, ("identifier",) * 2, ("rights",) * 2]
)
def test_a_record_without_a_mandatory_field_is_not_offered_to_openaire(term, fault):
    found = record(**OPEN | {term: []})
    assert faults_in_openaire3(write(found, "oai_dc")) == faults_in_openaire4(write(found, "oai_openaire")) == {fault}
    assert not FORMATS["oai_openaire"].accepts(found)
    assert "openaire" not in sets_of(found)


def test_the_set_openaire_holds_only_open_records():
    assert "openaire" in sets_of(record(**OPEN))
    assert "openaire" in sets_of(record(**OPEN | {"type": "Article", "degreeTitle": []}))
    assert "openaire" not in sets_of(record(**EMBARGOED))


@pytest.mark.parametrize(
    ("types", "eu_repo", "coar"),
    [
        (["Text", "Thesis"], "other", "c_46ec"),
        ([EU_REPO + "publishedVersion", EU_REPO + "other", "Master's thesis"], "masterThesis", "c_bdcc"),
        (["Text", EU_REPO + "bachelorThesis"], "bachelorThesis", "c_7a1f"),
        (["PeerReviewed", "Journal Article"], "article", "c_6501"),
        (["Article", EU_REPO + "conferenceObject"], "conferenceObject", "c_c94f"),
        (["Book Section"], "bookPart", "c_3248"),
        (["Book review"], "review", "c_ba08"),
        (["http://purl.org/coar/resource_type/c_2f33"], "book", "c_2f33"),
        (["期刊论文"], "article", "c_6501"),
        (["Thesis proposal"], "other", "c_baaf"),
        (["Dataset"], "other", "c_ddb1"),
        (["Personal correspondence"], "other", "c_1843"),
        ([], "other", "c_1843"),
    ],
)
def test_the_first_type_is_openaires_and_is_said_once(types, eu_repo, coar):
    found = record(title="Rust", type=types, language="en")
    written = find(found, "oai_dc", "dc:type/text()")
    assert (written[0], written.count(written[0])) == (EU_REPO + eu_repo, 1)
    assert set(types) <= set(written)
    assert publication_type(found).coar_uri.endswith(coar)
    assert write(harvested(found, "oai_dc"), "oai_dc") == write(found, "oai_dc")


def test_every_coar_type_is_in_the_official_schema(shared):
    allowed = (shared / "xsd/openaire4/oaire-resourceType-v4.xsd").read_text(encoding="utf-8")
    for row in table("publication-types"):
        assert re.search(rf'/{row["coar"]}"/>\s*<!--{row["label"]}-->', allowed), row


def test_openaire4_has_the_supervisor_the_file_the_licence_and_the_embargo():
    found = record(**OPEN)
    assert find(found, "oai_openaire", "//*[@contributorType='Supervisor']/*/text()") == ["Roe, Ann"]
    assert find(found, "oai_openaire", "datacite:identifier/@identifierType") == ["HANDLE"]
    assert find(found, "oai_openaire", "oaire:file/text()") == ["https://example.org/etd/17.pdf"]
    assert find(found, "oai_openaire", "oaire:licenseCondition/@uri") == [OPEN["rights"][2]]
    assert find(found, "oai_openaire", "dc:description/text()")[0] == OPEN["abstract"]
    assert find(record(**EMBARGOED), "oai_openaire", "//*[@dateType='Available']/text()") == ["2012-01-31"]


def test_etdms11_numbers_the_level_and_the_rights_and_is_read_back():
    first = record(**OPEN)
    assert [pair for pair in served(first, "oai_etdms11") if pair[0] in ("level", "rights")] == [
        ("rights", "2"),
        ("level", "2"),
    ]
    second = harvested(first, "oai_etdms11")
    for term in ("title", "creator", "advisor", "abstract", "degreeTitle", "degreeLevel", "discipline", "grantor"):
        assert second.values(term) == first.values(term)
    assert (main_date(second).value, access_of(second).status) == ("2010-05", "open")


@pytest.mark.parametrize("prefix", ["oai_openaire", "oai_etdms11"])
def test_every_term_with_any_scheme_and_language_is_valid(shared, prefix):
    every_term = [
        Statement(name, value, lang, scheme)
        for name, term in TERMS.items()
        for value in (f'<{name}> & "值" 100%', "https://example.org/1")
        for scheme in (None, *sorted(term.schemes))
        for lang in (None, "zh")
    ]
    assert_valid(write(Record(record(**OPEN).statements + every_term), prefix))


def test_another_hub_is_still_harvested_in_the_richest_format():
    ranked = richest((prefix, each.namespace) for prefix, each in FORMATS.items())
    assert ranked[0] == "thesis"
    assert ranked.index("oai_etdms") < ranked.index("oai_etdms11")


@pytest.mark.parametrize("prefix", ["oai_dc", "oai_etdms", "oai_etdms11"])
@pytest.mark.parametrize("title", ["Wheat rust in Kansas", "小麦锈病研究"])
def test_an_embargo_is_read_back(shared, prefix, title):
    first = record(**EMBARGOED | {"title": title})
    assert_valid(write(first, prefix))
    second = harvested(first, prefix)
    assert access_of(second)[:2] == ("embargoed", "2012-01-31")
    assert write(second, prefix) == write(first, prefix)
