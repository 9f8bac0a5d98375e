"""The base classes of the served formats."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

from metadata_formats import stored
from metadata_formats.record import Record
from metadata_formats.xml_text import XSI, escape, escape_content

#: The tags around a stored text, or else one string that is written in place of the text. None omits it.
Tags = tuple[str, str] | str | None


def tag_pair(name: str, attributes: Mapping[str, str | None], label: str = "") -> tuple[str, str]:
    """Return the start tag, followed by the label, and the end tag. Attributes without a value are left out."""
    written = "".join(f' {attribute}="{escape(value)}"' for attribute, value in attributes.items() if value)
    return f"<{name}{written}>{label}", f"</{name}>"


def element(name: str, text: str, attributes: Mapping[str, str | None]) -> str:
    """Return an element that holds a normalised value."""
    if not any(attributes.values()):
        return f"<{name}>{escape_content(text)}</{name}>"
    return escape_content(text).join(tag_pair(name, attributes))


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
        """True if the record can be served in this format."""
        return True

    def schema_url(self, schema_base: str) -> str:
        return self.official_schema or f"{schema_base}{self.prefix}.xsd"

    @abstractmethod
    def write(self, record: Record, schema_base: str) -> str:
        """Return the record as one self-contained XML element. It must be normalised, and accepted by this format."""

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        """Like `write`, but take the bytes of `stored.encode` and return UTF-8."""
        return self.write(stored.decode(content), schema_base).encode()

    def write_served(self, content: bytes, schema_base: str, identifier: str, datestamp: str) -> bytes:
        """Like `write_stored`, with the header's values, for a format that repeats them inside the record."""
        return self.write_stored(content, schema_base)

    def wrap_in_root(self, children: Iterable[str], schema_base: str) -> str:
        start, end = self._root_tags(schema_base)
        # Two statements may fall back to the same element.
        return f"{start}{''.join(dict.fromkeys(children))}{end}"

    def _make_root_tags(self, schema_base: str) -> tuple[str, str]:
        location = f"{self.namespace} {self.schema_url(schema_base)}"
        return tag_pair(self.root, {**self.declarations, "xmlns:xsi": XSI, "xsi:schemaLocation": location})


#: A template that consumes its text and writes nothing.
OMITTED = b"%.0b"
_MAX_TEMPLATES = 20_000


def _escape_percent(tag: str) -> bytes:
    return tag.replace("%", "%%").encode()


class _Templates(dict[stored.StoredKind, bytes]):
    """A cache of the template for each kind. It is used for every served statement; `lru_cache` takes twice as long."""

    def __init__(self, make_tags: Callable[[stored.Kind], Tags]) -> None:
        self._make_tags = make_tags

    def __missing__(self, kind: stored.StoredKind) -> bytes:
        if len(self) >= _MAX_TEMPLATES:
            self.clear()
        tags = self._make_tags(stored.decode_kind(kind))
        if isinstance(tags, tuple):
            template = b"%b".join(map(_escape_percent, tags))
        else:
            template = _escape_percent(tags or "") + OMITTED
        self[kind] = template
        return template


class TermFormat(Format):
    """A format that keeps the order of statements, and whose tags depend only on a statement's kind.

    Each kind has a % template. One % operation fills in all the stored texts of a record, without decoding them.
    """

    def __init__(self) -> None:
        super().__init__()
        self._template = _Templates(self._tags_of).__getitem__
        self._root_template = lru_cache(maxsize=16)(lambda base: tuple(map(_escape_percent, self._root_tags(base))))

    def write(self, record: Record, schema_base: str) -> str:
        return self.write_stored(stored.encode(record), schema_base).decode()

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        parts = stored.decode_texts(content)
        templates = list(map(self._template, parts.kinds))
        for indexes in parts.repeats:
            self.omit_repeats(indexes, templates, parts.texts)
        start, end = self._root_template(schema_base)
        return b"".join([start, *templates, end]) % parts.texts

    def _tags_of(self, kind: stored.Kind) -> Tags:
        return self.first_type(kind) if kind.serving == stored.FIRST_TYPE else self.make_tags(kind)

    def first_type(self, kind: stored.Kind) -> str | None:
        """Return the element for the OpenAIRE type, if the format must have it before all other types."""
        return None

    @abstractmethod
    def make_tags(self, kind: stored.Kind) -> Tags:
        """Return the tags around a text of this kind, or None if the format omits it. This is the crosswalk."""

    def omit_repeats(self, indexes: list[int], templates: list[bytes], texts: Sequence[bytes]) -> None:
        """Omit duplicates among the texts at these indexes, such as a grantor that is also the publisher."""
        if len(indexes) == 2:  # Nearly every record has such a pair: its landing page and that identifier.
            first, second = indexes
            if templates[first] % texts[first] == templates[second] % texts[second]:
                templates[second] = OMITTED
            return
        written = set()
        for index in indexes:
            if (whole := templates[index] % texts[index]) in written:
                templates[index] = OMITTED
            written.add(whole)
