"""The input and result types of the file readers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from harvester import Item, Options
from metadata_formats.tabular.headings import IGNORED, heading_key
from oaihub_messages import Message
from oaipmh.errors import OaihubError
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import Result

_MAX_REMARKS = 20


def at_place(place: str, cause: str) -> Message:
    return Message("file.at_place", "{place}: {cause}", place=place, cause=cause)


@dataclass(slots=True)
class FileRecord:
    """A record in a file."""

    item: Item
    #: Where a person finds it: "line 12", "record 3".
    place: str
    #: It has no OAI-PMH header to name it.
    needs_key: bool = True
    #: None for a deletion, and for a record that is damaged before it is read.
    result: Result | None = None
    #: The identifier that the file gives it. `read_records` gives the item a derived one if there is none.
    declared_key: str | None = field(init=False)
    #: For a table row: the `heading_key` of its key column, its student or record number, and its table's headings.
    key_column: str | None = None
    number: str | None = None
    headings: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.declared_key = self.item.identifier


class UnclearColumns(OaihubError):
    """A table cannot be imported until someone says what one of its columns means."""

    def __init__(self, message: Message, headings: Sequence[str]) -> None:
        super().__init__(message)
        self.headings = headings


@dataclass
class FileReport:
    """A report on one file: its kind, encoding and columns, and remarks for the user."""

    name: str
    kind: str = ""
    encoding: str | None = None
    #: What each column that has values was read as; None if it was not.
    columns: dict[str, str | None] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def remark(self, text: str) -> None:
        if len(self.remarks) <= _MAX_REMARKS:
            last = Message("file.more_remarks", "further remarks are not listed")
            self.remarks.append(text if len(self.remarks) < _MAX_REMARKS else last)

    def notices(self) -> list[tuple[str, str]]:
        """Return the kind and the message of each notice for the user."""
        notices: list[tuple[str, str]] = [("remark", at_place(self.name, text)) for text in self.remarks]
        if unknown := ", ".join(column for column, read_as in self.columns.items() if read_as is None):
            message = Message(
                "file.unknown_columns",
                "{file}: {columns}; not read unless you map them, in the preview or with --map",
                file=self.name,
                columns=unknown,
            )
            notices.insert(0, ("unknown columns", message))
        return notices


@dataclass(frozen=True)
class ReadTask:
    """The settings for reading one file, and the report that its reader fills in."""

    options: Options
    prefix: str | None
    reading: SourceReader
    survey: FileReport
    #: The encoding to use if a text file does not show its own.
    encoding: str | None = None

    @cached_property
    def mapped(self) -> dict[str, str | None]:
        """The keys of the headings that rules name. Those of a mapping have their term."""
        rules = self.reading.rules.rules
        return {
            heading_key(rule.column): (rule.to or IGNORED) if rule.mapped else None for rule in rules if rule.column
        }
