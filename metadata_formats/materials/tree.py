"""Builds the canonical tree of a dataset: all its content, under the standard's short names and in its order.

An element that the standard does not define comes after its standard siblings. It keeps its namespace, or gets oaihub's
extension namespace if it has none. Making a tree canonical twice gives the same bytes.

Also finds in a tree the extensions that it declares (mdExtInfo, 7.13) and its materials categories (A.3.15).
"""

import re
from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials import (
    CATEGORIES,
    EXTENSION_NAMESPACE,
    LANGUAGES,
    NAMESPACE,
    ROOT,
    Code,
    Definition,
    find_code,
)
from metadata_formats.terms import name_key
from metadata_formats.xml_text import LANG, OAI_PMH, XML, XSI, local_name, text_of

# xsi:type and xml:id apply to the source's document. Copied into a response, they could make it invalid.
_FOR_PARSERS = (f"{{{XSI}}}", f"{{{XML}}}")
_CONSTRAINT_GROUPS = ("Consts", "LegConsts", "SecConsts")  # A.1.8

# The standard cites lists of data types and obligations but prints neither. These are its own words for them,
# and those of ISO 19115, which it follows.
_CODE = ("代码表元素", "codelistelement")
_LIST = ("代码表", "枚举", "codelist", "enumeration")
_MANDATORY = ("m", "必选", "必选项", "mandatory")
_CONDITIONAL = ("c", "条件必选", "条件必选项", "条件比选", "conditional")

MATERIALS_STANDARD = "002"


def _namespace(element: _Element) -> str:
    return str(element.tag).rpartition("}")[0][1:]


def _attributes(source: _Element) -> dict[str, str]:
    return {name: value for name, value in sorted(source.items()) if name == LANG or not name.startswith(_FOR_PARSERS)}


def _runs_of_text(source: _Element) -> list[str]:
    """Return the text before, between and after the child elements, without comments."""
    runs = [source.text or ""]
    for child in source:
        if isinstance(child.tag, str):
            runs.append("")
        runs[-1] += child.tail or ""
    return runs


def own_text(source: _Element) -> str:
    return " ".join(filter(None, map(str.strip, _runs_of_text(source))))


class _Copier:
    """Copies a source's elements into a canonical tree."""

    def __init__(self, root: _Element) -> None:
        # The standard has no namespace, so a source uses none, its own, ours, or by mistake that of the response.
        self.namespaces = {_namespace(root), NAMESPACE, "", OAI_PMH}

    def fill(self, target: _Element, source: _Element, definition: Definition) -> None:
        if not definition.children:
            self._copy_unchanged(target, source)
            return
        target.text = own_text(source) or None
        groups: dict[Definition | None, list[_Element]] = {key: [] for key in (*definition.children.values(), None)}
        for child in self._children(source, definition):
            groups[definition.child(local_name(child)) if _namespace(child) in self.namespaces else None].append(child)
        for child_definition, children in groups.items():
            for child in children:
                if child_definition:
                    self.fill(
                        etree.SubElement(target, _tag(child_definition.name), _attributes(child)),
                        child,
                        child_definition,
                    )
                else:
                    self._add_extension(target, child)

    def _children(self, source: _Element, definition: Definition) -> Iterator[_Element]:
        # Appendix A heads each table with the name of a class, which some bindings make an element.
        heads = [definition.type, *definition.other_spellings, *(["Date"] if definition.type == "DateInfo" else [])]
        wrappers = {name_key(name) for name in (*heads, *(_CONSTRAINT_GROUPS if definition.child("class") else ()))}
        for child in source.iterchildren("*"):
            name = name_key(local_name(child)) if _namespace(child) in self.namespaces else None
            if name in wrappers and not _attributes(child) and not own_text(child):
                yield from self._children(child, definition)
            elif name == "statement" and definition.name == "dqInfo":
                # The grammar of 7.11 leaves out the dataLineage of 7.11.1.
                lineage = etree.Element("dataLineage")
                lineage.append(deepcopy(child))
                lineage[0].tail = None
                yield lineage
            else:
                yield child

    def _add_extension(self, target: _Element, source: _Element) -> _Element:
        namespace = EXTENSION_NAMESPACE if _namespace(source) in self.namespaces else _namespace(source)
        copy = etree.SubElement(target, f"{{{namespace}}}{local_name(source)}", _attributes(source), {None: namespace})
        self._copy_unchanged(copy, source)
        return copy

    def _copy_unchanged(self, target: _Element, source: _Element) -> None:
        runs = _runs_of_text(source)
        if not "".join(runs).strip():
            runs = [""] * len(runs)  # Only indentation.
        runs[0] = runs[0].lstrip()
        runs[-1] = runs[-1].rstrip()
        target.text = runs[0] or None
        for child, tail in zip(source.iterchildren("*"), runs[1:], strict=True):
            self._add_extension(target, child).tail = tail or None


