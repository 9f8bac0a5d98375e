"""Writes the thesis format, oaihub's XML binding of WH/T 68-2014."""

import re
from collections.abc import Sequence
from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.record import CHOSEN_DATE, Extension, Record, is_thesis
from metadata_formats.stored import Kind
from metadata_formats.terms import DC_ELEMENTS, TERMS, scheme_names
from metadata_formats.writers.format import OMITTED, TermFormat, tag_pair

_CODED = frozenset(("discipline", "degreeTitle", "degreeLevel"))
# Any other main date is marked, since what made it so (`issued`, say) may have fallen back to dc:date.
_ALWAYS_MAIN = ("granted", "defenseDate")
_MAIN_DATE_CODE = re.compile(f' code="(?:{"|".join(CHOSEN_DATE)})"'.encode())
_WORDING = '<thesis:discipline role="wording">'
_ENCODED_WORDING = _WORDING.encode()
_SCHEMES = {scheme: f"thesis:{name}" for scheme, name in scheme_names("thesis").items()}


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
    xsi_type = "thesis:Advisor" if kind.term == "advisor" else _SCHEMES.get(kind.scheme or "")
    return tag_pair(_element_name(kind.term), {"xml:lang": kind.lang, "xsi:type": xsi_type})


class Thesis(TermFormat):
    prefix = "thesis"
    namespace = namespaces.THESIS
    root = "thesis:record"
    declarations: ClassVar = {
        "xmlns:thesis": namespaces.THESIS,
        "xmlns:dc": namespaces.DC,
        "xmlns:dcterms": namespaces.DCTERMS,
    }

    def accepts(self, record: Record) -> bool:
        return is_thesis(record)

    def make_tags(self, kind: Kind) -> tuple[str, str] | None:
        if kind.basis == "level":
            return None  # The OpenAIRE type only repeats degreeLevel.
        start, end = _tags_without_code(kind)
        is_date = kind.scheme == "W3CDTF" and kind.term not in _ALWAYS_MAIN
        if kind.is_wording:
            return (_WORDING, end) if kind.term == "discipline" and kind.code and not is_date else None
        if kind.code and (is_date or kind.term in _CODED):
            start = f'{start[:-1]} code="{kind.code}">'
        return start, end

    def omit_repeats(self, indexes: list[int], templates: list[bytes], texts: Sequence[bytes]) -> None:
        """Omit duplicates. A discipline is compared with its wording, and a main date also equals an unmarked date."""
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
                written.update([(template, text), (_MAIN_DATE_CODE.sub(b"", template), text)])
