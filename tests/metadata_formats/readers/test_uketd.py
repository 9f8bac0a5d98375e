from metadata_formats import crosswalk, is_thesis, main_date, sets_of
from metadata_formats.readers.dublin_core import UKETD_DC
from tests.metadata_formats.examples import xml


def uketd(inside="", **terms):
    inside += "".join(f"<t:{name}>{value}</t:{name}>" for name, value in terms.items())
    declared = f'xmlns:u="{UKETD_DC}" xmlns:t="http://naca.central.cranfield.ac.uk/ethos-oai/terms/"'
    return crosswalk(xml(f"<u:uketddc {declared}><dc:title>Knots</dc:title>{inside}</u:uketddc>"))


def test_the_profiles_own_terms_describe_the_thesis():
    record = uketd(
        "<dcterms:issued>2019</dcterms:issued><dcterms:isReferencedBy>http://localhost/1</dcterms:isReferencedBy>",
        advisor="Roe, R.",
        institution="University of the North",
        department="Department of Mathematics",
        qualificationlevel="Doctoral",
        qualificationname="PhD",
        sponsor="A council",
        embargodate="2015-01-01",
        checksum="0f",
        unheard="of",
    )
    assert sets_of(record) == [
        "discipline:07:0701",
        "level:doctoral",
        "type:thesis",
        "discipline2022:07:0701",
        "isced:05:054:0541",
    ]
    assert record.values("advisor", "grantor", "fund") == ["A council", "University of the North", "Roe, R."]
    assert (main_date(record).value, record.values("identifier")) == ("2019", ["http://localhost/1"])
    assert [problem.value for problem in record.problems] == ["of"]


def test_the_format_makes_a_thesis_unless_the_record_is_something_else():
    assert is_thesis(uketd())
    assert not is_thesis(uketd("<dc:type>Article</dc:type>"))


def test_the_profiles_schemes_funding_and_embargo_are_read():
    record = uketd(
        '<dc:identifier scheme="dcterms:DOI">10.1000/1</dc:identifier>'
        '<dc:language scheme="dcterms:ISO639-2">wel</dc:language>',
        grantnumber="EP/1",
        commercial="A press",
        embargotype="Full text",
        authoridentifier="0000",
    )
    assert [each.scheme for each in record.all("identifier")] == ["DOI"]
    assert [record.values(term) for term in ("fund", "publisher", "accessRights")] == [
        ["EP/1"],
        ["A press"],
        ["Full text"],
    ]
    assert record.values("language")
    assert record.problems == []
