"""Marks anywhere in an XML record: in fields that are named for secrecy, and in text that a reader leaves out.

Also searches a record that cannot be parsed, or that no reader knows.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials import code_name
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.comments_and_wrappers import marked_lines
from metadata_formats.secrecy.field_names import (
    level_in_field,
    marks_in_period,
    marks_in_unknown,
    names_period,
    names_secrecy_field,
)
from metadata_formats.secrecy.garbled import has_lost_word
from metadata_formats.secrecy.levels_and_denials import result_of_level
from metadata_formats.secrecy.marks_in_values import ANY_TEXT, TERM, find_marks
from metadata_formats.secrecy.records import LocatedMark, assess_marks, copy_marks, keep_marks
from metadata_formats.secrecy.set_and_file_names import marks_in_name
from metadata_formats.secrecy.words import (
    DOUBTFUL,
    GARBLED,
    PUBLIC,
    WORDS,
    Assessment,
    Mark,
    has_trigger_word,
    may_be_marked,
)
from metadata_formats.xml_text import XML, XSI, lower_local_name, text_of

# Attributes that give the name of a generic element's field: <field name="密级">.
_NAMING_ATTRIBUTES = {"name", "type", "label", "displaylabel", "key", "element", "qualifier", "scheme", "role"}
# Attributes whose value may be a level: <file access="机密">.
_LEVEL_ATTRIBUTES = {"classification", "level", "access", "rights"}
_REMARK_ATTRIBUTES = {"note", "remark", "comment", "description", "status"}
_DSPACE_ATTRIBUTES = {"mdschema", "element", "qualifier", "lang", "language", "authority", "confidence"}
# Skipped elements that are read as notes. In any other, a word such as 秘密 may be a title or a name.
_NOTE_ELEMENTS = ("note", "accesscondition", "rights", "description", "provenance")
_LABELS = frozenset(WORDS["label"])
_STRAY_TEXT = etree.XPath("text()[normalize-space()]", smart_strings=False)

# A start tag and the text after it: <dc:rights lang="zh">机密
_RAW_ELEMENT = re.compile(r"<(?:[\w.-]++:)?([\w.-]++)([^<>]*+)>([^<]*+)")
_RAW_ATTRIBUTE = re.compile(r"""(?<![\w:.-])([\w:.-]++)\s*+=\s*+["']([^"']{1,80})["']""")  # name="密级"
_ENCODINGS = ("utf-8", "gb18030", "big5")
_UTF_16_BOMS = (b"\xff\xfe", b"\xfe\xff")


@lru_cache(maxsize=4096)
def _is_level_tag(tag: str) -> bool:
    """True if an element with this tag may hold a level or a period of secrecy."""
    return names_secrecy_field(tag) or names_period(tag) or lower_local_name(tag) in ("class", "classification")


@lru_cache(maxsize=4096)
def _is_level_attribute(attribute: str) -> bool:
    """True if this attribute may hold a level, or may name a secrecy field."""
    return names_secrecy_field(attribute) or lower_local_name(attribute) in _NAMING_ATTRIBUTES | _LEVEL_ATTRIBUTES


def _is_dspace_attribute(attribute: str, value: str) -> bool:
    """True for the attributes that DSpace sends even with an empty field. None of them is a level."""
    return attribute in _DSPACE_ATTRIBUTES and value != "classification"


def _level_statement(name: str, value: str) -> Iterator[Statement]:
    level = level_in_field(name, value.strip())
    # confidential="false" answers a question; it is not a level to be served.
    is_flag = lower_local_name(name).removeprefix("is") in ("confidential", "secret", "classified")
    if level and not (is_flag and level.lower() in ("false", "no", "否")):
        yield Statement(TERM, level)


def _search_element(element: _Element) -> Iterator[Statement | Mark]:
    """Yield the levels and the marks in an element's attributes and content."""
    tag = str(element.tag)
    names, other_values = [tag], []
    is_classification = lower_local_name(tag) == "classification"
    for name, value in element.items():
        if names_secrecy_field(name):
            yield from _level_statement(name, value)
        elif lower_local_name(name) in _NAMING_ATTRIBUTES and (names_secrecy_field(value) or names_period(value)):
            names.append(value)
        elif XML not in name and XSI not in name and not _is_dspace_attribute(name, value):
            other_values.append(value)
            is_classification = is_classification or (
                value == "classification" and lower_local_name(name) in _NAMING_ATTRIBUTES
            )
            if lower_local_name(name) in _LEVEL_ATTRIBUTES:
                yield from find_marks(ANY_TEXT, value)
    yield from _search_content(element, names, " ".join(other_values), is_classification)


