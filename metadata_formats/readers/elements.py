"""What any XML reader needs: an element's text, and secrecy fields wherever they are."""

from collections.abc import Iterator
from functools import lru_cache

from lxml import etree
from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.materials.codes import code_name
from metadata_formats.namespaces import XML, XSI
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.marks import may_hold_a_mark

_INLINE = {"a", "b", "i", "u", "em", "strong", "span", "font", "italic", "bold", "sc", "small"}
# Attributes by which a general element says which field it is: <field name="密级">.
_NAMING = {"name", "type", "label", "displaylabel", "key", "element", "qualifier", "scheme", "role"}
# Attributes whose value may be a level: <file access="机密">.
_RATING = {"classification", "level", "access", "rights"}
# In any other element that is not read, a word such as 秘密 may be a title or a name.
_REMARKS = ("note", "accesscondition", "rights", "description")


@lru_cache(maxsize=4096)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2].lower()


def text_of(element: _Element) -> str:
    """All the text inside an element, without comments, and with nested blocks kept apart."""
    parts = [element.text or ""]
    for child in element:
        if isinstance(child.tag, str):
            name, text = _local(child.tag), text_of(child)
            if name in ("sub", "sup"):
                # Left for the text normaliser, since x<sup>2</sup> is not x2.
                text = f"<{name}>{text}</{name}>"
            elif name not in _INLINE:
                text = f"\n{text}\n"
            parts.append(text)
        parts.append(child.tail or "")
    return "".join(parts)


@lru_cache(maxsize=4096)
def _may_hold_a_level(tag: str) -> bool:
    is_named = secrecy.names_secrecy_field(tag) or secrecy.names_term_of_secrecy(tag)
    return is_named or _local(tag) in ("class", "classification")


@lru_cache(maxsize=4096)
def _may_tell_of_a_level(attribute: str) -> bool:
    return secrecy.names_secrecy_field(attribute) or _local(attribute) in _NAMING | _RATING


def _unless_denied(name: str, value: str) -> str:
    """confidential="false" answers a question; it is not a level that we do not know."""
    is_flag = _local(name).removeprefix("is") in ("confidential", "secret", "classified")
    return "" if is_flag and value.lower() in ("false", "no", "0") else value


def _gives_a_term(element: _Element) -> bool:
    names = [value for name, value in element.items() if not value.isascii() and _local(name) in _NAMING]
    return any(map(secrecy.names_term_of_secrecy, [str(element.tag), *names]))


def _levels(element: _Element) -> Iterator[str]:
    tag = str(element.tag)
    is_field = secrecy.names_secrecy_field(tag)
    is_class = _local(tag) == "classification"
    others = []
    for name, value in element.items():
        if secrecy.names_secrecy_field(name):
            yield _unless_denied(name, value)
        elif _local(name) in _NAMING and secrecy.names_secrecy_field(value):
            is_field = True
        elif XML not in name and XSI not in name:
            others.append(value)
            is_class = is_class or (value == "classification" and _local(name) in _NAMING)
            if _local(name) in _RATING:
                yield from secrecy.levels_in("rights", value)
    if _local(tag) == "class" and any(_local(str(above.tag)) == "mdconst" for above in element.iterancestors()):
        level = code_name("ClassificationCode", text_of(element).strip() or " ".join(others))
        yield "" if secrecy.is_public(level) else level
    elif is_field or _gives_a_term(element):
        # DSpace's xoai puts an authority and a confidence beside each value.
        for holder in element.findall(".//*[@name='value']") or [element]:
            text = text_of(holder).strip() or " ".join(others)
            yield from [_unless_denied(tag, text)] if is_field else secrecy.levels_in_term(text)
    elif is_class:
        # More often a class number, so only a known level counts.
        yield from secrecy.levels_in("rights", text_of(element))


def secrecy_fields(root: _Element) -> Iterator[Statement]:
    """Secrecy levels in elements and attributes of any namespace, at any depth."""
    for element in root.iter("*"):
        if _may_hold_a_level(str(element.tag)) or any(map(_may_tell_of_a_level, element.keys())):
            yield from (Statement(secrecy.TERM, level) for level in _levels(element) if level.strip())


def marks_passed_over(root: _Element, record: Record) -> Iterator[Statement]:
    """Secrecy marks in the text that a reader leaves out on purpose, such as provenance and MODS's recordInfo."""
    if not may_hold_a_mark(etree.tostring(root, method="text", encoding="unicode", with_tail=False)):
        return
    read = {statement.value for statement in record.statements} | {problem.value for problem in record.problems}
    for element in root.iter("*"):
        if (text := (element.text or "").strip()) and text not in read:
            term = "rights" if _local(str(element.tag)).endswith(_REMARKS) else "title"
            levels = secrecy.levels_in(term, text)
            yield from (Statement(secrecy.TERM, level) for level in levels if not secrecy.is_public(level))
