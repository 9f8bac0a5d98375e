import msgspec
import pytest
from lxml import etree

from metadata_formats import Problem, crosswalk, is_thesis, is_withheld, main_date, read, richest, sets_of
from metadata_formats.readers.dspace import DIM, XOAI
from tests.metadata_formats.examples import xml


def dim(fields, lang="*"):
    def attributes(name):
        return " ".join(
            f'{k}="{v}"' for k, v in zip(("mdschema", "element", "qualifier"), name.split("."), strict=False)
        )

    inside = "".join(f'<field {attributes(name)} lang="{lang}">{value}</field>' for name, value in fields.items())
    return xml(f'<dim xmlns="{DIM}">{inside}</dim>')


def xoai(fields, lang="none", more=""):
    def nested(name, value):
        names = [*name.split("."), lang]
        inside = f'<field name="value">{value}</field><field name="confidence">-1</field>'
        return "".join(f'<element name="{each}">' for each in names) + inside + "</element>" * len(names)

    return xml(f'<metadata xmlns="{XOAI}">{"".join(nested(*pair) for pair in fields.items())}{more}</metadata>')


both = pytest.mark.parametrize("form", [dim, xoai])


@both
@pytest.mark.parametrize(
    ("name", "term", "scheme"),
    [
        ("dc.title", "title", None),
        ("dc.title.alternative", "alternative", None),
        ("dc.contributor.author", "creator", None),
        ("dc.contributor.advisor", "advisor", None),
        ("dc.contributor.committeeMember", "committeeMember", None),
        ("dc.contributor.advisor2", "advisor", None),
        ("dc.contributor.advisor-co1", "advisor", None),
        ("dc.contributor.referee3", "committeeMember", None),
        ("dc.creator.affiliation", "organization", None),
        ("dc.contributor.affiliation", "organization", None),
        ("dc.contributor.author-dept", "organization", None),
        ("dc.contributor.advisor1Affiliation", "contributorOrganization", None),
        ("dc.publisher.program", "organization", None),
        ("thesis.degree.date", "granted", None),
        ("dc.contributor.editor", "contributor", None),
        ("dc.contributor.department", "organization", None),
        ("dc.description.tableofcontents", "tableOfContents", None),
        ("dc.description.sponsorship", "fund", None),
        ("dc.subject.lcsh", "subject", "LCSH"),
        ("dc.identifier.issn", "identifier", "ISSN"),
        ("dc.identifier.citation", "bibliographicCitation", None),
        ("dc.date.embargoEndsOn", "embargoEnd", None),
        ("dc.date.awarded", "granted", None),
        ("dc.relation.ispartofseries", "isPartOf", None),
        ("dc.degree.name", "degreeTitle", None),
        ("dcterms.dateAccepted", "dateAccepted", None),
        ("dcterms.license", "license", None),
        ("thesis.degree.level", "degreeLevel", None),
        ("thesis.degree.grantor", "grantor", None),
        ("etd.degree.discipline", "discipline", None),
        ("local.contributor.supervisor", "advisor", None),
    ],
)
def test_a_field_is_read_by_its_three_names(form, name, term, scheme):
    assert [(s.term, s.value, s.lang, s.scheme) for s in read(form({name: " x "})).statements] == [
        (term, "x", None, scheme)
    ]


@both
def test_a_thesis_keeps_its_language_level_discipline_and_date(form):
    fields = {
        "dc.title": "Knots",
        "dc.date.accessioned": "2021-03-04T05:06:07Z",
        "dc.date.issued": "2019",
        "thesis.degree.name": "Doctor of Philosophy",
        "thesis.degree.discipline": "Mathematics",
    }
    record = crosswalk(form(fields, "en_US"))
    assert (record.all("title")[0].lang, main_date(record).value) == ("en-US", "2019")
    assert sets_of(record) == [
        "discipline:07:0701",
        "level:doctoral",
        "type:thesis",
        "discipline2022:07:0701",
        "isced:05:054:0541",
    ]


