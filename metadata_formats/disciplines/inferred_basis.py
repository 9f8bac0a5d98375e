"""Reads the basis of an inferred discipline, such as `inferred from word “catalyst”, advisor “Li Ming”`."""

import re

from msgspec.structs import replace

from metadata_formats.disciplines.catalogues import tree
from metadata_formats.disciplines.matches import INFERRED, is_inferred
from metadata_formats.record import Statement

# A quoted value may itself hold commas and quotation marks, so it ends only before the next part.
_PART = re.compile(r"([A-Za-z][A-Za-z ]*?)(?: “(.*?)”)?(?:, (?=[A-Za-z][A-Za-z ]*(?:“|, |$))|$)", re.DOTALL)
_MAX_LENGTH = 1000


def read_basis(basis: str) -> dict[str, list[str]]:
    """Return the values of each kind of evidence, in the basis's order. A kind such as `similar theses` has none."""
    evidence: dict[str, list[str]] = {}
    for kind, value in _PART.findall(basis.removeprefix(INFERRED)[:_MAX_LENGTH]):
        evidence.setdefault(kind, []).extend([value] if value else [])
    return evidence


def with_inferred_basis(statement: Statement, basis: str | None) -> Statement:
    """Mark a discipline from our own export as inferred again. If someone has edited its name, it is stated."""
    discipline = tree().get(statement.code or "") if basis else None
    if discipline is None or discipline.name != statement.value:
        return statement
    inferred = replace(statement, scheme="disciplineList", basis=basis)
    return inferred if is_inferred(inferred) else statement
