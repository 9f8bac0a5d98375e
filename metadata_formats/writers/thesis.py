"""The thesis format: our XML binding of WH/T 68-2014."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.record import CHOSEN_DATE, Extension, Record, is_thesis
from metadata_formats.stored import Kind
from metadata_formats.terms import DC_ELEMENTS, TERMS, scheme_names
from metadata_formats.writers.format import OMITTED, TermFormat, tag_pair

_CODED = frozenset(("discipline", "degreeTitle", "degreeLevel"))
# Any other main date is marked, since what made it so (`issued`, say) may have fallen back to dc:date.
_ALWAYS_MAIN = ("granted", "defenseDate")
_MARK = re.compile(f' code="(?:{"|".join(CHOSEN_DATE)})"'.encode())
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
    """One type serves every local term, so that the schema does not depend on what an operator declares."""
    attributes = {
        "xml:lang": lang,
        "xsi:type": "thesis:Local",
        "name": extension.name,
        "label": extension.label,
        "definedBy": extension.defined_by,
        "scheme": scheme,
    }
    return tag_pair(_element_name(extension.refines) if extension.refines else "thesis:extension", attributes)


def _bare_tags(kind: Kind) -> tuple[str, str]:
    if kind.extension:
        return _local_tags(kind.extension, kind.lang, kind.scheme)
    xsi_type = "thesis:Advisor" if kind.term == "advisor" else _SCHEMES.get(kind.scheme or "")
    return tag_pair(_element_name(kind.term), {"xml:lang": kind.lang, "xsi:type": xsi_type})


@lru_cache(maxsize=4096)
def _stands_for(form: bytes) -> tuple[bytes, ...]:
    """The forms in which the same text need not be written again."""
    return () if form.startswith(_ENCODED_WORDING) else (form, _MARK.sub(b"", form))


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
        start, end = _bare_tags(kind)
        is_date = kind.scheme == "W3CDTF" and kind.term not in _ALWAYS_MAIN
        if kind.is_wording:
            return (_WORDING, end) if kind.term == "discipline" and kind.code and not is_date else None
        if kind.code and (is_date or kind.term in _CODED):
            start = f'{start[:-1]} code="{kind.code}">'
        return start, end

    def omit_repeats(self, places: list[int], forms: list[bytes], texts: Sequence[bytes]) -> None:
        """A discipline counts with its wording, and the main date stands for its unmarked twin."""
        written: set[object] = set()
        for place in places:
            form, text = forms[place], texts[place]
            if place + 1 < len(forms) and forms[place + 1].startswith(_ENCODED_WORDING):
                if (worded := (form, text, texts[place + 1])) in written:
                    forms[place] = forms[place + 1] = OMITTED
                written.add(worded)
            elif (form, text) in written:
                forms[place] = OMITTED
            else:
                written.update([(each, text) for each in _stands_for(form)])
