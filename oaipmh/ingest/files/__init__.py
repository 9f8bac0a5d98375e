"""Finds the records in a file of any kind that we read. The kind is told from the content, never from the name."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import metadata_formats
from harvester import HarvestError, Options
from metadata_formats.files.delimited import delimited_lines
from metadata_formats.files.entries import UnreadableFile
from metadata_formats.files.heading_rows import NoHeadings
from metadata_formats.files.tables import entries_in
from metadata_formats.files.tagged import tagged_entries, tagged_format
from metadata_formats.files.workbooks import SIGNATURES, html_entries, workbook_entries
from metadata_formats.marc import iso2709
from oaipmh.errors import OaihubError
from oaipmh.ingest.files import opening
from oaipmh.ingest.files.found import Found, Survey, Task
from oaipmh.ingest.files.keys import give_key
from oaipmh.ingest.files.row_items import from_entries, from_json_lines
from oaipmh.ingest.files.xml_items import from_iso2709, from_xml
from oaipmh.ingest.reading import Reading
from oaipmh.text import wide_codec

__all__ = ["Found", "Survey", "found_in", "records_in"]

_HEAD = 200_000
_ACCEPTED = (
    "Give a table (CSV, TSV, xlsx, xls), a NoteExpress, RefWorks, RIS or EndNote export, ISO 2709, "
    "a saved OAI-PMH response, or XML records in one of: " + ", ".join(metadata_formats.READABLE)
)
_HTML_TABLE = re.compile(
    r"\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype html|html|head|meta|body|style|table|div|center|form|h\d)\b", re.IGNORECASE
)
# A script's warning may come before a response.
_XML = re.compile(r"\s*<[?!A-Za-z_]|[^,\t]{0,2000}<(?:\?xml |OAI-PMH)")


def records_in(
    path: Path,
    options: Options,
    prefix: str | None = None,
    reading: Reading | None = None,
    survey: Survey | None = None,
) -> Iterator[Found]:
    """Each record with its key, as it is read. `prefix` forces a reader; `survey` is filled in on the way."""
    task = Task(options, prefix, reading or Reading(), survey or Survey(str(path)))
    for found in found_in(path, task):
        give_key(found, task)
        yield found


def found_in(path: Path, task: Task) -> Iterator[Found]:
    """Without keys. A tree lasts only until the next record is asked for."""
    try:
        with opening.unpacked(path) as file:
            yield from _records(file, task)
    except NoHeadings as error:
        raise OaihubError(
            f'{task.survey.name}: {error}. Head a column "title" or "题名", or map one with --rules. '
            f"If it is no table: {_ACCEPTED}."
        ) from None
    except UnreadableFile as error:
        raise OaihubError(f"{task.survey.name}: {str(error).replace('{accepted}', _ACCEPTED)}.") from None
    except HarvestError as error:
        cause = str(error).partition("; the base URL")[0].replace("not OAI-PMH", "not metadata")
        raise OaihubError(f"{task.survey.name}: {cause}. {_ACCEPTED}.") from None


def _records(file: BinaryIO, task: Task) -> Iterator[Found]:
    head, survey = file.read(_HEAD), task.survey
    file.seek(0)
    if not head.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
        raise UnreadableFile("it is empty. Check that it was saved or copied whole")
    if head.startswith(SIGNATURES):
        survey.kind = "workbook"
        return from_entries(workbook_entries(file, task.mapped, survey.remark), task)
    if iso2709.recognises(head):
        survey.kind = "ISO 2709"
        return from_iso2709(file, task)
    top = head.decode(wide_codec(head) or "utf-8", "replace").lstrip("\ufeff")
    is_html = _HTML_TABLE.match(top) and re.search("<table", top, re.IGNORECASE) and "OAI-PMH" not in top[:4000]
    if _XML.match(top) and not is_html:
        survey.kind = "XML"
        return from_xml(file, task)
    if head.startswith(b"%PDF") or top[:2000].count("\0") > 2:
        raise UnreadableFile("it is neither text nor a workbook. {accepted}")
    survey.encoding = opening.codec_of(file, task.options)
    if is_html:
        survey.kind = "HTML table"
        text = opening.whole(file, task.options).decode(survey.encoding, "replace")
        return from_entries(html_entries(text, task.mapped, survey.remark), task)
    lines = opening.lines(file, survey.encoding, task.options)
    if re.match(r'[\s\[]*\{\s*"', top):
        survey.kind = "jsonl"
        return from_json_lines(lines, task)
    if name := tagged_format(head[:20_000].decode(survey.encoding, "replace")):
        survey.kind = name
        return from_entries(tagged_entries(lines, name, survey.remark), task)
    survey.kind = "table"
    return from_entries(entries_in(delimited_lines(lines, task.mapped), task.mapped, survey.remark), task)
