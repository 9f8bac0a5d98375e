"""Marks anywhere in an XML record: in fields that are named for secrecy, and in text that a reader leaves out."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials.codes import code_name
from metadata_formats.namespaces import XML, XSI
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.assessment import PUBLIC, Mark
from metadata_formats.secrecy.levels import result_of_level
from metadata_formats.secrecy.marks import ANY_TEXT, TERM, find_marks
from metadata_formats.secrecy.names import (
    level_in_field,
    marks_in_period,
    marks_in_unknown,
    names_period,
    names_secrecy_field,
)
from metadata_formats.secrecy.prefilter import may_be_marked
from metadata_formats.secrecy.records import Placed, keep_marks
from metadata_formats.secrecy.words import WORDS
from metadata_formats.xml_text import local_name_of, text_of

# Attributes by which a general element says which field it is: <field name="密级">.
_NAMING = {"name", "type", "label", "displaylabel", "key", "element", "qualifier", "scheme", "role"}
# Attributes whose value may be a level: <file access="机密">.
_RATING = {"classification", "level", "access", "rights"}
_DSPACE_ATTRIBUTES = {"mdschema", "element", "qualifier", "lang", "language", "authority", "confidence"}
# In any other element that is not read, a word such as 秘密 may be a title or a name.
_REMARKS = ("note", "accesscondition", "rights", "description", "provenance")
_LABELS = frozenset(WORDS["label"])
_STRAY_TEXT = etree.XPath("text()[normalize-space()]", smart_strings=False)


@lru_cache(maxsize=4096)
def _may_hold_a_level(tag: str) -> bool:
    return names_secrecy_field(tag) or names_period(tag) or local_name_of(tag) in ("class", "classification")


@lru_cache(maxsize=4096)
def _may_tell_of_a_level(attribute: str) -> bool:
    return names_secrecy_field(attribute) or local_name_of(attribute) in _NAMING | _RATING


def _describes_the_field(attribute: str, value: str) -> bool:
    """DSpace sends an empty field with these attributes, and none of them is its level."""
    return attribute in _DSPACE_ATTRIBUTES and value != "classification"


def _level(name: str, value: str) -> Iterator[Statement]:
    level = level_in_field(name, value.strip())
    # confidential="false" answers a question; it is not a level to be served.
    is_denied_flag = local_name_of(name).removeprefix("is") in ("confidential", "secret", "classified")
    if level and not (is_denied_flag and level.lower() in ("false", "no", "否")):
        yield Statement(TERM, level)


def _fields_of(element: _Element) -> Iterator[Statement | Mark]:
    """The levels that an element states, and the marks that it holds."""
    tag = str(element.tag)
    names, others = [tag], []
    is_class = local_name_of(tag) == "classification"
    for name, value in element.items():
        if names_secrecy_field(name):
            yield from _level(name, value)
        elif local_name_of(name) in _NAMING and (names_secrecy_field(value) or names_period(value)):
            names.append(value)
        elif XML not in name and XSI not in name and not _describes_the_field(name, value):
            others.append(value)
            is_class = is_class or (value == "classification" and local_name_of(name) in _NAMING)
            if local_name_of(name) in _RATING:
                yield from find_marks(ANY_TEXT, value)
    yield from _content_of(element, names, " ".join(others), is_class)


def _content_of(element: _Element, names: list[str], attributes: str, is_class: bool) -> Iterator[Statement | Mark]:
    """`names` are the tag and the naming attributes. An empty field may have its value in the other attributes."""
    tag = names[0]
    field = next(filter(names_secrecy_field, names), "")
    period = next(filter(names_period, names), "")
    if local_name_of(tag) == "class" and any(local_name_of(str(a.tag)) == "mdconst" for a in element.iterancestors()):
        level = code_name("ClassificationCode", text_of(element).strip() or attributes)
        if result_of_level(level) != PUBLIC:
            yield Statement(TERM, level)
    elif field or period:
        # DSpace's xoai puts an authority and a confidence beside each value.
        for holder in element.findall(".//*[@name='value']") or [element]:
            text = text_of(holder).strip() or attributes
            yield from _level(field, text) if field else marks_in_period(period, text)
    elif is_class:
        # More often a class number, so only a known level counts.
        yield from find_marks(ANY_TEXT, text_of(element))


def add_secrecy_fields(root: _Element, record: Record) -> None:
    """Add the levels in elements and attributes of any namespace, at any depth."""
    found: list[Statement | Mark] = []
    for element in root.iter("*"):
        if _may_hold_a_level(str(element.tag)) or any(map(_may_tell_of_a_level, element.keys())):
            found += _fields_of(element)
    if found:
        stated = set(record.values(TERM))
        public = (each.level for each in found if isinstance(each, Mark) and each.result == PUBLIC and each.level)
        fields = (each for each in found if isinstance(each, Statement))
        levels = dict.fromkeys([*fields, *(Statement(TERM, level) for level in public)])
        record.statements += (level for level in levels if level.value not in stated)
        keep_marks(record, ((TERM, each) for each in found if isinstance(each, Mark)))


def _own_texts(element: _Element) -> list[str]:
    texts = (element.text, *(child.tail for child in element))
    return [stripped for text in texts if text and (stripped := text.strip())]


def _is_remark(element: _Element) -> bool:
    """dim names a field by its attributes, and xoai by those of the elements around it."""
    around = [element, *element.iterancestors()][:3] if element.get("name") == "value" else [element]
    names = [local_name_of(str(element.tag)), *(value for each in around for value in each.values())]
    return any(name.endswith(_REMARKS) for name in names)


def add_skipped_text(root: _Element, record: Record) -> None:
    """Add the marks in text that a reader has left out, such as provenance and MODS's recordInfo."""
    if not may_be_marked(etree.tostring(root, method="text", encoding="unicode", with_tail=False)):
        return
    read = {statement.value for statement in record.statements} | {problem.value for problem in record.problems}
    marks: list[Placed] = []
    for element in root.iter("*"):
        for text in _own_texts(element):
            if text not in read and may_be_marked(text):
                term = "description" if _is_remark(element) else "title"
                marks += ((local_name_of(str(element.tag)), mark) for mark in find_marks(term, text))
    keep_marks(record, marks)


