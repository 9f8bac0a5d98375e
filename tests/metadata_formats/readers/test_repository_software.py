"""What DSpace, EPrints, OPUS, InvenioRDM and library catalogues emit."""

import pytest

from metadata_formats import crosswalk, is_thesis, is_withheld, read, richest, sets_of
from tests.metadata_formats.examples import oai_dc, record
from tests.metadata_formats.readers.test_dspace import dim, xoai
from tests.metadata_formats.readers.test_mods import TITLE, address, mods, name, person
from tests.support.marc import UNIMARC_CODES, normalised

MARC21 = "245 10$aKnots"
ORCID = "0000-0002-1825-0097"


@pytest.mark.parametrize(
    ("role", "term"),
    [
        ("professor co-directing thesis", "advisor"),
        ("Co-Major Professor", "advisor"),
        ("dissertation director", "advisor"),
        ("second supervisor", "advisor"),
        ("AkademischeR BetreuerIn", "advisor"),
        ("outside committee member", "committeeMember"),
        ("university representative", "committeeMember"),
        ("second reader", "committeeMember"),
        ("degree granting college", "organization"),
        ("director", "contributor"),
        ("film director", "contributor"),
        ("professor", "contributor"),
    ],
)
def test_a_role_is_known_by_its_main_word(role, term):
    assert read(mods(name("Roe, Ann", role))).values(term) == ["Roe, Ann"]
    assert normalised(MARC21, f"700 1 $aRoe, Ann,$e{role}.").values(term) == ["Roe, Ann"]


@pytest.mark.parametrize(
    ("second", "term"),
    [("College of Arts", "organization"), ("Dept. of Physics", "organization"), ("Northtown Institute", "grantor")],
)
def test_a_unit_that_is_coded_as_grantor_is_an_organisation(second, term):
    bodies = "".join(name(body, "dgg", kind="corporate") for body in (second, "Example University"))
    assert second in read(mods(bodies)).values(term)


@pytest.mark.parametrize(
    ("terms", "ending"), [("Associate Professor of Law", ""), ("(Chemist)", ""), ("M.D.", ""), ("Jr.", ", Jr.")]
)
def test_a_post_is_no_part_of_a_name(terms, ending):
    assert read(mods(name(person("Roe", "Al") + address(terms), "ths"))).values("advisor") == [f"Roe, Al{ending}"]


def test_an_orcid_stays_with_its_person():
    in_mods = mods(name(person("Doe", "Jane") + f'<nameIdentifier type="orcid">{ORCID}</nameIdentifier>'))
    for result in (crosswalk(in_mods), normalised(MARC21, f"100 1 $aDoe, Jane$0(DE-588)1$0(orcid){ORCID}")):
        assert [statement.orcid for statement in result.all("creator")] == [ORCID]


@pytest.mark.parametrize(
    ("extent", "pages", "stays"),
    [
        ("1 online resource (ix, 96 pages) :", ["96"], False),
        ("210, [3] p., 12 leaves of plates", ["210"], False),
        ("xx, 1,024 p.", ["1024"], False),
        ("1 Online-Ressource (VII, 143 Seiten)", ["143"], False),
        ("1 vol. (312 f.)", ["312"], False),
        ("422,图版[40]页", ["422"], False),
        ("XVIII-279 p.", ["279"], False),
        ("12,126叶", ["126"], False),
        ("88 p. (2.3 MB)", ["88"], True),
        ("12-30 p.", [], True),
        ("1 PDF file", [], True),
        ("2 films", [], True),
        ("1.5 MB", [], True),
    ],
)
def test_an_extent_gives_the_number_of_pages(extent, pages, stays):
    result = record(extent=extent)
    assert (result.values("page"), result.values("extent")) == (pages, [extent] * stays)


@pytest.mark.parametrize(
    ("lines", "term"),
    [
        ([MARC21, "856 42$uhttps://example.org/1$qimage/jpeg"], "relation"),
        ([MARC21, "856 4 $3Inhaltsverzeichnis$uhttps://example.org/1"], "relation"),
        ([MARC21, "856 41$3Full text$uhttps://example.org/1"], "identifier"),
        ([UNIMARC_CODES, "200 1 $a纽结", "856 42$uhttps://example.org/1"], "relation"),
        ([UNIMARC_CODES, "200 1 $a纽结", "856 4 $uhttps://example.org/1"], "identifier"),
    ],
)
def test_only_a_link_to_the_work_is_its_identifier(lines, term):
    result = normalised(*lines)
    assert [statement.term for statement in result.all("relation", "identifier", "format")] == [term]


