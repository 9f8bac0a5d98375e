"""Parses a page strictly and, only if that fails, piece by piece with repairs."""

import gzip
import io
import re
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from xml.sax.saxutils import quoteattr

from lxml import etree

from harvester.adapter import check_size
from harvester.errors import Unreadable
from harvester.options import MB, Options
from harvester.repair import encodings, markup, pieces
from oaihub_messages import Message

_UNKNOWN_ENCODING = Message("xml.unknown_encoding", "the text is in no encoding that could be recognised")
#: The names of repairs, which are stored with records as plain text.
_REPAIRS = (
    Message("repair.xml_declaration", "XML declaration"),
    Message("repair.character_reference", "character reference"),
    Message("repair.control_character", "control character"),
    Message("repair.bare_bracket", "bare bracket"),
    Message("repair.tag_within_text", "tag within text"),
    Message("repair.undeclared_prefix", "undeclared prefix"),
    Message("repair.encoding", "encoding"),
    Message("repair.text_between_records", "text between records"),
    Message("repair.outside_root", "encoding, or text outside the root"),
)
_PLACEHOLDER = "oaihub-records"


@dataclass(frozen=True)
class Broken:
    """A record that cannot be repaired, with its bytes as they were sent."""

    identifier: str | None
    cause: str
    data: bytes


@dataclass
class Document:
    root: etree._Element
    #: The names of the repairs made, by record identifier; under None, those outside any record.
    repairs: dict[str | None, list[str]] = field(default_factory=dict)
    broken: list[Broken] = field(default_factory=list)


def strict(data: bytes) -> etree._Element:
    """Parse XML without entities, DTD, network or recovery. `Options` limits size and depth, not libxml2."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True, collect_ids=False)
    return etree.fromstring(data, parser)


def parse(data: bytes, options: Options, charset: str | None = None) -> Document:
    """Parse a page, repairing it if needed. The HTTP `charset` is used only if the declared encoding is wrong."""
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, options)
    check_size(len(data), options)
    try:
        root = strict(data)
    except etree.XMLSyntaxError:
        return _repair_page(data, charset)
    # Under a DOCTYPE an undefined entity is no error, and its text would be lost.
    return _repair_page(data, charset) if root.getroottree().docinfo.doctype else Document(root)


def repair_message(name: str) -> str:
    """Return the name of a repair as a message that can be translated."""
    return next((message for message in _REPAIRS if message == name), name)


def _gunzip(data: bytes, options: Options) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(int(options.max_response_mb * MB) + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise Unreadable("xml.bad_gzip", "the gzip data is damaged or cut off ({cause})", cause=error) from None


def _apply_repairs(
    text: str, wrap: Callable[[str], str], in_scope: Collection[str | None]
) -> tuple[str, etree._Element, list[str]]:
    """Repair the text until it parses, or raise the syntax error. Return the text, its tree and the steps used."""
    steps = iter([*markup.STEPS, ("undeclared prefix", lambda text: markup.declare_prefixes(text, in_scope))])
    applied: list[str] = []
    while True:
        try:
            return text, strict(wrap(text).encode()), applied
        except etree.XMLSyntaxError:
            for name, step in steps:
                if (repaired := step(text)) != text:
                    text = repaired
                    applied.append(name)
                    break
            else:
                raise


def _syntax_message(error: etree.XMLSyntaxError) -> Message:
    detail = re.sub(r",? line \d+(, column \d+)?", "", error.msg or "")
    return Message("xml.beyond_repair", "the XML is beyond repair: {detail}", detail=detail)


def _repair_page(data: bytes, charset: str | None) -> Document:
    page = pieces.cut(data)
    placeholder = f"<{_PLACEHOLDER}/>" if page.tail else ""
    (envelope, _), *texts = encodings.decode(
        [page.head + placeholder.encode() + page.tail, *page.records],
        encodings.codec_named(page.declared),
        encodings.codec_named(charset),
    )
    if envelope is None:
        raise Unreadable(_UNKNOWN_ENCODING)
    try:
        envelope, root, applied = _apply_repairs(envelope, str, ())
    except etree.XMLSyntaxError as error:
        raise Unreadable(_syntax_message(error)) from None
    document = Document(root)
    if placeholder:
        container = next(root.iter("{*}" + _PLACEHOLDER), root)
        kept = [
            _repair_record(document, raw, text, recoded, container)
            for raw, (text, recoded) in zip(page.records, texts, strict=True)
        ]
        document.root = strict(envelope.replace(placeholder, "".join(kept), 1).encode())
    if applied or not (document.repairs or document.broken):
        document.repairs.setdefault(None, []).extend(applied or ["encoding, or text outside the root"])
    return document


def _repair_record(document: Document, raw: bytes, text: str | None, recoded: bool, container: etree._Element) -> str:
    """Return the repaired text of a piece, or "" if it is dropped. Record the outcome in `document`."""
    if not re.search(rb"record|header|identifier|datestamp|metadata|resumptionToken", raw):
        document.repairs.setdefault(None, []).append("text between records")
        return ""
    namespaces = container.nsmap
    declarations = "".join(
        f" xmlns{':' + prefix if prefix else ''}={quoteattr(uri)}" for prefix, uri in namespaces.items()
    )
    cause = _UNKNOWN_ENCODING
    if text is not None:
        try:
            text, piece, applied = _apply_repairs(text, lambda text: f"<list{declarations}>{text}</list>", namespaces)
        except etree.XMLSyntaxError as error:
            cause = _syntax_message(error)
        else:
            if len(piece):
                if applied or recoded:
                    identifier = (piece.findtext(".//{*}header/{*}identifier") or "").strip()
                    names = ["encoding", *applied] if recoded else applied
                    document.repairs.setdefault(identifier or None, []).extend(names)
                if b"resumptionToken" not in raw[:40] or piece.find("{*}resumptionToken") is not None:
                    return text
            cause = Message("xml.damaged_tags", "the XML is beyond repair: its tags are damaged")
    if b"resumptionToken" in raw:
        # Without its token the page would look like the last one.
        raise Unreadable("xml.token_unreadable", "the resumption token cannot be read; {cause}", cause=cause)
    document.broken.append(Broken(pieces.identifier_in(text or raw.decode("utf-8", "replace")), cause, raw))
    return ""
