"""Writes oai_etdms11, NDLTD's ETD-MS 1.1. Unlike 1.0 it uses Dublin Core's namespace, and numbers levels and rights."""

import re
from datetime import date
from typing import ClassVar

from metadata_formats import xml_text
from metadata_formats.access import EMBARGOED, STATUSES, access_of, status_label
from metadata_formats.added_words import in_own_language, inferred_mark, is_chinese, label_of
from metadata_formats.disciplines import is_inferred
from metadata_formats.record import CHOSEN_DATE, Record, Statement, is_thesis
from metadata_formats.terms import TERMS
from metadata_formats.writers.base import Format, element
from metadata_formats.writers.thesis import orcid_address

_TYPE = "<dc:type>Electronic Thesis or Dissertation</dc:type>"
_LEVELS = {"bachelor": "0", "master": "1", "doctoral": "2"}
#: The parts of `degree` by their terms, in the order that the schema fixes.
_DEGREE_PARTS = {
    "degree": "name",
    "degreeTitle": "name",
    "degreeLevel": "level",
    "discipline": "discipline",
    "grantor": "grantor",
}
_DAY = re.compile(r"[0-9]{4}(?:-[0-9]{2}){0,2}")


def _is_degree_part(statement: Statement) -> bool:
    return statement.term in _DEGREE_PARTS and not statement.extension and not is_inferred(statement)


def _degree_part(statement: Statement) -> str:
    name = _DEGREE_PARTS[statement.term]
    if name == "level":
        return element(name, _LEVELS[statement.code], {}) if statement.code in _LEVELS else ""
    lang = None if name == "grantor" else statement.lang
    return element(name, statement.wording or statement.value, {"xml:lang": lang})


def _element(statement: Statement, chinese: bool) -> str:
    """Return the element for a statement, or "" if the format has no place for it."""
    term, name = statement.term, TERMS[statement.term].simple_dc
    value, attributes = label_of(term, chinese) + statement.fallback, {"xml:lang": statement.lang}
    match name:
        case "title" if term == "alternative":
            return element("dcterms:alternative", value, attributes)
        case "creator" | "publisher" | "identifier" | "language":
            attributes = {"resource": orcid_address(statement.orcid)}
        case "contributor":
            attributes |= {"role": term if term != name else None, "resource": orcid_address(statement.orcid)}
        case "subject" if is_inferred(statement):
            value += inferred_mark(chinese)
        case "subject" | "coverage":
            attributes["scheme"] = statement.scheme
        case "description":
            attributes["role"] = "abstract" if term == "abstract" else "note"
        case "date":
            # A main date that is a period gives its first date.
            day = _DAY.search(value) if statement.code in CHOSEN_DATE else None
            return element("dc:date", day[0], {}) if day else ""
        case "rights":
            status = STATUSES.get(statement.code or "")
            return element("dc:rights", status.etdms, {}) if status else ""
        case "type" if statement.basis == "level":
            return ""
    return element(f"dc:{name}", value, attributes)


def _embargo_note(record: Record, chinese: bool) -> str:
    """Return a note on the embargo, if there is one. The number in dc:rights says only that the work is not public."""
    access = access_of(record)
    if access.status != EMBARGOED:
        return ""
    label = status_label(access, date.min)  # The served record must not change with the day.
    return element("dc:description", label.chinese if chinese else label.english, {"role": "release"}) if label else ""


class EtdMs11(Format):
    prefix = "oai_etdms11"
    namespace = xml_text.ETDMS_1_1
    root = "thesis"
    declarations: ClassVar = {"xmlns": xml_text.ETDMS_1_1, "xmlns:dc": xml_text.DC, "xmlns:dcterms": xml_text.DCTERMS}
    official_schema = "http://www.ndltd.org/standards/metadata/etdms/1.1/etdms11.xsd"

    def accepts(self, record: Record) -> bool:
        return is_thesis(record)

    def write(self, record: Record, schema_base: str) -> str:
        chinese, statements = is_chinese(record), in_own_language(record).statements
        children = []
        for statement in statements:
            if statement.term == "type":
                children.append(_TYPE)  # Repeats are dropped, so it stands once, before the other types.
            if not _is_degree_part(statement):
                children.append(_element(statement, chinese))
        children.append(_embargo_note(record, chinese))
        parts = list(filter(_is_degree_part, statements))
        ordered = dict.fromkeys(_degree_part(part) for term in _DEGREE_PARTS for part in parts if part.term == term)
        if degree := "".join(ordered):
            children.append(f"<degree>{degree}</degree>")
        return self.wrap_in_root(children, schema_base)
