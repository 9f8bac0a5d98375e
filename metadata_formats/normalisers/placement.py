"""Placing a record's disciplines in the tree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from metadata_formats.disciplines import Discipline, match_discipline, tree
from metadata_formats.normalisers.degrees import is_professional
from metadata_formats.record import Record, Statement, is_thesis


@dataclass(frozen=True)
class Local:
    """What is known of a record beyond its metadata."""

    #: Discipline codes by the text that an operator has settled.
    names: Mapping[str, str] = field(default_factory=dict)
    #: The names of the source's own sets that hold the record.
    set_names: Sequence[str] = ()


def _statement(discipline: Discipline, text: str, basis: str | None) -> Statement:
    wording = None if text == discipline.name else text
    return Statement("discipline", discipline.name, None, "disciplineList", discipline.code, wording, basis)


def _placed(statement: Statement, professional: bool) -> list[Statement]:
    coded = tree().get(statement.code or "")
    if coded and coded.name == statement.value:
        found = [coded]
    else:
        with_code = match_discipline(f"{statement.code} {statement.value}") if statement.code else []
        found = with_code or match_discipline(statement.value, professional=professional)
    return [_statement(discipline, statement.wording or statement.value, statement.basis) for discipline in found]


def place_disciplines(record: Record) -> None:
    if not record.all("discipline"):
        return
    professional = is_professional(record)
    statements = []
    for statement in record.statements:
        if statement.term != "discipline":
            statements.append(statement)
        elif placed := _placed(statement, professional):
            statements += placed
        else:
            statements.append(Statement("discipline", statement.value, statement.lang))
            record.report("discipline not placed", statement)
    record.statements = statements


def place_by_department(record: Record) -> None:
    """A thesis that states no discipline takes that of a department named exactly after one."""
    if record.all("discipline"):
        return
    for department in record.values("organization"):
        for discipline in match_discipline(department):
            # A faculty of science or of law teaches more than its name says.
            if len(discipline.code) > 2 and "dep" in department.lower():
                record.derive(_statement(discipline, department, "organization"))


def place(record: Record, notes: Sequence[str], local: Local) -> None:
    if is_thesis(record):
        place_by_department(record)
    place_disciplines(record)
