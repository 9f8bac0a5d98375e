"""Normalising each statement by itself."""

from collections.abc import Callable
from functools import cache, lru_cache

from msgspec.structs import replace

from metadata_formats import names, secrecy
from metadata_formats.access import OPEN, STATUSES
from metadata_formats.degrees import normalise_degree_level, normalise_degree_title
from metadata_formats.normalisers import encoding_schemes
from metadata_formats.normalisers.access_wordings import status_of_answer
from metadata_formats.normalisers.dates import normalise_date
from metadata_formats.normalisers.languages import language_tag, normalise_language
from metadata_formats.normalisers.pages import normalise_extent
from metadata_formats.normalisers.person_names import PERSON_TERMS, normalise_person
from metadata_formats.normalisers.splitting import split_statement
from metadata_formats.record import CHOSEN_DATE, UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.marks_in_values import is_only_a_level
from metadata_formats.terms import TERMS, family, scheme_named
from metadata_formats.text import clean, compose_accents, is_clean, repair_encoding
from metadata_formats.vocabularies import table


def _normalise_secrecy(statement: Statement, record: Record) -> list[Statement]:
    level = secrecy.plain_level(statement.value)
    wording = statement.wording if level == statement.value else statement.value
    return [Statement(secrecy.TERM, level, wording=wording, basis=statement.basis)]


_NORMALISERS: dict[str, Callable[[Statement, Record], list[Statement]]] = {
    **dict.fromkeys(family("date"), normalise_date),
    **dict.fromkeys((*family("identifier"), *family("relation"), "source"), encoding_schemes.normalise_identifier),
    "fullText": lambda statement, _: [statement],  # Its code is its media type.
    "format": encoding_schemes.normalise_format,
    "medium": encoding_schemes.normalise_format,
    "type": encoding_schemes.normalise_type,
    "language": normalise_language,
    "temporal": encoding_schemes.normalise_temporal,
    "spatial": encoding_schemes.normalise_spatial,
    "subject": encoding_schemes.normalise_subject,
    "extent": normalise_extent,
    "page": encoding_schemes.normalise_page,
    **dict.fromkeys(PERSON_TERMS, normalise_person),
    "grantor": names.normalise_grantor,
    "degreeTitle": normalise_degree_title,
    "degreeLevel": normalise_degree_level,
    secrecy.TERM: _normalise_secrecy,
}
_MULTILINE_TERMS = {*family("description"), *family("rights"), "references"}
_DATE_TERMS = family("date")
_CODED_TERMS = ("discipline", "degreeLevel", "fullText")
# A work may be called "Unknown", and in a secrecy field even "无" has a meaning.
_NEVER_PLACEHOLDERS = ("title", "alternative", secrecy.TERM)
# The last choice in a form's list of degrees.
_NO_DEGREE = ("other", "others", "other degree", "其他", "其它", "autre", "otro", "outro", "sonstige", "sonstiges")
_DEGREE_TERMS = ("degree", "degreeTitle", "degreeLevel")
# A repository repeats the same few values of these terms in many records, so their results are cached.
_RECURRING_TERMS = {"type", "format", "language", "publisher", "source", "organization", "contributor", "advisor"}
_RECURRING_TERMS |= {*family("rights"), *family("degree")}
# Years, days and short notes recur too. Timestamps and abstracts, which are longer, do not.
_LONGEST_CACHED = dict.fromkeys(_RECURRING_TERMS, 1000) | dict.fromkeys(family("date"), 15) | {"description": 200}
_DEEPEST_NESTING = 8


@cache
def _placeholders() -> frozenset[str]:
    return frozenset(row["value"] for row in table("placeholders"))


def is_placeholder(text: str) -> bool:
    return text.lower() in _placeholders()


def _says_nothing(term: str, value: str) -> bool:
    if term in _DEGREE_TERMS and value.lower() in _NO_DEGREE:
        return True
    return is_placeholder(value) and term not in _NEVER_PLACEHOLDERS


