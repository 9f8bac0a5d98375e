"""What every served format has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import ClassVar

from metadata_formats import stored
from metadata_formats.namespaces import XSI
from metadata_formats.record import Record
from metadata_formats.terms import TERMS
from metadata_formats.xml_text import escape, escape_encoded

# Out of their own element these values mean nothing, so they take their label along.
LABELS = {term: f"{TERMS[term].thesis_label}：" for term in ("page", "securityClassification")}


def tag_pair(name: str, attributes: Mapping[str, str | None], label: str = "") -> tuple[str, str]:
    """What goes before and after a value. Attributes without a value are left out."""
    given = "".join(f' {attribute}="{escape(value)}"' for attribute, value in attributes.items() if value)
    return f"<{name}{given}>{label}", f"</{name}>"


class Format(ABC):
    prefix: ClassVar[str]
    namespace: ClassVar[str]
    root: ClassVar[str]
    declarations: ClassVar[Mapping[str, str]]
    """The xmlns attributes of the root."""
    official_schema: ClassVar[str | None] = None

    def __init__(self) -> None:
        self._root_tags = lru_cache(maxsize=16)(self._make_root_tags)

    def accepts(self, record: Record) -> bool:
        """Can this record be served in this format?"""
        return True

    def schema_url(self, schema_base: str) -> str:
        return self.official_schema or f"{schema_base}{self.prefix}.xsd"

    @abstractmethod
    def write(self, record: Record, schema_base: str) -> str:
        """A normalised record that this format accepts, as one self-contained XML element."""

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        """As `write`, of what `stored.encode` gave, and in UTF-8."""
        return self.write(stored.decode(content), schema_base).encode()

    def root_around(self, children: Iterable[str], schema_base: str) -> str:
        start, end = self._root_tags(schema_base)
        # Two statements may fall back to the same element, as a publisher who is the grantor does.
        return f"{start}{''.join(dict.fromkeys(children))}{end}"

    def _make_root_tags(self, schema_base: str) -> tuple[str, str]:
        location = f"{self.namespace} {self.schema_url(schema_base)}"
        return tag_pair(self.root, {**self.declarations, "xmlns:xsi": XSI, "xsi:schemaLocation": location})


class TermFormat(Format):
    """A format that keeps the statements' order, and whose tags follow from a statement's kind.

    It is joined from the stored bytes, which is twice as fast as making a `Record` of them first.
    """

    def __init__(self) -> None:
        super().__init__()
        self.tags = lru_cache(maxsize=4096)(self._encoded_tags)
        self._encoded_root = lru_cache(maxsize=16)(lambda base: tuple(map(str.encode, self._root_tags(base))))

    def _encoded_tags(self, kind: bytes) -> tuple[bytes, ...]:
        return tuple(map(str.encode, self.make_tags(stored.kind_in(kind)) or ()))

    def write(self, record: Record, schema_base: str) -> str:
        return self.write_stored(stored.encode(record), schema_base).decode()

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        parts = stored.parts_of(content)
        start, end = self._encoded_root(schema_base)
        children = self.children(parts, escape_encoded(parts.texts).split(stored.END))
        return b"".join([start, *dict.fromkeys(children), end])

    @abstractmethod
    def make_tags(self, kind: stored.Kind) -> tuple[str, str] | None:
        """The crosswalk: the tags in which a text is written, if it is."""

    def children(self, parts: stored.Stored, texts: list[bytes]) -> list[bytes]:
        """The root's child elements, in order. The texts are escaped."""
        return [text.join(tags) for tags, text in zip(map(self.tags, parts.kinds), texts, strict=False) if tags]
