"""Normalises the records of a file and writes them in another format, with no store."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from harvester import Item
from metadata_formats import READABLE, Record, is_withheld, sets_of
from metadata_formats.marc import flavours, xml
from metadata_formats.marc.crosswalk import NOT_CARRIED
from oaipmh.errors import UsageError
from oaipmh.ingest.files import Found, Survey, records_in
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.transform import Context, Result, TransformedRecord, transform
from oaipmh.operations.output import ISO_2709, Report, Row, Target, written
from oaipmh.settings import Settings

# A file's kind is detected from its content, so these format names choose at most a reader.
_READER_OF = {"csv": None, "jsonl": None, ISO_2709: "ccfc"}


def _is_ccfc(item: Item) -> bool:
    element = item.metadata
    return element is not None and xml.is_marc(element) and flavours.flavour_of(xml.from_element(element)) == "ccfc"


def _output_rows(file_record: Found, result: Result | None, report: Report) -> Iterator[Row]:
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


def convert(
    path: Path,
    source_format: str | None,
    reading: Reading,
    target: Target,
    settings: Settings,
    report: Report,
    stream: BinaryIO,
) -> None:
    """Write a file's records to `stream`. Nothing is written unless the file can be read to its end."""
    if source_format is not None and source_format not in (readable := (*READABLE, *_READER_OF)):
        raise UsageError(f"there is no format {source_format!r} to read. Choose from: {', '.join(readable)}.")
    prefix, survey = _READER_OF.get(source_format or "", source_format), Survey(str(path))
    context = Context(reading, options=settings.options, prefix=prefix)

    def rows() -> Iterator[Row]:
        for file_record in records_in(path, context, survey):
            result = file_record.result
            is_simple = target.simple and (prefix == "ccfc" or (prefix is None and _is_ccfc(file_record.item)))
            if is_simple and isinstance(result, TransformedRecord):
                [result] = transform([file_record.item], replace(context, prefix="ccfc-simple"))
            yield from _output_rows(file_record, result, report)

    with tempfile.TemporaryFile() as spool:
        spool.writelines(written(rows(), target, settings, report))
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
    for kind, message in survey.notices():
        report.warn(kind, f"{kind}: {message}")
