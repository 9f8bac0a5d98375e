"""What every served format has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import ClassVar

from metadata_formats.namespaces import XSI
from metadata_formats.record import Record
from metadata_formats.terms import TERMS
from metadata_formats.xml_text import escape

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

    def root_around(self, children: Iterable[str], schema_base: str) -> str:
        start, end = self._root_tags(schema_base)
        # Two statements may fall back to the same element, as a publisher who is the grantor does.
        return f"{start}{''.join(dict.fromkeys(children))}{end}"

    def _make_root_tags(self, schema_base: str) -> tuple[str, str]:
        location = f"{self.namespace} {self.schema_url(schema_base)}"
        return tag_pair(self.root, {**self.declarations, "xmlns:xsi": XSI, "xsi:schemaLocation": location})


class TermFormat(Format):
    """A format in which a statement's tags follow from its term, language and scheme alone."""

    def __init__(self) -> None:
        super().__init__()
        # Few combinations occur, so their tags are built once. Most statements have neither language nor scheme.
        self.tags = lru_cache(maxsize=4096)(self.make_tags)
        self.bare_tags = {term: self.make_tags(term, None, None) for term in TERMS}

    def write(self, record: Record, schema_base: str) -> str:
        return self.root_around(self.children(record), schema_base)

    @abstractmethod
    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        """The crosswalk: the tags in which a statement is written."""

    @abstractmethod
    def children(self, record: Record) -> Iterable[str]:
        """The root's child elements, in order."""