def _clean_statement(statement: Statement, record: Record) -> Statement:
    """Return the statement with clean text, a valid language tag, and only a scheme and code that its term allows."""
    term = statement.term
    text = repair_encoding(statement.value)
    value = clean(text, term in _MULTILINE_TERMS)
    # Entities and control characters can hide the damage until they are gone.
    if value != text and (again := repair_encoding(value)) != value:
        text, value = again, clean(again, term in _MULTILINE_TERMS)
    value = compose_accents(value)
    if text != statement.value:
        record.problems.append(Problem("repaired", term, clean(statement.value[:100])))
    if statement.lang is statement.scheme is statement.code is statement.wording is None:
        return statement if value == statement.value else replace(statement, value=value)
    scheme = scheme_named(statement.scheme) if statement.scheme else None
    if term == "coverage":
        # Only `spatial` and `temporal` have schemes, so the scheme tells which of them is meant.
        term = next((name for name in family(term) if scheme in TERMS[name].schemes), term)
    return Statement(
        term,
        value,
        language_tag(statement.lang) if statement.lang else None,
        scheme if scheme in TERMS[term].schemes else None,
        statement.code if term in _CODED_TERMS or (statement.code in CHOSEN_DATE and term in _DATE_TERMS) else None,
        clean(statement.wording or "") or None,
        statement.basis,
        orcid=statement.orcid,
        other_names=statement.other_names,
    )


def _record_marks(statement: Statement, marks: tuple[secrecy.Mark, ...], record: Record) -> bool:
    """Add a value's levels as statements and its doubts as problems. Return True if it says nothing but a level."""
    doubts = [(statement.term, mark) for mark in marks if mark.result == secrecy.DOUBTFUL]
    secrecy.keep_marks(record, doubts)
    for mark in marks:
        if mark.level and mark.result != secrecy.DOUBTFUL:
            record.statements += _normalise_secrecy(Statement(secrecy.TERM, mark.level, basis=statement.term), record)
    return not doubts and is_only_a_level(statement.value, marks[0])


def _add_results(results: list[Statement], sent: Statement, record: Record, depth: int) -> None:
    """Add a normaliser's results. A shortened name may turn out to be a list: "Jane B. Doe and Ann Roe (Physics)"."""
    for result in results:
        if sent.term in PERSON_TERMS and result.value != sent.value and depth < _DEEPEST_NESTING:
            _add(result, record, depth + 1)
        else:
            record.statements.append(result)


def _add(statement: Statement, record: Record, depth: int = 0) -> None:
    value = statement.value
    # Most values are already clean and have no attributes, so they skip the cleaning.
    is_bare = statement.lang is statement.scheme is statement.code is statement.wording is None
    if not (is_bare and is_clean(value)):
        statement = _clean_statement(statement, record)
    term, value = statement.term, statement.value
    if not value:
        return
    marks = secrecy.find_marks(term, value) if term != secrecy.TERM else ()
    if term == "accessStatus" and (status := status_of_answer(value)) and (status == OPEN or not marks):
        # Here 公开 is said of the full text. As a secrecy level it would declassify the record.
        record.statements.append(Statement(term, STATUSES[status].coar_label))
        return
    if marks and _record_marks(statement, marks, record):
        return
    if len(value) < 25 and _says_nothing(term, value):
        record.report("placeholder", statement)
    elif depth < _DEEPEST_NESTING and (parts := split_statement(statement)) is not None:
        if not parts:  # An identifier in place of a name.
            record.report("placeholder", statement)
        for part in parts:
            _add(part, record, depth + 1)
    elif normaliser := _NORMALISERS.get(term):
        _add_results(normaliser(statement, record), statement, record, depth)
    else:
        record.statements.append(statement)


@lru_cache(maxsize=16384)
def _normalise_cached(statement: Statement) -> Record:
    _add(statement, outcome := Record())
    return outcome


def normalise_local(statement: Statement, record: Record) -> list[Statement]:
    """Clean the value of a local term as its parent term would. Its meaning is known, so it is never split."""
    outcome = Record(problems=record.problems)
    _add(replace(statement, extension=None), outcome, _DEEPEST_NESTING)
    return [
        s if s.term == secrecy.TERM else replace(s, term=statement.term, code=None, extension=statement.extension)
        for s in outcome.statements
    ]


def add_normalised(statement: Statement, record: Record) -> None:
    """Normalise a statement and add the result to the record: one statement, several, or only a problem."""
    term, size = statement.term, len(statement.value)
    if size < _LONGEST_CACHED.get(term, 0):
        outcome = _normalise_cached(statement)
        record.statements += outcome.statements
        record.problems += outcome.problems
    elif term in TERMS:
        _add(statement, record)
    else:
        record.report(UNKNOWN_ELEMENT, statement)
