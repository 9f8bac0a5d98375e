"""Applying a crosswalk table to a record. What no row carries is reported, and searched for secrecy marks."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from metadata_formats import secrecy
from metadata_formats.marc.record import PRIMARY, Field, MarcRecord
from metadata_formats.record import Problem, Record, Statement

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


def _is_label(text: str) -> bool:
    """Only a Chinese label counts, since "Security" alone is as likely a heading."""
    return len(text) < 12 and not text.isascii() and secrecy.names_secrecy_field(text.rstrip(":："))


def _levels(field: Field, rows: list[Row]) -> Iterator[str]:
    """Each subfield is searched alone, since a mark is lost in the text that it is joined to."""
    if field.tag == "355":
        # MARC 21's security control. No other flavour has the tag, so a wrong --from cannot hide it.
        yield from field.values("aA") or [field.data or " ".join(value for _, value in field.subfields)]
    # In a title or an abstract, words like 秘密 need more than standing alone.
    terms = {code: row.term for row in rows for code in row.codes if row.term != secrecy.TERM}
    after_label = secrecy.names_secrecy_field(field.tag)
    for code, value in field.subfields or [("", field.data or "")]:
        text = value.strip()
        if after_label and text:
            yield text
        else:
            yield from secrecy.levels_in(terms.get(code, "rights"), text)
        # Local fields are often pairs of a name and a value.
        after_label = terms.get(code, "description") == "description" and _is_label(text)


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
    levels: list[str] = []
    for field in marc.fields:
        rows = crosswalk.get(field.tag, [])
        levels += _levels(field, rows)
        if field.segment != PRIMARY:
            rows = []
        for row in rows:
            record.statements += (statement for statement in row.how(field, row) if statement.value)
        if field.tag not in housekeeping and (problem := _left_over(field, rows)):
            record.problems.append(problem)
    for level in levels:
        if level.strip():
            record.derive(Statement(secrecy.TERM, level))
    return record