def _search_content(
    element: _Element, names: list[str], attributes: str, is_classification: bool
) -> Iterator[Statement | Mark]:
    """Yield the levels and the marks in an element's content.

    `names` are the tag and the values of the naming attributes. `attributes` are the values of the other
    attributes, where an empty element may have its level.
    """
    tag = names[0]
    field = next(filter(names_secrecy_field, names), "")
    period = next(filter(names_period, names), "")
    if lower_local_name(tag) == "class" and any(
        lower_local_name(str(parent.tag)) == "mdconst" for parent in element.iterancestors()
    ):
        level = code_name("ClassificationCode", text_of(element).strip() or attributes)
        if result_of_level(level) != PUBLIC:
            yield Statement(TERM, level)
    elif field or period:
        # DSpace's xoai puts an authority and a confidence beside each value.
        for value_element in element.findall(".//*[@name='value']") or [element]:
            text = text_of(value_element).strip() or attributes
            yield from _level_statement(field, text) if field else marks_in_period(period, text)
    elif is_classification:
        # This is usually a class number, so only a known level counts.
        yield from find_marks(ANY_TEXT, text_of(element))


def add_secrecy_fields(root: _Element, record: Record) -> None:
    """Add the levels in elements and attributes of any namespace, at any depth."""
    findings: list[Statement | Mark] = []
    for element in root.iter("*"):
        if _is_level_tag(str(element.tag)) or any(map(_is_level_attribute, element.keys())):
            findings += _search_element(element)
    if not findings:
        return
    marks = [finding for finding in findings if isinstance(finding, Mark)]
    levels = [finding for finding in findings if isinstance(finding, Statement)]
    levels += (Statement(TERM, mark.level) for mark in marks if mark.result == PUBLIC and mark.level)
    stated = set(record.values(TERM))
    record.statements += (level for level in dict.fromkeys(levels) if level.value not in stated)
    keep_marks(record, ((TERM, mark) for mark in marks))


def _own_texts(element: _Element) -> list[str]:
    texts = (element.text, *(child.tail for child in element))
    return [stripped for text in texts if text and (stripped := text.strip())]


def _is_note_element(element: _Element) -> bool:
    """True if the element is a note. DSpace's dim names a field in its attributes, and xoai in its ancestors'."""
    elements = [element, *element.iterancestors()][:3] if element.get("name") == "value" else [element]
    names = [lower_local_name(str(element.tag)), *(value for named in elements for value in named.values())]
    return any(name.endswith(_NOTE_ELEMENTS) for name in names)


def add_skipped_text(root: _Element, record: Record) -> None:
    """Add the marks in text that a reader has left out, such as provenance and MODS's recordInfo."""
    if not may_be_marked(etree.tostring(root, method="text", encoding="unicode", with_tail=False)):
        return
    # The address of a file holds its name, which is searched as a title.
    already_read = {statement.value for statement in record.statements if statement.term != "fullText"}
    already_read |= {problem.value for problem in record.problems}
    marks: list[LocatedMark] = []
    for element in root.iter("*"):
        for text in _own_texts(element):
            if text not in already_read and may_be_marked(text):
                term = "description" if _is_note_element(element) else "title"
                marks += ((lower_local_name(str(element.tag)), mark) for mark in find_marks(term, text))
    keep_marks(record, marks)


def add_stray_text(root: _Element, record: Record) -> None:
    """Add the marks in text that stands between a record's fields."""
    if texts := _STRAY_TEXT(root):
        keep_marks(record, (("description", mark) for text in texts for mark in find_marks("description", text)))


