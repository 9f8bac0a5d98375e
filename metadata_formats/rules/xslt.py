"""Runs a source's stylesheet, which converts its records to a format that we read. It can read no file or URL."""

from lxml import etree

from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.rules.rule import BadRules

_XSL = "{http://www.w3.org/1999/XSL/Transform}"


def _parse(data: bytes, encoding: str | None = None) -> etree._Element:
    parser = etree.XMLParser(encoding=encoding, resolve_entities="internal", no_network=True)
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise BadRules(
            "rules.xslt_not_xml",
            "not well-formed XML: {cause}. Give an XSLT 1.0 stylesheet in one file.",
            cause=error.msg,
        ) from None


def stylesheet_text(data: bytes) -> str:
    """Return a stylesheet's file as text, whatever encoding it declares."""
    return etree.tostring(_parse(data), encoding="unicode")


class Stylesheet:
    def __init__(self, text: str) -> None:
        root = _parse(text.encode(), "utf-8")
        # libxslt follows these two while compiling, when access control does not apply.
        for reference in root.iter(f"{_XSL}include", f"{_XSL}import"):
            raise BadRules(
                "rules.xslt_includes",
                "line {line} brings in {target}, but a stylesheet may read no file and no address. Paste those "
                "templates in.",
                line=reference.sourceline,
                target=reference.get("href"),
            )
        try:
            self._xslt = etree.XSLT(root, access_control=etree.XSLTAccessControl.DENY_ALL)
        except etree.XSLTError as error:
            raise BadRules(
                "rules.not_xslt", "not an XSLT 1.0 stylesheet: {cause}. Correct it; XSLT 2.0 is not run.", cause=error
            ) from None

    def __call__(self, element: etree._Element) -> etree._Element:
        try:
            root: etree._Element | None = self._xslt(element).getroot()
        except etree.XSLTError as error:
            raise UnreadableMetadata("record.xslt_failed", "the source's XSLT failed: {error}", error=error) from None
        if root is None:
            raise UnreadableMetadata(
                "record.xslt_gave_nothing", "the source's XSLT made no element of {tag}", tag=element.tag
            )
        return root
