"""Parses a page strictly and, only if that fails or its declared encoding is wrong, piece by piece with repairs.

A damaged page is cut into its records, as bytes, so that damage to one cannot reach another. Cutting before decoding is
safe: no multi-byte encoding in use has `<`, `>` or `/` as a second byte.
"""

import gzip
import html
import io
import re
import zlib
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import pairwise
from xml.sax.saxutils import quoteattr

from lxml import etree

from harvester.errors import LimitExceeded, Unreadable
from harvester.http_session import check_size
from harvester.options import MB, Options
from harvester.repair import encodings, markup
from harvester.repair.encodings import wide_codec
from harvester.repair.markup import LITERAL
from oaihub_messages import Message

_PREFIX = rb"(?:[\w.-]+:)?"
_DECLARATION = re.compile(rb"<\?xml\s[^<>]*encoding\s*=\s*[\"']([\w.:-]+)")
_ENVELOPE = re.compile(rb"<(%sOAI-PMH)[\s>]" % _PREFIX)
_ANY_ROOT = re.compile(rb"%s|<([A-Za-z_][\w.:-]*)[\s/>]" % LITERAL.encode())
_LIST = re.compile(rb"<(%s(?:ListRecords|GetRecord|ListIdentifiers))(?:\s[^<>]*)?(?<!/)>" % _PREFIX)
_TOKEN = rb"(?P<before><%sresumptionToken[\s/>]|%%s)|(?P<after></%sresumptionToken\s*>|%%s)" % (_PREFIX, _PREFIX)
# Metadata may hold elements called `record` too; only an OAI-PMH record opens with a header.
_RECORD_START = rb"<%srecord(?:\s[^<>]*)?>\s*<%sheader[\s>]" % (_PREFIX, _PREFIX)
_ANY_END = rb"</%s(?:metadata|header|about)>\s*</%srecord\s*>" % (_PREFIX, _PREFIX)
_RECORD_END = rb"%s(?!\s*</%smetadata>)" % (_ANY_END, _PREFIX)
# An aggregator may wrap a whole OAI-PMH record as metadata. If the wrapper never closes, that is the next record.
_CONTENT = rb"(?:[^<]++|(?!%s|%s)<)*+" % (_ANY_END, _RECORD_START)
_WRAPPED = rb"<%smetadata>\s*%s%s%s(?=\s*</%smetadata>)" % (_PREFIX, _RECORD_START, _CONTENT, _ANY_END, _PREFIX)
_NOT_A_CUT = rb"%s|%s|" % (LITERAL.encode(), _WRAPPED)
_RECORD_CUTS = re.compile(_NOT_A_CUT + _TOKEN % (_RECORD_START, _RECORD_END))
_HEADER_CUTS = re.compile(_NOT_A_CUT + _TOKEN % (rb"<%sheader[\s>]" % _PREFIX, rb"</%sheader\s*>" % _PREFIX))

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

__all__ = ["BrokenRecord", "Document", "parse", "parse_strict"]


@dataclass(frozen=True)
class Pieces:
    head: bytes
    records: list[bytes]
    tail: bytes
    declared: str | None


def cut(data: bytes) -> Pieces:
    wide = wide_codec(data[:1000])
    if wide:
        data = data.decode(wide, "replace").encode()
    start, end = _root_span(data)
    prolog, root = data[:start], data[start:end]
    if b"<!ENTITY" in prolog:
        raise LimitExceeded("xml.entities", "the document's DOCTYPE declares entities, which are never expanded")
    label = _DECLARATION.search(prolog)
    declared = label[1].decode() if label and not wide else None
    head, middle, tail, cuts = _split_envelope(root)
    points = [
        match.start() if match["before"] else match.end()
        for match in cuts.finditer(middle)
        if match["before"] or match["after"]
    ]
    records = [middle[low:high] for low, high in pairwise([0, *points, len(middle)])]
    return Pieces(head, [record for record in records if record.strip()], tail, declared)


def _root_span(data: bytes) -> tuple[int, int]:
    root = _ENVELOPE.search(data) or next((match for match in _ANY_ROOT.finditer(data) if match[1]), None)
    if root is None or root[1].lower() in (b"html", b"head", b"body", b"script", b"br", b"h1", b"meta"):
        raise Unreadable(describe_content(data))
    close = data.rfind(b"</" + root[1])
    end = data.find(b">", close) + 1
    if close < root.start() or not end:
        raise Unreadable("xml.cut_off", "the document is cut off after {size:,} bytes", size=len(data))
    return root.start(), end


