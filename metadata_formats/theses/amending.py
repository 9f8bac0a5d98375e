"""Applies amendments to a record.

An operator's amendment replaces what the source said of a term, before the record is normalised. An inferred one only
fills a gap, after everything else.
"""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from metadata_formats.amendments import Amendment
from metadata_formats.disciplines.placing import accepts_inferred, amendment_for, describe, is_open
from metadata_formats.record import Record, is_thesis
from metadata_formats.secrecy import is_withheld
from metadata_formats.theses import sort_key


def with_corrections(record: Record, amendments: Iterable[Amendment]) -> Record:
    """Return a record as it was read, with the operator's amendments in place of the statements of their terms."""
    corrections = [amendment.statement for amendment in amendments if amendment.by_operator]
    if not corrections:
        return record
    terms = {statement.term for statement in corrections}
    kept = [statement for statement in record.statements if statement.term not in terms]
    return replace(record, statements=kept + corrections)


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
