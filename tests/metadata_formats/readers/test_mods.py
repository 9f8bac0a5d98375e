import pytest
from lxml import etree

from metadata_formats import UnreadableMetadata, crosswalk, is_record, is_thesis, is_withheld, read, sets_of
from metadata_formats.readers.mods import METS, MODS
from tests.metadata_formats.examples import xml

TITLE = "<titleInfo><title>Knots</title></titleInfo>"


def mods(inside):
    return xml(f'<mods xmlns="{MODS}">{inside}</mods>')


def name(parts, *roles, kind="personal"):
    roles = "".join(f"<role><roleTerm>{role}</roleTerm></role>" for role in roles)
    return f'<name type="{kind}">{parts if "<" in parts else f"<namePart>{parts}</namePart>"}{roles}</name>'


def person(family, given):
    return f'<namePart type="given">{given}</namePart><namePart type="family">{family}</namePart>'


@pytest.mark.parametrize(
    ("inside", "statements"),
    [
        (
            "<titleInfo><nonSort>The </nonSort><title>Knot</title><subTitle>a study</subTitle>"
            "<partNumber>Part 2</partNumber></titleInfo>",
            [("title", "The Knot: a study. Part 2")],
        ),
        ("<titleInfo><nonSort>L'</nonSort><title>eau</title></titleInfo>", [("title", "L'eau")]),
        ('<titleInfo type="translated"><title>纽结</title></titleInfo>', [("alternative", "纽结")]),
        (name(person("Doe", "Jane") + '<namePart type="date">1980-</namePart>'), [("creator", "Doe, Jane")]),
        (name(person("张", "三"), "Thesis advisor"), [("advisor", "张三")]),
        (name("Roe", "Committee member", "ths"), [("advisor", "Roe")]),
        (name("Roe", "http://id.loc.gov/vocabulary/relators/aut"), [("creator", "Roe")]),
        (name("Roe", "Major Professor"), [("advisor", "Roe")]),
        (name("张三", "著"), [("creator", "张三")]),
        (name("李四", "指导"), [("advisor", "李四")]),
        ("<extension><grantor>North University</grantor></extension>", [("grantor", "North University")]),
        (name("Roe", "Illustrator"), [("contributor", "Roe")]),
        (name("Acme", kind="corporate"), [("contributor", "Acme")]),
        (
            name("<namePart>North University.</namePart><namePart>Physics</namePart>", "dgg", kind="corporate"),
            [("grantor", "North University"), ("organization", "Physics")],
        ),
        (
            name("<displayForm>J. Doe</displayForm><affiliation>Physics</affiliation>", "author"),
            [("creator", "J. Doe"), ("organization", "Physics")],
        ),
        (
            '<subject authority="lcsh"><topic>Tea</topic><geographic>China</geographic></subject>',
            [("subject", "Tea--China")],
        ),
        (
            "<subject><topic>Tea</topic><geographic>China</geographic></subject>",
            [("subject", "Tea"), ("spatial", "China")],
        ),
        (f"<subject>{name(person('Doe', 'Jane'))}</subject>", [("subject", "Doe, Jane")]),
        (f'<relatedItem type="series">{TITLE}{name("Roe")}</relatedItem>', [("isPartOf", "Knots")]),
        ("<relatedItem><identifier>urn:a</identifier></relatedItem>", [("relation", "urn:a")]),
        (
            '<originInfo><dateCreated point="start">1990</dateCreated><dateCreated point="end">1992</dateCreated>'
            '<dateOther type="defense">1993</dateOther><publisher>Acme</publisher></originInfo>',
            [("created", "1990/1992"), ("defenseDate", "1993"), ("publisher", "Acme")],
        ),
        ('<identifier invalid="yes">1</identifier><identifier type="local">2</identifier>', [("identifier", "2")]),
        ('<accessCondition type="restriction on access">Campus</accessCondition>', [("accessRights", "Campus")]),
        (
            "<location><url>http://localhost/1</url><shelfLocator>D1</shelfLocator></location>",
            [("identifier", "http://localhost/1"), ("callNumber", "D1")],
        ),
        (
            "<language><languageTerm>chi</languageTerm></language><abstract>On</abstract>",
            [("language", "chi"), ("abstract", "On")],
        ),
    ],
)
def test_an_element_gives_its_statements(inside, statements):
    record = read(mods(inside))
    assert ([(s.term, s.value) for s in record.statements], record.problems) == (statements, [])


