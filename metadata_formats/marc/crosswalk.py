"""Applying a crosswalk table to a record. What no row carries is reported, and searched for secrecy marks."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from typing import NamedTuple

from metadata_formats.marc.record import PRIMARY, Field, MarcRecord
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.secrecy.marc import add_marc_marks

NOT_CARRIED = "not carried"


class Row(NamedTuple):
    codes: str
    """The subfields that hold the value."""
    term: str
    how: "Step"
    scheme: str | None
    qualifiers: str
    """The subfields that say more about it: a language, a role, a vocabulary."""


Step = Callable[[Field, Row], Iterable[Statement]]
Crosswalk = Mapping[str, list[Row]]


def crosswalk_of(rows: Iterable[Mapping[str, str]], steps: Mapping[str, Step], column: str = "term") -> Crosswalk:
    """A table's rows by tag. An unknown step fails on loading."""
    by_tag = defaultdict(list)
    for row in rows:
        if row[column] != "-":
            for tag in row["tags"].split():
                step = steps[row["how"]]
                by_tag[tag].append(Row(row["subfields"], row[column], step, row["scheme"] or None, row["qualifiers"]))
    return dict(by_tag)


def _terms_by_code(rows: list[Row]) -> dict[str, str]:
    return {code: row.term for row in rows for code in row.codes}


def _left_over(field: Field, rows: list[Row]) -> Problem | None:
    carried = {code for row in rows for code in row.codes + row.qualifiers}
    left = [(code, text) for code, value in field.subfields if code not in carried and (text := value.strip())]
    if not left:
        return None
    name = field.tag + "".join(dict.fromkeys(f"${code}" for code, _ in left if code))
    if field.segment != PRIMARY:
        name += f" in segment {field.segment}"
    return Problem(NOT_CARRIED, name, " | ".join(text for _, text in left))


def carry(marc: MarcRecord, crosswalk: Crosswalk, housekeeping: Container[str] = ()) -> Record:
    """Fields with the tags in `housekeeping` are searched for marks like any other, but not reported."""
    record = Record()
    for field in marc.fields:
        rows = crosswalk.get(field.tag, [])
        if field.segment != PRIMARY:
            rows = []
        for row in rows:
            record.statements += (statement for statement in row.how(field, row) if statement.value)
        if field.tag not in housekeeping and (problem := _left_over(field, rows)):
            record.problems.append(problem)
    add_marc_marks(((field, _terms_by_code(crosswalk.get(field.tag, []))) for field in marc.fields), record)
    return record
