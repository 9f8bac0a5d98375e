"""Applies a crosswalk table to a MARC record, and defines the steps that the table's `how` column names."""

import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import NamedTuple

from metadata_formats import reader_base
from metadata_formats.marc import PRIMARY, Field, MarcRecord
from metadata_formats.record import ESTIMATED_DATE, Problem, Record, Statement
from metadata_formats.secrecy.records import add_marc_marks
from metadata_formats.text import HAN

NOT_CARRIED = "not carried"

# The characters around a leading article that sorting ignores.
_NON_SORTING = re.compile(r"^<<([^<>]{1,8})>>|[\x88\x89\x98\x9c]")
_ABBREVIATION = re.compile(
    r"(?:\b[^\W\d]|\b(?:Jr|Sr|Inc|Ltd|Co|Dept|Univ|Hochsch|etc|Sc|Ed|Eng|Phil|Dr|Ing|Mgr|Bc)|\.\w{0,4})\.$"
)
_SUFFIX = re.compile(r"[JS]r\b\.?|(?:II|III|IV)\b")
_NO_PUBLISHER = re.compile(r"not identified|non identifié|不[详詳]|^\[?s\. ?n\b", re.IGNORECASE)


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


def trim(text: str) -> str:
    """Remove the punctuation that cataloguing rules put before the next subfield."""
    text = text.rstrip(" /:;=,")
    return text[:-1] if text.endswith(".") and not _ABBREVIATION.search(text[-8:]) else text


def _parts(field: Field, codes: str) -> list[str]:
    return [text for value in field.values(codes) if (text := _NON_SORTING.sub(r"\1", value))]


def verbatim(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, value, scheme=row.scheme) for value in field.values(row.codes))


def trimmed(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, trim(value), scheme=row.scheme) for value in _parts(field, row.codes))


def publisher(field: Field, row: Row) -> Iterator[Statement]:
    return (statement for statement in trimmed(field, row) if not _NO_PUBLISHER.search(statement.value))


def joined(field: Field, row: Row) -> Iterator[Statement]:
    yield Statement(row.term, " ".join(field.values(row.codes)))


def phrase(field: Field, row: Row) -> Iterator[Statement]:
    """Join the parts of a title or a citation, with a colon where the record has no punctuation between them."""
    text = ""
    for part in _parts(field, row.codes):
        if text and (text[-1] in ":;=/.,?!：" or part[0] in ",:;("):
            text += " "
        elif text:
            text += "：" if HAN.match(text[-1]) else ": "
        text += part
    yield Statement(row.term, trim(text))


def heading(field: Field, row: Row) -> Iterator[Statement]:
    """Join a subject heading and its subdivisions with "--"."""
    scheme = field.first(row.qualifiers) or row.scheme
    yield Statement(row.term, "--".join(map(trim, _parts(field, row.codes))), scheme=scheme)


def person_name(field: Field, codes: str) -> str:
    """Join the parts of a name as "Doe, Jane". A Chinese name has no separator."""
    names = [name.rstrip(" ,，") for name in _parts(field, codes)]
    return trim(("" if all(map(HAN.match, names)) else ", ").join(names))


def body_name(field: Field, codes: str) -> str:
    names = [trim(name) for name in _parts(field, codes)]
    return ("" if all(map(HAN.match, names)) else ". ").join(names).replace(".. ", ". ")


def role_of(field: Field, row: Row) -> str:
    """Return the term for the role of a name. If the role is an unknown word, the row's term applies."""
    if term := reader_base.term_of_roles(field.values(row.qualifiers)):
        return term
    # UNIMARC's numbers other than 070, the author, are for patrons, printers, laboratories and the like.
    has_other_role = field.tag not in ("700", "710") and any(map(str.isdecimal, field.values(row.qualifiers)))
    return "contributor" if has_other_role else row.term


def person(field: Field, row: Row) -> Iterator[Statement]:
    orcid = next((value for value in field.values("01o") if "orcid" in value.lower()), None)
    # $c also holds titles and occupations, which are no part of the name.
    suffixes = [suffix[0] for suffix in map(_SUFFIX.match, field.values("c")) if suffix]
    name = person_name(field, row.codes)
    yield Statement(
        role_of(field, row), name and ", ".join([name, *suffixes]), orcid=orcid and orcid.rpartition(")")[2]
    )


def address(field: Field, row: Row, is_related: bool) -> Iterator[Statement]:
    """Read the link or the media type of 856. A link to something else, such as a cover, is only a relation."""
    if not is_related:
        yield from verbatim(field, row)
    elif row.term == "identifier":
        yield from verbatim(field, row._replace(term="relation"))


def body(field: Field, row: Row) -> Iterator[Statement]:
    term, name = role_of(field, row), body_name(field, row.codes)
    if term == "grantor" and len(names := _parts(field, row.codes)) > 1:
        yield Statement("grantor", trim(names[0]))
        term = "organization"
    yield Statement(term, name)


def standard_number(field: Field, row: Row) -> Iterator[Statement]:
    """Read an ISBN or ISSN without the binding that older records add: 0262510871 (pbk.)"""
    return (Statement(row.term, trim(value.partition(" (")[0]), scheme=row.scheme) for value in field.values(row.codes))


def hyphenate_date(value: str) -> str:
    """Add hyphens to an eight-digit date, and drop an unknown month or day: 20190600 becomes 2019-06."""
    if re.fullmatch(r"[12]\d{7}", value):
        return f"{value[:4]}-{value[4:6]}-{value[6:]}".removesuffix("-00").removesuffix("-00")
    return value


def date(field: Field, row: Row) -> Iterator[Statement]:
    for value in field.values(row.codes):
        year = re.fullmatch(r"\[?(?:[c©p]|cop\.|impr\.|DL)? ?(\d{4})\??\]?-?", text := trim(value).rstrip("."))
        # Cataloguers write a probable year as [2011?].
        code = ESTIMATED_DATE if year and "?" in text and row.term == "issued" else None
        yield Statement(row.term, year[1] if year else hyphenate_date(text), code=code)


STEPS: dict[str, Step] = {
    step.__name__: step
    for step in (verbatim, trimmed, publisher, joined, phrase, heading, person, body, standard_number, date)
}
