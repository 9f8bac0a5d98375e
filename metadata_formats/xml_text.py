"""Text as XML 1.0 allows it."""

import re

FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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