def add_stray_text(root: _Element, record: Record) -> None:
    """Add the marks in text that stands between a record's fields."""
    if texts := _STRAY_TEXT(root):
        keep_marks(record, (("description", mark) for text in texts for mark in find_marks("description", text)))


def _levels_in_pairs(element: _Element) -> Iterator[Statement]:
    """Dumps of databases keep a field's name and its value in attributes, or side by side, under any names."""
    following = next(element.itersiblings("*"), None)
    if name := next((str(each) for each in element.values() if not each.isascii() and names_secrecy_field(each)), ""):
        yield from _level(name, text_of(element).strip() or element.get("value", ""))
    elif following is not None and following.tag != element.tag and (name := (element.text or "").strip()) in _LABELS:
        yield from _level(name, text_of(following))


def marks_in_any_xml(root: _Element, without: Sequence[_Element] = ()) -> Record:
    """A record that has only the marks of an element in a format that we cannot read. They may be anywhere."""
    record = Record()
    add_secrecy_fields(root, record)
    marks: list[Placed] = []
    left_out = {element for each in without for element in each.iter("*")}
    for element in (each for each in root.iter("*") if each not in left_out):
        name = etree.QName(element).localname
        record.statements += _levels_in_pairs(element)
        attributes = (value for value in element.values() if not value.isascii())
        marks += ((name, mark) for value in attributes for mark in find_marks(ANY_TEXT, value))
        marks += ((name, mark) for text in _own_texts(element) for mark in marks_in_unknown(name, text))
    keep_marks(record, marks)
    return record
