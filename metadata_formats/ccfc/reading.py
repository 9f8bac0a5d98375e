"""Reads CCFC into the basic metadata, by tables 2 and 3 of the mapping guide (vocabularies/ccfc-reading.tsv)."""

from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import steps
from metadata_formats.marc.crosswalk import Crosswalk, Row, apply_crosswalk, build_crosswalk
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.terms import scheme_named
from metadata_formats.vocabularies import table

CONTINUED = "0+"
"""The indicators with which oaihub marks the continuation of a field that was too long for ISO 2709."""
IN_GB18030 = Field("030", (("B", "GB18030"),), "00")


def text(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, value, field.first(row.qualifiers)) for value in field.values(row.codes))


def named(field: Field, row: Row) -> Iterator[Statement]:
    """Read a subject or a number whose scheme is named in another subfield."""
    scheme = field.first(row.qualifiers)
    return (Statement(row.term, value, scheme=scheme and scheme_named(scheme)) for value in field.values(row.codes))


def name(field: Field, row: Row) -> Iterator[Statement]:
    """Read a name. The guide makes every name a creator, but a role such as advisor or grantor overrides that."""
    term = steps.role_of(field, row)
    names = field.values(row.codes)
    compose = steps.person_name if field.tag == "300" else steps.body_name
    value = names[0] if len(names) == 1 else compose(field, row.codes)
    yield Statement(row.term if term == "contributor" else term, value)


def date(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, steps.hyphenate_date(value)) for value in field.values(row.codes))


@cache
def crosswalk(simple: bool) -> Crosswalk:
    own_steps = {step.__name__: step for step in (text, named, name, date)}
    rows = table("ccfc-reading")
    if simple:
        # Unqualified metadata has a language, but neither schemes nor roles.
        rows = [row | {"scheme": "", "qualifiers": row["qualifiers"] if row["how"] == "text" else ""} for row in rows]
    return build_crosswalk(rows, steps.STEPS | own_steps, "table 2" if simple else "table 3")


def tidy_fields(marc: MarcRecord) -> MarcRecord:
    """Return the record with subfield codes in upper case, as CCFC requires, and with continued fields joined."""
    fields: list[Field] = []
    for field in marc.fields:
        subfields = tuple((code.upper(), value) for code, value in field.subfields)
        if (field.tag, subfields) == (IN_GB18030.tag, IN_GB18030.subfields):
            continue  # This declared the encoding, and the record is already decoded.
        follows_same_tag = fields and fields[-1].tag == field.tag and fields[-1].subfields
        if field.indicators == CONTINUED and subfields and follows_same_tag:
            *before, (code, start) = fields[-1].subfields
            fields[-1] = replace(fields[-1], subfields=(*before, (code, start + subfields[0][1]), *subfields[1:]))
        else:
            fields.append(replace(field, subfields=subfields))
    return replace(marc, fields=tuple(fields))


def read_ccfc(marc: MarcRecord, simple: bool = False) -> Record:
    marc = tidy_fields(marc)
    # In the order of tags, so that the language of the item precedes that of its abstract.
    record = apply_crosswalk(
        replace(marc, fields=tuple(sorted(marc.fields, key=lambda field: field.tag))), crosswalk(simple)
    )
    if not simple:
        links = (" ".join(field.values("AB")) for field in marc.all("089"))
        record.problems += (Problem("not a CCFC field", "089", link) for link in links)
    return record
