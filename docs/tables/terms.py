"""The tables of standards/basic.md and standards/thesis.md."""

from docs.tables import Rows
from metadata_formats import FORMATS
from metadata_formats.normalisers.encoding_schemes import CHECKED_SCHEMES
from metadata_formats.record import MAIN_DATE
from metadata_formats.stored import Kind
from metadata_formats.terms import TERMS, Term, scheme_names
from metadata_formats.vocabularies import table


def _row(term: Term, label: str | None, prefix: str) -> tuple[object, ...]:
    _, end = FORMATS[prefix].make_tags(Kind(term.name, code=MAIN_DATE))
    schemes = (name for scheme, name in scheme_names(prefix).items() if scheme in term.schemes)
    refines = term.element if term.element != term.name else ""
    return term.name, label, refines, f"`{end.strip('</>')}`", term.simple_dc, ", ".join(schemes)


_HEADINGS = ("Term", "Label", "Refines", "Written as", "In oai_dc", "Schemes")


def basic() -> Rows:
    yield _HEADINGS
    yield from (_row(term, term.basic_label, "basic") for term in TERMS.values() if term.basic_label)


def thesis() -> Rows:
    yield _HEADINGS
    yield from (_row(term, term.thesis_label, "thesis") for term in TERMS.values() if term.thesis_label)


def _schemes(prefix: str) -> Rows:
    yield "`xsi:type`", "Checked", "Also read as"
    for row in table("schemes"):
        if row[prefix] != "-":
            spellings = dict.fromkeys((row["name"], row["thesis"], *row["other_spellings"].split(";")))
            others = (spelling for spelling in spellings if spelling not in (row[prefix], "-", ""))
            yield f"`{prefix}:{row[prefix]}`", "yes" if row["name"] in CHECKED_SCHEMES else "", ", ".join(others)


def basic_schemes() -> Rows:
    return _schemes("basic")


def thesis_schemes() -> Rows:
    return _schemes("thesis")
