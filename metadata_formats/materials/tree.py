"""The canonical tree of a dataset: the standard's short names, in its order, and nothing left out.

What the standard does not define follows its standard siblings, in its own namespace or, lacking one, in our
namespace for extensions. The canonical tree of a canonical tree is the same, byte for byte.
"""

from collections.abc import Iterator
from copy import deepcopy

from lxml import etree
from lxml.etree import _Element

from metadata_formats.materials.codes import LANGUAGES, find_code
from metadata_formats.materials.elements import EXTENSION_NAMESPACE, NAMESPACE, ROOT, Definition
from metadata_formats.namespaces import OAI_PMH, XML, XSI
from metadata_formats.terms import name_key
from metadata_formats.xml_text import text_of

LANG = f"{{{XML}}}lang"
# xsi:type and xml:id speak to a parser about the source's document. In ours they could make a whole page invalid.
_FOR_PARSERS = (f"{{{XSI}}}", f"{{{XML}}}")
_CONSTRAINT_GROUPS = ("Consts", "LegConsts", "SecConsts")  # A.1.8


def local_name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


def _namespace(element: _Element) -> str:
    return str(element.tag).rpartition("}")[0][1:]


def _attributes(source: _Element) -> dict[str, str]:
    return {name: value for name, value in sorted(source.items()) if name == LANG or not name.startswith(_FOR_PARSERS)}


def _runs_of_text(source: _Element) -> list[str]:
    """The text before, between and after the child elements, without comments."""
    runs = [source.text or ""]
    for child in source:
        if isinstance(child.tag, str):
            runs.append("")
        runs[-1] += child.tail or ""
    return runs


def own_text(source: _Element) -> str:
    return " ".join(filter(None, map(str.strip, _runs_of_text(source))))


class _Copier:
    def __init__(self, root: _Element) -> None:
        # The standard has no namespace, so a source uses none, its own, ours, or by mistake that of the response.
        self.standard = {_namespace(root), NAMESPACE, "", OAI_PMH}

    def fill(self, target: _Element, source: _Element, definition: Definition) -> None:
        if not definition.children:
            self._fill_as_it_is(target, source)
            return
        target.text = own_text(source) or None
        groups: dict[Definition | None, list[_Element]] = {each: [] for each in (*definition.children.values(), None)}
        for child in self._children(source, definition):
            groups[definition.child(local_name(child)) if _namespace(child) in self.standard else None].append(child)
        for known, children in groups.items():
            for child in children:
                if known:
                    self.fill(etree.SubElement(target, _tag(known.name), _attributes(child)), child, known)
                else:
                    self._add_extension(target, child)

    def _children(self, source: _Element, definition: Definition) -> Iterator[_Element]:
        # Appendix A heads each table with the name of a class, which some bindings make an element.
        heads = [definition.type, *definition.other_spellings, *(["Date"] if definition.type == "DateInfo" else [])]
        wrappers = {name_key(name) for name in (*heads, *(_CONSTRAINT_GROUPS if definition.child("class") else ()))}
        for child in source.iterchildren("*"):
            name = name_key(local_name(child)) if _namespace(child) in self.standard else None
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
        namespace = EXTENSION_NAMESPACE if _namespace(source) in self.standard else _namespace(source)
        copy = etree.SubElement(target, f"{{{namespace}}}{local_name(source)}", _attributes(source), {None: namespace})
        self._fill_as_it_is(copy, source)
        return copy

    def _fill_as_it_is(self, target: _Element, source: _Element) -> None:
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


def arranged(source: _Element) -> _Element:
    """The canonical names and order, with the values as the source wrote them."""
    root = etree.Element(_tag(ROOT.name), _attributes(source), {None: NAMESPACE})
    _Copier(source).fill(root, source, ROOT)
    return root


def walk(element: _Element, definition: Definition = ROOT) -> Iterator[tuple[_Element, Definition]]:
    """The standard's elements in an arranged tree."""
    yield element, definition
    for child in element.iterchildren(_tag("*")):
        yield from walk(child, definition.children[local_name(child)])


def canonical(source: _Element) -> _Element:
    root = arranged(source)
    for element, definition in walk(root):
        # A language tag is of more use than the standard's hexadecimal codes, so either stays as it came.
        is_coded = definition.type != LANGUAGES and element.text and not len(element)
        if is_coded and (code := find_code(definition.type, element.text or "")):
            element.text = code.code
    return root


def find_all(element: _Element, path: str) -> list[_Element]:
    return element.findall(path, {None: NAMESPACE})


def value_of(element: _Element) -> str:
    return text_of(element).strip()


def value_at(element: _Element, path: str) -> str:
    """The first value at a path of short names, or nothing."""
    return next(filter(None, map(value_of, find_all(element, path))), "")


def extensions_in(element: _Element) -> list[_Element]:
    return [child for child in element.iterchildren("*") if _namespace(child) != NAMESPACE]


def identifier_of(tree: str) -> str:
    """The mdid of a stored tree, which 7.1 makes unique."""
    return value_at(etree.fromstring(tree), "mdid")