def test_a_degree_is_read_from_an_extension_or_a_note():
    degree = "<x:degree><x:name>Master of Science</x:name><x:discipline>Chemistry</x:discipline></x:degree>"
    expected = ["discipline:07:0703", "level:master", "type:thesis"]
    assert sets_of(crosswalk(mods(f"{TITLE}<extension>{degree}</extension>"))) == expected
    note = '<note type="thesis">Thesis (Ph. D.)--North University, 2001.</note>'
    assert crosswalk(mods(TITLE + note)).values("grantor") == ["North University"]


def test_what_has_no_term_is_reported_but_administration_is_not():
    administration = (
        f"<recordInfo><recordOrigin>a</recordOrigin></recordInfo>{name('b', 'submitter')}"
        '<note type="provenance">c</note><extension><x:email>d</x:email></extension>'
    )
    record = read(mods(f"{TITLE}<targetAudience>adult</targetAudience>{administration}"))
    assert ([s.value for s in record.statements], [p.value for p in record.problems]) == (["Knots"], ["adult"])


@pytest.mark.parametrize(
    "mark",
    ["<accessCondition>机密</accessCondition>", '<note type="密级">乙</note>', '<note displayLabel="密级">乙</note>'],
)
def test_a_secrecy_mark_withholds(mark):
    assert is_withheld(crosswalk(mods(TITLE + mark)))


def mets(*sections):
    wrapped = (
        f'<dmdSec><mdWrap MDTYPE="{kind}"><xmlData>{data}</xmlData></mdWrap></dmdSec>' for kind, data in sections
    )
    return xml(f'<mets xmlns="{METS}">{"".join(wrapped)}</mets>')


@pytest.mark.parametrize(
    "element",
    [
        xml(f"<mods>{TITLE}</mods>"),
        mets(("DC", "<dc:title>Short</dc:title>"), ("MODS", f'<mods xmlns="{MODS}">{TITLE}</mods>')),
        mets(("MODS", TITLE.replace("<titleInfo", f'<titleInfo xmlns="{MODS}"')), ("MODS", TITLE.replace("K", "k"))),
        mets(("DC", "<dc:title>Knots</dc:title>")),
    ],
)
def test_mods_is_found_without_its_namespace_and_inside_mets(element):
    assert is_record(element)
    assert read(element).values("title") == ["Knots"]


def test_mets_without_a_description_that_we_read_is_rejected():
    with pytest.raises(UnreadableMetadata):
        read(mets(("EAD", "<x:ead>Knots</x:ead>")))


@pytest.mark.parametrize(("pattern", "counts"), [("*/*-mets-*", (226, 115)), ("*/*-mods-*", (93, 0))])
def test_real_records_have_titles_and_their_theses_have_people(shared, pattern, counts):
    (path,) = (shared / "real/oai").glob(pattern)
    records = list(map(crosswalk, etree.parse(path).iterfind(".//{*}record/{*}metadata/*")))
    theses = list(filter(is_thesis, records))
    assert (len(records), len(theses)) == counts
    assert all(record.all("title") for record in records)
    assert all(record.all(term) for record in theses for term in ("creator", "advisor", "organization"))


def test_what_may_not_be_shared_is_left_out_and_reported():
    record = read(mods(f'{TITLE}<abstract shareable="no">Bought</abstract>'))
    assert [each.value for each in record.statements] == ["Knots"]
    assert [(each.kind, each.value) for each in record.problems] == [("not to be shared", "")]


def test_a_date_that_is_only_for_display_is_a_date():
    assert read(mods("<originInfo><displayDate>2019</displayDate></originInfo>")).values("date") == ["2019"]


@pytest.mark.parametrize("field", ["手机", "电子邮件", "联系方式", "家庭住址", "证件号码", "mobile"])
def test_how_to_reach_an_author_is_neither_served_nor_reported(field):
    record = read(mods(f'{TITLE}<note type="{field}">1</note><extension><{field}>1</{field}></extension>'))
    assert ([each.value for each in record.statements], record.problems) == (["Knots"], [])
