"""CCFC, the Chinese Common Communication Format: its fields, and the four crosswalks of CDLS-S04-008.

Table 1 of that mapping guide lists the fields. Tables 2 and 3 read CCFC (vocabularies/ccfc-reading.tsv), and tables 4
and 5 write it (vocabularies/ccfc-writing.tsv).
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.disciplines import INFERRED_MARK, is_inferred
from metadata_formats.marc import Field, MarcRecord, crosswalk, iso2709
from metadata_formats.marc.crosswalk import Crosswalk, Row, apply_crosswalk, build_crosswalk
from metadata_formats.names import split_institution
from metadata_formats.record import Problem, Record, Statement, main_date
from metadata_formats.terms import TERMS, scheme_named
from metadata_formats.vocabularies import table

CONTINUED = "0+"
"""The indicators with which oaihub marks the continuation of a field that was too long for ISO 2709."""
IN_GB18030 = Field("030", (("B", "GB18030"),), "00")

ENCODINGS = ("utf-8", "gb18030")
# A new monograph in Unicode, with 12-character directory entries: one segment needs no more, and
# most MARC programs read no other size.
LEADER = "00000nam a2200000   4500"

_INDICATORS = "00"
_LONGEST_FIELD = 9_999
_CLASSIFICATIONS = ("CLC", "FDC", "DDC", "LCC", "UDC", "LASC")
_STANDARD_NUMBERS = {"ISBN": "100", "ISSN": "101"}
# All values of these tags go into one field, as repeated subfields.
_MERGED_TAGS = ("040", "060")
_DAY = re.compile(r"\d{4}(?:-\d\d){0,2}")

_Subfields = tuple[tuple[str, str], ...]


class Definition(NamedTuple):
    label: str
    repeatable: bool
    subfields: dict[str, "Definition"]


@cache
def definitions() -> dict[str, Definition]:
    fields: dict[str, Definition] = {}
    for row in table("ccfc-fields"):
        tag, _, code = row["name"].partition("$")
        siblings = fields[tag].subfields if code else fields
        siblings[code or tag] = Definition(row["label"], row["repeats"] == "R", {})
    return fields


def text(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, value, field.first(row.qualifiers)) for value in field.values(row.codes))


def named(field: Field, row: Row) -> Iterator[Statement]:
    """Read a subject or a number whose scheme is named in another subfield."""
    scheme = field.first(row.qualifiers)
    return (Statement(row.term, value, scheme=scheme and scheme_named(scheme)) for value in field.values(row.codes))


def name(field: Field, row: Row) -> Iterator[Statement]:
    """Read a name. The guide makes every name a creator, but a role such as advisor or grantor overrides that."""
    term = crosswalk.role_of(field, row)
    names = field.values(row.codes)
    compose = crosswalk.person_name if field.tag == "300" else crosswalk.body_name
    value = names[0] if len(names) == 1 else compose(field, row.codes)
    yield Statement(row.term if term == "contributor" else term, value)


def date(field: Field, row: Row) -> Iterator[Statement]:
    return (Statement(row.term, crosswalk.hyphenate_date(value)) for value in field.values(row.codes))


@cache
def reading_crosswalk(simple: bool) -> Crosswalk:
    own_steps = {step.__name__: step for step in (text, named, name, date)}
    rows = table("ccfc-reading")
    if simple:
        # Unqualified metadata has a language, but neither schemes nor roles.
        rows = [row | {"scheme": "", "qualifiers": row["qualifiers"] if row["how"] == "text" else ""} for row in rows]
    return build_crosswalk(rows, crosswalk.STEPS | own_steps, "table 2" if simple else "table 3")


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
        replace(marc, fields=tuple(sorted(marc.fields, key=lambda field: field.tag))), reading_crosswalk(simple)
    )
    if not simple:
        links = (" ".join(field.values("AB")) for field in marc.all("089"))
        record.problems += (Problem("not a CCFC field", "089", link) for link in links)
    return record


@cache
def _targets(simple: bool) -> dict[str, tuple[str, str, str]]:
    """Return the tag, subfield code and label for each term that CCFC can hold."""
    rows = table("ccfc-writing")
    if not simple:
        return {
            row["term"]: (row["table 5"][:3], row["table 5"][4:], row["label"]) for row in rows if row["table 5"] != "-"
        }
    elements = {row["term"]: (row["table 4"][:3], row["table 4"][4:], "") for row in rows if row["table 4"] != "-"}
    fallbacks = {name: elements[term.simple_dc] for name, term in TERMS.items() if term.simple_dc in elements}
    return fallbacks | {secrecy.TERM: _targets(False)[secrecy.TERM]}


class _FieldBuilder:
    """Collects a record's fields, and the statements for which there is no field."""

    def __init__(self, simple: bool) -> None:
        self.simple = simple
        self.by_tag: dict[str, dict[_Subfields, None]] = {}
        self.not_carried: list[Statement] = []

    def _append(self, statement: Statement, tag: str, subfields: _Subfields) -> None:
        occurrences = self.by_tag.setdefault(tag, {})
        if subfields in occurrences:
            return
        if occurrences and tag not in _MERGED_TAGS and not definitions()[tag].repeatable:
            self.not_carried.append(statement)
        else:
            occurrences[subfields] = None

    def add(self, statement: Statement, tag: str, code: str, label: str) -> None:
        value, scheme = statement.value, statement.scheme
        if tag == "210" and tag in self.by_tag:
            tag = "230"
        elif tag == "300" and not self.simple and split_institution(value[:300])[0] == value:
            tag = "310"
        elif tag == "620" and not self.simple and scheme in _CLASSIFICATIONS:
            tag = "610"
        elif tag == "440" and not _DAY.fullmatch(value):
            code = "B"
        elif tag == "120" and (number_tag := _STANDARD_NUMBERS.get(scheme or "")) and number_tag not in self.by_tag:
            tag = number_tag
        subfields: _Subfields = ((code, f"{label}：{value}" if label else value),)
        if statement.lang and tag in ("200", "210", "230", "600"):
            subfields += (("L", statement.lang),)
        elif scheme and (tag == "120" or (tag in ("610", "620") and not self.simple)):
            subfields += (("B", scheme),)
        self._append(statement, tag, subfields)

    def __iter__(self) -> Iterator[Field]:
        for tag, occurrences in sorted(self.by_tag.items()):
            if tag in _MERGED_TAGS:
                yield Field(tag, tuple(subfield for occurrence in occurrences for subfield in occurrence), _INDICATORS)
            else:
                yield from (Field(tag, subfields, _INDICATORS) for subfields in occurrences)


