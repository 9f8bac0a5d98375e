"""The thesis format: our XML binding of WH/T 68-2014."""

from functools import lru_cache
from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.record import Extension, Record, is_thesis
from metadata_formats.stored import Kind, Stored, kind_in
from metadata_formats.terms import DC_ELEMENTS, TERMS, scheme_names
from metadata_formats.writers.format import TermFormat, tag_pair

_CODED = frozenset(("discipline", "degreeTitle", "degreeLevel"))
# Any other main date is marked, since what made it so (`issued`, say) may have fallen back to dc:date.
_ALWAYS_MAIN = ("granted", "defenseDate")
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


def _is_date(kind: Kind) -> bool:
    """One that is marked if it is the main date."""
    return kind.scheme == "W3CDTF" and kind.term not in _ALWAYS_MAIN


class Thesis(TermFormat):
    prefix = "thesis"
    namespace = namespaces.THESIS
    root = "thesis:record"
    declarations: ClassVar = {
        "xmlns:thesis": namespaces.THESIS,
        "xmlns:dc": namespaces.DC,
        "xmlns:dcterms": namespaces.DCTERMS,
    }

    def __init__(self) -> None:
        super().__init__()
        self._ways = lru_cache(maxsize=4096)(self._way)

    def accepts(self, record: Record) -> bool:
        return is_thesis(record)

    def make_tags(self, kind: Kind) -> tuple[str, str] | None:
        if kind.basis == "level":
            return None  # The OpenAIRE type only repeats degreeLevel.
        start, end = _bare_tags(kind)
        if kind.is_wording:
            is_placed = kind.term == "discipline" and kind.code and not _is_date(kind)
            return ('<thesis:discipline role="wording">', end) if is_placed else None
        if kind.code and (kind.term in _CODED or _is_date(kind)):
            start = f'{start[:-1]} code="{kind.code}">'
        return start, end

    def children(self, parts: Stored, texts: list[bytes]) -> list[bytes]:
        children: list[bytes] = []
        main_date = None
        for (tags, is_wording, as_date), text in zip(map(self._ways, parts.kinds), texts, strict=False):
            if not tags:
                continue
            if is_wording:
                children[-1] += text.join(tags)
            elif not as_date:
                children.append(text.join(tags))
            # Two terms may fall back to the same date.
            elif (as_date, text) != main_date:
                children.append(text.join(tags))
                main_date = main_date if tags[0] == as_date else (as_date, text)
        return children

    def _way(self, encoded: bytes) -> tuple[tuple[bytes, ...], bool, bytes]:
        """The tags, whether they hold a wording, and how a date that may be marked begins when it is not."""
        kind = kind_in(encoded)
        return self.tags(encoded), kind.is_wording, _bare_tags(kind)[0].encode() if _is_date(kind) else b""
