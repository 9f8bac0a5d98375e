"""Compiles a rule's XPath. A built-in prefix matches every namespace that the readers accept for its format."""

import re
from collections.abc import Mapping

from lxml import etree

from metadata_formats import namespaces
from metadata_formats.namespaces import loosely
from metadata_formats.readers import dspace, mods
from metadata_formats.rules.rule import BadRules

_EXACT = {"xsi": namespaces.XSI, "xml": namespaces.XML}
_FORMATS = {
    "dc": (namespaces.DC, "http://purl.org/dc/elements/1.0/"),
    "dcterms": (namespaces.DCTERMS,),
    "oai_dc": (namespaces.OAI_DC,),
    "etdms": (namespaces.ETDMS, namespaces.ETDMS_1_1),
    "dim": (dspace.DIM,),
    "xoai": (dspace.XOAI,),
    "mods": (mods.MODS,),
    "mets": (mods.METS,),
    # MARC is known by the names of its elements, in any namespace.
    "marc": (),
}
# An element that lost its prefix has no namespace, or that of the response.
_LOOSE = {prefix: {*map(loosely, (*uris, "", namespaces.OAI_PMH))} for prefix, uris in _FORMATS.items() if uris}
_NAME = r"[^\W\d][\w.-]*"
_QUOTED_OR_PREFIXED = re.compile(rf"""'[^']*'|"[^"]*"|(?P<prefix>{_NAME}):(?P<name>\*|{_NAME})""")


def _stands_for(_context: object, prefix: str, namespace: str) -> bool:
    return prefix not in _LOOSE or loosely(namespace) in _LOOSE[prefix]


def compile_xpath(xpath: str, declared: Mapping[str, str]) -> etree.XPath:
    """Compile an XPath, or raise `BadRules`. Each `declared` prefix matches only its own namespace."""
    exact = {**_EXACT, **declared}

    def widen(match: re.Match[str]) -> str:
        prefix, name = match["prefix"], match["name"]
        if prefix is None or prefix in exact:
            return match[0]
        # libxml2 would notice an unknown prefix only at the first record that reaches it.
        if prefix not in _FORMATS:
            raise BadRules(
                "rules.undeclared_prefix",
                "xpath uses the prefix {prefix!r}. Declare it under [namespaces].",
                prefix=prefix,
            )
        named = "" if name == "*" else f"[local-name()='{name}']"
        return f"*{named}[stands-for('{prefix}', namespace-uri())]"

    expression = _QUOTED_OR_PREFIXED.sub(widen, xpath)
    try:
        path = etree.XPath(expression, namespaces=exact, extensions={(None, "stands-for"): _stands_for}, regexp=False)
        path(etree.Element("record"))
    except (etree.XPathError, ValueError, TypeError) as error:
        raise BadRules(
            "rules.bad_xpath", "xpath {xpath!r} is not XPath 1.0: {cause}. Correct it.", xpath=xpath, cause=error
        ) from None
    return path


def computes_value(path: etree.XPath) -> bool:
    """True if the XPath returns a string, a number or a boolean, and not nodes."""
    return not isinstance(path(etree.Element("record")), list)
