"""From CCFC to the basic metadata: tables 2 and 3 of the guide, in vocabularies/ccfc-reading.tsv."""

from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import steps
from metadata_formats.marc.crosswalk import Crosswalk, Row, carry, crosswalk_of
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.terms import scheme_named
from metadata_formats.vocabularies import table

CONTINUED = "0+"
"""Our indicators for the rest of a field that was too long for ISO 2709."""
IN_GB18030 = Field("030", (("B", "GB18030"),), "00")


def text(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, value, field.first(row.qualifiers)) for value in field.values(row.codes))


def named(field: Field, row: Row) -> Iterator[Statement]:
    """A subject or a number whose scheme is named beside it."""
    scheme = field.first(row.qualifiers)
    return (Statement(row.term, value, scheme=scheme and scheme_named(scheme)) for value in field.values(row.codes))


def name(field: Field, row: Row) -> Iterator[Statement]:
    """The guide makes every name a creator. One whose role says that it is the advisor or the grantor is not."""
    term = steps.role_of(field, row)
    names = field.values(row.codes)
    compose = steps.person_name if field.tag == "300" else steps.body_name
    value = names[0] if len(names) == 1 else compose(field, row.codes)
    yield Statement(row.term if term == "contributor" else term, value)


def date(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, steps.basic_date(value)) for value in field.values(row.codes))


@cache
def crosswalk(simple: bool) -> Crosswalk:
    own = {step.__name__: step for step in (text, named, name, date)}
    rows = table("ccfc-reading")
    if simple:
        # Unqualified metadata has a language, but neither schemes nor roles.
        rows = [row | {"scheme": "", "qualifiers": row["qualifiers"] if row["how"] == "text" else ""} for row in rows]
    return crosswalk_of(rows, steps.STEPS | own, "table 2" if simple else "table 3")


def tidied(marc: MarcRecord) -> MarcRecord:
    """Codes in upper case, which some programs do not keep, and continued fields made whole."""
    fields: list[Field] = []
    for field in marc.fields:
        subfields = tuple((code.upper(), value) for code, value in field.subfields)
        if (field.tag, subfields) == (IN_GB18030.tag, IN_GB18030.subfields):
            continue  # It spoke of the bytes, which are text by now.
        if (
            field.indicators == CONTINUED
            and subfields
            and fields
            and fields[-1].tag == field.tag
            and fields[-1].subfields
        ):
            *before, (code, start) = fields[-1].subfields
            fields[-1] = replace(fields[-1], subfields=(*before, (code, start + subfields[0][1]), *subfields[1:]))
        else:
            fields.append(replace(field, subfields=subfields))
    return replace(marc, fields=tuple(fields))


def read_ccfc(marc: MarcRecord, simple: bool = False) -> Record:
    marc = tidied(marc)
    # In the order of tags, so that the language of the item precedes that of its abstract.
    record = carry(replace(marc, fields=tuple(sorted(marc.fields, key=lambda field: field.tag))), crosswalk(simple))
    if not simple:
        links = (" ".join(field.values("AB")) for field in marc.all("089"))
        record.problems += (Problem("not a CCFC field", "089", link) for link in links)
    return record
