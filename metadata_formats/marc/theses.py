"""The dissertation note: 502 in MARC 21 and 328 in UNIMARC, each as a sentence or in parts."""

import re
from collections.abc import Iterator

from metadata_formats.marc.crosswalk import Row
from metadata_formats.marc.record import Field
from metadata_formats.marc.steps import basic_date, trim
from metadata_formats.normalisers.degrees import level_in
from metadata_formats.normalisers.notes import thesis_notes
from metadata_formats.normalisers.people import split_institution
from metadata_formats.record import Record, Statement

_PARTS = {
    "502": {"b": "degreeTitle", "c": "grantor", "d": "granted", "o": "identifier"},
    "328": {"b": "degreeTitle", "c": "discipline", "d": "granted", "e": "grantor"},
}
# UNIMARC has the note on a book made from a thesis in the same field.
_DERIVED = re.compile(
    r"(?:revision|abstract|summary|abridge?ment) of|based on|originally"
    r"|(?:texte|version) remanié|[ée]dition commerciale|.{0,20}(?:基础上|修改而成|修订而成)",
    re.IGNORECASE,
)
_PLACE_AND_YEAR = r"\.? ?(?:--|—+) ?(?P<grantor>.+?)(?:[,，] ?(?P<granted>\d{4})[\d.年月-]*)?[.。]?"
# Tesi (M.A.)--Barcelona, 1969; 博士论文--示例大学, 2019; Thèse: Droit: Aix-Marseille III: 1981
_SENTENCES = (
    re.compile(rf"[^()（）]{{2,30}}[(（](?P<degreeTitle>.+?)[)）]{_PLACE_AND_YEAR}"),
    re.compile(rf"(?P<degreeTitle>[^()（）]{{2,40}}?){_PLACE_AND_YEAR}"),
    re.compile(r"(?P<degreeTitle>[^:]+): ?(?P<discipline>[^:]+): ?(?P<grantor>[^:]+): ?(?P<granted>\d{4})\.?"),
)
# Cataloguers often name the paper where the degree belongs.
_KIND_OF_PAPER = re.compile(r"[论論]文|th[eè]s[ei]|\btes[ei]|diss|arbeit|schrift|mémoire", re.IGNORECASE)
_LONGEST_SENTENCE = 300
THESIS_TYPE = Statement("type", "学位论文")


def _statements(term: str, value: str) -> Iterator[Statement]:
    value = value.strip(" ,;:") if term == "degreeTitle" else trim(value)
    if term == "grantor":
        institution, has_unit = split_institution(value)
        if institution and has_unit:
            yield Statement("organization", value)
            value = institution
    if term == "granted":
        value = basic_date(value.strip("[]."))
    yield Statement("type" if term == "degreeTitle" and _KIND_OF_PAPER.search(value) else term, value)


def _parts_of(sentence: str) -> list[tuple[str, str]]:
    for note in thesis_notes(Record([Statement("description", sentence)])):
        if note.degree and note.place:
            # The normaliser reads this form in any format. Only here is a bare "VT" known to be the grantor.
            return [] if any(split_institution(note.place)) else [("grantor", note.place)]
    matches = (form.fullmatch(sentence) for form in _SENTENCES if len(sentence) <= _LONGEST_SENTENCE)
    match = next(filter(None, matches), None)
    return [(term, value) for term, value in match.groupdict().items() if value] if match else []


def thesis_note(field: Field, row: Row) -> Iterator[Statement]:
    terms = _PARTS[field.tag]
    notes = [
        text for code, value in field.subfields if code in row.codes and code not in terms and (text := value.strip())
    ]
    if any(map(_DERIVED.match, notes)):
        yield Statement(row.term, " ".join(field.values(row.codes)))
        return
    yield THESIS_TYPE
    found = [(terms[code], value) for code, value in field.subfields if code in terms and value.strip()]
    for note in notes:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", note):
            # The Czech national repository keeps the day of the defence here.
            yield Statement("defenseDate", note)
            continue
        yield Statement(row.term, note)
        found = found or _parts_of(note)
    if field.tag == "502":
        found += (("degreeLevel", text) for text in field.values("g") if len(text) < 50 and level_in(text))
    for term, value in found:
        yield from _statements(term, value)


def add_resource_type(record: Record, dcmi_type: str | None, coded_as_thesis: bool) -> None:
    """From the leader and the coded fields. These alone do not make a record that is otherwise empty."""
    if record.statements and coded_as_thesis:
        record.derive(THESIS_TYPE)
    if record.statements and dcmi_type:
        record.derive(Statement("type", dcmi_type))
