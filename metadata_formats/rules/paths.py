"""Compiling a rule's XPath. Our prefixes stand for a format in every namespace in which readers take it."""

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
_LOOSE = {prefix: {*map(loosely, (*each, "", namespaces.OAI_PMH))} for prefix, each in _FORMATS.items() if each}
_NAME = r"[^\W\d][\w.-]*"
_QUOTED_OR_PREFIXED = re.compile(rf"""'[^']*'|"[^"]*"|(?P<prefix>{_NAME}):(?P<name>\*|{_NAME})""")


def _stands_for(_context: object, prefix: str, namespace: str) -> bool:
    return prefix not in _LOOSE or loosely(namespace) in _LOOSE[prefix]


def compiled(xpath: str, declared: Mapping[str, str]) -> etree.XPath:
    """`declared` are the prefixes of the file, each of which means its one namespace."""
    exact = {**_EXACT, **declared}

    def widened(found: re.Match[str]) -> str:
        prefix, name = found["prefix"], found["name"]
        if prefix is None or prefix in exact:
            return found[0]
        # libxml2 would notice an unknown prefix only at the first record that reaches it.
        if prefix not in _FORMATS:
            raise BadRules(
                "rules.undeclared_prefix",
                "xpath uses the prefix {prefix!r}. Declare it under [namespaces].",
                prefix=prefix,
            )
        named = "" if name == "*" else f"[local-name()='{name}']"
        return f"*{named}[stands-for('{prefix}', namespace-uri())]"

    expression = _QUOTED_OR_PREFIXED.sub(widened, xpath)
    try:
        path = etree.XPath(expression, namespaces=exact, extensions={(None, "stands-for"): _stands_for}, regexp=False)
        path(etree.Element("record"))
    except (etree.XPathError, ValueError, TypeError) as error:
        raise BadRules(
            "rules.bad_xpath", "xpath {xpath!r} is not XPath 1.0: {cause}. Correct it.", xpath=xpath, cause=error
        ) from None
    return path


def computes(path: etree.XPath) -> bool:
    """Whether it gives a string, a number or a truth value rather than nodes."""
    return not isinstance(path(etree.Element("record")), list)
