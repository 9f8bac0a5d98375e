"""Writes oai_dc, basic and qdc, the formats that accept every record."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from metadata_formats import stored, xml_text
from metadata_formats.access import EMBARGO_END_PREFIX
from metadata_formats.added_words import english_word, inferred_mark, label_of
from metadata_formats.disciplines import INFERRED
from metadata_formats.openaire import EU_REPO
from metadata_formats.readers.materials import DCMI_ONLY, dcmi_only
from metadata_formats.record import Record, Statement
from metadata_formats.terms import DC_ELEMENTS, TERMS, family, scheme_names
from metadata_formats.writers.base import Tags, TermFormat, tag_pair
from metadata_formats.xml_text import escape_content

_DATES = family("date")
#: The basis that marks a DCMI term which the record model lacks.
_DCMI = "dcterms"
_NameAndAttributes = tuple[str, Mapping[str, str | None]]


class _DublinCore(TermFormat):
    only_as_main_date: ClassVar[frozenset[str]] = frozenset()
    is_always_chinese: ClassVar = False

    def make_tags(self, kind: stored.Kind) -> Tags:
        if (kind.term in self.only_as_main_date and not kind.code) or (kind.is_wording and kind.term != "discipline"):
            return None
        serving = stored.AS_STORED if self.is_always_chinese else kind.serving
        if serving == stored.SAID_IN_ENGLISH:
            return None
        chinese = serving not in (stored.IN_ENGLISH, stored.WITH_ENGLISH_LABEL)
        label = EMBARGO_END_PREFIX if kind.term == "embargoEnd" else label_of(kind.term, chinese)
        if kind.extension and not kind.is_wording:
            label += escape_content(kind.extension.lead)
        start, end = tag_pair(*self.element(kind.term, kind.lang, kind.scheme), label)
        if kind.term == "discipline" and (kind.basis or "").startswith(INFERRED):
            end = inferred_mark(chinese) + end
        if serving == stored.IN_ENGLISH and (word := english_word(kind.term, kind.code)):
            return start + escape_content(word) + end
        return start, end

    @abstractmethod
    def element(self, term: str, lang: str | None, scheme: str | None) -> _NameAndAttributes:
        """Return the name and the attributes of the element for a term."""


class OaiDc(_DublinCore):
    prefix = "oai_dc"
    namespace = xml_text.OAI_DC
    root = "oai_dc:dc"
    declarations: ClassVar = {"xmlns:oai_dc": xml_text.OAI_DC, "xmlns:dc": xml_text.DC}
    official_schema = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
    only_as_main_date = frozenset(_DATES) - {"embargoEnd"}

    def first_type(self, kind: stored.Kind) -> str:
        return f"<dc:type>{EU_REPO}{kind.code}</dc:type>"

    def make_tags(self, kind: stored.Kind) -> Tags:
        return None if kind.serving == stored.SAME_AS_FIRST_TYPE else super().make_tags(kind)

    def element(self, term: str, lang: str | None, scheme: str | None) -> _NameAndAttributes:
        return f"dc:{TERMS[term].simple_dc}", {"xml:lang": lang}


def _qualified_name(term: str, refinements: str) -> str:
    """Return a term's element name. DCMI has all 30 basic refinements; thesis terms fall back as in oai_dc."""
    if TERMS[term].basic_label and term not in DC_ELEMENTS:
        return f"{refinements}:{term}"
    return f"dc:{TERMS[term].simple_dc}"


class Basic(_DublinCore):
    prefix = "basic"
    is_always_chinese = True
    namespace = xml_text.BASIC
    root = "basic:record"
    declarations: ClassVar = {"xmlns:basic": xml_text.BASIC, "xmlns:dc": xml_text.DC}
    schemes: ClassVar = {scheme: f"basic:{name}" for scheme, name in scheme_names("basic").items()}

    def element(self, term: str, lang: str | None, scheme: str | None) -> _NameAndAttributes:
        return _qualified_name(term, "basic"), {"xml:lang": lang, "xsi:type": self.schemes.get(scheme or "")}


class Qdc(_DublinCore):
    prefix = "qdc"
    namespace = xml_text.QDC
    root = "qdc:qualifieddc"
    declarations: ClassVar = {
        "xmlns:qdc": xml_text.QDC,
        "xmlns:dc": xml_text.DC,
        "xmlns:dcterms": xml_text.DCTERMS,
    }
    schemes: ClassVar = {scheme: f"dcterms:{name}" for scheme, name in scheme_names("qdc").items()}

    def element(self, term: str, lang: str | None, scheme: str | None) -> _NameAndAttributes:
        # The scheme types of dcterms.xsd forbid xml:lang.
        attributes = {"xsi:type": self.schemes[scheme]} if scheme in self.schemes else {"xml:lang": lang}
        return _qualified_name(term, "dcterms"), attributes

    def write_stored(self, content: bytes, schema_base: str) -> bytes:
        if tree := stored.decode_parts(content).tree:
            # The materials crosswalk has DCMI terms that the basic set, and so the record model, lacks.
            statements = [
                statement for statement in stored.decode(content).statements if statement.basis not in DCMI_ONLY
            ]
            statements += [
                Statement(statement.term, statement.value, statement.lang, basis=_DCMI) for statement in dcmi_only(tree)
            ]
            content = stored.encode(Record(statements))
        return super().write_stored(content, schema_base)

    def make_tags(self, kind: stored.Kind) -> Tags:
        if kind.basis == _DCMI:
            return tag_pair(f"dcterms:{kind.term}", {"xml:lang": kind.lang})
        return super().make_tags(kind)
