"""Normalises the records of a file and writes them in another format, with no store."""

import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from harvester import Item
from metadata_formats import READABLE, Record, UnreadableMetadata, is_withheld, sets_of
from metadata_formats.marc import flavours, xml
from metadata_formats.marc.crosswalk import NOT_CARRIED
from oaipmh.errors import UsageError
from oaipmh.ingest.files import Found, Survey, records_in
from oaipmh.ingest.reading import Reading
from oaipmh.operations.output import ISO_2709, Report, Row, Target, written
from oaipmh.settings import Settings

# A file's kind is told from its content, so its name forces at most a reader.
_READER_OF = {"csv": None, "jsonl": None, ISO_2709: "ccfc"}


def _is_ccfc(item: Item) -> bool:
    element = item.metadata
    return element is not None and xml.is_marc(element) and flavours.flavour_of(xml.from_element(element)) == "ccfc"


def _row(found: Found, prefix: str | None, reading: Reading, report: Report) -> Iterator[Row]:
    item = found.item
    name = found.place + (f" ({item.identifier})" if item.identifier else "")
    try:
        record = Record() if item.deleted else reading.crosswalk(item, prefix)
    except UnreadableMetadata as error:
        report.failed += 1
        report.warn("unreadable", f"{name} is left out: {str(error).removeprefix(found.place).lstrip(': ')}")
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
    """Nothing reaches the stream unless the file can be read to its end."""
    if source_format is not None and source_format not in (readable := (*READABLE, *_READER_OF)):
        raise UsageError(f"there is no format {source_format!r} to read. Choose from: {', '.join(readable)}.")
    prefix, survey = _READER_OF.get(source_format or "", source_format), Survey(str(path))

    def rows() -> Iterator[Row]:
        for found in records_in(path, settings.options, prefix, reading, survey):
            is_simple = target.simple and (prefix == "ccfc" or (prefix is None and _is_ccfc(found.item)))
            yield from _row(found, "ccfc-simple" if is_simple else prefix, reading, report)

    with tempfile.TemporaryFile() as spool:
        spool.writelines(written(rows(), target, settings, report))
        spool.seek(0)
        shutil.copyfileobj(spool, stream)
    for kind, message in survey.notices():
        report.warn(kind, f"{kind}: {message}")
