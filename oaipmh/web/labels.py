"""Labels for terms and sets in the reader's language, and the reason why a record is in a set."""

from typing import NamedTuple

from flask_babel import gettext

from metadata_formats import Record, Statement
from metadata_formats.disciplines import is_inferred, tree
from metadata_formats.disciplines.inferred_basis import read_basis
from metadata_formats.disciplines.queue_groups import is_decided
from metadata_formats.sets import TREES
from metadata_formats.terms import TERMS
from oaipmh.search import set_name_in
from oaipmh.web.page_setup import language


class Reason(NamedTuple):
    #: The label of the field that was the evidence, and the source's words there.
    field: str
    words: str


def term_label(name: str, thesis: bool = True) -> str:
    """The Chinese label is WH/T 68's for a thesis, and the basic metadata set's for other records."""
    term = TERMS.get(name)
    if term and language() == "zh":
        return (None if thesis else term.basic_label) or term.chinese_label or term.english_label
    others: dict[str, str] = {
        "note": gettext("Note"),
        "set": gettext("The source's set"),
        "series": gettext("Series"),
    }
    return others.get(name) or (term.english_label if term else name)


def set_label(spec: str, whole_path: bool = False) -> str:
    return set_name_in(spec, language(), whole_path)


def tree_labels() -> dict[str, str]:
    return dict(zip(TREES, (gettext("2011 catalogue"), gettext("2022 catalogue"), "ISCED-F"), strict=True))


def inferred_from(statement: Statement) -> list[tuple[str, list[str]]]:
    """Return the evidence for an inferred discipline: a label for each kind, with its values."""
    labels = {
        "word": gettext("Words of its title, keywords or abstract"),
        "similar theses": gettext("Theses with similar words"),
        "advisor": gettext("Other theses of its advisor"),
        "collection": gettext("Other theses in its collection"),
        "source": gettext("Other theses of its source"),
        "subject": gettext("Its subject headings"),
        "keyword": gettext("Its keywords"),
        "contributor": gettext("A department named as a contributor"),
        "category": gettext("The category of its programme"),
        "set": gettext("The source's set"),
        "an upstream record": gettext("An inference by the aggregator that supplied the record"),
    }
    labels |= {name: gettext("Its %(scheme)s number", scheme=name) for name in ("CLC", "DDC", "LCC", "ProQuest")}
    evidence = read_basis(statement.basis or "")
    if "category" in evidence:
        names = {category.english: category.set_spec for category in tree().values() if category.is_category}
        evidence["category"] = [set_label(names[name]) if name in names else name for name in evidence["category"]]
    return [(labels.get(kind, kind), values) for kind, values in evidence.items()]


def fields(record: Record, thesis: bool) -> list[tuple[str, list[Statement]]]:
    """Groups the statements by label, in the order of the standards."""
    present = {statement.term for statement in record.statements}
    return [(term_label(term, thesis), record.all(term)) for term in TERMS if term in present]


def why_in(spec: str, record: Record) -> Reason | None:
    kind, code = spec.partition(":")[0], spec.rpartition(":")[2]
    term = {"discipline": "discipline", "level": "degreeLevel", "type": "type"}.get(kind, "")
    statement = next((candidate for candidate in record.all(term) if candidate.code == code), None)
    if statement is None or is_inferred(statement):
        return None
    # A basis begins with the term that the statement was taken from, and may quote the words that decided.
    evidence, _, rule = (statement.basis or term).partition(":")
    if evidence in ("format", "source"):
        # Here these two words do not mean the terms `format` and `source`.
        return Reason(gettext("The record's format") if evidence == "format" else gettext("A rule for this source"), "")
    if is_decided(statement):
        return Reason(gettext("An operator's decision"), rule.partition("“")[2].removesuffix("”"))
    words = (
        statement.wording or rule.partition("“")[2].removesuffix("”") or (statement.value if evidence == term else "")
    )
    if not words and len(values := record.values(evidence)) == 1:
        words = values[0]
    return Reason(term_label(evidence), words)
