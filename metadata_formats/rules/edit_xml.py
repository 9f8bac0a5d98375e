"""Holds a record's XML while the rules consume its values, and finds where in the XML a value came from.

Readers trim, join and split text, and a stylesheet may do anything. So we garble the text in a slot and read the record
again. The values that are then missing came from that slot.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from copy import deepcopy
from functools import cached_property
from typing import NamedTuple

from lxml import etree
from lxml.etree import _Element

from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.tabular import row_xml
from metadata_formats.tabular.headings import heading_key
from metadata_formats.xml_text import XML, text_of

_CELL = f"{{{row_xml.NAMESPACE}}}cell"
_LANG = f"{{{XML}}}lang"
# No attribute can have these names.
_TEXT, _TAIL = "#text", "#tail"
_GARBLED = "\N{REPLACEMENT CHARACTER}"

Value = Statement | Problem


class TextSlot(NamedTuple):
    """The position of a piece of text: an element's text, its tail, or one of its attributes."""

    element: _Element
    part: str

    @property
    def is_attribute(self) -> bool:
        return self.part not in (_TEXT, _TAIL)

    @property
    def text(self) -> str:
        if self.is_attribute:
            return self.element.get(self.part, "")
        return (self.element.text if self.part == _TEXT else self.element.tail) or ""

    def write(self, text: str) -> None:
        if self.is_attribute:
            self.element.set(self.part, text)
        elif self.part == _TEXT:
            self.element.text = text
        else:
            self.element.tail = text


#: A whole element, or one piece of text.
Node = _Element | TextSlot


def slots_in(node: Node) -> Iterator[TextSlot]:
    if isinstance(node, TextSlot):
        yield node
        return
    yield TextSlot(node, _TEXT)
    for child in node:
        yield from slots_in(child)
        yield TextSlot(child, _TAIL)


def text_in(node: Node) -> str:
    return (node.text if isinstance(node, TextSlot) else text_of(node)).strip()


def language_of(node: Node) -> str | None:
    return None if isinstance(node, TextSlot) else node.get(_LANG)


def name_of(node: Node) -> str:
    return str((node.element if isinstance(node, TextSlot) else node).tag)


def _node(result: object) -> Node | None:
    if isinstance(result, _Element):
        return result
    if not isinstance(result, etree._ElementUnicodeResult) or (parent := result.getparent()) is None:
        return None
    if result.is_text:
        return TextSlot(parent, _TEXT) if len(parent) else parent
    return TextSlot(parent, result.attrname or _TAIL)


def _copy_tree(root: _Element) -> dict[_Element, _Element]:
    """Copy a tree, and map each of its elements to that element's copy."""
    return dict(zip(root.iter(), deepcopy(root).iter(), strict=True))


class Original:
    def __init__(self, element: _Element) -> None:
        self._element = element
        #: The nodes that are hidden from the reader.
        self.removed: list[Node] = []

    @cached_property
    def _sent(self) -> _Element:
        # A copy is a document of its own, so that // cannot reach the other records of a page.
        return deepcopy(self._element)

    @cached_property
    def _remaining(self) -> dict[_Element, _Element]:
        return _copy_tree(self._sent)

    def cells(self, column: str) -> list[Node]:
        wanted = heading_key(column)
        return [cell for cell in self._sent.iter(_CELL) if heading_key(cell.get("column", "")) == wanted]

    def nodes(self, path: etree.XPath) -> list[Node] | None:
        """Return the nodes that the XPath selects, or None if it computes a value."""
        result = path(self._sent)
        return [node for item in result if (node := _node(item)) is not None] if isinstance(result, list) else None

    def computed(self, path: etree.XPath) -> str:
        result = path(self._remaining[self._sent])
        if isinstance(result, str):
            return result.strip()
        # NaN is the only value that differs from itself.
        return str(result).removesuffix(".0").lower() if result == result and result is not False else ""

    def slots(self, attributes: bool) -> list[TextSlot]:
        named = (TextSlot(node, str(name)) for node in self._sent.iter("*") if attributes for name in node.attrib)
        return [*slots_in(self._sent), *named]

    def remaining_text(self, node: Node) -> str:
        return text_in(
            TextSlot(self._remaining[node.element], node.part) if isinstance(node, TextSlot) else self._remaining[node]
        )

    def set_remaining_text(self, slot: TextSlot, text: str = "") -> None:
        TextSlot(self._remaining[slot.element], slot.part).write(text)

    def for_reader(self, garbled: Iterable[TextSlot] = ()) -> _Element:
        """Return the XML without the removed nodes. The text of the `garbled` slots is replaced, for tracing."""
        texts = dict.fromkeys(garbled, _GARBLED) | {node: "" for node in self.removed if isinstance(node, TextSlot)}
        if not (texts or self.removed):
            return self._element
        copies = _copy_tree(self._sent)
        root = copies[self._sent]
        for slot, text in texts.items():
            TextSlot(copies[slot.element], slot.part).write(text)
        for element in (copies[node] for node in self.removed if not isinstance(node, TextSlot)):
            element.clear(keep_tail=True)
            parent = element.getparent()
            # Keep the last child: a root with no namespace is recognised as a record only if it has children.
            if parent is not None and not (element.tail or "").strip() and (parent is not root or len(root) > 1):
                parent.remove(element)
        return root


ReadGarbled = Callable[[Sequence[TextSlot]], Record]


def _values(record: Record) -> list[Value]:
    return [*record.statements, *record.problems]


def _values_from(slots: Sequence[TextSlot], reading: Record, read: ReadGarbled) -> list[Value]:
    try:
        before, after = _values(reading), _values(read(slots))
    except UnreadableMetadata:
        return [value for value in _values(reading) if any(value.value in slot.text for slot in slots)]
    # A text that is still there under another term has only lost its role or its qualifier.
    texts = Counter(value.value for value in before) - Counter(value.value for value in after)
    return [value for value in Counter(before) - Counter(after) if value.value in texts]


def trace_values(
    consumed: Set[Value], reading: Record, slots: Sequence[TextSlot], read: ReadGarbled
) -> Iterator[tuple[TextSlot, str]]:
    """Yield each slot that gave a consumed value, with its other values if it held a list, such as of names."""
    values = _values_from(slots, reading, read)
    terms = {value.term for value in values if value in consumed}
    if not terms:
        return
    if half := len(slots) // 2:
        yield from trace_values(consumed, reading, slots[:half], read)
        yield from trace_values(consumed, reading, slots[half:], read)
        return
    (slot,) = slots
    rest = (
        value.value for value in values if value not in consumed and value.term in terms and value.value in slot.text
    )
    yield slot, "; ".join(rest)
