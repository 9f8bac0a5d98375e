"""The records of one import, all read and set aside on disk before any is stored."""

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

_PAGE = 1000
_PAGE_BYTES = 6 * 1024 * 1024
#: A generous guess at a record's share of a file.
_RECORD_BYTES = 2000


class Row(msgspec.Struct, gc=False):
    """What stays in memory of a row, or of any other record."""

    #: Its declared key, else its student or record number, else `derived_key`.
    key: str | None
    digest: bytes
    #: Its DOI, or the hash of its title, author and grantor.
    derived_key: str | None = None
    #: The column that declares its key, if one does.
    key_column: str | None = None
    #: A hash of what it says before normalising. A key's suffix is made of it.
    as_read: bytes = b""
    headings: Sequence[str] = ()
    #: It has an OAI-PMH header or is a deletion, so its identifier alone says which item it is.
    is_named: bool = False
    is_damaged: bool = False
    #: By its own words.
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
    """A record is known by its position, which is its index in `rows`."""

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
        for found in records_in(path, self.context, survey, pool):
            self.rows.append(_row(found))
            record = found.result if isinstance(found.result, TransformedRecord) else None
            self._set_aside(name, Message.of(found.place), found.item, record)
        for column, read_as in survey.columns.items():
            if read_as is None and number_kind(column):
                survey.columns[column] = "key"

    def add_version(self, position: int, original: bytes) -> int:
        """Set aside another version of a row, and return its position. Raises `UnreadableMetadata`."""
        item = Item(None, original=original, digest=digest_of(original))
        row = _decode(self._spool[position])
        self._set_aside(row.file, row.place, item, transform_one(item, self.context))
        return len(self._spool) - 1

    def _set_aside(self, file: str, place: Message, item: Item, record: TransformedRecord | None) -> None:
        fault, item.fault = Message.of(item.fault) if item.fault else None, None
        self._spool.add(_encode(_Spooled(file, place, item, fault, record)))

    def place(self, position: int) -> str:
        row = _decode(self._spool[position])
        return Message("file.place_in_file", "{file}, {place}", file=row.file, place=row.place)

    def load(self, position: int) -> tuple[Item, TransformedRecord | None]:
        """The item has no tree. The record is None for a deletion, and if the item cannot be read."""
        spooled = _decode(self._spool[position])
        spooled.item.fault = spooled.fault
        return spooled.item, spooled.record

    def item(self, position: int) -> Item:
        return self.load(position)[0]

    def record(self, position: int) -> Record:
        """The normalised record. Raises `UnreadableMetadata`."""
        item, transformed = self.load(position)
        return (transformed or transform_one(item, self.context)).record

    def traits(self, position: int) -> tuple[Record | None, Traits]:
        """Of a record that is not named. A damaged one has only its key."""
        row, (item, transformed) = self.rows[position], self.load(position)
        record = transformed.record if transformed else None
        return record, traits_of_row(record, item.original, row.key or "", row.key_column, self.key_columns)

    def in_pages(self, positions: Iterable[int]) -> Iterator[list[int]]:
        """Each page is in the order of the files."""
        page: list[int] = []
        size = 0
        for position in positions:
            page.append(position)
            size += self._spool.size_of(position)
            if len(page) == _PAGE or size > _PAGE_BYTES:
                yield sorted(page)
                page, size = [], 0
        yield sorted(page)


def _row(found: Found) -> Row:
    item, declared, result = found.item, found.declared_key, found.result
    row = Row(item.identifier, item.digest, is_damaged=bool(item.fault))
    row.as_read = result.key.content if result and result.key else b""
    row.is_withheld = isinstance(result, TransformedRecord) and result.screening.is_withheld
    if is_row(item.original):
        row.derived_key, row.headings = item.identifier, found.headings
        row.key, row.key_column = declared or found.number or item.identifier, found.key_column if declared else None
    elif not row.as_read or item.fault:
        row.is_named = True
    elif not is_derived(row.key or ""):
        row.key_column = CONTROL
    row.is_named |= is_overlong(row.key)
    return row
