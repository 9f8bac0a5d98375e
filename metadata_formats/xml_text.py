"""XML helpers: the namespaces of the formats, escaping for XML 1.0, and the text of an element."""

import re
from functools import lru_cache

from lxml.etree import _Element

OAI_PMH = "http://www.openarchives.org/OAI/2.0/"
OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
DC = "http://purl.org/dc/elements/1.1/"
DCTERMS = "http://purl.org/dc/terms/"
ETDMS = "http://www.ndltd.org/standards/metadata/etdms/1.0/"
ETDMS_1_1 = "http://www.ndltd.org/standards/metadata/etdms/1.1/"
BASIC = "http://cdls.nstl.gov.cn/basic/terms/"
THESIS = "urn:oaihub:thesis:1.0"
QDC = "urn:oaihub:qdc:1.0"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
XML = "http://www.w3.org/XML/1998/namespace"

LANG = f"{{{XML}}}lang"
FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INLINE = {"a", "b", "i", "u", "em", "strong", "span", "font", "italic", "bold", "sc", "small"}


def normalise_namespace(namespace: str) -> str:
    """Normalise what repositories get wrong in a namespace: case, https, www, the last slash, 1-0 for 1.0."""
    return re.sub(r"^https?://(www\.)?", "", namespace.strip().lower()).rstrip("/#").replace("-", ".")


@lru_cache(maxsize=4096)
def split_tag(tag: str) -> tuple[str, str]:
    """Return the normalised namespace and the local name of an lxml tag."""
    namespace, _, name = tag.rpartition("}")
    return normalise_namespace(namespace[1:]), name


def local_name(element: _Element) -> str:
    return str(element.tag).rpartition("}")[2]


@lru_cache(maxsize=4096)
def lower_local_name(tag: str) -> str:
    return tag.rpartition("}")[2].lower()


def text_of(element: _Element) -> str:
    """Return all the text inside an element, without comments, and with line breaks around nested blocks."""
    parts = [element.text or ""]
    for child in element:
        if isinstance(child.tag, str):
            name, text = lower_local_name(child.tag), text_of(child)
            if name in ("sub", "sup"):
                # Left for the text normaliser, since x<sup>2</sup> is not x2.
                text = f"<{name}>{text}</{name}>"
            elif name not in _INLINE:
                text = f"\n{text}\n"
            parts.append(text)
        parts.append(child.tail or "")
    return "".join(parts)


def escape_content(text: str) -> str:
    """Escape an element's content that is known to be clean, as a normalised value is."""
    if "&" in text or "<" in text or ">" in text:
        return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text


def unescape_content(text: str) -> str:
    """Undo `escape_content`."""
    return text.replace("&gt;", ">").replace("&lt;", "<").replace("&amp;", "&") if "&" in text else text


def escape(text: str) -> str:
    """Escape any text for content or for a double-quoted attribute, dropping what XML forbids."""
    text = escape_content(text).replace('"', "&quot;")
    if text.isprintable():
        return text
    # A parser would turn these three into spaces in an attribute.
    return FORBIDDEN.sub("", text).replace("\t", "&#9;").replace("\n", "&#10;").replace("\r", "&#13;")