def test_marc_gives_the_end_of_an_embargo():
    assert normalised(MARC21, "506 1 $aEmbargo$g20310600").values("available") == ["2031-06"]


@pytest.mark.parametrize(
    ("grantor", "is_doctoral"),
    [("RWTH Nordstadt", True), ("Universität Nordstadt", True), ("Example University", False)],
)
def test_a_german_dissertation_is_doctoral(grantor, is_doctoral):
    assert ("level:doctoral" in sets_of(normalised(MARC21, f"502 $bDissertation$c{grantor}$d2020"))) == is_doctoral


@pytest.mark.parametrize(
    ("subfields", "expected"),
    [
        ("$apublication$bthesis", True),
        ("$ainfo:eu-repo/semantics/masterThesis", True),
        ("$apublication$barticle", False),
        ("$auser-thesis-club", False),
    ],
)
def test_invenio_gives_the_type_in_980(subfields, expected):
    assert is_thesis(normalised(MARC21, f"980 {subfields}")) == expected


def test_invenio_is_harvested_in_marc_and_its_licence_is_no_subject():
    assert richest([("marcxml", "https://www.loc.gov/standards/marcxml/")]) == ["marcxml"]
    result = normalised(MARC21, "650 17$acc-by-4.0$2spdx")
    assert (result.values("subject"), result.values("rights")) == ([], ["cc-by-4.0"])


def access_status(status, day):
    fields = f'<field name="value">{status}</field><field name="embargo">{day}</field>'
    return f'<element name="others"><element name="access-status">{fields}</element></element>'


def test_dspace_gives_the_end_of_an_embargo_in_place_of_the_deposit():
    fields = {"dc.title": "Knots", "dc.date.available": "2024-03-01T10:00:00Z"}
    in_dim = dim(fields | {"others.access-status": "embargo", "others.access-status.embargo": "2030-05-01"})
    for root in (in_dim, xoai(fields, more=access_status("embargo", "2030-05-01"))):
        result = crosswalk(root)
        assert result.values("available", "accessStatus") == ["2030-05-01", "info:eu-repo/semantics/embargoedAccess"]


@pytest.mark.parametrize(
    ("relations", "more", "first"),
    [
        (["https://e.example.org/8/"], "<dc:type>PeerReviewed</dc:type>", 0),
        (["https://journal.example.org/77", "https://e.example.org/8/"], "<dc:type>PeerReviewed</dc:type>", 1),
        (["https://e.example.org/8/"], "<dc:identifier>https://e.example.org/8/1/a.pdf</dc:identifier>", 0),
        (["https://e.example.org/id/eprint/8"], "", 0),
        (["https://other.example.org/8/"], "", None),
    ],
)
def test_the_landing_page_of_eprints_is_the_first_identifier(relations, more, first):
    result = crosswalk(oai_dc(more + "".join(f"<dc:relation>{link}</dc:relation>" for link in relations)))
    assert result.values("identifier")[:1] == ([] if first is None else [relations[first]])


@pytest.mark.parametrize("mark", ["机密★10年", "密级：秘密"])
def test_a_mark_is_found_in_each_of_these_fields(mark):
    fields = (
        "506 1 $g",
        "980 $apublication$b",
        "980 $b",
        "856 42$q",
        "856 42$3",
        "300 $a108页 ",
        "100 1 $aDoe$0orcid ",
    )
    assert [field for field in fields if not is_withheld(normalised(MARC21, field + mark))] == []
    assert is_withheld(crosswalk(mods(TITLE + name(person("Roe", "Al") + address(f"({mark})"), "ths"))))
    assert is_withheld(crosswalk(xoai({"dc.title": "Knots"}, more=access_status(mark, "2030-05-01"))))
    assert is_withheld(crosswalk(xoai({"dc.title": "Knots"}, more=access_status("embargo", f"2030-05-01 {mark}"))))
