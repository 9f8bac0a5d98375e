import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from metadata_formats import FORMATS, UnreadableMetadata, crosswalk, is_record, is_withheld, richest, sets_of
from metadata_formats.materials import EXTENSION_NAMESPACE, NAMESPACE, ROOT
from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate
from tests.metadata_formats.examples import harvested, kinds, record, write
from tests.metadata_formats.materials.datasets import dataset, dataset_xml, declaration, leaves, text_at
from tests.support.schemas import assert_valid

OAI = "http://www.openarchives.org/OAI/2.0/"
PIECES = ["001", "006", "430.4020", "2024-03-01", "http://a.org/", "铝", "学位论文", "Thesis (Ph.D.)--A University"]
PIECES += ["<&>", "]]>", '"', "&amp;", "\n", "\r", "\t", " ", "\x85", "{x}", "𠀀", "zh_CN", "：", "密级：公开", "机密★"]
ATTRIBUTES = ["unit", "{urn:example:a}b", "{http://www.w3.org/XML/1998/namespace}lang"]
ATTRIBUTES += ["{http://www.w3.org/2001/XMLSchema-instance}type", "{http://www.w3.org/2001/XMLSchema-instance}nil"]
STRANGERS = ["stranger", "温度", "resTitle", "{urn:example:a}role", f"{{{NAMESPACE}}}other", f"{{{OAI}}}record"]


def any_tree(random, definition=ROOT, tag="Metadata", depth=0):
    """Disordered, repeated and incomplete, with text, comments, attributes and extensions anywhere."""

    def text():
        return "".join(random.choices(PIECES, k=random.randint(0, 2)))

    element = etree.Element(tag, {random.choice(ATTRIBUTES): text()} if random.random() < 0.15 else {})
    known = list(definition.children.values()) if definition else []
    element.text = text() if not known or random.random() < 0.1 else None
    for child in random.choices(known, k=random.randint(1, 5)) if known else ():
        element.append(any_tree(random, child, random.choice([child.name, *child.other_spellings])))
    while depth < 2 and random.random() < 0.2:
        is_comment = random.random() < 0.2
        element.append(
            etree.Comment("c") if is_comment else any_tree(random, None, random.choice(STRANGERS), depth + 1)
        )
        element[-1].tail = text()
    return element


def characters(element):
    """What the tree says, in any order and spacing."""
    return sorted("".join("".join(element.xpath(".//text()")).split()))


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(random=st.randoms(use_true_random=True))
def test_any_tree_is_kept_whole_valid_in_every_format_and_the_same_downstream(shared, random):
    source = any_tree(random)
    source.extend(dataset().findall("*")[4:])
    first = crosswalk(source)
    assert characters(etree.fromstring(first.tree)) == characters(source)
    second = harvested(first, "materials")
    assert (second.tree, sets_of(second), is_withheld(second)) == (first.tree, sets_of(first), is_withheld(first))
    assert not FORMATS["thesis"].accepts(first)
    for prefix in (prefix for prefix in FORMATS if FORMATS[prefix].accepts(first)):
        assert_valid(write(first, prefix))
    assert all(finding.path.startswith("Metadata") for finding in validate(Candidate(source), "materials"))


@pytest.mark.parametrize("namespace", [NAMESPACE, OAI, "http://example.org/materials"])
def test_the_namespace_of_the_source_does_not_matter(namespace):
    source = etree.fromstring(dataset_xml().replace("<Metadata", f'<Metadata xmlns="{namespace}"'))
    assert crosswalk(source) == crosswalk(dataset())


def test_the_metadata_element_of_a_response_is_no_dataset():
    around = etree.fromstring(f'<metadata xmlns="{OAI}">{dataset_xml()}</metadata>')
    assert (is_record(around), is_record(around[0])) == (False, True)


def test_a_tree_without_values_is_unreadable():
    with pytest.raises(UnreadableMetadata):
        crosswalk(etree.fromstring("<Metadata><mdid> </mdid></Metadata>"))


def test_a_harvest_prefers_the_format_to_those_that_lose_the_tree():
    offered = {prefix: writer.namespace for prefix, writer in FORMATS.items()}
    assert richest(offered.items())[:2] == ["thesis", "materials"]


def test_only_records_that_arrived_in_the_format_are_served_in_it():
    assert not FORMATS["materials"].accepts(record(type="Dataset", title="铝"))


@pytest.mark.parametrize(
    ("written", "canonical"),
    [
        (
            "<dqInfo><statement>实测</statement></dqInfo>",
            "<dqInfo><dataLineage><statement>实测</statement></dataLineage></dqInfo>",
        ),
        (
            "<mdConst><LegConsts><useConsts>版权</useConsts></LegConsts><SecConsts><class>1</class></SecConsts>"
            "<Consts><useLimit>仅供演示</useLimit></Consts></mdConst>",
            "<mdConst><class>001</class><useLimit>仅供演示</useLimit><useConsts>001</useConsts></mdConst>",
        ),
        (
            "<mdContact><respParty><role>pointOfContact</role></respParty></mdContact>",
            "<mdContact><role>007</role></mdContact>",
        ),
        ("<mdMaint><mainFreq>fornightly</mainFreq></mdMaint>", "<mdMaint><mainFreq>004</mainFreq></mdMaint>"),
        ("<mdStanVer>\n  1<!-- c -->.0 </mdStanVer>", "<mdStanVer>1.0</mdStanVer>"),
    ],
)
def test_other_ways_to_write_the_same_give_the_same_tree(written, canonical):
    found = crosswalk(dataset(written))
    assert canonical in found.tree
    assert found == crosswalk(dataset(canonical))


def test_extensions_and_open_content_keep_their_nesting_and_attributes():
    curve = '<dtrepInfo><disdistr><x:point t="10">Ac<sub>3</sub> 点</x:point></disdistr></dtrepInfo>'
    found = crosswalk(dataset(curve + declaration(), info='<ratio unit="1">0.1</ratio>'))
    assert f'<ratio xmlns="{EXTENSION_NAMESPACE}" unit="1">0.1</ratio></dataIdInfo>' in found.tree
    assert f'<point xmlns="urn:example:local" t="10">Ac<sub xmlns="{EXTENSION_NAMESPACE}">3</sub> 点<' in found.tree
    assert found.problems == []


def test_what_is_not_understood_is_kept_and_reported():
    found = crosswalk(dataset(info="<idStatus>099</idStatus><idPurpose>试验</idPurpose>"))
    assert kinds(found) == ["undeclared extension", "not in the code list"]
    assert text_at(found, "dataIdInfo/idStatus") == "099"
    assert ("Metadata/dataIdInfo/idPurpose", "试验") in leaves(etree.fromstring(found.tree))


def test_two_records_with_one_xml_id_can_share_a_page():
    written = write(crosswalk(dataset('<mdStanVer xml:id="v">1</mdStanVer>')), "materials")
    assert len(etree.fromstring(f"<page>{written * 2}</page>")) == 2
