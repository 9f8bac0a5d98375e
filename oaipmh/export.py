"""Writes records to a stream: from the store (export), or straight from a file (convert)."""

import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import msgspec

from harvester import Item
from harvester.datestamps import format_datestamp
from metadata_formats import FORMATS, READABLE, Record, is_withheld, marc, sets_of, stored
from metadata_formats.marc import ccfc, iso2709, marcxml
from metadata_formats.marc.crosswalk import NOT_CARRIED
from metadata_formats.tabular.csv_writing import csv_lines
from metadata_formats.tabular.headings import KEY_COLUMN
from metadata_formats.tabular.row_xml import add_columns, cells_of
from metadata_formats.theses.amending import infer_together
from metadata_formats.writers import Ccfc, cnmarc, marc21
from metadata_formats.writers.citations import CITATION_FORMATS, write_citations
from metadata_formats.writers.marc_fields import Header
from oaipmh.errors import UsageError
from oaipmh.imports.file_reader import FileRecord, FileReport, read_records
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import Result, TransformContext, TransformedRecord, transform
from oaipmh.provider.response_xml import schema_base_of
from oaipmh.settings import Settings
from oaipmh.store import Store, published
from oaipmh.store.published import Selection

_DEFAULT_BASE_URL = "http://127.0.0.1:8000/oai"
CCFC_2709, MARC21_2709, CNMARC_2709 = "ccfc-iso2709", "marc21-iso2709", "cnmarc-iso2709"
#: Each exchange file, with a served format that holds the same records.
_ISO_2709 = {CCFC_2709: "ccfc", MARC21_2709: "thesis", CNMARC_2709: "thesis"}
_IN_CHINESE_ENCODINGS = (CCFC_2709, CNMARC_2709)
WRITABLE = (*FORMATS, "jsonl", "csv", *CITATION_FORMATS, *_ISO_2709)
_MAX_WARNINGS_PER_KIND = 20
#: `convert` holds so many records in memory, and infers their disciplines from each other.
_INFERRED_TOGETHER = 5000

#: A file's kind is detected from its content, so these format names choose at most a reader.
_READER_OF = {
    **dict.fromkeys(("csv", "jsonl", "ris", "bibtex")),
    **{CCFC_2709: "ccfc", MARC21_2709: "marc21", CNMARC_2709: "unimarc"},
}


class Row(msgspec.Struct):
    identifier: str | None
    source: str | None
    source_identifier: str | None
    datestamp: str | None
    deleted: bool
    sets: list[str]
    record: Record


@dataclass(frozen=True)
class Target:
    """A format to write. Raises `UsageError` if the format or the encoding is not supported."""

    name: str
    #: Write CCFC by the guide's mapping from simple Dublin Core.
    simple: bool = False
    encoding: str = "utf-8"

    def __post_init__(self) -> None:
        if self.name not in WRITABLE:
            raise UsageError(f"there is no format {self.name!r} to write. Choose from: {', '.join(WRITABLE)}.")
        if self.encoding not in (ccfc.ENCODINGS if self.name in _IN_CHINESE_ENCODINGS else ("utf-8",)):
            raise UsageError(
                f"{self.name} cannot be written in {self.encoding}. Only {' and '.join(_IN_CHINESE_ENCODINGS)} "
                f"have a choice: {', '.join(ccfc.ENCODINGS)}."
            )


