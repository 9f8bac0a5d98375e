"""Our tables against the facts of the standard, row by row."""

import re
from copy import deepcopy

import pytest
from lxml import etree

from metadata_formats import crosswalk
from metadata_formats.materials import ROOT, code_lists, find_code, generate_xsd, paths, types
from metadata_formats.validation import validate
from metadata_formats.validation.findings import Candidate
from tests.metadata_formats.examples import rows, write
from tests.metadata_formats.materials.datasets import findings, fullest, leaves
from tests.support.schemas import assert_valid

FULLEST = fullest()
DEFINITIONS = dict(paths())
# The standard gives the first two no content, and would make a contact with only an e-mail address invalid.
ONLY_WARNED_OF = ("ragraph", "disdistr", "cntPhone")


@pytest.fixture(scope="module")
def table(shared):
    return lambda name: rows(shared / "standards" / "tables" / f"materials-{name}.tsv")


def changed(path):
    """A valid record without the optional siblings along a path, for speed, and the element at that path."""
    root = deepcopy(FULLEST)
    element, definition = root, ROOT
    for step in path.split("/")[1:]:
        element[:] = [child for child in element if child.tag == step or definition.children[child.tag].need != "O"]
        element, definition = element.find(step), definition.children[step]
    return root, element


def test_all_339_paths_have_their_order_obligation_repeats_and_type(table):
    assert list(DEFINITIONS) == [row["path"] for row in table("paths")]
    assert len(DEFINITIONS) == 339
    for row in table("paths"):
        ours = DEFINITIONS[row["path"]]
        obligation = {"M": "M", "expected": "M", "O": "O"}.get(ours.need, "C")
        expected_type = {"entity": ours.name, "code": row["code_list"]}.get(row["type"], row["type"])
        assert (obligation, ours.repeatable, ours.type) == (row["obligation"], row["max_occurs"] == "N", expected_type)


def test_a_record_with_every_path_conforms_and_is_served_whole(table):
    served = etree.fromstring(write(crosswalk(FULLEST), "materials"))
    assert findings(FULLEST) == []
    assert_valid(served)
    assert leaves(served) == leaves(FULLEST)
    assert len(list(served.iter())) == len(table("paths"))


def test_removing_any_one_mandatory_element_is_named(table):
    mandatory = [row["path"] for row in table("paths")[1:] if row["obligation"] == "M"]
    assert len(mandatory) == 92
    for path in mandatory:
        root, element = changed(path)
        element.getparent().remove(element)
        (finding,) = validate(Candidate(root), "materials")
        assert finding.severity == ("warning" if element.tag in ONLY_WARNED_OF else "error")
        assert finding.path == path
        assert element.tag in finding.problem.en
        assert element.tag in finding.problem.zh


@pytest.mark.slow
def test_any_optional_element_may_go_and_only_a_repeatable_one_may_repeat(table):
    for row in table("paths")[1:]:
        root, element = changed(row["path"])
        element.addnext(twin := deepcopy(element))
        assert findings(root) == ([] if row["max_occurs"] == "N" else [("error", "repeated", f"{row['path']}[2]")])
        if row["obligation"] == "O":
            twin.getparent().remove(twin)
            element.getparent().remove(element)
            assert findings(root) == [], row["path"]


def test_any_one_of_a_choice_is_enough_and_none_is_an_error(table):
    groups = {}
    for row in table("paths"):
        if row["obligation"] == "C" and "extEleInfo" not in row["defined_at"]:
            parent, _, name = row["path"].rpartition("/")
            groups.setdefault(parent, []).append(name)
    assert len(groups) > 10
    for path, names in groups.items():
        for kept in (*names, None):
            root, parent = changed(path)
            for name in set(names) - {kept}:
                parent.remove(parent.find(name))
            assert findings(root) == ([] if kept else [("error", "missing-choice", path)])


def test_every_typed_element_refuses_a_value_of_another_type(table):
    for row in table("paths"):
        if row["type"] in ("code", "date", "url", "integer", "binary"):
            root, element = changed(row["path"])
            element.text = "999" if row["type"] == "code" else "不是"
            severity = "warning" if element.tag == "orFunct" else "error"
            assert [(each[0], each[2]) for each in findings(root)] == [(severity, row["path"])]


def test_every_accepted_spelling_gives_the_canonical_tree(table):
    expected = crosswalk(FULLEST).tree
    spellings = [(row["path"], each) for row in table("elements") for each in re.findall(r"\w+", row["aliases"])]
    assert len(spellings) > 15
    for path, spelling in spellings:
        root = deepcopy(FULLEST)
        root.find(path.removeprefix("Metadata/")).tag = spelling
        assert crosswalk(root).tree == expected, spelling
    shouted = deepcopy(FULLEST)
    for element in shouted.iter():
        element.tag = element.tag.upper()
    assert crosswalk(shouted).tree == expected


def test_every_code_of_the_14_lists_is_known_by_code_and_by_each_name(table):
    assert len(code_lists()) == 14
    assert sum(map(len, code_lists().values())) == len(table("codelists"))
    for row in table("codelists"):
        for spelling in filter(None, (row["code"], row["name_zh"], row["name_en"], row["name_en_corrected"])):
            assert find_code(row["list"], spelling).code == row["code"], spelling


def test_the_served_schema_is_not_stale():
    assert generate_xsd.PATH.read_text(encoding="utf-8") == generate_xsd.schema(), (
        "run: python -m metadata_formats.materials.generate_xsd"
    )


def test_the_schema_refuses_a_wrong_name_or_order(shared):
    first, second = list(types()["Metadata"])[:2]
    for children in (f"<{second}/><{first}/>", "<resTitle/>"):
        with pytest.raises(AssertionError, match="not expected"):
            assert_valid(f'<Metadata xmlns="urn:oaihub:materials:1.0">{children}</Metadata>')