@both
def test_a_sites_own_field_is_reported_and_an_empty_one_is_not(form):
    record = read(form({"dc.title": "Knots", "local.title.sort": "knots", "local.blank": " "}))
    assert (record.values("title"), record.problems) == (
        ["Knots"],
        [Problem("unknown element", "local.title.sort", "knots")],
    )


@both
@pytest.mark.parametrize(
    "name",
    [
        "dc.description.provenance",
        "dcterms.provenance",
        "dc.contributor.authorEmail",
        "dc.contributor.submitter",
        "dc.identifier.studentID",
        "thesis.grade.en",
        "dc.creator.ID",
        "dc.creator.Lattes",
        "dc.creator.orcid",
        "dc.contributor.advisor1ID",
        "dc.contributor.referee2Lattes",
        "dc.contributor.authorScopusId",
        "dc.identifier.cpf",
        "local.author.dni",
        "dc.description.身分證字號",
    ],
)
def test_administrative_fields_are_neither_served_nor_reported(form, name):
    assert b"private" not in msgspec.json.encode(crosswalk(form({"dc.title": "Knots", name: "private"})))


@pytest.mark.parametrize("value", ["20-1234", "http://localhost/people/1"])
def test_a_number_or_a_page_under_an_unknown_qualifier_is_no_person(value):
    record = read(dim({"dc.title": "Knots", "dc.creator.registro": value}))
    assert ([s.value for s in record.statements], record.problems) == (["Knots"], [])


@pytest.mark.parametrize("name", ["dc.publisher.country", "dc.publisher.initials"])
def test_what_is_said_of_a_publisher_is_no_publisher(name):
    record = read(dim({"dc.title": "Knots", name: "x"}))
    assert (record.values("publisher"), record.problems) == ([], [Problem("unknown element", name, "x")])


@both
@pytest.mark.parametrize("name", ["dc.rights.密级", "local.secrecy", "dc.description.securityClassification"])
def test_a_secrecy_field_of_any_schema_decides(form, name):
    assert is_withheld(crosswalk(form({"dc.title": "Knots", name: "乙"})))
    assert not is_withheld(crosswalk(form({"dc.title": "Knots", name: "公开"})))


@both
def test_an_unknown_part_of_a_degree_is_not_its_name(form):
    assert [problem.value for problem in read(form({"dc.title": "Knots", "dc.degree.place": "北京"})).problems] == [
        "北京"
    ]


def test_of_xoais_files_only_the_originals_are_taken():
    bundles = "".join(
        f'<element name="bundle"><field name="name">{name}</field><element name="bitstreams"><element name="bitstream">'
        f'<field name="format">{kind}</field><field name="url">http://x.edu/{name}</field></element></element></element>'
        for name, kind in (("ORIGINAL", "application/pdf"), ("LICENSE", "text/plain"))
    )
    record = read(xoai({"dc.title": "Knots"}, more=f'<element name="bundles">{bundles}</element>'))
    assert [s.value for s in record.statements] == ["Knots", "application/pdf", "http://x.edu/ORIGINAL"]
    assert record.problems == []


def test_dim_is_preferred_to_the_formats_that_dspace_derives_from_it():
    offered = {
        "oai_dc": "",
        "mets": "http://www.loc.gov/METS/",
        "etdms": "http://www.ndltd.org/standards/metadata/etdms/1.0/",
        "xoai": XOAI,
        "dim": DIM,
    }
    assert richest(offered.items()) == ["dim", "xoai", "etdms", "mets", "oai_dc"]


def test_real_records_keep_their_people_and_lose_their_provenance(shared):
    paths = [*(shared / "real/oai").glob("*/*-xoai-*"), *(shared / "real/oai").glob("*/*-dim-*")]
    roots = [root for path in paths for root in etree.parse(path).iter(f"{{{XOAI}}}metadata", f"{{{DIM}}}dim")]
    records = list(map(crosswalk, roots))
    theses = list(filter(is_thesis, records))
    assert (len(records), len(theses)) == (35, 25)
    assert all(record.all(term) for record in theses for term in ("title", "creator", "advisor", "organization"))
    everything = msgspec.json.encode(records)
    assert b"Made available in DSpace" not in everything
    assert b"Submitted by" not in everything
