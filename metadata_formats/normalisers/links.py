"""Turns identifiers into web addresses, and tells a work's own page from its files and from other pages."""

import re
from enum import IntEnum
from typing import NamedTuple
from urllib.parse import quote

from metadata_formats.normalisers.encoding_schemes import fits_scheme

#: The media types of documents, by the ending of a file's name.
DOCUMENT_TYPES = {
    "pdf": "application/pdf",
    "doc": "application/msword",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "odt": "application/vnd.oasis.opendocument.text",
    "rtf": "application/rtf",
    "ps": "application/postscript",
    "epub": "application/epub+zip",
    "djvu": "image/vnd.djvu",
    "caj": None,
}
_OTHER_ENDINGS = {
    *("jpg", "jpeg", "png", "gif", "tif", "tiff", "jp2", "svg", "bmp", "mp3", "mp4", "wav", "mov", "avi"),
    *("txt", "xml", "rdf", "csv", "xls", "xlsx", "ppt", "pptx", "zip", "gz", "tgz", "tar", "rar", "7z"),
}
_LONGEST_ADDRESS = 2000
_WEB = re.compile(r"(https?://[^/?#\s]+)([^?#]*)(.*)", re.IGNORECASE)
_STRAY_PERCENT = re.compile("%(?![0-9A-Fa-f]{2})")
_RESOLVERS = (
    (re.compile(r"(?:hdl[:：] ?|info:hdl/|hdl\.handle\.net/)(\d[\d.]*/\S+)", re.IGNORECASE), "https://hdl.handle.net/"),
    (
        re.compile(r"(?:doi[:：] ?|info:doi/|(?:dx\.)?doi\.org/)?(10\.\d{4,9}[.\d]*/\S+)", re.IGNORECASE),
        "https://doi.org/",
    ),
    (re.compile(r"(urn:nbn:fi\S+)", re.IGNORECASE), "https://urn.fi/"),
    (re.compile(r"(urn:nbn:se:\S+)", re.IGNORECASE), "https://urn.kb.se/resolve?urn="),
    (re.compile(r"(urn:nbn:no\b\S+)", re.IGNORECASE), "https://urn.nb.no/"),
    (re.compile(r"(urn:nbn:nl:\S+)", re.IGNORECASE), "https://persistent-identifier.nl/"),
    (re.compile(r"(urn:nbn:at:\S+)", re.IGNORECASE), "https://resolver.obvsg.at/"),
    (re.compile(r"(urn:nbn:(?:de|ch)\b\S+)", re.IGNORECASE), "https://nbn-resolving.org/"),
    (re.compile(r"(ark:/?\d{5}/\S+)"), "https://n2t.net/"),
)
# A DSpace that was never set up has the host localhost, or the handle prefix 123456789, which no resolver knows.
_LEADS_NOWHERE = re.compile(r"https?://(?:(?:localhost|127\.0\.0\.1|0\.0\.0\.0)\b(?![.-])|hdl\.handle\.net/123456789/)")
_RESOLVER_HOST = re.compile(r"https?://(?:hdl\.handle\.net|(?:dx\.)?doi\.org|nbn-resolving\.\w+|urn\.fi)/")
_NO_WORK = re.compile(r"https?://(?:www\.)?(?:orcid|creativecommons|rightsstatements|ror)\.org/")
_HOME_PATH = re.compile(r"/*(?:(?:jspui|xmlui|dspace)/?|(?:index|default|home)\.\w+)?")
_DOWNLOAD = re.compile(
    r"/viewcontent\b|/bitstreams?/|/download(?:/|\?|$)|/downloads/\w+(?:\?|$)|/files/[^/]+/content$"
    r"|/datastream/(?:obj|pdf)|/publication/\d+/file/"
    r"|/smash/get/|arxiv\.org/pdf/|[?&](?:type|format)=pdf\b|(?:hal\.science|archives-ouvertes\.fr)/[\w-]+/document$"
)
_BY_PRODUCT = re.compile(
    r"/licen[cs]e(?:[_.](?:txt|rdf|pdf))?$|[/._]thumbnails?\b|\.has\w*thumbnail|\.pdf\.(?:txt|jpg)$"
    r"|(?:deposit|permission|approval|consent)(?:%20|[_-])?(?:agreement|form)\.\w+$"
)
# A label or brackets that a cataloguer has put around an address.
_AROUND_ADDRESS = re.compile(
    r"(?:(?:url|uri|link|available at|链接|网址)[:：] ?)?<?(?P<address>http.*?)>?", re.IGNORECASE
)
_ELSEWHERE = re.compile(r"doi\.org/|/10\.\d{4,9}/|webofknowledge\.com|worldcat\.org|scopus\.com|proquest\.com")


