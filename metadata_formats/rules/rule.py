"""The `Rule` type, and how one rule turns a value into statements.

In a rule's XPath, a built-in prefix matches every namespace that the readers accept for its format.
"""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import msgspec
from lxml import etree

from metadata_formats import xml_text
from metadata_formats.degrees import degree_term
from metadata_formats.readers import dspace, mods
from metadata_formats.record import Statement
from metadata_formats.tabular.cells import split_cell
from metadata_formats.tabular.row_xml import THESIS_TERMS
from metadata_formats.xml_text import normalise_namespace
from oaihub_messages import CodedError

# Text pasted from a web page has no-break spaces, which look like ordinary ones.
_NO_BREAK = "\xa0"

_EXACT = {"xsi": xml_text.XSI, "xml": xml_text.XML}
_FORMATS = {
    "dc": (xml_text.DC, "http://purl.org/dc/elements/1.0/"),
    "dcterms": (xml_text.DCTERMS,),
    "oai_dc": (xml_text.OAI_DC,),
    "etdms": (xml_text.ETDMS, xml_text.ETDMS_1_1),
    "dim": (dspace.DIM,),
    "xoai": (dspace.XOAI,),
    "mods": (mods.MODS,),
    "mets": (mods.METS,),
    # MARC is known by the names of its elements, in any namespace.
    "marc": (),
}
# An element that lost its prefix has no namespace, or that of the response.
_LOOSE = {
    prefix: {*map(normalise_namespace, (*uris, "", xml_text.OAI_PMH))} for prefix, uris in _FORMATS.items() if uris
}
_NAME = r"[^\W\d][\w.-]*"
_QUOTED_OR_PREFIXED = re.compile(rf"""'[^']*'|"[^"]*"|(?P<prefix>{_NAME}):(?P<name>\*|{_NAME})""")


class BadRules(CodedError, ValueError):
    """Rules or a stylesheet cannot be used. The message says where, and what to write instead."""


class Rule(msgspec.Struct, frozen=True, dict=True):
    """A `[[rule]]` table."""

    term: str | None = msgspec.field(name="from", default=None)
    xpath: str | None = None
    column: str | None = None
    unknown: str | None = None
    set: str | None = None
    match: str | None = None
    to: str | None = None
    value: str | None = None
    default: str | None = None
    split: str | None = None
    lang: str | None = None
    scheme: str | None = None
    keep: bool = False
    drop: bool = False
    #: It was written by mapping a column, which may change it again.
    mapped: bool = False

    @cached_property
    def pattern(self) -> re.Pattern[str] | None:
        return None if self.match is None else re.compile(self.match.replace(_NO_BREAK, " "))

    @property
    def target(self) -> str:
        return self.to or self.term or ""

    @property
    def reads_xml(self) -> bool:
        return bool(self.xpath or self.column)

    def covers(self, sets: Sequence[str]) -> bool:
        """True if the rule applies to a record in these sets. A record in a set is also in the sets above it."""
        return self.set is None or any(f"{spec}:".startswith(f"{self.set}:") for spec in sets)

    def state(self, value: str, lang: str | None = None) -> list[Statement]:
        if self.split:
            parts = [part.strip() for part in value.split(self.split)]
        else:
            # A mapped column is split in the same way as a column with a known heading.
            parts = list(split_cell(self.target, value.strip())) if self.column else [value.strip()]
        statements = [Statement(self.target, part, self.lang or lang, self.scheme) for part in parts if part]
        return _as_under_heading(statements) if self.mapped else statements

    def take(self, text: str, lang: str | None = None) -> tuple[list[Statement], bool]:
        """Return the statements that the rule makes from a value, and whether it consumes the value."""
        match = self.pattern.search(text.replace(_NO_BREAK, " ")) if self.pattern else None
        if self.pattern and not match:
            # A mapping reads its whole column. An answer that does not withhold is then no unknown field.
            return [], self.mapped
        if self.drop:
            return [], True
        value = self.value or text
        if match and self.value:
            value = match.expand(self.value)
        elif match and match.re.groups:
            value = next(filter(None, match.groups()), "")
        statements = self.state(value, lang)
        # A rule that picks a phrase out of an abstract must not consume the abstract.
        has_more = match and value != text and re.search(r"\w", text[: match.start()] + text[match.end() :])
        return statements, bool(statements) and not self.keep and (self.target == self.term or not has_more)


def _as_under_heading(statements: list[Statement]) -> list[Statement]:
    """Complete a mapped column's statements, as the reader of tables does those of a known heading."""
    if any(statement.term in THESIS_TERMS for statement in statements):
        # The row is a thesis, unless it names another type.
        return [*statements, Statement("type", "学位论文", basis="format")]
    return [
        msgspec.structs.replace(statement, term=degree_term(statement.value) or "degree")
        if statement.term == "degree"
        else statement
        for statement in statements
    ]


def _stands_for(_context: object, prefix: str, namespace: str) -> bool:
    return prefix not in _LOOSE or normalise_namespace(namespace) in _LOOSE[prefix]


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
