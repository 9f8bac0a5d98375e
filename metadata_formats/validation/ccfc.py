"""The ccfc profile: checks against table 1 of the mapping guide, which has no mandatory fields or code lists."""

from collections import Counter
from collections.abc import Iterator

from metadata_formats.marc import PRIMARY, Field, MarcRecord, flavour_of, marcxml
from metadata_formats.marc.ccfc import Definition, definitions, tidy_fields
from metadata_formats.marc.crosswalk import hyphenate_date
from metadata_formats.normalisers.encoding_schemes import fits_scheme
from metadata_formats.validation.findings import Candidate, Check, Finding
from oaihub_messages.translation import Text

_TABLE_1 = "CDLS-S04-008, table 1"
_TABLE_3 = "CDLS-S04-008, table 3"

NOT_CCFC = Check(
    "not-ccfc",
    "error",
    Text("The record is {format}, not CCFC"),
    Text("Convert it first, with oaihub convert --to ccfc"),
)
UNKNOWN_FIELD = Check(
    "unknown-field", "error", Text("CCFC has no such field"), Text("Check the tag, or move the content to a 500 note")
)
MISPRINTED_FIELD = Check(
    "field-089",
    "warning",
    Text("The guide maps 089 in table 3, but does not define it in table 1"),
    Text("Other systems may refuse it; use a 510 note"),
)
UNKNOWN_SUBFIELD = Check(
    "unknown-subfield", "error", Text("The field has no such subfield"), Text("Use one of: {codes}")
)
REPEATED = Check(
    "not-repeatable",
    "error",
    Text("The field or subfield is not repeatable, but occurs {count} times"),
    Text("Keep only one"),
)
EMPTY = Check("empty", "warning", Text("The field or subfield is empty"), Text("Fill it in or remove it"))
LOWER_CASE = Check(
    "lower-case-code", "warning", Text("Subfield codes are in lower case"), Text("Write them in upper case")
)
NO_TITLE = Check("no-title", "warning", Text("The primary segment has no title"), Text("Add 200$A"))
BAD_NUMBER = Check(
    "bad-number", "error", Text("The value is not a valid {scheme}"), Text("Correct it, or move it to $B")
)
BAD_DATE = Check(
    "bad-date",
    "warning",
    Text("The value is not a date in standard form"),
    Text("Write 2019-06-01 or 20190601, or move it to $B"),
)
BAD_LANGUAGE = Check(
    "bad-language", "warning", Text("The value is not a language code"), Text("Use a code such as chi or eng")
)
_NUMBERS = {"100": "ISBN", "101": "ISSN"}
_FORMATS = {"marc21": "MARC 21", "unimarc": "UNIMARC/CNMARC"}


def _path(field: Field, code: str | None = None) -> str:
    name = field.tag if code is None else f"{field.tag}${code}"
    return name if field.segment == PRIMARY else f"segment {field.segment}/{name}"


def _text(field: Field) -> str:
    return field.data or "".join(f"${code}{value}" for code, value in field.subfields)


def _check_value(tag: str, path: str, value: str) -> Iterator[Finding]:
    if tag in _NUMBERS and not fits_scheme(value, _NUMBERS[tag]):
        yield BAD_NUMBER.at(path, value, _TABLE_1, scheme=_NUMBERS[tag])
    elif tag == "440" and not fits_scheme(hyphenate_date(value), "W3CDTF"):
        yield BAD_DATE.at(path, value, _TABLE_3)
    elif tag in ("040", "041") and not (fits_scheme(value, "ISO639-2") or fits_scheme(value, "RFC3066")):
        yield BAD_LANGUAGE.at(path, value, _TABLE_3)


def _check_subfields(field: Field, definition: Definition) -> Iterator[Finding]:
    codes = " ".join(f"${code}" for code in definition.subfields) or "-"
    counts = Counter(code for code, _ in field.subfields)
    if not field.subfields and not (field.data or "").strip():
        yield EMPTY.at(_path(field), "", _TABLE_1)
    if field.data and definition.subfields:
        yield UNKNOWN_SUBFIELD.at(_path(field, ""), field.data, _TABLE_1, label=definition.label, codes=codes)
    for code, value in field.subfields:
        path, subfield = _path(field, code), definition.subfields.get(code)
        if subfield is None:
            yield UNKNOWN_SUBFIELD.at(path, value, _TABLE_1, label=definition.label, codes=codes)
            continue
        if counts[code] > 1 and not subfield.repeatable:
            yield REPEATED.at(path, _text(field), _TABLE_1, label=subfield.label, count=counts[code])
        if not value.strip():
            yield EMPTY.at(path, "", _TABLE_1)
        elif code == "A":
            yield from _check_value(field.tag, path, value.strip())


def _check_fields(marc: MarcRecord) -> Iterator[Finding]:
    counts = Counter((field.tag, field.segment) for field in marc.fields)
    seen = set()
    for field in marc.fields:
        key, definition = (field.tag, field.segment), definitions().get(field.tag)
        if definition is None:
            yield (MISPRINTED_FIELD if field.tag == "089" else UNKNOWN_FIELD).at(_path(field), _text(field), _TABLE_1)
            continue
        if key in seen and not definition.repeatable:
            yield REPEATED.at(_path(field), _text(field), _TABLE_1, label=definition.label, count=counts[key])
        seen.add(key)
        yield from _check_subfields(field, definition)


def check(candidate: Candidate) -> Iterator[Finding]:
    if not marcxml.is_marc(candidate.element):
        yield NOT_CCFC.at("/", str(candidate.element.tag), _TABLE_1, format=Text("other XML"))
        return
    written = marcxml.from_element(candidate.element)
    if other := _FORMATS.get(flavour_of(written)):
        yield NOT_CCFC.at("/", written.leader, _TABLE_1, format=other)
        return
    if lower := next((field for field in written.fields if any(code.islower() for code, _ in field.subfields)), None):
        yield LOWER_CASE.at(_path(lower), _text(lower), _TABLE_1)
    marc = tidy_fields(written)
    yield from _check_fields(marc)
    if not any(field.values("A") for field in marc.all("200")):
        yield NO_TITLE.at("200$A", "", _TABLE_3)
