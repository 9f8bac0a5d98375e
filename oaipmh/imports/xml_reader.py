"""Reads items from a saved OAI-PMH response, OAI-PMH records, bare metadata records, or ISO 2709."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import count
from pathlib import PurePath
from typing import BinaryIO

from lxml import etree

import metadata_formats
from harvester import Item, repair
from harvester.options import MB
from harvester.repair.encodings import detect_encoding
from harvester.responses import apply_size_limits, broken_items, digest_of, find_error, read_page, read_record
from metadata_formats.marc import iso2709, marcxml
from metadata_formats.readers.other_formats import name_other_format, other_xml_format
from metadata_formats.secrecy import comments_and_wrappers
from metadata_formats.tabular import UnreadableFile
from oaihub_messages import Message
from oaipmh.imports import file_decoding
from oaipmh.imports.file_decoding import ACCEPTED_FILES
from oaipmh.imports.reader_types import FileRecord, ReadTask
from oaipmh.ingest.file_record_keys import has_header

#: A larger file is read piece by piece, unless it needs repair.
STREAM_FROM = 8 * MB
_PIECE = MB
_MIN_RECORDS_IN_LIST = 5


@lru_cache(maxsize=16)
def _marks_of_file(name: str) -> list[str]:
    return comments_and_wrappers.marked_lines([PurePath(name).stem])


def _bare_item(element: etree._Element, task: ReadTask, marked_lines: Sequence[str] = ()) -> Item:
    """Make an item of a record that has no OAI-PMH header. It gets the marks that stand around it in the file."""
    comments_and_wrappers.attach([*marked_lines, *_marks_of_file(task.survey.name)], element)
    original = etree.tostring(element, encoding="utf-8", with_tail=False)
    item = Item(None, metadata=element, original=original, digest=digest_of(original))
    return apply_size_limits(item, element, task.options)


def _numbered(item: Item, number: int) -> FileRecord:
    needs_key = item.metadata is not None and not has_header(item.metadata)
    if needs_key and item.metadata is not None and marcxml.is_marc(item.metadata):
        marc = marcxml.from_element(item.metadata)
        item.identifier, item.deleted = marc.control_number, marc.deleted
    return FileRecord(item, Message("file.record_number", "record {number}", number=number), needs_key)


def from_element(element: etree._Element, place: str, task: ReadTask) -> FileRecord:
    return FileRecord(_bare_item(element, task), place)


def _is_oai_record(element: etree._Element) -> bool:
    return str(element.tag).endswith("record") and element.find("{*}header") is not None


def _is_record(element: etree._Element) -> bool:
    return _is_oai_record(element) or metadata_formats.is_record(element)


def _records_under(element: etree._Element, task: ReadTask, marked_lines: Sequence[str] = ()) -> Iterator[Item]:
    if _is_oai_record(element):
        yield apply_size_limits(read_record(element), element, task.options)
    elif metadata_formats.is_record(element):
        yield _bare_item(element, task, marked_lines)
    elif not other_xml_format(element) and any(map(_is_record, element.iterdescendants("*"))):
        marked_lines = [*marked_lines, *comments_and_wrappers.marked_lines_in_wrapper(element)]
        yield from _records_among(element.iterchildren("*"), task, marked_lines)


def _records_among(
    children: Iterable[etree._Element], task: ReadTask, marked_lines: Sequence[str] = ()
) -> Iterator[Item]:
    for child in children:
        items = list(_records_under(child, task, marked_lines))
        # An unknown element with fields, beside records, is a record too and must not be lost. The exception is
        # the envelope of an SRU response.
        is_envelope = "/zing/srw/" in str(child.tag) and not str(child.tag).endswith("}record")
        yield from items or ([_bare_item(child, task, marked_lines)] if len(child) and not is_envelope else [])


def _unknown_records(root: etree._Element, task: ReadTask) -> list[Item]:
    """Guess the records of an unknown format: the root's children if they are alike and have fields, else the root."""
    children = root.findall("*")
    is_list = len({child.tag for child in children}) == 1 and all(map(len, children))
    return [_bare_item(child, task) for child in (children if is_list else [root])]


def _from_response(document: repair.Document, task: ReadTask) -> list[Item]:
    if (error := find_error(document.root)) and error.code == "noRecordsMatch":
        return []
    for verb in ("ListRecords", "GetRecord"):
        if document.root.find("{*}" + verb) is not None:
            page = read_page(document, verb, task.options)
            if page.token:
                task.survey.remark(
                    Message(
                        "file.further_pages", "the response ends with a resumption token, so its list has further pages"
                    )
                )
            return page.items
    if error:
        raise UnreadableFile(
            "file.saved_error", "it is a saved error ({error}). Give a ListRecords or GetRecord response", error=error
        )
    raise UnreadableFile(
        "file.no_records_in_response", "it is a response without records. Give a ListRecords or GetRecord response"
    )