def _split_envelope(root: bytes) -> tuple[bytes, bytes, bytes, re.Pattern[bytes]]:
    if opening := _LIST.search(root):
        close = root.rfind(b"</" + opening[1])
        if close < opening.end():
            raise Unreadable("xml.list_cut_off", "the list is cut off before its end tag")
        cuts = _HEADER_CUTS if opening[1].endswith(b"Identifiers") else _RECORD_CUTS
        return root[: opening.end()], root[opening.end() : close], root[close:], cuts
    first = re.search(_RECORD_START, root)
    if first and first.start():
        close = root.rfind(b"</")
        return root[: first.start()], root[first.start() : close], root[close:], _RECORD_CUTS
    return root, b"", b"", _RECORD_CUTS


def identifier_in(text: str) -> str | None:
    """Return the header's identifier of a record that cannot be parsed."""
    header = re.split(r"<(?:[\w.-]+:)?metadata[\s>]", text, maxsplit=1)[0]
    match = re.search(r"<(?:[\w.-]+:)?identifier\s*>([^<]+)</", header)
    identifier = re.sub(r"[\x00-\x1f]", "", html.unescape(match[1])) if match else ""
    return identifier.strip() or None


def describe_content(data: bytes) -> Message:
    """Describe content that should have been XML, such as a login page."""
    text = data[:20_000].decode("utf-8", "replace").strip("\ufeff \t\r\n")
    if not text:
        return Message("reply.empty", "the content is empty")
    if not re.search(r"<(!doctype html|html|head|body|script|br|h1|meta)\b", text, re.IGNORECASE):
        return Message("reply.not_oai_pmh", "the content is not OAI-PMH; it begins {start!r}", start=text[:60])
    title = re.search(r"<title[^<>]*>([^<]+)", text, re.IGNORECASE)
    words = " ".join(html.unescape(title[1]).split())[:80] if title else ""
    titled = Message("reply.titled", " titled {title!r}", title=words) if title else ""
    if re.search(r"captcha|just a moment|challenge|not a (ro)?bot|人机验证|安全验证", text, re.IGNORECASE):
        return Message(
            "reply.bot_challenge",
            "the content is an HTML bot challenge{titled}, not OAI-PMH; ask the owner to allow this harvester",
            titled=titled,
        )
    if re.search(r"type=.?password|log ?in\b|sign ?in\b|登录", text, re.IGNORECASE):
        return Message(
            "reply.login_page",
            "the content is an HTML login page{titled}, not OAI-PMH; check the address, or ask for access",
            titled=titled,
        )
    return Message(
        "reply.html_page",
        "the content is an HTML page{titled}, not OAI-PMH; the base URL often ends in /oai or /oai/request",
        titled=titled,
    )


@dataclass(frozen=True)
class BrokenRecord:
    """A record that cannot be repaired, with its bytes as they were sent."""

    identifier: str | None
    cause: str
    data: bytes


@dataclass
class Document:
    root: etree._Element
    #: The names of the repairs made, by record identifier; under None, those outside any record.
    repairs: dict[str | None, list[str]] = field(default_factory=dict)
    broken: list[BrokenRecord] = field(default_factory=list)


def parse_strict(data: bytes) -> etree._Element:
    """Parse XML without entities, DTD, network or recovery. `Options` limits size and depth, not libxml2."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True, collect_ids=False)
    return etree.fromstring(data, parser)


def parse(data: bytes, options: Options, charset: str | None = None) -> Document:
    """Parse a page, repairing it if needed. The HTTP `charset` is used only if the declared encoding is wrong."""
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data, options)
    check_size(len(data), options)
    try:
        root = parse_strict(data)
    except etree.XMLSyntaxError:
        return _repair_page(data, charset)
    # Under a DOCTYPE an undefined entity is no error, and its text would be lost.
    needs_repair = root.getroottree().docinfo.doctype or is_misdeclared(data)
    return _repair_page(data, charset) if needs_repair else Document(root)


def is_misdeclared(data: bytes) -> bool:
    """True if a document, or its first part, is surely in another encoding than it declares."""
    label = _DECLARATION.search(data, 0, 200)
    return bool(label and encodings.overruling_codec(data, encodings.codec_named(label[1].decode())))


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
            return text, parse_strict(wrap(text).encode()), applied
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
    page = cut(data)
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
        document.root = parse_strict(envelope.replace(placeholder, "".join(kept), 1).encode())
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
    document.broken.append(BrokenRecord(identifier_in(text or raw.decode("utf-8", "replace")), cause, raw))
    return ""