def _levels_in_pairs(element: _Element) -> Iterator[Statement]:
    """Yield a level that a database dump gives as a name and a value, in attributes or in adjacent elements."""
    following = next(element.itersiblings("*"), None)
    if name := next(
        (str(value) for value in element.values() if not value.isascii() and names_secrecy_field(value)), ""
    ):
        yield from _level_statement(name, text_of(element).strip() or element.get("value", ""))
    elif following is not None and following.tag != element.tag and (name := (element.text or "").strip()) in _LABELS:
        yield from _level_statement(name, text_of(following))


def read_marks_only(root: _Element, without: Sequence[_Element] = ()) -> Record:
    """Return a record with only the marks found anywhere in XML of an unknown format, except under `without`."""
    record = Record()
    add_secrecy_fields(root, record)
    marks: list[LocatedMark] = []
    left_out = {element for subtree in without for element in subtree.iter("*")}
    for element in root.iter("*"):
        if remarks := [value for key, value in element.items() if key in _REMARK_ATTRIBUTES]:
            marks += (("description", Mark(DOUBTFUL, line)) for line in marked_lines(remarks))
        if element in left_out:
            continue
        name = etree.QName(element).localname
        record.statements += _levels_in_pairs(element)
        attributes = (value for value in element.values() if not value.isascii())
        marks += ((name, mark) for value in attributes for mark in find_marks(ANY_TEXT, value))
        marks += ((name, mark) for text in _own_texts(element) for mark in marks_in_unknown(name, text))
    keep_marks(record, marks)
    return record


def add_unread_marks(root: _Element, record: Record) -> None:
    """Add the marks in every element whose text the reader did not use. Even a bare level counts there."""
    values = {statement.value.strip() for statement in record.statements}
    used = [element for element in root.iter("*") if not len(element) and (element.text or "").strip() in values]
    copy_marks(read_marks_only(root, without=used), record)


def _marks_in_raw_xml(text: str, is_likeliest: bool) -> Iterator[LocatedMark]:
    """Yield the marks in XML that is searched as text. Levels count only in the likeliest encoding."""
    for name, markup, content in _RAW_ELEMENT.findall(text.replace("<![CDATA[", "").replace("]]>", "")):
        attributes, value = _RAW_ATTRIBUTE.findall(markup), content.strip()
        is_lost = has_lost_word(value) and not has_trigger_word(value)
        if not is_likeliest and (is_lost or any(GARBLED.readings(value))):
            continue  # This encoding has garbled it, and another one reads it whole.
        # A field may be named by its element or, as in dim and in a table's row, by an attribute.
        names = [name, *(text_value for _, text_value in attributes)]
        fields = [(key, text_value) for key, text_value in attributes if names_secrecy_field(key)]
        fields += [(candidate, value) for candidate in names if names_secrecy_field(candidate)]
        # In the wrong encoding, any public level would look like an unknown one.
        for field, level in fields if is_likeliest else ():
            yield from ((TERM, mark) for mark in find_marks(TERM, level_in_field(field, level)))
        for period in filter(names_period, names):
            yield from ((period, mark) for mark in marks_in_period(period, value))
        if name == "setSpec":
            yield from (("set", mark) for mark in marks_in_name(value))
        elif not fields:
            yield from ((name, mark) for mark in marks_in_unknown(name, value))


def assess_unreadable(original: bytes) -> Assessment:
    """Assess all the text of a record, in each encoding that it may have."""
    encodings = ("utf-16",) if original.startswith(_UTF_16_BOMS) else _ENCODINGS
    texts = list(dict.fromkeys(original.decode(encoding, "replace") for encoding in encodings))
    # Big5 is also valid GB 18030, but then has no secrecy word.
    likeliest = min(texts, key=lambda text: ("密" not in text and "公開" not in text, text.count("\ufffd")))
    return assess_marks(mark for text in texts for mark in _marks_in_raw_xml(text, text is likeliest))
