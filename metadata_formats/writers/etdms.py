"""Writes NDLTD's ETD-MS 1.0, whose schema fixes the order of elements and requires some of them."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.record import Record, is_thesis, main_date
from metadata_formats.terms import TERMS
from metadata_formats.writers.format import LABELS, Format, tag_pair
from metadata_formats.xml_text import escape_content

# In the schema's order. It has no place for source and relation.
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


@lru_cache(maxsize=4096)
def _tags(term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
    name = _ELEMENT_OF[term]
    attributes = {
        "xml:lang": None if name in _WITHOUT_LANG else lang,
        "scheme": scheme if name in ("subject", "coverage") else None,
        "role": term if name == "contributor" and term != name else None,
    }
    return tag_pair(name, attributes, LABELS.get(term, ""))


class EtdMs(Format):
    prefix = "oai_etdms"
    namespace = namespaces.ETDMS
    root = "thesis"
    declarations: ClassVar = {"xmlns": namespaces.ETDMS}
    official_schema = "http://www.ndltd.org/standards/metadata/etdms/1.0/etdms.xsd"

    def accepts(self, record: Record) -> bool:
        return is_thesis(record) and main_date(record) is not None

    def write(self, record: Record, schema_base: str) -> str:
        by_name = defaultdict(list)
        for statement in record.statements:
            name, value = _ELEMENT_OF[statement.term], statement.fallback
            if statement.extension and name in _DEGREE_PARTS:
                name = "description"  # A local term that refines `degree` is not the degree's name.
                by_name[name].append(f"<{name}>{escape_content(value)}</{name}>")
            elif name == "date":
                # A main date that is a period gives its first date.
                if statement.code and (day := _DAY.search(value)):
                    by_name[name].append(f"<date>{day[0]}</date>")
            elif statement.basis != "level":
                if statement.wording and name in _DEGREE_PARTS:
                    value = statement.wording
                start, end = _tags(statement.term, statement.lang, statement.scheme)
                by_name[name].append(f"{start}{escape_content(value)}{end}")
        children = [child for name in _ELEMENTS for child in by_name.get(name) or _EMPTY.get(name, [])]
        if degree := dict.fromkeys(child for name in _DEGREE_PARTS for child in by_name.get(name, ())):
            children.append(f"<degree>{''.join(degree)}</degree>")
        return self.wrap_in_root(children, schema_base)
