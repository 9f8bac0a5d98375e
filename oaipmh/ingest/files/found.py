"""What reading a file is given, and what it gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from lxml.etree import XMLSyntaxError

from harvester import Item, Options
from harvester.pages import refuse_oversize
from harvester.repair import strict
from metadata_formats import Record
from metadata_formats.files.headings import heading_key
from oaipmh.ingest.reading import Reading

_REMARKS = 20


@dataclass(slots=True)
class Found:
    item: Item
    #: Where a person finds it: "line 12", "record 3".
    place: str
    #: A hash of what the record says, however it was saved. Empty if an OAI-PMH header names the record.
    content: bytes = b""
    #: What `Reading.read` gives, where finding the key has already shown that.
    record: Record | None = None
    #: A table's row has only its original, until it is given its key.
    is_unparsed: bool = False
    #: Of a row: the `heading_key` of the column that declares its key, its student or record number, and all the
    #: headings of its table.
    key_column: str | None = None
    number: str | None = None
    headings: Sequence[str] = ()

    def parse(self, options: Options) -> None:
        item, self.is_unparsed = self.item, False
        try:
            item.metadata = strict(item.original)
        except XMLSyntaxError as error:
            item.fault = f"the XML is damaged: {error}"
        else:
            refuse_oversize(item, item.metadata, options)


@dataclass
class Survey:
    """What a file holds beside its records."""

    name: str
    kind: str = ""
    encoding: str | None = None
    #: What each column that has values was read as; None if it was not.
    columns: dict[str, str | None] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if len(self.remarks) <= _REMARKS:
            self.remarks.append(text if len(self.remarks) < _REMARKS else "further remarks are not listed")

    def notices(self) -> list[tuple[str, str]]:
        """What the user must be told, each with its kind."""
        notices = [("remark", f"{self.name}: {text}") for text in self.remarks]
        if unknown := ", ".join(column for column, read_as in self.columns.items() if read_as is None):
            notices.insert(0, ("unknown columns", f"{self.name}: {unknown}; not read unless --rules maps them"))
        return notices


@dataclass(frozen=True)
class Task:
    options: Options
    prefix: str | None
    reading: Reading
    survey: Survey

    @cached_property
    def mapped(self) -> frozenset[str]:
        """The keys of the headings that rules name."""
        return frozenset(map(heading_key, self.reading.rules.columns))