def _build_fields(record: Record, simple: bool) -> _FieldBuilder:
    fields, targets = _FieldBuilder(simple), _targets(simple)
    date = None if simple or record.all("created") else main_date(record)
    for statement in record.statements:
        if is_inferred(statement):
            fields.add(Statement("subject", statement.value + INFERRED_MARK), *targets["subject"])
        elif target := targets.get("created" if statement is date else statement.term):
            fields.add(statement, *target)
        else:
            fields.not_carried.append(statement)
    if not simple and "400" not in fields.by_tag:
        # As in the basic set, where a grantor is a publisher.
        for grantor in record.all("grantor"):
            fields.add(grantor, *targets["publisher"])
    return fields


def fields_of(record: Record, simple: bool = False) -> list[Field]:
    return list(_build_fields(record, simple))


def not_carried(record: Record, simple: bool = False) -> list[Statement]:
    """Return the statements that CCFC cannot hold: it has no field for them, or the field is not repeatable."""
    return _build_fields(record, simple).not_carried


def _split_long_field(field: Field, encoding: str) -> Iterator[Field]:
    """Split a field that is too long into repeated fields.

    ISO 2709 can spread one field over several directory entries, but few programs can read that.
    """
    room = _LONGEST_FIELD - 16
    piece: list[tuple[str, str]] = []
    indicators = field.indicators
    for code, value in field.subfields:
        while len(data := value.encode(encoding)) > room:
            start = data[: max(room, 0)].decode(encoding, "ignore")
            yield Field(field.tag, (*piece, (code, start)), indicators)
            piece, indicators, room, value = [], CONTINUED, _LONGEST_FIELD - 16, value[len(start) :]
        piece.append((code, value))
        room -= len(data) + 2
    yield Field(field.tag, tuple(piece), indicators)


def to_iso2709(
    record: Record, identifier: str | None, *, simple: bool = False, encoding: str = "utf-8"
) -> tuple[bytes, list[str]]:
    """Return the record's bytes, and warnings for the user. Raises `iso2709.TooLong`."""
    leader, warnings = LEADER, []
    fields = [Field("001", data=identifier)] if identifier else []
    if encoding == "gb18030":
        leader = f"{LEADER[:9]} {LEADER[10:]}"
        fields.append(IN_GB18030)
    for field in fields_of(record, simple):
        pieces = list(_split_long_field(field, encoding))
        if len(pieces) > 1:
            warnings.append(
                f"field {field.tag} is too long for ISO 2709 ({_LONGEST_FIELD:,} bytes), "
                f"so it is written whole over {len(pieces)} fields"
            )
        fields += pieces
    return iso2709.encode(MarcRecord(leader, tuple(fields)), encoding), warnings
