"""The records of one import. All are read into a temporary file before any is stored."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from harvester import Item
from harvester.pages import digest_of
from metadata_formats import Record
from metadata_formats.files.number_columns import number_kind
from metadata_formats.files.spool import Spool
from oaihub_messages import Message, decode_message
from oaipmh.ingest.files import Found, Survey, records_in
from oaipmh.ingest.files.traits import CONTROL, Traits, traits_of_row
from oaipmh.ingest.keys import is_derived
from oaipmh.ingest.plan import is_overlong
from oaipmh.ingest.public_names import is_row
from oaipmh.ingest.transform import Context, TransformedRecord, transform_one
from oaipmh.ingest.workers import Pool

PAGE_SIZE = 1000
_PAGE_BYTES = 6 * 1024 * 1024
#: A generous guess at a record's share of a file.
_RECORD_BYTES = 2000


class Row(msgspec.Struct, gc=False):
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


class _Spooled(msgspec.Struct, array_like=True):
    """A record as it waits on disk."""

    file: str
    place: Message
    #: Without its tree and its fault.
    item: Item
    fault: Message | None
    record: TransformedRecord | None


_encode = msgspec.msgpack.Encoder(enc_hook=Message.to_data).encode
_decode = msgspec.msgpack.Decoder(_Spooled, dec_hook=decode_message).decode


class Notice(NamedTuple):
    kind: str
    message: str
    identifier: str | None = None


class Batch:
    """The records of an import's files. A record's *position* is its index in `rows`."""

    def __init__(self, context: Context, key_columns: Collection[str] = ()) -> None:
        self.context = context
        #: The headings that the source's rules declare as the key, now or until this import.
        self.key_columns = key_columns
        self.surveys: list[Survey] = []
        self.rows: list[Row] = []
        self._spool = Spool()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, path: Path, name: str, pool: Pool) -> None:
        """Read a file. `name` is what messages call it."""
        self.surveys.append(survey := Survey(name))
        with suppress(OSError):  # Opening the file names the cause.
            pool.expect(path.stat().st_size // _RECORD_BYTES)
        for file_record in records_in(path, self.context, survey, pool):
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
        row = _decode(self._spool[position])
        return Message("file.place_in_file", "{file}, {place}", file=row.file, place=row.place)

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

    def traits(self, position: int) -> tuple[Record | None, Traits]:
        """Return the record and the values to match it by. A damaged row has no record, and only its key."""
        row, (item, transformed) = self.rows[position], self.load(position)
        record = transformed.record if transformed else None
        return record, traits_of_row(record, item.original, row.key or "", row.key_column, self.key_columns)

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


def _summarise(file_record: Found) -> Row:
    item, declared, result = file_record.item, file_record.declared_key, file_record.result
    row = Row(item.identifier, item.digest, is_damaged=bool(item.fault))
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
