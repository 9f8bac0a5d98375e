"""Whether a dataset's record is classified. The whole tree is served, so a mark anywhere in it counts."""

from collections.abc import Iterator

from lxml.etree import _Element

from metadata_formats.materials.codes import code_name
from metadata_formats.materials.tree import local_name, own_text, value_of
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.assessment import PUBLIC
from metadata_formats.secrecy.levels import result_of_level
from metadata_formats.secrecy.marks import TERM, find_marks
from metadata_formats.secrecy.records import Placed, keep_marks
from metadata_formats.terms import name_key

_OF_THE_RECORD = {"mdconst", "aggregateinfo", "secconsts", "元数据限制信息"}
_OF_THE_DATASET = {"resconst", "数据集限制信息"}
# ISO 19139, which the standard's users may know, puts a code in an attribute.
_CODE_ATTRIBUTES = {"codelistvalue", "code", "value", "name", "level"}
_CLASS = {"class", "classification", "安全限制分级"}
# Words such as 秘密 are read in each of these as in the term that it corresponds to.
_READ_AS = {
    **dict.fromkeys(("restitle", "resalttitle", "seriesname", "colltitle"), "title"),
    **dict.fromkeys(("keyword", "catename", "resdomain", "dstarget"), "subject"),
    **dict.fromkeys(("rpindname", "rporgname", "rpposname"), "creator"),
    **dict.fromkeys(("uselimit", "accessconsts", "useconsts"), "rights"),
    "idabs": "abstract",
}


def _key(element: _Element) -> str:
    return name_key(local_name(element))


def _attributes(element: _Element, names: set[str]) -> Iterator[str]:
    return (value for name, value in element.items() if name_key(name.rpartition("}")[2]) in names)


def _stated(root: _Element) -> Iterator[str]:
    for constraints in root.iterdescendants("*"):
        if _key(constraints) in _OF_THE_RECORD:
            yield own_text(constraints)
        elif _key(constraints) not in _OF_THE_DATASET:
            continue
        for element in constraints.iter("*"):
            yield from _attributes(element, _CLASS)
            if _key(element) in _CLASS:
                yield value_of(element)
                yield from (value for each in element.iter("*") for value in _attributes(each, _CODE_ATTRIBUTES))


def _marked(root: _Element) -> Iterator[Placed]:
    for element in root.iter("*"):
        term = _READ_AS.get(_key(element), "description")
        text = value_of(element) if own_text(element) else ""
        for value in (text, *element.values()):
            yield from ((term, mark) for mark in find_marks(term, value))


def add_dataset_marks(root: _Element, record: Record) -> None:
    """Add every level and mark in a canonical tree that is not plainly public."""
    levels = dict.fromkeys(code_name("ClassificationCode", value) for value in _stated(root) if value.strip())
    record.statements += (Statement(TERM, level) for level in levels if result_of_level(level) != PUBLIC)
    keep_marks(record, _marked(root))