class Report:
    """Counts what was written and what was left out. `warn` receives the first few warnings of each kind."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.written = 0
        #: Records left out because of an error. Records of a kind that the format does not hold are not counted.
        self.failed = 0
        self.not_carried: Counter[str] = Counter()
        self._warn = warn
        self._kinds: Counter[str] = Counter()

    def warn(self, kind: str, message: str) -> None:
        self._kinds[kind] += 1
        if self._kinds[kind] <= _MAX_WARNINGS_PER_KIND:
            self._warn(message)

    def close(self) -> None:
        for kind, count in self._kinds.items():
            if count > _MAX_WARNINGS_PER_KIND:
                self._warn(f"{count:,} in all are {kind}")
        if self.not_carried:
            self._warn(
                "not carried: " + ", ".join(f"{name} ({count:,})" for name, count in self.not_carried.most_common())
            )


def _write_jsonl(rows: Iterable[Row], report: Report) -> Iterator[bytes]:
    for row in rows:
        fields = msgspec.structs.asdict(row)
        fields |= msgspec.structs.asdict(fields.pop("record"))
        del fields["uncorrected"]
        report.written += 1
        yield msgspec.json.encode(fields) + b"\n"


def _write_csv(rows: Iterable[Row], report: Report) -> Iterator[bytes]:
    """Write only the columns that have values. Rows go to a temporary file until all columns are known."""
    columns: list[str] = []
    with tempfile.TemporaryFile() as spool:
        for row in rows:
            cells = cells_of(row.record)
            add_columns(columns, cells)
            cells |= {KEY_COLUMN: row.source_identifier or "", "oaihub:sets": " ".join(row.sets)}
            if row.source:
                cells |= {"oaihub:identifier": row.identifier or "", "oaihub:source": row.source}
            spool.write(msgspec.json.encode(cells) + b"\n")
            report.written += 1
            if row.record.tree:
                report.not_carried["materials tree"] += 1
        spool.seek(0)
        headings = [*(columns or ["title"]), KEY_COLUMN, "oaihub:identifier", "oaihub:source", "oaihub:sets"]
        lines = (map(msgspec.json.decode(line).get, headings) for line in spool)
        yield from csv_lines(chain([headings], lines))


def _held(rows: Iterable[Row], accepts: Callable[[Record], bool], name: str, report: Report) -> Iterator[Row]:
    """Yield the rows whose records the format holds, and warn of the others."""
    for row in rows:
        if accepts(row.record):
            yield row
        else:
            kind = f"left out, since {name} does not hold records of their kind"
            report.warn(kind, f"{row.identifier} is left out: {name} does not hold records of its kind")


def _marc_header(row: Row) -> Header:
    if row.source and row.identifier and row.datestamp:
        return Header.of_served(row.identifier, row.datestamp)
    return Header(row.identifier, format_datestamp(int(time.time())))


def _not_carried(record: Record, target: Target) -> list[str]:
    """Return the term of each statement for which a format of the MARC family has no field."""
    if target.name in ("ccfc", CCFC_2709):
        return [statement.term for statement in ccfc.not_carried(record, target.simple)]
    writer = {"marc21": marc21, MARC21_2709: marc21, CNMARC_2709: cnmarc}.get(target.name)
    return writer.writing_table().not_carried(record) if writer else []


def _encode_iso2709(row: Row, target: Target) -> tuple[bytes, list[str]]:
    if target.name == MARC21_2709:
        return marc21.to_iso2709(row.record, _marc_header(row))
    if target.name == CNMARC_2709:
        return cnmarc.to_iso2709(row.record, _marc_header(row), target.encoding)
    return ccfc.to_iso2709(row.record, row.identifier, simple=target.simple, encoding=target.encoding)


def _write_iso2709(rows: Iterable[Row], target: Target, report: Report) -> Iterator[bytes]:
    for row in _held(rows, FORMATS[_ISO_2709[target.name]].accepts, target.name, report):
        try:
            data, warnings = _encode_iso2709(row, target)
        except iso2709.TooLong as error:
            report.failed += 1
            report.warn("too long", f"{row.identifier} is left out: {error}")
            continue
        for warning in warnings:
            report.warn("changed to fit ISO 2709", f"{row.identifier}: {warning}")
        report.not_carried.update(_not_carried(row.record, target))
        report.written += 1
        yield data


def _write_xml(rows: Iterable[Row], target: Target, settings: Settings, report: Report) -> Iterator[bytes]:
    writer = Ccfc(simple=True) if target.name == "ccfc" and target.simple else FORMATS[target.name]
    schema_base = schema_base_of(settings.repository.base_url or _DEFAULT_BASE_URL)
    yield b'<?xml version="1.0" encoding="UTF-8"?>\n<records>\n'
    for row in _held(rows, writer.accepts, target.name, report):
        report.not_carried.update(_not_carried(row.record, target))
        report.written += 1
        if isinstance(writer, marc21.Marc21):
            yield writer.write(row.record, schema_base, _marc_header(row)).encode() + b"\n"
        else:
            yield writer.write(row.record, schema_base).encode() + b"\n"
    yield b"</records>\n"


def _cited(rows: Iterable[Row], report: Report) -> Iterator[tuple[str | None, Record]]:
    for row in rows:
        report.written += 1
        yield row.identifier, row.record


def write_rows(rows: Iterable[Row], target: Target, settings: Settings, report: Report) -> Iterator[bytes]:
    """Yield the output in chunks. Only jsonl includes deleted records."""
    live = (row for row in rows if not row.deleted)
    if target.name == "jsonl":
        return _write_jsonl(rows, report)
    if target.name == "csv":
        return _write_csv(live, report)
    if target.name in CITATION_FORMATS:
        return write_citations(target.name, _cited(live, report))
    if target.name in _ISO_2709:
        return _write_iso2709(live, target, report)
    return _write_xml(live, target, settings, report)


def stored_rows(store: Store, spec: str | None = None, prefix: str = "oai_dc") -> Iterator[Row]:
    """Yield the records as the provider serves them: a withheld record is absent, or is a deleted header."""
    with store.read() as connection:
        for served in published.all_records(connection, Selection(store.format_mask([prefix]), spec)):
            deleted = served.content is None
            sets = served.header_sets(deleted)
            source = next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))
            record = stored.decode(served.content) if served.content else Record()
            datestamp = format_datestamp(served.datestamp)
            yield Row(served.identifier, source, served.source_identifier, datestamp, deleted, sets, record)


def export_records(store: Store, spec: str | None, target: Target, report: Report) -> Iterator[bytes]:
    rows = stored_rows(store, spec, target.name if target.name in FORMATS else _ISO_2709.get(target.name, "oai_dc"))
    return write_rows(rows, target, store.settings, report)


def _is_ccfc(item: Item) -> bool:
    element = item.metadata
    return element is not None and marcxml.is_marc(element) and marc.flavour_of(marcxml.from_element(element)) == "ccfc"


def _output_rows(file_record: FileRecord, result: Result | None, report: Report) -> Iterator[Row]:
    item = file_record.item
    name = file_record.place + (f" ({item.identifier})" if item.identifier else "")
    if item.deleted:
        record = Record()
    elif isinstance(result, TransformedRecord):
        record = result.record
    else:
        report.failed += 1
        # A row's fault begins with its place.
        cause = result.cause if result else str(item.fault).removeprefix(file_record.place).lstrip(": ")
        report.warn("unreadable", f"{name} is left out: {cause}")
        return
    if is_withheld(record):
        report.warn("classified", f"{name} is classified. The server would withhold it; do not publish this output.")
    report.not_carried.update(problem.term for problem in record.problems if problem.kind == NOT_CARRIED)
    yield Row(item.identifier, None, item.identifier, item.datestamp or None, item.deleted, sets_of(record), record)


def convert_file(
    path: Path,
    source_format: str | None,
    reading: SourceReader,
    target: Target,
    settings: Settings,
    report: Report,
    stream: BinaryIO,
) -> None:
    """Write a file's records to `stream`. Nothing is written unless the file can be read to its end."""
    if source_format is not None and source_format not in (readable := (*READABLE, *_READER_OF)):
        raise UsageError(f"there is no format {source_format!r} to read. Choose from: {', '.join(readable)}.")
    prefix, survey = _READER_OF.get(source_format or "", source_format), FileReport(str(path))
    context = TransformContext(reading, options=settings.options, prefix=prefix)

    def rows() -> Iterator[tuple[Row, Sequence[str]]]:
        for file_record in read_records(path, context, survey):
            result = file_record.result
            is_simple = target.simple and (prefix == "ccfc" or (prefix is None and _is_ccfc(file_record.item)))
            if is_simple and isinstance(result, TransformedRecord):
                [result] = transform([file_record.item], replace(context, prefix="ccfc-simple"))
            set_specs = result.lineage.source_sets.split() if isinstance(result, TransformedRecord) else ()
            yield from ((row, set_specs) for row in _output_rows(file_record, result, report))

    def placed_rows() -> Iterator[Row]:
        remaining = rows()
        while batch := list(islice(remaining, _INFERRED_TOGETHER)):
            records = [(row.record, set_specs) for row, set_specs in batch]
            amended = infer_together(records) if reading.infers else [record for record, _ in records]
            for (row, _), record in zip(batch, amended, strict=True):
                yield msgspec.structs.replace(row, record=record, sets=sets_of(record))

    with tempfile.TemporaryFile() as spool:
        spool.writelines(write_rows(placed_rows(), target, settings, report))
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
    for kind, message in survey.notices():
        report.warn(kind, f"{kind}: {message}")
