"""Writes records to a stream: from the store (export), or straight from a file (convert)."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import FORMATS, READABLE, Record, UnreadableMetadata, is_withheld, sets_of
from oaipmh.errors import UsageError
from oaipmh.ingest.files import read_file
from oaipmh.ingest.reading import Reading
from oaipmh.provider.markup import schema_base_of
from oaipmh.settings import Settings
from oaipmh.store import Store, lists
from oaipmh.store.lists import Selection

_DEFAULT_BASE_URL = "http://127.0.0.1:8000/oai"


class Row(msgspec.Struct):
    identifier: str | None
    source: str | None
    source_identifier: str | None
    datestamp: str | None
    deleted: bool
    sets: list[str]
    record: Record


def check_format(name: str) -> None:
    if name != "jsonl" and name not in FORMATS:
        raise UsageError(f"there is no format {name!r} to write. Choose from: {', '.join(FORMATS)}, jsonl.")


def write(rows: Iterable[Row], to: str, settings: Settings, stream: BinaryIO) -> int:
    """Returns how many were written. Only jsonl has a place for deleted records."""
    count = 0
    if to == "jsonl":
        for row in rows:
            fields = msgspec.structs.asdict(row)
            stream.write(msgspec.json.encode(fields | msgspec.structs.asdict(fields.pop("record"))) + b"\n")
            count += 1
        return count
    schema_base = schema_base_of(settings.repository.base_url or _DEFAULT_BASE_URL)
    stream.write(b'<?xml version="1.0" encoding="UTF-8"?>\n<records>\n')
    for row in rows:
        if not row.deleted and FORMATS[to].accepts(row.record):
            stream.write(FORMATS[to].write(row.record, schema_base).encode() + b"\n")
            count += 1
    stream.write(b"</records>\n")
    return count


def stored_rows(store: Store, spec: str | None = None) -> Iterator[Row]:
    """What the provider would show: a withheld record is absent, or a deleted header."""
    decode = msgspec.json.Decoder(Record).decode
    with store.read() as connection:
        for served in lists.everything(connection, Selection(store.format_mask(["oai_dc"]), spec)):
            deleted = served.content is None
            sets = served.header_sets(deleted)
            source = next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))
            record = decode(served.content) if served.content else Record()
            datestamp = format_datestamp(served.datestamp)
            yield Row(served.identifier, source, served.source_identifier, datestamp, deleted, sets, record)


def converted_rows(
    path: Path, prefix: str | None, to: str, settings: Settings, warn: Callable[[str], None]
) -> tuple[list[Row], int]:
    """The file's records, and how many could not be read. `warn` hears of each that will not be written."""
    if prefix is not None and prefix not in READABLE:
        raise UsageError(f"there is no format {prefix!r} to read. Choose from: {', '.join(READABLE)}.")
    rows, rejected = [], 0
    for number, item in enumerate(read_file(path, settings.options, prefix), 1):
        name = f"record {number}" + (f" ({item.identifier})" if item.identifier else "")
        try:
            # An identifier is needed only for storing.
            item.fault = None if item.metadata is not None else item.fault
            record = Record() if item.deleted else Reading().crosswalk(item, prefix)
        except UnreadableMetadata as error:
            rejected += 1
            warn(f"{name} is left out: {error}")
            continue
        if to in FORMATS and not item.deleted and not FORMATS[to].accepts(record):
            warn(f"{name} is left out: {to} does not hold records of its kind")
        elif is_withheld(record):
            warn(f"{name} is classified. The server would withhold it; do not publish this output.")
        rows.append(
            Row(
                item.identifier,
                None,
                item.identifier,
                item.datestamp or None,
                item.deleted,
                sets_of(record),
                record,
            )
        )
    return rows, rejected
