"""Applies a crosswalk table to a MARC record."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from typing import NamedTuple

from metadata_formats.marc.record import PRIMARY, Field, MarcRecord
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.secrecy.marc import add_marc_marks

NOT_CARRIED = "not carried"


class Row(NamedTuple):
    """One line of a crosswalk table: which subfields become which term, and by which step."""

    codes: str
    """The subfields that hold the value."""
    term: str
    how: "Step"
    scheme: str | None
    qualifiers: str
    """The subfields that qualify the value: a language, a role, a vocabulary."""


Step = Callable[[Field, Row], Iterable[Statement]]
Crosswalk = Mapping[str, list[Row]]


def build_crosswalk(rows: Iterable[Mapping[str, str]], steps: Mapping[str, Step], column: str = "term") -> Crosswalk:
    """Group a table's rows by tag. A row that names an unknown step raises `KeyError`."""
    by_tag = defaultdict(list)
    for row in rows:
        if row[column] != "-":
            for tag in row["tags"].split():
                step = steps[row["how"]]
                by_tag[tag].append(Row(row["subfields"], row[column], step, row["scheme"] or None, row["qualifiers"]))
    return dict(by_tag)


def _terms_by_code(rows: list[Row]) -> dict[str, str]:
    return {code: row.term for row in rows for code in row.codes}


def _unmapped_subfields(field: Field, rows: list[Row]) -> Problem | None:
    mapped = {code for row in rows for code in row.codes + row.qualifiers}
    unmapped = [(code, text) for code, value in field.subfields if code not in mapped and (text := value.strip())]
    if not unmapped:
        return None
    name = field.tag + "".join(dict.fromkeys(f"${code}" for code, _ in unmapped if code))
    if field.segment != PRIMARY:
        name += f" in segment {field.segment}"
    return Problem(NOT_CARRIED, name, " | ".join(text for _, text in unmapped))


def apply_crosswalk(marc: MarcRecord, crosswalk: Crosswalk, unreported: Container[str] = ()) -> Record:
    """Convert a record by a crosswalk. Unmapped subfields become problems, except in the `unreported` tags.

    Every field is searched for secrecy marks, whether it is mapped or not.
    """
    record = Record()
    for field in marc.fields:
        rows = crosswalk.get(field.tag, []) if field.segment == PRIMARY else []
        for row in rows:
            record.statements += (statement for statement in row.how(field, row) if statement.value)
        if field.tag not in unreported and (problem := _unmapped_subfields(field, rows)):
            record.problems.append(problem)
    add_marc_marks(((field, _terms_by_code(crosswalk.get(field.tag, []))) for field in marc.fields), record)
    return record