class Role(IntEnum):
    """What an address leads to. Of the pages, the lowest makes the best landing page."""

    PAGE = 0
    PAGE_ELSEWHERE = 1  # At a publisher or in an index.
    RESOLVED = 2  # Made from a handle, a DOI or a URN.
    DOCUMENT = 3
    OTHER_FILE = 4
    NOTHING = 5  # A home page, a thumbnail or the text of a licence.


class Link(NamedTuple):
    role: Role
    url: str
    media_type: str | None = None


def web_address(text: str) -> str | None:
    """Return an http or https address as a valid URI, or None if the text is no such address."""
    text = text.removeprefix("http:") if text.startswith("http:http") else text
    if len(text) > _LONGEST_ADDRESS or not (parts := _WEB.fullmatch(text)):
        return None
    if fits_scheme(text, "URI"):
        return text if text.startswith("http") else parts[1].lower() + parts[2] + parts[3]
    # The name of a file may have spaces. After any other address, a space begins a remark.
    if " " in text and parts[2].rpartition(".")[2].lower() not in DOCUMENT_TYPES and "/bitstream" not in text:
        return web_address(text.partition(" ")[0])
    url = parts[1].lower() + quote(_STRAY_PERCENT.sub("%25", parts[2] + parts[3]), safe="%/?#~!$&'()*+,;=:@")
    return url if fits_scheme(url, "URI") else None


def is_persistent(url: str) -> bool:
    """True if the address is at a resolver of handles, DOIs or URNs. Those name a work, and not one of its files."""
    return _RESOLVER_HOST.match(url) is not None


def _resolved(identifier: str) -> Link | None:
    for pattern, resolver in _RESOLVERS:
        if found := pattern.fullmatch(identifier):
            url = resolver + quote(found[1], safe="/:;()")
            return None if _LEADS_NOWHERE.match(url) else Link(Role.RESOLVED, url)
    return None


def link_of(identifier: str) -> Link | None:
    """Return the link that an identifier gives, or None if it gives none."""
    if not identifier.startswith("http") and (labelled := _AROUND_ADDRESS.fullmatch(identifier)):
        identifier = labelled["address"]
    if not (url := web_address(identifier)):
        return _resolved(identifier) if len(identifier) < _LONGEST_ADDRESS else None
    lower = url.lower()
    address, _, query = lower.partition("?")
    path = address[address.index("//") + 2 :].partition("/")[2]
    if (not query and _HOME_PATH.fullmatch(path)) or _LEADS_NOWHERE.match(lower) or _NO_WORK.match(lower):
        return Link(Role.NOTHING, url)
    if "doi.org/" in address:
        return Link(Role.PAGE_ELSEWHERE, url)
    if _BY_PRODUCT.search(address) or "file=thumbnail" in query:
        return Link(Role.NOTHING, url)
    # InvenioRDM puts /content after the name of a file, and a script may have the name in its query.
    name = path.partition("#")[0].partition(";jsessionid")[0].removesuffix("/content")
    for ending in (name.rpartition(".")[2], query.rpartition(".")[2] if "." in query else ""):
        if ending in DOCUMENT_TYPES:
            return Link(Role.DOCUMENT, url, DOCUMENT_TYPES[ending])
        if ending in _OTHER_ENDINGS:
            return Link(Role.OTHER_FILE, url)
    if _DOWNLOAD.search(lower):
        return Link(Role.DOCUMENT, url)
    return Link(Role.PAGE_ELSEWHERE if _ELSEWHERE.search(lower) else Role.PAGE, url)
