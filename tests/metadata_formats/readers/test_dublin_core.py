from metadata_formats import Problem, Statement, crosswalk, read
from tests.metadata_formats.examples import oai_dc, xml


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
