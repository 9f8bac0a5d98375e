"""The thesis format: our XML binding of WH/T 68-2014."""

from functools import lru_cache
from typing import ClassVar

from metadata_formats import namespaces
from metadata_formats.record import Extension, Record, is_thesis
from metadata_formats.terms import DC_ELEMENTS, TERMS, scheme_names
from metadata_formats.writers.format import TermFormat, tag_pair
from metadata_formats.xml_text import escape_content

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


@lru_cache(maxsize=1024)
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

    def make_tags(self, term: str, lang: str | None, scheme: str | None) -> tuple[str, str]:
        xsi_type = "thesis:Advisor" if term == "advisor" else _SCHEMES.get(scheme or "")
        return tag_pair(_element_name(term), {"xml:lang": lang, "xsi:type": xsi_type})

    def children(self, record: Record) -> list[str]:
        tags, bare_tags = self.tags, self.bare_tags
        children = []
        main_date = None
        for statement in record.statements:
            term, lang, scheme = statement.term, statement.lang, statement.scheme
            if statement.basis == "level":
                continue  # The OpenAIRE type only repeats degreeLevel.
            if statement.extension:
                start, end = _local_tags(statement.extension, lang, scheme)
            else:
                start, end = tags(term, lang, scheme) if lang or scheme else bare_tags[term]
            if scheme == "W3CDTF" and term not in _ALWAYS_MAIN:
                if (start, statement.value) == main_date:
                    continue  # Two terms have fallen back to the same date.
                if statement.code:
                    main_date = (start, statement.value)
                    start = f'{start[:-1]} code="{statement.code}">'
            elif statement.code and term in _CODED:
                start = f'{start[:-1]} code="{statement.code}">'
                if statement.wording and term == "discipline":
                    end += f'<thesis:discipline role="wording">{escape_content(statement.wording)}{end}'
            children.append(f"{start}{escape_content(statement.value)}{end}")
        return children
