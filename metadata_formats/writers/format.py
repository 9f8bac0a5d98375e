"""What every served format has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

from metadata_formats import stored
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

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        """As `write`, of what `stored.encode` gave, and in UTF-8."""
        return self.write(stored.decode(content), schema_base).encode()

    def root_around(self, children: Iterable[str], schema_base: str) -> str:
        start, end = self._root_tags(schema_base)
        # Two statements may fall back to the same element.
        return f"{start}{''.join(dict.fromkeys(children))}{end}"

    def _make_root_tags(self, schema_base: str) -> tuple[str, str]:
        location = f"{self.namespace} {self.schema_url(schema_base)}"
        return tag_pair(self.root, {**self.declarations, "xmlns:xsi": XSI, "xsi:schemaLocation": location})


#: The form of a text that is not written.
OMITTED = b"%.0b"
_MOST_KINDS = 20_000


def _literal(tag: str) -> bytes:
    return tag.replace("%", "%%").encode()


class _Forms(dict[stored.StoredKind, bytes]):
    """Asked for every statement that is served, and `lru_cache` takes twice as long."""

    def __init__(self, make_tags: Callable[[stored.Kind], tuple[str, str] | None]) -> None:
        self._make_tags = make_tags

    def __missing__(self, kind: stored.StoredKind) -> bytes:
        if len(self) >= _MOST_KINDS:
            self.clear()
        tags = self._make_tags(stored.kind_in(kind))
        self[kind] = form = b"%b".join(map(_literal, tags)) if tags else OMITTED
        return form


class TermFormat(Format):
    """A format that keeps the statements' order, and whose tags follow from a statement's kind.

    The stored texts are filled into a form for each kind by the % operator, all at once and without being decoded.
    """

    def __init__(self) -> None:
        super().__init__()
        self._form = _Forms(self.make_tags).__getitem__
        self._root_form = lru_cache(maxsize=16)(lambda base: tuple(map(_literal, self._root_tags(base))))

    def write(self, record: Record, schema_base: str) -> str:
        return self.write_stored(stored.encode(record), schema_base).decode()

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        parts = stored.parts_of(content)
        forms = list(map(self._form, parts.kinds))
        for places in parts.repeats:
            self.omit_repeats(places, forms, parts.texts)
        start, end = self._root_form(schema_base)
        return b"".join([start, *forms, end]) % parts.texts

    @abstractmethod
    def make_tags(self, kind: stored.Kind) -> tuple[str, str] | None:
        """The crosswalk: the tags in which a text is written, if it is."""

    def omit_repeats(self, places: list[int], forms: list[bytes], texts: Sequence[bytes]) -> None:
        """The texts in these places may fall back to one element, as a publisher who is the grantor does."""
        written = set()
        for place in places:
            if (element := forms[place] % texts[place]) in written:
                forms[place] = OMITTED
            written.add(element)
