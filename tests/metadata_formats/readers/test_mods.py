import pytest
from lxml import etree

from metadata_formats import UnreadableMetadata, crosswalk, is_record, is_thesis, is_withheld, read, sets_of
from metadata_formats.readers.mods import METS, MODS
from tests.metadata_formats.examples import xml

TITLE = "<titleInfo><title>Knots</title></titleInfo>"
TRANSLATED = '<titleInfo type="translated"><title>纽结</title></titleInfo>'


def mods(inside):
    return xml(f'<mods xmlns="{MODS}">{inside}</mods>')


def name(parts, *roles, kind="personal"):
    roles = "".join(f"<role><roleTerm>{role}</roleTerm></role>" for role in roles)
    return f'<name type="{kind}">{parts if "<" in parts else f"<namePart>{parts}</namePart>"}{roles}</name>'


def address(terms):
    return f'<namePart type="termsOfAddress">{terms}</namePart>'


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
        (f"{TRANSLATED}{TITLE}", [("alternative", "纽结"), ("title", "Knots")]),
        (TRANSLATED, [("title", "纽结")]),
        (name(person("Doe", "J.") + address("Jr.")), [("creator", "Doe, J., Jr.")]),
        (name("<namePart>Doe, J.</namePart>" + address("III")), [("creator", "Doe, J., III")]),
        (name(person("Doe", "Jane") + address("Prof. Dr.")), [("creator", "Doe, Jane")]),
        (name(person("Doe", "Jane") + '<namePart type="date">1980-</namePart>'), [("creator", "Doe, Jane")]),
        (name(person("张", "三"), "Thesis advisor"), [("advisor", "张三")]),
        (name("Roe", "Committee member", "Thesis advisor"), [("advisor", "Roe")]),
        (name("Roe", "ths", "degree committee member"), [("committeeMember", "Roe")]),
        (name("Roe", "editor", "aut"), [("creator", "Roe")]),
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
        (f'<relatedItem type="series">{TITLE}</relatedItem>', [("isPartOf", "Knots")]),
        (
            f'<relatedItem type="otherFormat">{TITLE}<location><url>http://localhost/1</url></location></relatedItem>',
            [("hasFormat", "Knots"), ("hasFormat", "http://localhost/1")],
        ),
        ('<note type="level">Collection</note>', [("description", "Collection")]),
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
    expected = ["discipline:07:0703", "level:master", "type:thesis", "discipline2022:07:0703", "isced:05:053:0531"]
    assert sets_of(crosswalk(mods(f"{TITLE}<extension>{degree}</extension>"))) == expected
    note = '<note type="thesis">Thesis (Ph. D.)--North University, 2001.</note>'
    assert crosswalk(mods(TITLE + note)).values("grantor") == ["North University"]


@pytest.mark.parametrize(
    ("note", "level", "grantor", "year"),
    [
        ("Thesis Ph.D. North University 2001.", "博士", "North University", ["2001"]),
        ("M. Sc. University of Example 2001", "硕士", "University of Example", ["2001"]),
        ("Honors Thesis -- North College", "学士", "North College", []),
        ("Diss.  Norrby : Norrby högskola, 2001", "博士", "Norrby högskola", ["2001"]),
        ("Diss. (sammanfattning) Norrby : Univ., 2001", "博士", "Norrby : Univ.", ["2001"]),
    ],
)
def test_a_thesis_note_makes_a_thesis_with_no_genre(note, level, grantor, year):
    record = crosswalk(mods(f'{TITLE}<note type="thesis">{note}</note>'))
    assert is_thesis(record)
    assert [record.values(term) for term in ("degreeLevel", "grantor", "granted")] == [[level], [grantor], year]


def test_a_thesis_note_on_a_book_makes_no_thesis():
    assert not is_thesis(crosswalk(mods(f'{TITLE}<note type="thesis">Revision of thesis (Ph. D.)</note>')))


@pytest.mark.parametrize(
    ("note", "level"),
    [
        ('<note type="degree">Degree of Doctor of Technology</note>', "博士"),
        ('<note type="level">Arbete på grundnivå (kandidatexamen)</note>', "学士"),
    ],
)
def test_a_note_of_the_degree_gives_the_level(note, level):
    assert crosswalk(mods(f"{TITLE}<genre>thesis</genre>{note}")).values("degreeLevel") == [level]


def test_a_grantor_loses_the_brackets_of_a_supplied_publisher():
    inside = "<genre>thesis</genre><originInfo><publisher>[North University]</publisher></originInfo>"
    assert crosswalk(mods(TITLE + inside)).values("grantor") == ["North University"]


def test_a_series_keeps_its_issn_and_the_rest_of_it_is_reported():
    numbers = '<identifier type="issn">1000-0054</identifier><identifier type="local">12</identifier>'
    record = crosswalk(mods(f'<relatedItem type="series">{TITLE}{numbers}{name("Roe")}</relatedItem>'))
    assert record.values("isPartOf") == ["Knots", "1000-0054"]
    assert [(p.kind, p.value) for p in record.problems] == [("unknown element", "12"), ("unknown element", "Roe")]


@pytest.mark.parametrize("part", ["<identifier>{}</identifier>", "<part><text>{}</text></part>", "<note>{}</note>"])
def test_a_mark_in_a_related_item_withholds(part):
    assert is_withheld(crosswalk(mods(f"{TITLE}<relatedItem>{TITLE}{part.format('密级：机密')}</relatedItem>")))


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
