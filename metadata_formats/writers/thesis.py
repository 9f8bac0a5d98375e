"""The formats for theses: our XML binding of WH/T 68-2014, and NDLTD's ETD-MS 1.0."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import ClassVar

from msgspec.structs import replace

from metadata_formats import xml_text
from metadata_formats.access import EMBARGO_END_PREFIX, FROM_ADDRESS
from metadata_formats.added_words import in_own_language, inferred_mark, is_chinese, label_of
from metadata_formats.disciplines import INFERRED, is_inferred
from metadata_formats.record import CHOSEN_DATE, Extension, Record, is_thesis, main_date
from metadata_formats.stored import IN_ENGLISH, SAID_IN_ENGLISH, Kind
from metadata_formats.terms import DC_ELEMENTS, TERMS, scheme_names
from metadata_formats.writers.base import OMITTED, Format, TermFormat, tag_pair
from metadata_formats.xml_text import escape, escape_content

_CODED = frozenset(("discipline", "degreeTitle", "degreeLevel"))
# Any other main date is marked, since what made it so (`issued`, say) may have fallen back to dc:date.
_ALWAYS_MAIN = ("granted", "defenseDate")
_MAIN_DATE_CODE = re.compile(f' code="(?:{"|".join(CHOSEN_DATE)})"'.encode())
_WORDING = '<thesis:discipline role="wording">'
_without_date_code = lru_cache(maxsize=4096)(partial(_MAIN_DATE_CODE.sub, b""))
_ENCODED_WORDING = _WORDING.encode()
_SCHEMES = {scheme: f"thesis:{name}" for scheme, name in scheme_names("thesis").items()}

# The elements of ETD-MS, in the order that its schema fixes. It has no place for source and relation.
_ELEMENTS = (
    *("title", "alternativeTitle", "creator", "subject", "description", "publisher", "contributor"),
    *("date", "type", "format", "identifier", "language", "coverage", "rights"),
)
_DEGREE_PARTS = ("name", "level", "discipline", "grantor")
_EMPTY = {name: [f"<{name}/>"] for name in ("title", "creator", "subject", "type", "identifier")}
_WITHOUT_LANG = {"creator", "publisher", "identifier", "language", "level", "grantor"}

_ELEMENT_OF = {name: term.simple_dc for name, term in TERMS.items()} | {
    "alternative": "alternativeTitle",
    "degree": "name",
    "degreeTitle": "name",
    "degreeLevel": "level",
    "discipline": "discipline",
    "grantor": "grantor",
}
_DAY = re.compile(r"\d{4}(?:-\d\d){0,2}")


def orcid_address(orcid: str | None) -> str | None:
    return f"https://orcid.org/{orcid}" if orcid else None


def _element_name(name: str) -> str:
    term = TERMS[name]
    if name == "committeeMember":
        return "thesis:committeeMember"
    if name in DC_ELEMENTS or not term.thesis_label:
        return f"dc:{term.element}"
    # WH/T 68 takes from DCMI exactly those refinements that it shares with the basic set.
    return f"dcterms:{name}" if term.basic_label else f"thesis:{name}"


def _local_tags(extension: Extension, lang: str | None, scheme: str | None) -> tuple[str, str]:
    """Return the tags of a local term. All share one xsi:type, so the schema does not depend on the settings."""
    attributes = {
        "xml:lang": lang,
        "xsi:type": "thesis:Local",
        "name": extension.name,
        "label": extension.label,
        "definedBy": extension.defined_by,
        "scheme": scheme,
    }
    return tag_pair(_element_name(extension.refines) if extension.refines else "thesis:extension", attributes)


def _tags_without_code(kind: Kind) -> tuple[str, str]:
    if kind.extension:
        return _local_tags(kind.extension, kind.lang, kind.scheme)
    if kind.term == "fullText" and kind.basis != FROM_ADDRESS:
        return tag_pair("dc:identifier", {"xsi:type": "thesis:FullText", "mediaType": kind.code})
    if kind.term == "embargoEnd":
        return tag_pair("dc:date", {}, EMBARGO_END_PREFIX)
    person = {"resource": orcid_address(kind.orcid), "otherNames": "; ".join(kind.other_names)}
    if kind.term == "advisor":
        xsi_type: str | None = "thesis:Advisor"
    else:
        xsi_type = "thesis:Person" if any(person.values()) else _SCHEMES.get(kind.scheme or "")
    return tag_pair(_element_name(kind.term), {"xml:lang": kind.lang, "xsi:type": xsi_type, **person})


class Thesis(TermFormat):
    prefix = "thesis"
    namespace = xml_text.THESIS
    root = "thesis:record"
    declarations: ClassVar = {
        "xmlns:thesis": xml_text.THESIS,
        "xmlns:dc": xml_text.DC,
        "xmlns:dcterms": xml_text.DCTERMS,
    }

    def accepts(self, record: Record) -> bool:
        return is_thesis(record)

    def make_tags(self, kind: Kind) -> tuple[str, str] | None:
        if kind.basis == "level":
            return None  # The OpenAIRE type only repeats degreeLevel.
        if kind.serving in (IN_ENGLISH, SAID_IN_ENGLISH) and kind.term != "discipline":
            kind = replace(kind, lang="zh")  # The record is in another language, and this word is ours.
        start, end = _tags_without_code(kind)
        is_date = kind.scheme == "W3CDTF" and kind.term not in _ALWAYS_MAIN
        if kind.is_wording:
            return (_WORDING, end) if kind.term == "discipline" and kind.code and not is_date else None
        if kind.code and (is_date or kind.term in _CODED):
            start = f'{start[:-1]} code="{kind.code}">'
        if kind.term == "discipline" and kind.basis and kind.basis.startswith(INFERRED):
            start = f'{start[:-1]} basis="{escape(kind.basis)}">'
        return start, end

    def omit_repeats(self, indexes: list[int], templates: list[bytes], texts: Sequence[bytes]) -> None:
        """Omit duplicates. A discipline is compared with its wording, and a main date also equals an unmarked date."""
        # Nearly every thesis has two pairs of equal texts in different elements, such as publisher and grantor.
        first = templates[indexes[0]]
        if len(indexes) == 2 and templates[indexes[1]] not in (first, _without_date_code(first)):
            return
        written: set[object] = set()
        for index in indexes:
            template, text = templates[index], texts[index]
            if index + 1 < len(templates) and templates[index + 1].startswith(_ENCODED_WORDING):
                if (worded := (template, text, texts[index + 1])) in written:
                    templates[index] = templates[index + 1] = OMITTED
                written.add(worded)
            elif (template, text) in written:
                templates[index] = OMITTED
            elif not template.startswith(_ENCODED_WORDING):
                written.update([(template, text), (_without_date_code(template), text)])


@lru_cache(maxsize=4096)
def _tags(term: str, lang: str | None, scheme: str | None, orcid: str | None, chinese: bool) -> tuple[str, str]:
    name = _ELEMENT_OF[term]
    attributes = {
        "xml:lang": None if name in _WITHOUT_LANG else lang,
        "scheme": scheme if name in ("subject", "coverage") else None,
        "role": term if name == "contributor" and term != name else None,
        "resource": orcid_address(orcid) if name in ("creator", "contributor") else None,
    }
    return tag_pair(name, attributes, "" if name in _DEGREE_PARTS else label_of(term, chinese))


class EtdMs(Format):
    prefix = "oai_etdms"
    namespace = xml_text.ETDMS
    root = "thesis"
    declarations: ClassVar = {"xmlns": xml_text.ETDMS}
    official_schema = "http://www.ndltd.org/standards/metadata/etdms/1.0/etdms.xsd"

    def accepts(self, record: Record) -> bool:
        return is_thesis(record) and main_date(record) is not None

    def write(self, record: Record, schema_base: str) -> str:
        by_name = defaultdict(list)
        chinese = is_chinese(record)
        for statement in in_own_language(record).statements:
            name, value = _ELEMENT_OF[statement.term], statement.fallback
            if statement.extension and name in _DEGREE_PARTS:
                name = "description"  # A local term that refines `degree` is not the degree's name.
                by_name[name].append(f"<{name}>{escape_content(value)}</{name}>")
            elif name == "discipline" and is_inferred(statement):
                by_name["subject"].append(f"<subject>{escape_content(value)}{inferred_mark(chinese)}</subject>")
            elif statement.term == "embargoEnd":  # The schema allows one date.
                by_name["rights"].append(f"<rights>{EMBARGO_END_PREFIX}{escape_content(value)}</rights>")
            elif name == "date":
                # A main date that is a period gives its first date.
                if statement.code and (day := _DAY.search(value)):
                    by_name[name].append(f"<date>{day[0]}</date>")
            elif statement.basis != "level":
                if statement.wording and name in _DEGREE_PARTS:
                    value = statement.wording
                start, end = _tags(statement.term, statement.lang, statement.scheme, statement.orcid, chinese)
                by_name[name].append(f"{start}{escape_content(value)}{end}")
        children = [child for name in _ELEMENTS for child in by_name.get(name) or _EMPTY.get(name, [])]
        if degree := dict.fromkeys(child for name in _DEGREE_PARTS for child in by_name.get(name, ())):
            children.append(f"<degree>{''.join(degree)}</degree>")
        return self.wrap_in_root(children, schema_base)
