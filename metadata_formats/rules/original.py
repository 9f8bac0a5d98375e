"""A record's XML while rules take values out of it.

An XPath finds its nodes in the XML as it was sent, so that a position or a condition means the same in every rule.
Their text is what earlier rules have left.
"""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

from lxml import etree
from lxml.etree import _Element

from metadata_formats.files import rows
from metadata_formats.files.headings import heading_key
from metadata_formats.namespaces import XML
from metadata_formats.xml_text import text_of

_CELL = f"{{{rows.NAMESPACE}}}cell"
_LANG = f"{{{XML}}}lang"
# No attribute can have these names.
_TEXT, _TAIL = "#text", "#tail"
_GARBLED = "\N{REPLACEMENT CHARACTER}"


class Place(NamedTuple):
    """Where a piece of text stands: in an element, after it, or in one of its attributes."""

    element: _Element
    part: str

    @property
    def is_attribute(self) -> bool:
        return self.part not in (_TEXT, _TAIL)

    @property
    def text(self) -> str:
        element = self.element
        return (
            element.get(self.part) if self.is_attribute else element.text if self.part == _TEXT else element.tail
        ) or ""

    def write(self, text: str) -> None:
        if self.is_attribute:
            self.element.set(self.part, text)
        elif self.part == _TEXT:
            self.element.text = text
        else:
            self.element.tail = text


#: A whole element, or one piece of text.
Node = _Element | Place


def places_in(node: Node) -> Iterator[Place]:
    if isinstance(node, Place):
        yield node
        return
    yield Place(node, _TEXT)
    for child in node:
        yield from places_in(child)
        yield Place(child, _TAIL)


def text_in(node: Node) -> str:
    return (node.text if isinstance(node, Place) else text_of(node)).strip()


def language_of(node: Node) -> str | None:
    return None if isinstance(node, Place) else node.get(_LANG)


def name_of(node: Node) -> str:
    return str((node.element if isinstance(node, Place) else node).tag)


def _node(found: object) -> Node | None:
    if isinstance(found, _Element):
        return found
    if not isinstance(found, etree._ElementUnicodeResult) or (parent := found.getparent()) is None:
        return None
    if found.is_text:
        return Place(parent, _TEXT) if len(parent) else parent
    return Place(parent, found.attrname or _TAIL)


def _twins(root: _Element) -> dict[_Element, _Element]:
    """Each element with its counterpart in a copy."""
    return dict(zip(root.iter(), deepcopy(root).iter(), strict=True))


class Original:
    def __init__(self, element: _Element) -> None:
        self._element = element
        #: What no reader is to see.
        self.removed: list[Node] = []

    @cached_property
    def _sent(self) -> _Element:
        # A copy is a document of its own, so that // cannot reach the other records of a page.
        return deepcopy(self._element)

    @cached_property
    def _left(self) -> dict[_Element, _Element]:
        return _twins(self._sent)

    def cells(self, column: str) -> list[Node]:
        wanted = heading_key(column)
        return [cell for cell in self._sent.iter(_CELL) if heading_key(cell.get("column", "")) == wanted]

    def nodes(self, path: etree.XPath) -> list[Node] | None:
        """None if the path computes a value."""
        found = path(self._sent)
        return [node for each in found if (node := _node(each)) is not None] if isinstance(found, list) else None

    def computed(self, path: etree.XPath) -> str:
        found = path(self._left[self._sent])
        if isinstance(found, str):
            return found.strip()
        return str(found).removesuffix(".0").lower() if found == found and found is not False else ""

    def places(self, attributes: bool) -> list[Place]:
        named = (Place(each, str(name)) for each in self._sent.iter("*") if attributes for name in each.attrib)
        return [*places_in(self._sent), *named]

    def left_of(self, node: Node) -> str:
        return text_in(Place(self._left[node.element], node.part) if isinstance(node, Place) else self._left[node])

    def leave(self, place: Place, text: str = "") -> None:
        """Later rules find only this text there."""
        Place(self._left[place.element], place.part).write(text)

    def for_reader(self, garbled: Iterable[Place] = ()) -> _Element:
        """Without what was removed. Garbling some places shows which values come from them."""
        texts = dict.fromkeys(garbled, _GARBLED) | {node: "" for node in self.removed if isinstance(node, Place)}
        if not (texts or self.removed):
            return self._element
        twins = _twins(self._sent)
        root = twins[self._sent]
        for place, text in texts.items():
            Place(twins[place.element], place.part).write(text)
        for element in (twins[node] for node in self.removed if not isinstance(node, Place)):
            element.clear(keep_tail=True)
            parent = element.getparent()
            # A root with no namespace is known for a record by having children.
            if parent is not None and not (element.tail or "").strip() and (parent is not root or len(root) > 1):
                parent.remove(element)
        return root
