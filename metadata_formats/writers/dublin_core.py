"""The formats for every record: oai_dc, basic and qdc."""

from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.materials.crosswalk import DCMI_ONLY, dcmi_only
from metadata_formats.record import Record
from metadata_formats.terms import DC_ELEMENTS, TERMS, family, scheme_names
from metadata_formats.writers.format import LABELS, TermFormat, tag_pair
from metadata_formats.xml_text import escape_content

_DATES = family("date")


class _DublinCore(TermFormat):
    only_as_main_date: ClassVar[frozenset[str]] = frozenset()

    def children(self, record: Record) -> list[str]:
        tags, bare_tags, only_as_main_date = self.tags, self.bare_tags, self.only_as_main_date
        children = []
        for statement in record.statements:
            term, lang, scheme = statement.term, statement.lang, statement.scheme
            if term in only_as_main_date and not statement.code:
                continue
            start, end = tags(term, lang, scheme) if lang or scheme else bare_tags[term]
            value = statement.fallback if statement.extension else statement.value
            children.append(f"{start}{escape_content(value)}{end}")
            if term == "discipline" and statement.wording:
                children.append(f"{start}{escape_content(statement.wording)}{end}")
        return children


class OaiDc(_DublinCore):
    prefix = "oai_dc"
    namespace = namespaces.OAI_DC
    root = "oai_dc:dc"
    declarations: ClassVar = {"xmlns:oai_dc": namespaces.OAI_DC, "xmlns:dc": namespaces.DC}
    official_schema = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
    only_as_main_date = frozenset(_DATES)

    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        return tag_pair(f"dc:{TERMS[term].simple_dc}", {"xml:lang": lang}, LABELS.get(term, ""))


def _qualified_name(term: str, refinements: str) -> str:
    """The 30 refinements of the basic set are DCMI's too; thesis terms fall back as in oai_dc."""
    if TERMS[term].basic_label and term not in DC_ELEMENTS:
        return f"{refinements}:{term}"
    return f"dc:{TERMS[term].simple_dc}"


class Basic(_DublinCore):
    prefix = "basic"
    namespace = namespaces.BASIC
    root = "basic:record"
    declarations: ClassVar = {"xmlns:basic": namespaces.BASIC, "xmlns:dc": namespaces.DC}
    schemes: ClassVar = {scheme: f"basic:{name}" for scheme, name in scheme_names("basic").items()}

    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        attributes = {"xml:lang": lang, "xsi:type": self.schemes.get(scheme or "")}
        return tag_pair(_qualified_name(term, "basic"), attributes, LABELS.get(term, ""))


class Qdc(_DublinCore):
    prefix = "qdc"
    namespace = namespaces.QDC
    root = "qdc:qualifieddc"
    declarations: ClassVar = {
        "xmlns:qdc": namespaces.QDC,
        "xmlns:dc": namespaces.DC,
        "xmlns:dcterms": namespaces.DCTERMS,
    }
    schemes: ClassVar = {scheme: f"dcterms:{name}" for scheme, name in scheme_names("qdc").items()}

    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        # The scheme types of dcterms.xsd forbid xml:lang.
        attributes = {"xsi:type": self.schemes[scheme]} if scheme in self.schemes else {"xml:lang": lang}
        return tag_pair(_qualified_name(term, "dcterms"), attributes, LABELS.get(term, ""))

    def children(self, record: Record) -> list[str]:
        if not record.tree:
            return super().children(record)
        # The materials crosswalk has DCMI terms that the basic set, and so the record model, lacks.
        children = super().children(Record([s for s in record.statements if s.basis not in DCMI_ONLY]))
        for statement in dcmi_only(record.tree):
            start, end = tag_pair(f"dcterms:{statement.term}", {"xml:lang": statement.lang})
            children.append(f"{start}{escape_content(statement.value)}{end}")
        return children
