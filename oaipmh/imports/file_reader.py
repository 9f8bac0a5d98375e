"""Reads the records in a file of any supported kind. The kind is detected from the content, never from the name."""

import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from harvester import HarvestError, Options
from harvester.repair.encodings import wide_codec
from metadata_formats.marc import iso2709
from metadata_formats.readers.other_formats import other_text_format
from metadata_formats.tabular import TableRow, UnreadableFile, bibtex, reference_lists
from metadata_formats.tabular.csv_reading import read_delimited
from metadata_formats.tabular.header_rows import NoHeadings
from metadata_formats.tabular.reference_exports import read_tagged_export, tagged_format
from metadata_formats.tabular.rows_to_entries import read_table
from metadata_formats.tabular.workbooks import SIGNATURES, read_html_tables, read_workbook
from oaihub_messages import Message
from oaipmh.errors import OaihubError
from oaipmh.imports import archives, file_decoding
from oaipmh.imports.file_decoding import ACCEPTED_FILES
from oaipmh.imports.reader_types import FileRecord, FileReport, ReadTask, UnclearColumns, at_place
from oaipmh.imports.table_reader import UnreadSecrecyColumn, from_entries, from_json_lines
from oaipmh.imports.xml_reader import from_iso2709, from_xml
from oaipmh.ingest.transform import CHUNK_SIZE, Failure, TransformContext, transform, with_tree
from oaipmh.ingest.workers import Pending, Pool

__all__ = ["FileRecord", "FileReport", "read_any_table", "read_records"]

_HEAD_BYTES = 200_000
_CHUNK_BYTES = 1 << 20
_PREFETCHED_CHUNKS = 4
_HTML_TABLE = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|meta|body|style|table|div|center|form|h\d)\b", re.IGNORECASE
)
# A script's warning may come before a response.
_XML = re.compile(r"\s*<[?!A-Za-z_]|[^,\t]{0,2000}<(?:\?xml |OAI-PMH)")


def read_records(
    path: Path, context: TransformContext, survey: FileReport, pool: Pool | None = None, encoding: str | None = None
) -> Iterator[FileRecord]:
    """Yield each record of a file, transformed and with its key. `survey` is filled in on the way.

    With a `pool`, workers transform some chunks while the next is read, and the items come without their trees.
    """
    context = replace(context, derives_keys=True)
    task = ReadTask(context.options, context.prefix, context.reading, survey, encoding)
    waiting: deque[tuple[list[FileRecord], Pending]] = deque()
    for chunk in _chunks(_read_file(path, task)):
        pending = []
        if pool:
            _drop_trees(chunk)
            pending = pool.submit([record.item for record in chunk if _needs_transform(record)], context)
        waiting.append((chunk, pending))
        while len(waiting) > (_PREFETCHED_CHUNKS if pending else 0):
            yield from _finish_chunk(*waiting.popleft(), context, pool)
    for chunk, pending in waiting:
        yield from _finish_chunk(chunk, pending, context, pool)


def _drop_trees(chunk: list[FileRecord]) -> None:
    for record in chunk:
        record.item.metadata, record.item.about = None, ()


def _chunks(records: Iterable[FileRecord]) -> Iterator[list[FileRecord]]:
    chunk, size = [], 0
    for record in records:
        chunk.append(record)
        size += len(record.item.original)
        if len(chunk) == CHUNK_SIZE or size >= _CHUNK_BYTES:
            yield chunk
            chunk, size = [], 0
    yield chunk


def _needs_transform(record: FileRecord) -> bool:
    """True if the record must be transformed. A deleted MARC record without a control number is, for its key."""
    item = record.item
    return not item.fault and (not item.deleted or (record.needs_key and not item.identifier))


def _finish_chunk(
    chunk: list[FileRecord], pending: Pending, context: TransformContext, pool: Pool | None
) -> list[FileRecord]:
    results = pool.collect(pending) if pool else {}
    for record in filter(_needs_transform, chunk):
        record.result = results.get(record.item.original)
        if record.result is None:
            record.item = with_tree(record.item, context.options)
    remaining = [record for record in chunk if record.result is None and _needs_transform(record)]
    for record, result in zip(remaining, transform([record.item for record in remaining], context), strict=True):
        record.result = result
    for record in chunk:
        if record.needs_key and record.result:
            if record.result.key:
                record.item.identifier = record.item.identifier or record.result.key.text
            if isinstance(record.result, Failure):
                record.item.fault = at_place(record.place, record.result.cause)
    if pool:
        _drop_trees(chunk)
    return chunk


