"""The basic profile, whose checks of terms, schemes and values WH/T 68 shares.

The basic set makes nothing mandatory and has no recording rules.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from metadata_formats import xml_text
from metadata_formats.normalisers.encoding_schemes import fits_scheme
from metadata_formats.record import UNKNOWN_ELEMENT, Record, Statement
from metadata_formats.terms import TERMS, scheme_named
from metadata_formats.validation.findings import Candidate, Check, Finding
from metadata_formats.vocabularies import table
from metadata_formats.xml_text import normalise_namespace, split_tag
from oaihub_messages.translation import Text

EMPTY = Check(
    "empty",
    "warning",
    Text("The record has no values. The standard allows this, but oaihub cannot store it"),
    Text("Add at least a title"),
)
NO_SUCH_TERM = Check(
    "no-such-term",
    "error",
    Text("The namespace has no such element"),
    Text("Check the spelling; give an extension a namespace of its own"),
)
EXTENSION = Check(
    "extension",
    "warning",
    Text("The element is not one of the standard's"),
    Text("Use a term of the standard, or declare it as a local extension"),
)
FOREIGN_SCHEME = Check(
    "foreign-scheme",
    "warning",
    Text("{scheme} is not one of the standard's encoding schemes"),
    Text("Remove the scheme, or use: {schemes}"),
)
WRONG_SCHEME = FOREIGN_SCHEME._replace(
    name="wrong-scheme", severity="error", problem=Text("The scheme {scheme} does not apply to this term")
)
MISFIT = Check(
    "misfit",
    "error",
    Text("The value does not fit the scheme {scheme}"),
    Text("Correct the value to {scheme}, or remove the scheme"),
)
BAD_LANG = Check(
    "bad-language-tag", "warning", Text("xml:lang is not a valid language tag"), Text("Write a tag such as zh or en-US")
)

_CLOSED_NAMESPACES = {normalise_namespace(namespace) for namespace in (xml_text.DC, xml_text.BASIC, xml_text.THESIS)}


@cache
def _clauses(standard: str) -> dict[str, str]:
    return {row["name"]: row[standard] for row in table("clauses") if row[standard] != "-"}


class Standard(NamedTuple):
    name: str
    list_clause: str
    """The clause that lists the standard's terms."""
    extension_clause: str
    extensions: frozenset[str] = frozenset()
    """The terms that oaihub's XML binding adds."""
    takes_local_terms: bool = False

    def has(self, name: str) -> bool:
        return name in _clauses(self.name)

    def clause(self, name: str) -> str:
        """Return the clause that defines a term or a scheme."""
        return _clauses(self.name).get(name, self.extension_clause)


def statements_with_paths(record: Record) -> Iterator[tuple[str, Statement]]:
    """Yield each of the source's own statements with its path: the term, numbered if it repeats."""
    statements = [statement for statement in record.statements if statement.basis != "format"]
    names = [statement.name for statement in statements]
    totals, seen = Counter(names), Counter[str]()
    for name, statement in zip(names, statements, strict=True):
        seen[name] += 1
        yield (f"{name}[{seen[name]}]" if totals[name] > 1 else name), statement


def _check_scheme(path: str, statement: Statement, claimed: str, standard: Standard) -> Iterator[Finding]:
    scheme, value = scheme_named(claimed), statement.value
    allowed = sorted(filter(standard.has, TERMS[statement.term].schemes))
    values = {"scheme": claimed, "schemes": ", ".join(allowed) or Text("(none)")}
    if not scheme or not standard.has(scheme):
        yield FOREIGN_SCHEME.at(path, value, standard.extension_clause, **values)
    elif scheme not in allowed:
        yield WRONG_SCHEME.at(path, value, standard.clause(scheme), **values)
    elif not fits_scheme(value, scheme):
        yield MISFIT.at(path, value, standard.clause(scheme), **values)


def check_statements(record: Record, standard: Standard) -> Iterator[Finding]:
    unknown = [problem for problem in record.problems if problem.kind == UNKNOWN_ELEMENT]
    if not record.statements and not unknown:
        yield EMPTY.at("/", "", standard.list_clause)
    for problem in unknown:
        namespace, name = split_tag(problem.term)
        if namespace in _CLOSED_NAMESPACES:
            yield NO_SUCH_TERM.at(name, problem.value, standard.list_clause)
        else:
            yield EXTENSION.at(name, problem.value, standard.extension_clause)
    for path, statement in statements_with_paths(record):
        is_standard_term = standard.has(statement.term) or statement.term in standard.extensions
        if not (standard.takes_local_terms if statement.extension else is_standard_term):
            yield EXTENSION.at(path, statement.value, standard.extension_clause)
        elif statement.scheme:
            yield from _check_scheme(path, statement, statement.scheme, standard)
        if statement.lang and not fits_scheme(statement.lang, "RFC3066"):
            yield BAD_LANG.at(f"{path}/@xml:lang", statement.lang, standard.clause("RFC3066"))


# Section 1 allows extension, by rules that are in another document.
BASIC = Standard("basic", list_clause="4", extension_clause="1")


def check(candidate: Candidate) -> Iterator[Finding]:
    return check_statements(candidate.stated, BASIC)
