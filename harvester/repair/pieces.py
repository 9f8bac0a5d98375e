"""Cuts a damaged page into its records, as bytes, so that damage to one cannot reach another.

Cutting before decoding is safe: no multi-byte encoding in use has `<`, `>` or `/` as a second byte.
"""

import html
import re
from dataclasses import dataclass
from itertools import pairwise

from harvester.errors import LimitExceeded, Unreadable
from harvester.repair.charset import wide_codec
from harvester.repair.markup import LITERAL
from oaihub_messages import Message

_PREFIX = rb"(?:[\w.-]+:)?"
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
    label = re.search(rb"<\?xml\s[^<>]*encoding\s*=\s*[\"']([\w.:-]+)", prolog)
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
        raise Unreadable(describe(data))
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


def describe(data: bytes) -> Message:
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