def _read_file(path: Path, task: ReadTask) -> Iterator[FileRecord]:
    try:
        if archives.is_part_of_item(path, task.survey.name):
            task.survey.kind = "XML"
            yield from archives.from_item_folder(path, task)
            return
        with file_decoding.open_unpacked(path) as file:
            yield from _detect_and_read(file, task)
    except NoHeadings as error:
        message = Message(
            "file.no_headings",
            '{file}: {cause}. Head a column "title" or "题名", or map one, as in --map HEADING=title. '
            "If it is no table: {accepted}.",
            file=task.survey.name,
            cause=error,
            accepted=ACCEPTED_FILES,
        )
        raise UnclearColumns(message, error.headings) from None
    except UnreadableFile as error:
        message = Message("file.unreadable", "{file}: {cause}.", file=task.survey.name, cause=error)
        if isinstance(error, UnreadSecrecyColumn):
            raise UnclearColumns(message, error.headings) from None
        raise OaihubError(message) from None
    except HarvestError as error:
        raise OaihubError(
            "file.not_metadata",
            "{file}: {cause}. {accepted}.",
            file=task.survey.name,
            cause=_reword_for_file(Message.of(error)),
            accepted=ACCEPTED_FILES,
        ) from None


def _reword_for_file(cause: Message) -> Message:
    """Reword a message of the harvester for a file. Its advice about servers would not fit."""
    if cause.code == "reply.not_oai_pmh":
        return Message(
            "file.other_content", "the content is not metadata; it begins {start!r}", start=cause.values["start"]
        )
    if cause.code in ("reply.html_page", "reply.login_page", "reply.bot_challenge"):
        return Message(
            "file.html_page", "the content is an HTML page{titled}, not metadata", titled=cause.values["titled"]
        )
    return cause


def _beginning(head: bytes) -> str:
    """Return the beginning of a file as text, before its encoding is known."""
    return head.decode(wide_codec(head) or "utf-8", "replace").lstrip("\ufeff")


def _is_html_table(top: str) -> bool:
    return bool(_HTML_TABLE.match(top) and re.search("<table", top, re.IGNORECASE))


def read_any_table(
    file: BinaryIO, headings: Collection[str], survey: FileReport, options: Options, encoding: str | None
) -> Iterator[TableRow]:
    """Yield the rows of a file that must be a table, and need not list theses. `headings` are the keys of its own."""
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    if head.startswith(SIGNATURES):
        return read_workbook(file, headings, survey.remark)
    survey.encoding = file_decoding.detect_file_encoding(file, options, encoding)
    if _is_html_table(_beginning(head)):
        text = file_decoding.read_whole(file, options).decode(survey.encoding, "replace")
        return read_html_tables(text, headings, survey.remark)
    lines = file_decoding.read_lines(file, survey.encoding, options)
    return read_table(read_delimited(lines, headings), headings, survey.remark)


def _detect_and_read(file: BinaryIO, task: ReadTask) -> Iterator[FileRecord]:
    head, survey = file.read(_HEAD_BYTES), task.survey
    file.seek(0)
    if not head.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
        raise UnreadableFile("file.empty", "it is empty. Check that it was saved or copied whole")
    if head.startswith(b"PK") and archives.is_package(file):
        survey.kind = "ZIP"
        return archives.from_package(file, task)
    if head.startswith(SIGNATURES):
        survey.kind = "workbook"
        return from_entries(read_workbook(file, task.mapped, survey.remark), task)
    if iso2709.is_iso2709(head):
        survey.kind = "ISO 2709"
        return from_iso2709(file, task)
    top = _beginning(head)
    is_html = _is_html_table(top) and "OAI-PMH" not in top[:4000]
    if _XML.match(top) and not is_html:
        survey.kind = "XML"
        return from_xml(file, task)
    if head.startswith(b"%PDF") or top[:2000].count("\0") > 2:
        raise UnreadableFile("file.binary", "it is neither text nor a workbook. {accepted}", accepted=ACCEPTED_FILES)
    return _read_text(file, head, top, is_html, task)


def _read_text(file: BinaryIO, head: bytes, top: str, is_html: bool, task: ReadTask) -> Iterator[FileRecord]:
    """Read a text file. `head` is its beginning, and `top` the same as text, before the encoding is known."""
    survey = task.survey
    if name := other_text_format(top):
        raise UnreadableFile(
            "file.other_format",
            "it is in {name}, a format that oaihub does not read. {accepted}",
            name=name,
            accepted=ACCEPTED_FILES,
        )
    survey.encoding = file_decoding.detect_file_encoding(file, task.options, task.encoding)
    if is_html:
        survey.kind = "HTML table"
        text = file_decoding.read_whole(file, task.options).decode(survey.encoding, "replace")
        return from_entries(read_html_tables(text, task.mapped, survey.remark), task)
    lines = file_decoding.read_lines(file, survey.encoding, task.options)
    if re.match(r'[\s\[]*\{\s*"', top):
        survey.kind = "jsonl"
        return from_json_lines(lines, task)
    top = head.decode(survey.encoding, "replace")
    if name := tagged_format(top[:20_000]):
        survey.kind = name
        return from_entries(read_tagged_export(lines, name, survey.remark), task)
    if bibtex.is_bibtex(top):
        survey.kind = bibtex.NAME
        return from_entries(bibtex.read_bibtex(lines, survey.remark), task)
    if reference_lists.is_reference_list(top[:20_000]):
        survey.kind = reference_lists.NAME
        return from_entries(reference_lists.read_reference_list(lines, survey.remark), task)
    survey.kind = "table"
    return from_entries(read_table(read_delimited(lines, task.mapped), task.mapped, survey.remark), task)
