"""The formats for every record: oai_dc, basic and qdc."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from metadata_formats import namespaces, stored
from metadata_formats.materials.crosswalk import DCMI_ONLY, dcmi_only
from metadata_formats.record import Record, Statement
from metadata_formats.terms import DC_ELEMENTS, TERMS, family, scheme_names
from metadata_formats.writers.format import LABELS, TermFormat, tag_pair
from metadata_formats.xml_text import escape_content

_DATES = family("date")
#: The basis of a statement whose term is DCMI's own, and not one of ours.
_DCMI = "dcterms"
_Element = tuple[str, Mapping[str, str | None]]


class _DublinCore(TermFormat):
    only_as_main_date: ClassVar[frozenset[str]] = frozenset()

    def make_tags(self, kind: stored.Kind) -> tuple[str, str] | None:
        if (kind.term in self.only_as_main_date and not kind.code) or (kind.is_wording and kind.term != "discipline"):
            return None
        lead = escape_content(kind.extension.lead) if kind.extension and not kind.is_wording else ""
        return tag_pair(*self.element(kind.term, kind.lang, kind.scheme), LABELS.get(kind.term, "") + lead)

    @abstractmethod
    def element(self, term: str, lang: str | None, scheme: str | None) -> _Element:
        """Its name and attributes."""


class OaiDc(_DublinCore):
    prefix = "oai_dc"
    namespace = namespaces.OAI_DC
    root = "oai_dc:dc"
    declarations: ClassVar = {"xmlns:oai_dc": namespaces.OAI_DC, "xmlns:dc": namespaces.DC}
    official_schema = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
    only_as_main_date = frozenset(_DATES)

    def element(self, term: str, lang: str | None, scheme: str | None) -> _Element:
        return f"dc:{TERMS[term].simple_dc}", {"xml:lang": lang}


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

    def element(self, term: str, lang: str | None, scheme: str | None) -> _Element:
        return _qualified_name(term, "basic"), {"xml:lang": lang, "xsi:type": self.schemes.get(scheme or "")}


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

    def element(self, term: str, lang: str | None, scheme: str | None) -> _Element:
        # The scheme types of dcterms.xsd forbid xml:lang.
        attributes = {"xsi:type": self.schemes[scheme]} if scheme in self.schemes else {"xml:lang": lang}
        return _qualified_name(term, "dcterms"), attributes

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        if tree := stored.parts_of(content).tree:
            # The materials crosswalk has DCMI terms that the basic set, and so the record model, lacks.
            statements = [each for each in stored.decode(content).statements if each.basis not in DCMI_ONLY]
            statements += [Statement(each.term, each.value, each.lang, basis=_DCMI) for each in dcmi_only(tree)]
            content = stored.encode(Record(statements))
        return super().write_stored(content, schema_base)

    def make_tags(self, kind: stored.Kind) -> tuple[str, str] | None:
        if kind.basis == _DCMI:
            return tag_pair(f"dcterms:{kind.term}", {"xml:lang": kind.lang})
        return super().make_tags(kind)
