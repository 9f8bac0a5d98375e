"""From the basic metadata to CCFC: tables 4 and 5 of the guide, in vocabularies/ccfc-writing.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from metadata_formats import secrecy
from metadata_formats.ccfc.fields import definitions
from metadata_formats.ccfc.reading import CONTINUED, IN_GB18030
from metadata_formats.marc import iso2709
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.normalisers.people import split_institution
from metadata_formats.record import Record, Statement, main_date
from metadata_formats.terms import TERMS
from metadata_formats.vocabularies import table

ENCODINGS = ("utf-8", "gb18030")
# A new monograph in Unicode, with 12-character directory entries: one segment needs no more, and
# most MARC programs read no other size.
LEADER = "00000nam a2200000   4500"

_INDICATORS = "00"
_LONGEST_FIELD = 9_999
_CLASSIFICATIONS = ("CLC", "FDC", "DDC", "LCC", "UDC", "LASC")
_STANDARD_NUMBERS = {"ISBN": "100", "ISSN": "101"}
_ONE_FIELD = ("040", "060")
_DAY = re.compile(r"\d{4}(?:-\d\d){0,2}")

_Subfields = tuple[tuple[str, str], ...]


@cache
def targets(simple: bool) -> dict[str, tuple[str, str, str]]:
    """The tag, the subfield and the label of each term that has a place."""
    rows = table("ccfc-writing")
    if not simple:
        return {
            row["term"]: (row["table 5"][:3], row["table 5"][4:], row["label"]) for row in rows if row["table 5"] != "-"
        }
    elements = {row["term"]: (row["table 4"][:3], row["table 4"][4:], "") for row in rows if row["table 4"] != "-"}
    fallen_back = {name: elements[term.simple_dc] for name, term in TERMS.items() if term.simple_dc in elements}
    return fallen_back | {secrecy.TERM: targets(False)[secrecy.TERM]}


class _Fields:
    """A record's fields as they are gathered, and the statements that found none."""

    def __init__(self, simple: bool) -> None:
        self.simple = simple
        self.by_tag: dict[str, dict[_Subfields, None]] = {}
        self.left: list[Statement] = []

    def add(self, statement: Statement, tag: str, given: _Subfields) -> None:
        occurrences = self.by_tag.setdefault(tag, {})
        if given in occurrences:
            return
        if occurrences and tag not in _ONE_FIELD and not definitions()[tag].repeatable:
            self.left.append(statement)
        else:
            occurrences[given] = None

    def place(self, statement: Statement, tag: str, code: str, label: str) -> None:
        value, scheme = statement.value, statement.scheme
        if tag == "210" and tag in self.by_tag:
            tag = "230"
        elif tag == "300" and not self.simple and split_institution(value[:300])[0] == value:
            tag = "310"
        elif tag == "620" and not self.simple and scheme in _CLASSIFICATIONS:
            tag = "610"
        elif tag == "440" and not _DAY.fullmatch(value):
            code = "B"
        elif tag == "120" and (own := _STANDARD_NUMBERS.get(scheme or "")) and own not in self.by_tag:
            tag = own
        subfields: _Subfields = ((code, f"{label}：{value}" if label else value),)
        if statement.lang and tag in ("200", "210", "230", "600"):
            subfields += (("L", statement.lang),)
        elif scheme and (tag == "120" or (tag in ("610", "620") and not self.simple)):
            subfields += (("B", scheme),)
        self.add(statement, tag, subfields)

    def __iter__(self) -> Iterator[Field]:
        for tag, occurrences in sorted(self.by_tag.items()):
            if tag in _ONE_FIELD:
                yield Field(tag, tuple(subfield for each in occurrences for subfield in each), _INDICATORS)
            else:
                yield from (Field(tag, subfields, _INDICATORS) for subfields in occurrences)


def _gather(record: Record, simple: bool) -> _Fields:
    fields, places = _Fields(simple), targets(simple)
    dated = None if simple or record.all("created") else main_date(record)
    for statement in record.statements:
        if place := places.get("created" if statement is dated else statement.term):
            fields.place(statement, *place)
        else:
            fields.left.append(statement)
    if not simple and "400" not in fields.by_tag:
        # As in the basic set, where a grantor is a publisher.
        for grantor in record.all("grantor"):
            fields.place(grantor, *places["publisher"])
    return fields


def fields_of(record: Record, simple: bool = False) -> list[Field]:
    return list(_gather(record, simple))


def not_carried(record: Record, simple: bool = False) -> list[Statement]:
    """The statements for which CCFC has no field, or no second one."""
    return _gather(record, simple).left


def _in_pieces(field: Field, encoding: str) -> Iterator[Field]:
    """ISO 2709 can spread a field over directory entries, but few programs read that. All read a repeated field."""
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
    """The record's bytes, and what to tell the user about them. Raises `iso2709.TooLong`."""
    leader, warnings = LEADER, []
    fields = [Field("001", data=identifier)] if identifier else []
    if encoding == "gb18030":
        leader = f"{LEADER[:9]} {LEADER[10:]}"
        fields.append(IN_GB18030)
    for field in fields_of(record, simple):
        pieces = list(_in_pieces(field, encoding))
        if len(pieces) > 1:
            warnings.append(
                f"field {field.tag} is too long for ISO 2709 ({_LONGEST_FIELD:,} bytes), "
                f"so it is written whole over {len(pieces)} fields"
            )
        fields += pieces
    return iso2709.encode(MarcRecord(leader, tuple(fields)), encoding), warnings
