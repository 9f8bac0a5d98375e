"""Makes items of a saved OAI-PMH response, OAI-PMH records, bare metadata records, or ISO 2709."""

from collections.abc import Iterable, Iterator
from itertools import count
from typing import BinaryIO

from lxml import etree

import metadata_formats
from harvester import Item, repair
from harvester.options import MB
from harvester.pages import broken_items, digest_of, error_in, read_page, read_record, refuse_oversize
from harvester.repair.charset import detect_encoding
from metadata_formats.files.entries import UnreadableFile
from metadata_formats.marc import iso2709, xml
from oaihub_messages import Message
from oaipmh.ingest.files import opening
from oaipmh.ingest.files.found import ACCEPTED, Found, Task
from oaipmh.ingest.keys import has_header

#: A larger file is read piece by piece, unless it needs repair.
STREAM_FROM = 8 * MB
_PIECE = MB
_RECORDS_IN_A_LIST = 5


def _bare(element: etree._Element, task: Task) -> Item:
    original = etree.tostring(element, encoding="utf-8", with_tail=False)
    item = Item(None, metadata=element, original=original, digest=digest_of(original))
    return refuse_oversize(item, element, task.options)


def _found(item: Item, number: int) -> Found:
    needs_key = item.metadata is not None and not has_header(item.metadata)
    if needs_key and item.metadata is not None and xml.is_marc(item.metadata):
        marc = xml.from_element(item.metadata)
        item.identifier, item.deleted = marc.control_number, marc.deleted
    return Found(item, Message("file.record_number", "record {number}", number=number), needs_key)


def _is_oai_record(element: etree._Element) -> bool:
    return str(element.tag).endswith("record") and element.find("{*}header") is not None


def _is_record(element: etree._Element) -> bool:
    return _is_oai_record(element) or metadata_formats.is_record(element)


def _records_under(element: etree._Element, task: Task) -> Iterator[Item]:
    if _is_oai_record(element):
        yield refuse_oversize(read_record(element), element, task.options)
    elif metadata_formats.is_record(element):
        yield _bare(element, task)
    elif any(map(_is_record, element.iterdescendants("*"))):
        yield from _records_among(element.iterchildren("*"), task)


def _records_among(children: Iterable[etree._Element], task: Task) -> Iterator[Item]:
    for child in children:
        found = list(_records_under(child, task))
        # Among records, something with fields of its own is a record too, and must not vanish. A response
        # of SRU or OAI-PMH has parts of its own, though.
        is_envelope = "/zing/srw/" in str(child.tag) and not str(child.tag).endswith("}record")
        yield from found or ([_bare(child, task)] if len(child) and not is_envelope else [])


def _unknown_records(root: etree._Element, task: Task) -> list[Item]:
    """For a stylesheet or a forced reader: the root's children if they are alike and have fields, else the root."""
    children = root.findall("*")
    is_list = len({child.tag for child in children}) == 1 and all(map(len, children))
    return [_bare(each, task) for each in (children if is_list else [root])]


def _from_response(document: repair.Document, task: Task) -> list[Item]:
    if (error := error_in(document.root)) and error.code == "noRecordsMatch":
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


def _from_document(document: repair.Document, task: Task) -> list[Item]:
    root = document.root
    if str(root.tag).endswith("OAI-PMH"):
        return _from_response(document, task)
    items = list(_records_under(root, task))
    # This is what `export` writes of an empty set.
    if root.tag == "records" and not len(root):
        return broken_items(document)
    if not items and (task.prefix or task.reading.transform):
        items = _unknown_records(root, task)
    if not items and not document.broken:
        name = etree.QName(root)
        if name.localname == "Workbook":
            raise UnreadableFile("file.spreadsheet_2003", "it is an XML Spreadsheet 2003. Save it as .xlsx or CSV")
        namespace = name.namespace or Message("file.no_namespace", "no namespace")
        raise UnreadableFile(
            "file.unknown_root",
            "it holds no record that oaihub reads; its root is <{root}> in {namespace}. {accepted}; or name a"
            " stylesheet with --xslt",
            root=name.localname,
            namespace=namespace,
            accepted=ACCEPTED,
        )
    for item in items:
        item.repairs = tuple(document.repairs.get(item.identifier, ()))
    return items + broken_items(document)


def _growing(file: BinaryIO) -> Iterator[tuple[etree._Element, bool]]:
    """The root after each piece is parsed, and whether that was the last. The caller prunes the tree."""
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


def _list_in(root: etree._Element) -> etree._Element | None:
    """The element that holds the records, going down through those that are still open."""
    element = root
    while len(element) and not _is_record(element):
        children = element.findall("*")
        if sum(any(map(_is_record, child.iter("*"))) for child in children[:50]) >= _RECORDS_IN_A_LIST:
            return element
        element = element[-1]
    return None


def _can_stream(file: BinaryIO) -> bool:
    """A trial, since a file that needs repair must be known as such before its first record is given out."""
    holder = None
    try:
        for root, _ in _growing(file):
            holder = _list_in(root) if holder is None else holder
            if root.getroottree().docinfo.doctype or (holder is None and file.tell() > 4 * STREAM_FROM):
                return False
            if holder is not None:
                del holder[:-1]
    except etree.XMLSyntaxError:
        return False
    return holder is not None


def _streamed(file: BinaryIO, task: Task) -> Iterator[Item]:
    holder = None
    for root, is_last in _growing(file):
        holder = _list_in(root) if holder is None else holder
        if holder is not None:
            ended = len(holder) if is_last else -1
            yield from _records_among([each for each in holder[:ended] if isinstance(each.tag, str)], task)
            del holder[:ended]
        if is_last:
            yield from _records_under(root, task)


def from_xml(file: BinaryIO, task: Task) -> Iterator[Found]:
    items: Iterable[Item]
    is_large = len(file.read(STREAM_FROM + 1)) > STREAM_FROM
    if is_large and _can_stream(file):
        items = _streamed(file, task)
    else:
        items = _from_document(repair.parse(opening.whole(file, task.options), task.options), task)
    return (_found(item, number) for number, item in enumerate(items, 1))


def _whole_records(file: BinaryIO) -> Iterator[bytes]:
    rest = b""
    while piece := file.read(_PIECE):
        ended, terminator, rest = (rest + piece).rpartition(b"\x1d")
        yield ended + terminator
    yield rest


def from_iso2709(file: BinaryIO, task: Task) -> Iterator[Found]:
    numbers = count(1)
    for data in _whole_records(file):
        for entry in iso2709.entries(data, detect_encoding):
            if entry.record is None:
                item = Item(None, original=entry.raw, digest=digest_of(entry.raw), fault=entry.cause)
            else:
                item = _bare(xml.to_element(entry.record), task)
                item.repairs = entry.repairs
            yield _found(item, next(numbers))