def _from_document(document: repair.Document, task: ReadTask) -> list[Item]:
    root = document.root
    if str(root.tag).endswith("OAI-PMH"):
        return _from_response(document, task)
    items = list(_records_under(root, task, comments_and_wrappers.marked_lines_around(root)))
    # This is what `export` writes of an empty set.
    if root.tag == "records" and not len(root):
        return broken_items(document)
    if not items and (task.prefix or task.reading.transform):
        items = _unknown_records(root, task)
    if not items and not document.broken:
        name = etree.QName(root)
        if name.localname == "Workbook":
            raise UnreadableFile("file.spreadsheet_2003", "it is an XML Spreadsheet 2003. Save it as .xlsx or CSV")
        if other := name_other_format(root):
            raise UnreadableFile(
                "file.other_xml_format",
                "it is in {name}, a format that oaihub does not read. {accepted}; or name a stylesheet with --xslt",
                name=other,
                accepted=ACCEPTED_FILES,
            )
        namespace = name.namespace or Message("file.no_namespace", "no namespace")
        raise UnreadableFile(
            "file.unknown_root",
            "it holds no record that oaihub reads; its root is <{root}> in {namespace}. {accepted}; or name a"
            " stylesheet with --xslt",
            root=name.localname,
            namespace=namespace,
            accepted=ACCEPTED_FILES,
        )
    for item in items:
        item.repairs = tuple(document.repairs.get(item.identifier, ()))
    return items + broken_items(document)


def _parse_in_pieces(file: BinaryIO) -> Iterator[tuple[etree._Element, bool]]:
    """Yield the root after each piece is parsed, and whether that was the last piece. The caller prunes the tree."""
    file.seek(0)
    parser = etree.XMLPullParser(("start",), resolve_entities=False, no_network=True, huge_tree=True)
    root = None
    while piece := file.read(_PIECE):
        parser.feed(piece)
        for _, element in parser.read_events():
            root = element if root is None else root
        if root is not None:
            yield root, False
    yield parser.close(), True


def _record_list(root: etree._Element) -> etree._Element | None:
    """Return the element that holds the records, searching down through the elements that are still open."""
    element = root
    while len(element) and not _is_record(element):
        children = element.findall("*")
        if sum(any(map(_is_record, child.iter("*"))) for child in children[:50]) >= _MIN_RECORDS_IN_LIST:
            return element
        element = element[-1]
    return None


def _has_mark_on_all(container: etree._Element, root: etree._Element) -> bool:
    """True if a mark stands around bare records. It counts for those before it too, so they cannot be streamed."""
    if str(root.tag).endswith("OAI-PMH"):
        return False
    wrappers = (container, *container.iterancestors())
    return bool(comments_and_wrappers.marked_lines_around(root)) or any(
        map(comments_and_wrappers.marked_lines_in_wrapper, wrappers)
    )


def _can_stream(file: BinaryIO) -> bool:
    """True if the file can be read piece by piece. A need for repair must be known before any record is yielded."""
    container = None
    file.seek(0)
    if repair.is_misdeclared(file.read(STREAM_FROM)):
        return False
    try:
        for root, _ in _parse_in_pieces(file):
            container = _record_list(root) if container is None else container
            if root.getroottree().docinfo.doctype or (container is None and file.tell() > 4 * STREAM_FROM):
                return False
            if container is not None:
                if _has_mark_on_all(container, root):
                    return False
                del container[:-1]
    except etree.XMLSyntaxError:
        return False
    return container is not None


def _streamed(file: BinaryIO, task: ReadTask) -> Iterator[Item]:
    container = None
    for root, is_last in _parse_in_pieces(file):
        container = _record_list(root) if container is None else container
        if container is not None:
            ended = len(container) if is_last else -1
            yield from _records_among([child for child in container[:ended] if isinstance(child.tag, str)], task)
            del container[:ended]
        if is_last:
            yield from _records_under(root, task)


def from_xml(file: BinaryIO, task: ReadTask) -> Iterator[FileRecord]:
    items: Iterable[Item]
    is_large = len(file.read(STREAM_FROM + 1)) > STREAM_FROM
    if is_large and _can_stream(file):
        items = _streamed(file, task)
    else:
        items = _from_document(repair.parse(file_decoding.read_whole(file, task.options), task.options), task)
    return (_numbered(item, number) for number, item in enumerate(items, 1))


def _whole_records(file: BinaryIO) -> Iterator[bytes]:
    rest = b""
    while piece := file.read(_PIECE):
        ended, terminator, rest = (rest + piece).rpartition(b"\x1d")
        yield ended + terminator
    yield rest


def from_iso2709(file: BinaryIO, task: ReadTask) -> Iterator[FileRecord]:
    numbers = count(1)
    for data in _whole_records(file):
        for entry in iso2709.entries(data, detect_encoding):
            if entry.record is None:
                item = Item(None, original=entry.raw, digest=digest_of(entry.raw), fault=entry.cause)
            else:
                item = _bare_item(marcxml.to_element(entry.record), task)
                item.repairs = entry.repairs
            yield _numbered(item, next(numbers))
