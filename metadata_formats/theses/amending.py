"""Applies amendments to a record.

Corrections come first, in `correcting.py`. A decision from the discipline queue comes afterwards, as it must not
overrule a stated or a corrected discipline. An inferred amendment comes last.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from metadata_formats.amendments import Amendment
from metadata_formats.disciplines.assignment import NOT_ASSIGNED, SourceContext
from metadata_formats.disciplines.catalogues import NO_DISCIPLINE_NAME
from metadata_formats.disciplines.matches import is_inferred
from metadata_formats.disciplines.placing import accepts_inferred, amendment_for, describe, is_open
from metadata_formats.disciplines.queue_groups import find_decision, is_decided, stated_codes
from metadata_formats.record import Record, Statement, is_thesis
from metadata_formats.secrecy import is_withheld
from metadata_formats.theses import sort_key


def _yields_to_decision(statement: Statement) -> bool:
    is_left_open = statement.term == "discipline" and statement.value == NO_DISCIPLINE_NAME
    return is_left_open or is_inferred(statement) or is_decided(statement)


def with_decision(record: Record, amendments: Sequence[Amendment], source: SourceContext) -> Record:
    """Return a normalised record with the discipline that an operator has decided for it, or for one of its groups."""
    decision = find_decision(record, source.set_specs, amendments, source.decisions)
    if decision is None:
        return record
    kept = [statement for statement in record.statements if not _yields_to_decision(statement)]
    if decision.code is None and stated_codes(record):
        # The thesis stays in its stated category. The basis keeps inference from leading further.
        statements = [replace(s, basis=decision.basis) if s.term == "discipline" and s.code else s for s in kept]
    else:
        statements = sorted([*kept, decision.statement], key=sort_key)
    problems = [problem for problem in record.problems if problem.kind != NOT_ASSIGNED]
    return replace(record, statements=statements, problems=problems)


def with_inferred(record: Record, amendments: Iterable[Amendment]) -> Record:
    """Return a normalised record with the inferred amendments that agree with what it says."""
    for amendment in amendments:
        if not amendment.by_operator and accepts_inferred(record, amendment.code or ""):
            record = replace(record, statements=sorted([*record.statements, amendment.statement], key=sort_key))
    return record


def infer_together(records: Sequence[tuple[Record, Sequence[str]]]) -> list[Record]:
    """Return records with the disciplines that can be inferred from them alone. Each is given with its setSpecs."""
    amended = [record for record, _ in records]
    if not any(map(is_open, amended)):
        return amended
    from metadata_formats.disciplines.inference.model import Model

    theses = [
        describe(record, str(position), "the file", set_specs, {})
        for position, (record, set_specs) in enumerate(records)
        if is_thesis(record) and not is_withheld(record)
    ]
    model = Model()
    model.train(theses)
    for key, inference in model.infer(theses):
        if amendment := amendment_for(inference, {}):
            amended[int(key)] = with_inferred(amended[int(key)], [amendment])
    return amended


def without_inferred(record: Record, amendment: Amendment | None) -> Record:
    """Undo `with_inferred`, which is much cheaper than reading the original again."""
    if amendment is None:
        return record
    added = amendment.statement
    return replace(record, statements=[statement for statement in record.statements if statement != added])
