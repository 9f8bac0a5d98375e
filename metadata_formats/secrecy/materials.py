"""Marks in a dataset's record. The whole tree is served, so a mark anywhere in it counts."""

from collections.abc import Iterator

from lxml.etree import _Element

from metadata_formats.materials.codes import code_name
from metadata_formats.materials.tree import own_text, value_of
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.assessment import PUBLIC
from metadata_formats.secrecy.levels import result_of_level
from metadata_formats.secrecy.marks import TERM, find_marks
from metadata_formats.secrecy.records import Placed, keep_marks
from metadata_formats.terms import name_key
from metadata_formats.xml_text import local_name

_RECORD_CONSTRAINTS = {"mdconst", "aggregateinfo", "secconsts", "元数据限制信息"}
_DATASET_CONSTRAINTS = {"resconst", "数据集限制信息"}
# Some sources follow ISO 19139, which puts a code in an attribute.
_CODE_ATTRIBUTES = {"codelistvalue", "code", "value", "name", "level"}
_LEVEL_NAMES = {"class", "classification", "安全限制分级"}
# The term as which each element is searched. Any other element is searched as a description.
_READ_AS = {
    **dict.fromkeys(("restitle", "resalttitle", "seriesname", "colltitle"), "title"),
    **dict.fromkeys(("keyword", "catename", "resdomain", "dstarget"), "subject"),
    **dict.fromkeys(("rpindname", "rporgname", "rpposname"), "creator"),
    **dict.fromkeys(("uselimit", "accessconsts", "useconsts"), "rights"),
    "idabs": "abstract",
}


def _element_key(element: _Element) -> str:
    return name_key(local_name(element))


def _attribute_values(element: _Element, names: set[str]) -> Iterator[str]:
    return (value for name, value in element.items() if name_key(name.rpartition("}")[2]) in names)


def _levels_in_tree(root: _Element) -> Iterator[str]:
    """Yield every value in the constraints of the record or the dataset that may be a level."""
    for constraints in root.iterdescendants("*"):
        if _element_key(constraints) in _RECORD_CONSTRAINTS:
            yield own_text(constraints)
        elif _element_key(constraints) not in _DATASET_CONSTRAINTS:
            continue
        for element in constraints.iter("*"):
            yield from _attribute_values(element, _LEVEL_NAMES)
            if _element_key(element) in _LEVEL_NAMES:
                yield value_of(element)
                yield from (
                    value
                    for descendant in element.iter("*")
                    for value in _attribute_values(descendant, _CODE_ATTRIBUTES)
                )


def _marks_in_tree(root: _Element) -> Iterator[Placed]:
    for element in root.iter("*"):
        term = _READ_AS.get(_element_key(element), "description")
        text = value_of(element) if own_text(element) else ""
        for value in (text, *element.values()):
            yield from ((term, mark) for mark in find_marks(term, value))


def add_dataset_marks(root: _Element, record: Record) -> None:
    """Add every level and mark in a canonical tree that is not plainly public."""
    levels = dict.fromkeys(code_name("ClassificationCode", value) for value in _levels_in_tree(root) if value.strip())
    record.statements += (Statement(TERM, level) for level in levels if result_of_level(level) != PUBLIC)
    keep_marks(record, _marks_in_tree(root))
