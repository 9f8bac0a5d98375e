"""The records of one import, and the choice among those that repeat a record or a key.

All are read into a temporary SQLite table before any is stored, because an import may be too large for memory.
"""

import errno
import sqlite3
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from harvester import Item
from harvester.datestamps import is_older
from harvester.responses import digest_of
from metadata_formats import Record, secrecy
from metadata_formats.tabular.headings import number_kind
from oaihub_messages import Message, decode_message
from oaipmh.imports.file_reader import FileRecord, FileReport, read_records
from oaipmh.imports.row_comparison import Grade, compare
from oaipmh.imports.row_features import CONTROL, MatchFields, fields_of_row
from oaipmh.ingest.file_record_keys import is_derived, is_row
from oaipmh.ingest.plan import is_overlong
from oaipmh.ingest.transform import TransformContext, TransformedRecord, transform_one
from oaipmh.ingest.workers import Pool

PAGE_SIZE = 1000
_PAGE_BYTES = 6 * 1024 * 1024
#: A generous guess at a record's share of a file.
_RECORD_BYTES = 2000

_encode = msgspec.msgpack.Encoder(enc_hook=Message.to_data).encode

_PLACES_NAMED = 3
#: A public row is compared with no more than this many classified rows of its key.
_MAX_COMPARED = 50


class Spool:
    """A list of byte strings in a temporary SQLite table."""

    def __init__(self) -> None:
        # An empty name makes a temporary database, which the system deletes even if the process is killed.
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript("PRAGMA journal_mode = OFF; CREATE TABLE pieces (data BLOB)")
        self._sizes = array("Q")

    def __len__(self) -> int:
        return len(self._sizes)

    def close(self) -> None:
        self._database.close()

    def add(self, piece: bytes) -> None:
        self._execute("INSERT INTO pieces (rowid, data) VALUES (?, ?)", len(self), piece)
        self._sizes.append(len(piece))

    def size_of(self, number: int) -> int:
        return self._sizes[number]

    def __getitem__(self, number: int) -> bytes:
        if not 0 <= number < len(self):
            raise IndexError(f"no piece has the number {number}")
        return bytes(self._execute("SELECT data FROM pieces WHERE rowid = ?", number).fetchone()[0])

    def _execute(self, statement: str, *values: object) -> sqlite3.Cursor:
        try:
            return self._database.execute(statement, values)
        except sqlite3.OperationalError as error:
            raise OSError(errno.EIO, str(error), "the temporary folder") from None


class RowSummary(msgspec.Struct, gc=False):
    """The summary of a row, or of any other record, that is kept in memory."""

    #: Its declared key, else its student or record number, else `derived_key`.
    key: str | None
    digest: bytes
    #: Its DOI, or the hash of its title, author and grantor.
    derived_key: str | None = None
    #: The column that declares its key, if one does.
    key_column: str | None = None
    #: A hash of its values before normalising, from which a key's suffix is made.
    as_read: bytes = b""
    headings: Sequence[str] = ()
    #: It has an OAI-PMH header or is a deletion, so its identifier alone says which item it is.
    is_named: bool = False
    is_damaged: bool = False
    #: It has a secrecy mark of its own.
    is_withheld: bool = False


class _Place(msgspec.Struct, array_like=True):
    file: str
    place: Message


class _Spooled(_Place, array_like=True):
    """A record as it waits on disk."""

    #: Without its tree and its fault.
    item: Item
    fault: Message | None
    record: TransformedRecord | None


_decode_place = msgspec.msgpack.Decoder(_Place, dec_hook=decode_message).decode
_decode = msgspec.msgpack.Decoder(_Spooled, dec_hook=decode_message).decode


class Notice(NamedTuple):
    kind: str
    message: str
    identifier: str | None = None


