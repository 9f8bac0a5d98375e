"""Reads the records, headers, resumption token or error of a response. Namespaces may be missing."""

import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache

from lxml import etree

from harvester.datestamps import parse_datestamp
from harvester.errors import ProtocolError, protocol_error
from harvester.options import MB, Options
from harvester.repair import Document
from oaihub_messages import Message


@dataclass(slots=True)
class Item:
    """A record, a header, or the identifier of a record that cannot be used."""

    identifier: str | None
    datestamp: str = ""
    sets: tuple[str, ...] = ()
    deleted: bool = False
    #: The root of the metadata; None for a header or a fault.
    metadata: etree._Element | None = None
    about: tuple[etree._Element, ...] = ()
    #: The whole record as XML; for one beyond repair, the bytes as sent.
    original: bytes = b""
    #: A hash of the original that leaves out the datestamp.
    digest: bytes = b""
    repairs: tuple[str, ...] = ()
    #: Why the record cannot be used, if it cannot.
    fault: str | None = None


@dataclass
class Page:
    items: list[Item] = field(default_factory=list)
    token: str | None = None
    #: completeListSize, if declared.
    size: int | None = None
    #: The repository's clock, in seconds since 1970.
    response_date: int | None = None
    #: Repairs made outside any record.
    repairs: tuple[str, ...] = ()


def digest_of(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()[:16]


_local_name: Callable[[object], str] = lru_cache(maxsize=256)(lambda tag: str(tag).rpartition("}")[2])


def _text(element: etree._Element) -> str:
    return ("".join(element.itertext()) if len(element) else element.text or "").strip()


def find_error(root: etree._Element) -> ProtocolError | None:
    """Return the response's OAI-PMH error, if it has one. Some servers put it inside the verb's element."""
    errors = root.findall("{*}error") or root.findall("*/{*}error")
    if not errors:
        return None
    # Any other error tells more than noRecordsMatch.
    error = min(errors, key=lambda error: error.get("code") == "noRecordsMatch")
    return protocol_error(error.get("code", "").strip(), " ".join(_text(error).split())[:300])


def read_header(header: etree._Element) -> Item:
    item = Item(None, deleted=header.get("status", "").strip().lower() == "deleted")
    for child in header[:]:
        name = _local_name(child.tag)
        if name == "identifier":
            item.identifier = _text(child) or None
        elif name == "datestamp":
            item.datestamp = _text(child)
        elif name == "setSpec":
            item.sets += (_text(child),)
    return item


def read_record(record: etree._Element, original: bytes | None = None) -> Item:
    """Read a record. If its `original` is given, the record is not printed again, and the item has no digest."""
    header, metadata, about = None, None, []
    # lxml makes a list of children faster than an iterator.
    for child in record[:]:
        name = _local_name(child.tag)
        if name == "header" and header is None:
            header = child
        elif name == "metadata":
            roots = [root for root in child[:] if isinstance(root.tag, str)]
            # Some servers leave out the format's root, and put its fields straight into the container.
            metadata = child if len(roots) > 1 else roots[0] if roots else None
        elif name == "about":
            about.append(child)
    item = Item(None) if header is None else read_header(header)
    item.metadata, item.about = metadata, tuple(about)
    item.original = original or etree.tostring(record, encoding="utf-8", with_tail=False)
    if not original:
        item.digest = digest_of(item.original.replace(f"datestamp>{item.datestamp}<".encode(), b"", 1))
    if item.identifier is None:
        item.fault = Message("record.no_identifier", "the record has no identifier")
    elif item.metadata is None and not item.deleted:
        item.fault = Message("record.no_metadata", "the record has no metadata")
    return item


@cache
def _deeper_than(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/'.join('*' * depth)})")


def apply_size_limits(item: Item, element: etree._Element, options: Options) -> Item:
    """Set the item's fault if it is too large or too deeply nested, and return the item."""
    if len(item.original) > options.max_record_mb * MB:
        item.fault = Message(
            "record.too_large", "the record is larger than {limit:g} MB (max_record_mb)", limit=options.max_record_mb
        )
    # Counting tags is quicker than walking the tree, and each level takes two.
    elif item.original.count(b"<") >= 2 * options.max_depth and _deeper_than(options.max_depth)(element):
        item.fault = Message(
            "record.too_deep",
            "the record is nested more than {limit} elements deep (max_depth)",
            limit=options.max_depth,
        )
    if item.fault:
        item.metadata = None
    return item


def _read_items(container: etree._Element, document: Document, options: Options) -> list[Item]:
    """Return the records or headers among the children of `container`."""
    items = []
    for child in container.iterchildren("*"):
        name = _local_name(child.tag)
        if name == "header" and _local_name(container.tag) == "ListIdentifiers":
            item = read_header(child)
            if item.identifier is None:
                item.original = etree.tostring(child, encoding="utf-8")
                item.fault = Message("record.header_without_identifier", "the header has no identifier")
                item.digest = digest_of(item.original)
        elif name in ("record", "header") or child.find(".//{*}identifier") is not None:
            item = apply_size_limits(read_record(child), child, options)
        else:
            continue
        if item.identifier:
            item.repairs = tuple(document.repairs.get(item.identifier, ()))
        items.append(item)
    return items


def broken_items(document: Document) -> list[Item]:
    return [
        Item(broken.identifier, original=broken.data, digest=digest_of(broken.data), fault=broken.cause)
        for broken in document.broken
    ]


def read_page(document: Document, verb: str, options: Options) -> Page:
    root = document.root
    page = Page(
        response_date=parse_datestamp(root.findtext("{*}responseDate")),
        repairs=tuple(document.repairs.get(None, ())),
    )
    for container in root.iterchildren("{*}" + verb):
        page.items += _read_items(container, document, options)
    page.items += broken_items(document)
    for token in [*root.iterfind("*/{*}resumptionToken"), *root.iterfind("{*}resumptionToken")]:
        page.token = _text(token) or page.token
        size = token.get("completeListSize", "").strip()
        page.size = int(size) if re.fullmatch("[0-9]{1,15}", size) else page.size
    return page