def _tag(name: str) -> str:
    return f"{{{NAMESPACE}}}{name}"


def arrange(source: _Element) -> _Element:
    """Return a copy with the canonical names and order, and with the values as the source wrote them."""
    root = etree.Element(_tag(ROOT.name), _attributes(source), {None: NAMESPACE})
    _Copier(source).fill(root, source, ROOT)
    return root


def walk(element: _Element, definition: Definition = ROOT) -> Iterator[tuple[_Element, Definition]]:
    """Yield each standard element of an arranged tree with its definition."""
    yield element, definition
    for child in element.iterchildren(_tag("*")):
        yield from walk(child, definition.children[local_name(child)])


def canonical(source: _Element) -> _Element:
    """Return an arranged copy in which the names of codes are replaced by the codes."""
    root = arrange(source)
    for element, definition in walk(root):
        # Languages are left unchanged: a language tag is more useful than the standard's hexadecimal code.
        is_coded = definition.type != LANGUAGES and element.text and not len(element)
        if is_coded and (code := find_code(definition.type, element.text or "")):
            element.text = code.code
    return root


def find_all(element: _Element, path: str) -> list[_Element]:
    return element.findall(path, {None: NAMESPACE})


def value_of(element: _Element) -> str:
    return text_of(element).strip()


def value_at(element: _Element, path: str) -> str:
    """Return the first non-empty value at a path of short names, or ""."""
    return next(filter(None, map(value_of, find_all(element, path))), "")


def extensions_in(element: _Element) -> list[_Element]:
    return [child for child in element.iterchildren("*") if _namespace(child) != NAMESPACE]


def identifier_of(tree: str) -> str:
    """Return the mdid of a stored tree. Section 7.1 requires it to be unique."""
    return value_at(etree.fromstring(tree), "mdid")


class Extension(NamedTuple):
    name: str
    short_name: str
    code: str
    data_type: str
    obligation: str
    most: str
    parents: frozenset[str]

    @classmethod
    def declared_by(cls, declaration: _Element) -> "Extension":
        return cls(
            value_at(declaration, "extEleName"),
            value_at(declaration, "extShortName"),
            value_at(declaration, "extDomCode"),
            name_key(value_at(declaration, "eleDataType")),
            name_key(value_at(declaration, "exEleOb")),
            value_at(declaration, "extEleMxOc"),
            frozenset(entity_key(value_of(parent)) for parent in find_all(declaration, "extEleParEnt")),
        )

    @property
    def is_code(self) -> bool:
        return self.data_type in _CODE

    @property
    def is_element(self) -> bool:
        return self.data_type not in _CODE + _LIST

    @property
    def is_mandatory(self) -> bool:
        return self.obligation in _MANDATORY

    @property
    def names(self) -> frozenset[str]:
        return frozenset(name_key(name) for name in (self.name, self.short_name) if name)

    def requires(self, need: str) -> bool:
        """True if `need`, a condition of 7.13.2, holds for this declaration."""
        if need == "if conditional":
            return self.obligation in _CONDITIONAL
        conditions = {"if code": self.is_code, "unless code": not self.is_code, "unless listed": self.is_element}
        return bool(self.data_type) and conditions[need]


def entity_key(name: str) -> str:
    """Return the comparison key for a parent, which may be a short name, a Chinese label, or a path to either."""
    return name_key(name.replace(".", "/").rpartition("/")[2])


def names_of(definition: Definition) -> frozenset[str]:
    return frozenset(map(name_key, (definition.name, definition.type, definition.label, *definition.other_spellings)))


def declared_extensions(root: _Element) -> list[Extension]:
    return [Extension.declared_by(declaration) for declaration in find_all(root, "mdExtInfo/extEleInfo")]


def parent_code(code: str) -> str:
    return code[: len("430.40")]


def _category(topic: _Element) -> Code | None:
    if value_at(topic, "catestd") not in (MATERIALS_STANDARD, ""):
        return None
    code = value_at(topic, "catecode")
    if category := find_code(CATEGORIES, code) or find_code(CATEGORIES, value_at(topic, "catename")):
        return category
    # Later editions of GB/T 13745 add second-level codes under the same first level.
    return find_code(CATEGORIES, parent_code(code)) if re.fullmatch(r"430\.\d{4}", code) else None


def category_codes(root: _Element) -> list[str]:
    """Return the codes of the most specific categories in a canonical tree."""
    codes = {category.code for topic in find_all(root, "dataIdInfo/tpCat") if (category := _category(topic))}
    return sorted(codes - {parent_code(code) for code in codes if code != parent_code(code)})