class ImportBatch:
    """The records of an import's files. A record's *position* is its index in `rows`."""

    def __init__(self, context: TransformContext, key_columns: Collection[str] = ()) -> None:
        self.context = context
        #: The headings that the source's rules declare as the key, now or until this import.
        self.key_columns = key_columns
        self.surveys: list[FileReport] = []
        self.rows: list[RowSummary] = []
        self._spool = Spool()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, path: Path, name: str, pool: Pool, encoding: str | None = None) -> None:
        """Read a file. `name` is what messages call it."""
        self.surveys.append(survey := FileReport(name))
        with suppress(OSError):  # Opening the file names the cause.
            pool.expect(path.stat().st_size // _RECORD_BYTES)
        for file_record in read_records(path, self.context, survey, pool, encoding):
            self.rows.append(_summarise(file_record))
            record = file_record.result if isinstance(file_record.result, TransformedRecord) else None
            self._add_to_spool(name, Message.of(file_record.place), file_record.item, record)
        for column, read_as in survey.columns.items():
            if read_as is None and number_kind(column):
                survey.columns[column] = "key"

    def add_version(self, position: int, original: bytes) -> int:
        """Add another version of a row, and return its position. Raise `UnreadableMetadata` if it cannot be read."""
        item = Item(None, original=original, digest=digest_of(original))
        row = _decode(self._spool[position])
        self._add_to_spool(row.file, row.place, item, transform_one(item, self.context))
        return len(self._spool) - 1

    def _add_to_spool(self, file: str, place: Message, item: Item, record: TransformedRecord | None) -> None:
        fault, item.fault = Message.of(item.fault) if item.fault else None, None
        self._spool.add(_encode(_Spooled(file, place, item, fault, record)))

    def place(self, position: int) -> str:
        file, place = self.file_and_place(position)
        return Message("file.place_in_file", "{file}, {place}", file=file, place=place)

    def file_and_place(self, position: int) -> tuple[str, Message]:
        row = _decode_place(self._spool[position])
        return row.file, row.place

    def load(self, position: int) -> tuple[Item, TransformedRecord | None]:
        """Return the item, without its tree, and its record. A deleted or unreadable item has no record."""
        spooled = _decode(self._spool[position])
        spooled.item.fault = spooled.fault
        return spooled.item, spooled.record

    def item(self, position: int) -> Item:
        return self.load(position)[0]

    def record(self, position: int) -> Record:
        """Return the normalised record, or raise `UnreadableMetadata`."""
        item, transformed = self.load(position)
        return (transformed or transform_one(item, self.context)).record

    def traits(self, position: int) -> tuple[Record | None, MatchFields]:
        """Return the record and the values to match it by. A damaged row has no record, and only its key."""
        row, (item, transformed) = self.rows[position], self.load(position)
        record = transformed.record if transformed else None
        return record, fields_of_row(record, item.original, row.key or "", row.key_column, self.key_columns)

    def in_pages(self, positions: Iterable[int]) -> Iterator[list[int]]:
        """Split positions into pages. Within a page they are in the order of the files."""
        page: list[int] = []
        size = 0
        for position in positions:
            page.append(position)
            size += self._spool.size_of(position)
            if len(page) == PAGE_SIZE or size > _PAGE_BYTES:
                yield sorted(page)
                page, size = [], 0
        yield sorted(page)


def _summarise(file_record: FileRecord) -> RowSummary:
    item, declared, result = file_record.item, file_record.declared_key, file_record.result
    row = RowSummary(item.identifier, item.digest, is_damaged=bool(item.fault))
    row.as_read = result.key.content if result and result.key else b""
    row.is_withheld = isinstance(result, TransformedRecord) and result.screening.is_withheld
    if is_row(item.original):
        row.derived_key, row.headings = item.identifier, file_record.headings
        row.key, row.key_column = (
            declared or file_record.number or item.identifier,
            file_record.key_column if declared else None,
        )
    elif not row.as_read or item.fault:
        row.is_named = True
    elif not is_derived(row.key or ""):
        row.key_column = CONTROL
    row.is_named |= is_overlong(row.key)
    return row


@dataclass
class Selection:
    """The records to store, as positions in the batch."""

    #: Those that are stored under the identifier that they have, and those that have none.
    named: list[int] = field(default_factory=list)
    #: Those to match with stored records, in an order that follows from their content.
    rows: list[int] = field(default_factory=list)
    #: Those to reject, with the cause.
    faults: dict[int, str] = field(default_factory=dict)
    copies: int = 0
    notices: list[Notice] = field(default_factory=list)


def select_records(batch: ImportBatch) -> Selection:
    selection = Selection()
    by_key: dict[str, list[int]] = defaultdict(list)
    nameless: set[bytes] = set()
    for position, row in enumerate(batch.rows):
        if row.key:
            by_key[row.key].append(position)
        elif row.digest not in nameless:
            nameless.add(row.digest)
            selection.named.append(position)
    for key, positions in sorted(by_key.items()):
        if any(batch.rows[position].is_named for position in positions):
            _select_newest(batch, key, positions, selection)
        elif len(positions) == 1:
            selection.rows += positions
        else:
            _select_different(batch, key, positions, selection)
    return selection


def _select_newest(batch: ImportBatch, key: str, positions: list[int], selection: Selection) -> None:
    """Among the records with one OAI-PMH identifier, select that with the latest datestamp, or else the last."""
    newest = positions[0]
    for position in positions[1:]:
        if batch.rows[position].digest == batch.rows[newest].digest:
            selection.copies += 1
            continue
        message = Message(
            "import.identifier_again",
            "{place} has this identifier again; the newest is kept",
            place=batch.place(position),
        )
        selection.notices.append(Notice("repeat", message, key))
        if not is_older(batch.item(position).datestamp, batch.item(newest).datestamp):
            newest = position
    selection.named.append(newest)


def _join_places(first: str, second: str) -> str:
    return Message("import.two_places", "{first} and {second}", first=first, second=second)


def _may_be_same_work(row: MatchFields, other: MatchFields) -> bool:
    """True if two rows with one key may be the same work. For a damaged row, the key is all that is known."""
    return not other.content or compare(row, other).grade >= Grade.LIKELY


def _select_different(batch: ImportBatch, key: str, positions: list[int], selection: Selection) -> None:
    """Among the rows with one key, select one of each content. Reject a public version of a classified row."""
    alike: dict[object, list[int]] = defaultdict(list)
    traits: dict[int, MatchFields] = {}
    classified = set()
    for position in positions:
        record, traits[position] = batch.traits(position)
        content = traits[position].content or batch.rows[position].digest
        alike[content, frozenset(traits[position].numbers)].append(position)
        assessment = secrecy.assess(record) if record else secrecy.assess_unreadable(batch.item(position).original)
        if assessment.result != "public":
            classified.add(position)
    different = []
    for first, *others in alike.values():
        different.append(min(first, *others, key=lambda position: batch.rows[position].digest) if others else first)
        selection.copies += len(others)
        for other in map(batch.place, others):
            message = Message("import.repeat", "{place} repeats {first}", place=other, first=batch.place(first))
            selection.notices.append(Notice("repeat", message, key))
    if len(different) > 1:
        places = reduce(_join_places, map(batch.place, different[:_PLACES_NAMED]))
        message = Message(
            "import.one_key",
            "{count} records differ but have one key ({places}); each is kept apart",
            count=len(different),
            places=places,
        )
        selection.notices.append(Notice("same key", message, key))
    different.sort(
        key=lambda position: (position not in classified, batch.rows[position].as_read, batch.rows[position].digest)
    )
    classified_rows = [traits[position] for position in different if position in classified][:_MAX_COMPARED]
    for position in different:
        is_public = position not in classified and not batch.rows[position].is_damaged
        if is_public and any(_may_be_same_work(traits[position], other) for other in classified_rows):
            place = batch.place(position)
            selection.faults[position] = Message(
                "import.key_of_classified",
                "{place} has the key of a classified record, and may be the same work",
                place=place,
            )
        else:
            selection.rows.append(position)
