"""What the basic set and WH/T 68 ask alike: their own terms, their own schemes, and values that fit them."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from metadata_formats import namespaces
from metadata_formats.namespaces import loosely, split_tag
from metadata_formats.normalisers.schemes import fits
from metadata_formats.record import UNKNOWN_ELEMENT, Record, Statement
from metadata_formats.terms import TERMS, scheme_named
from metadata_formats.validation.findings import Check, Finding
from metadata_formats.vocabularies import table
from oaihub_messages.translation import Text

EMPTY = Check(
    "empty",
    "warning",
    Text("The record has no values, which conforms but cannot be stored"),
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

_CLOSED_NAMESPACES = {loosely(each) for each in (namespaces.DC, namespaces.BASIC, namespaces.THESIS)}


@cache
def _clauses(standard: str) -> dict[str, str]:
    return {row["name"]: row[standard] for row in table("clauses") if row[standard] != "-"}


class Standard(NamedTuple):
    name: str
    list_clause: str
    """Where it lists its terms."""
    extension_clause: str
    extensions: frozenset[str] = frozenset()
    """Terms that our binding of it adds."""
    takes_local_terms: bool = False

    def has(self, name: str) -> bool:
        return name in _clauses(self.name)

    def clause(self, name: str) -> str:
        """Of a term or a scheme."""
        return _clauses(self.name).get(name, self.extension_clause)


def placed(record: Record) -> Iterator[tuple[str, Statement]]:
    """Each statement that the source made, with a path: its term, numbered if it repeats."""
    statements = [each for each in record.statements if each.basis != "format"]
    names = [each.extension.name if each.extension else each.term for each in statements]
    totals, seen = Counter(names), Counter[str]()
    for name, statement in zip(names, statements, strict=True):
        seen[name] += 1
        yield (f"{name}[{seen[name]}]" if totals[name] > 1 else name), statement


def _check_scheme(path: str, statement: Statement, claimed: str, standard: Standard) -> Iterator[Finding]:
    scheme, value = scheme_named(claimed), statement.value
    allowed = sorted(filter(standard.has, TERMS[statement.term].schemes))
    words = {"scheme": claimed, "schemes": ", ".join(allowed) or Text("(none)")}
    if not scheme or not standard.has(scheme):
        yield FOREIGN_SCHEME.at(path, value, standard.extension_clause, **words)
    elif scheme not in allowed:
        yield WRONG_SCHEME.at(path, value, standard.clause(scheme), **words)
    elif not fits(value, scheme):
        yield MISFIT.at(path, value, standard.clause(scheme), **words)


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
    for path, statement in placed(record):
        is_its_own = standard.has(statement.term) or statement.term in standard.extensions
        if not (standard.takes_local_terms if statement.extension else is_its_own):
            yield EXTENSION.at(path, statement.value, standard.extension_clause)
        elif statement.scheme:
            yield from _check_scheme(path, statement, statement.scheme, standard)
        if statement.lang and not fits(statement.lang, "RFC3066"):
            yield BAD_LANG.at(f"{path}/@xml:lang", statement.lang, standard.clause("RFC3066"))
