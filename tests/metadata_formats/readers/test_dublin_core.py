import pytest

from metadata_formats import Problem, Statement, crosswalk, main_date, read
from tests.metadata_formats.examples import harvested, oai_dc, thesis, xml


def test_etdms_roles_and_degree_are_read():
    found = read(
        xml("""<thesis xmlns="http://www.ndltd.org/standards/metadata/etdms/1.0/">
        <contributor role="Advisor">A</contributor><contributor role="committee_member">B</contributor>
        <contributor role="editor">C</contributor>
        <degree><name>MSc</name><level>masters</level><discipline>Physics</discipline><grantor>U</grantor></degree>
        </thesis>""")
    )
    terms = "advisor committeeMember contributor degreeTitle degreeLevel discipline grantor type"
    assert [statement.term for statement in found.statements] == terms.split()


def test_dotted_names_are_refinements():
    names = ["date.created", "thesis.degree.name", "contributor.advisor", "identifier.local"]
    found = read(oai_dc("".join(f"<dc:{name}>x</dc:{name}>" for name in names)))
    assert [s.term for s in found.statements] == ["created", "degreeTitle", "advisor", "identifier"]


def test_comments_and_nested_markup_leave_the_text_whole():
    found = crosswalk(oai_dc("<dc:title>H<sub>2</sub>O<!-- x --> in <i>E</i>. coli<p>Part 1</p></dc:title>"))
    assert found.values("title") == ["H₂O in E. coli Part 1"]


def test_an_unknown_element_is_reported():
    found = read(oai_dc("<dc:title>Knots</dc:title><x:box><x:shelf>12</x:shelf></x:box>"))
    assert found.problems == [Problem("unknown element", "{urn:example:local}shelf", "12")]


def test_a_scheme_comes_from_either_attribute_and_a_language_tag_is_mended():
    found = crosswalk(
        oai_dc(
            '<dc:subject xsi:type="dcterms:MESH" xml:lang="en_US">Lung</dc:subject>'
            '<dc:subject scheme="中图法" xml:lang="*">O1</dc:subject>'
        )
    )
    assert found.statements == [
        Statement("subject", "Lung", "en-US", "MeSH"),
        Statement("subject", "O1", None, "CLC"),
    ]


@pytest.mark.parametrize("prefix", ["basic", "qdc"])
def test_a_second_aggregator_keeps_the_day_of_the_defence_as_the_main_date(prefix):
    first = thesis(defenseDate="2006-06-08", created="2005-11-24", issued="2007")
    assert main_date(harvested(first, prefix)).value == "2006-06-08"


def test_the_order_of_a_cataloguers_dates_means_nothing():
    dates = '<dc:date xsi:type="W3CDTF">2006</dc:date><issued>2007</issued>'
    root = xml(f'<record xmlns="http://cdls.nstl.gov.cn/basic/terms/"><dc:type>学位论文</dc:type>{dates}</record>')
    assert main_date(crosswalk(root)).value == "2007"
