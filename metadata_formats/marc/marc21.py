"""MARC 21 bibliographic records. The rows are in vocabularies/marc21.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import steps
from metadata_formats.marc.crosswalk import Crosswalk, Row, carry, crosswalk_of
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.marc.theses import add_resource_type, thesis_note
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

_THESAURI = {"0": "LCSH", "2": "MeSH"}
_TYPES = {"a": "Text", "t": "Text", "g": "MovingImage", "k": "StillImage", "i": "Sound", "j": "Sound"}


def subject(field: Field, row: Row) -> Iterator[Statement]:
    return steps.heading(field, row._replace(scheme=_THESAURI.get(field.indicators[1:2])))


def languages(field: Field, row: Row) -> Iterator[Statement]:
    """Until 2001 several codes shared a subfield: engfre."""
    for value in field.values(row.codes):
        codes = re.findall("...", value) if re.fullmatch("(?:[a-z]{3})+", value) and len(value) < 13 else [value]
        yield from (Statement(row.term, code) for code in codes)


def imprint(field: Field, row: Row) -> Iterator[Statement]:
    """The second indicator of 264 tells production and publication from distribution, printing and copyright."""
    function = field.indicators[1:2] if field.tag == "264" else ""
    if row.term == "issued":
        yield from steps.date(
            field, row._replace(term={"2": "date", "3": "date", "4": "dateCopyrighted"}.get(function, row.term))
        )
        return
    for statement in steps.trimmed(field, row._replace(term="contributor" if function in ("2", "3") else row.term)):
        if not re.search(r"not identified|^\[?s\. ?n\b", statement.value, re.IGNORECASE):
            yield statement


def added_name(field: Field, row: Row) -> Iterator[Statement]:
    """Invenio has the author in 720 $a, and everyone else in $i."""
    is_author = field.tag == "720" and field.values("a") and not field.values(row.qualifiers)
    return steps.person(field, row._replace(term="creator") if is_author else row)


@cache
def crosswalk() -> Crosswalk:
    own = {step.__name__: step for step in (subject, languages, imprint, added_name, thesis_note)}
    return crosswalk_of(table("marc21"), steps.STEPS | own)


def _unlinked(field: Field) -> Field:
    """An 880 is another field in its original script, and its $6 says which. 245's is a variant title."""
    link = field.first("6")
    if link is None:
        return field
    tag = link[:3].replace("245", "246") if field.tag == "880" else field.tag
    return replace(field, tag=tag, subfields=tuple(pair for pair in field.subfields if pair[0] != "6"))


def read_marc21(marc: MarcRecord) -> Record:
    record = carry(replace(marc, fields=tuple(map(_unlinked, marc.fields))), crosswalk())
    if marc.all("100", "110", "111"):
        # Beside a main entry, an uncontrolled name with no role is not known to be an author.
        others = {steps.person_name(field, "a") for field in marc.all("720") if not field.values("e4")}
        others -= {steps.person_name(field, "a") for field in marc.all("100")}
        record.statements = [
            replace(s, term="contributor") if s.term == "creator" and s.value in others else s
            for s in record.statements
        ]
    fixed = marc.control("008")
    if len(fixed) == 40:
        if re.fullmatch(r"[12]\d{3}", fixed[7:11]) and not record.all("issued"):
            record.statements.append(Statement("issued", fixed[7:11]))
        if re.fullmatch("(?!und|zxx)[a-z]{3}", fixed[35:38]):
            record.derive(Statement("language", fixed[35:38]))
    # For books, 008/24-27 give the nature of the contents. In a serial, m means that it holds theses.
    is_thesis = marc.leader[6:8] in ("am", "tm") and len(fixed) == 40 and "m" in fixed[24:28]
    add_resource_type(record, _TYPES.get(marc.leader[6:7]), is_thesis)
    return record
