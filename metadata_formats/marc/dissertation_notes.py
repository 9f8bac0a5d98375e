"""Reads the dissertation note: 502 in MARC 21 and 328 in UNIMARC, written as a sentence or in subfields."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from metadata_formats.degrees import find_level, levels
from metadata_formats.marc import Field
from metadata_formats.marc.crosswalk import NOT_CARRIED, Row, hyphenate_date, trim
from metadata_formats.names import is_bare_unit, is_institution, split_institution
from metadata_formats.record import ESTIMATED_DATE, Record, Statement
from metadata_formats.theses.notes import POSTDOCTORAL, find_thesis_notes

_SUBFIELD_TERMS = {
    "502": {"b": "degreeTitle", "c": "grantor", "d": "granted", "o": "identifier"},
    "328": {"b": "degreeTitle", "c": "discipline", "d": "granted", "e": "grantor"},
}
# UNIMARC uses the same field to say that a book is based on a thesis.
_DERIVED = re.compile(
    r"(?:revision|abstract|summary|abridge?ment) of|based on|originally"
    r"|(?:texte|version) remanié|[ée]dition commerciale|本[书書]|.{0,20}(?:基础上|修改而成|修订而成)",
    re.IGNORECASE,
)
_PLACE_AND_YEAR = r"\.? ?(?:--|—+) ?(?P<grantor>.+?)(?:[,，] ?(?P<granted>\d{4})[\d.年月-]*)?[.。]?"
# Zugl.: Stuttgart, Univ., Diss., 2009. The name stays as it is abbreviated, since it could be spelt out wrongly.
_GERMAN = re.compile(
    r"(?:(?:Teilw\. )?[Zz]ugl\. ?: ?)?(?P<grantor>[^,:]+, [^:]+?), "
    r"(?P<degreeTitle>Diss\.(?: [AB])?|Dissertation|Habil\.-Schr\.|[\w.-]+[Aa]rb(?:\.|eit))[ ,:]+(?P<granted>\d{4})\.?"
)
# Diss. Stockholm : Tekniska högskolan, 1983. An abbreviation such as "Univ." says nothing without its town.
_NORDIC = re.compile(
    r"(?P<degreeTitle>Diss\.) (?:\(\w+\) )?(?=[^:]+ : )(?:[^:]+ : (?!.*\., \d))?(?P<grantor>.+), (?P<granted>\d{4})\.?"
)
# The subfields of 502 with only spaces between them, as they appear in MODS: Thesis Ph.D. Example University 2020.
_RUN_TOGETHER = re.compile(
    r"(?:Thesis |Dissertation )?(?P<degreeTitle>(?:[A-Z][a-z]{0,3}\. ?){1,4}[A-Z][a-z]{0,3}\.|PhD|M[AS]c?),? "
    r"(?![Tt]hesis|[Dd]issertation)(?P<grantor>[A-Z][^:;]+?),? (?P<granted>\d{4})\.?(?: Thesis\.?)?"
)
# Tesi (M.A.)--Barcelona, 1969; 博士论文--示例大学, 2019; Thèse: Droit: Aix-Marseille III: 1981
_SENTENCES = (
    re.compile(rf"[^()（）]{{2,30}}[(（](?P<degreeTitle>.+?)[)）]{_PLACE_AND_YEAR}"),
    re.compile(rf"(?P<degreeTitle>[^()（）]{{2,40}}?){_PLACE_AND_YEAR}"),
    re.compile(r"(?P<degreeTitle>[^:]+): ?(?P<discipline>[^:]+): ?(?P<grantor>[^:]+): ?(?P<granted>\d{4})\.?"),
    _GERMAN,
    _NORDIC,
    _RUN_TOGETHER,
)
# Cataloguers often write the kind of paper (博士论文, Diss.) in place of the degree.
_KIND_OF_PAPER = re.compile(r"[论論]文|th[eè]s[ei]|\btes[ei]|diss|arbeit|arb\.|schr(?:ift|\.)|mémoire", re.IGNORECASE)
# A school or an institute with a name of its own may grant a degree jointly with a university.
_UNIT = re.compile(
    r"\b(?:d[eé]part\w+|dept|fa[ck]ult\w+|division|program(?:me)?)\b"
    r"|^(?:the )?(?:graduate )?(?:school|college)\b|[学學]院$|系$",
    re.IGNORECASE,
)
_ENGLISH_INSTITUTION = re.compile(r"\b(?:University|College|School|Institute)\b")
_LONGEST_SENTENCE = 300
_NOTE = "note"
_DATES_OF_WORK = ("granted", "defenseDate", "issued", "created")
THESIS_TYPE = Statement("type", "学位论文", basis="note")


def _part_statements(term: str, value: str) -> Iterator[Statement]:
    value = value.strip(" ,;:") if term == "degreeTitle" else trim(value)
    if term == "grantor":
        institution, has_unit = split_institution(value)
        if institution and has_unit:
            yield Statement("organization", value)
            value = institution
        yield Statement(term, value, basis=_NOTE)
        return
    if term == "granted":
        value = hyphenate_date(value.strip("[]."))
    yield Statement("type" if term == "degreeTitle" and _KIND_OF_PAPER.search(value) else term, value)


def _parse_sentence(sentence: str) -> list[tuple[str, str]]:
    """Return the (term, value) pairs in a note that is written as a sentence."""
    for note in find_thesis_notes(Record([Statement("description", sentence)])):
        if note.degree and note.place:
            # The normaliser reads this form in any format. Only a MARC note shows that a bare "VT" is the grantor.
            return [] if note.grantor or note.unit else [("grantor", note.place)]
    matches = (form.fullmatch(sentence) for form in _SENTENCES if len(sentence) <= _LONGEST_SENTENCE)
    match = next(filter(None, matches), None)
    parts = [(term, value) for term, value in match.groupdict().items() if value] if match else []
    if match and match.re in (_GERMAN, _NORDIC) and match["degreeTitle"].startswith("Diss"):
        # In these countries, unlike Britain, only a doctoral thesis is called a dissertation.
        parts.append(("degreeLevel", levels()["doctoral"].name))
    return parts


def _describes_other_work(note: str) -> bool:
    return bool(_DERIVED.match(note) or POSTDOCTORAL.match(note))


def read_note_text(note: str) -> Iterator[Statement]:
    """Yield the statements in a dissertation note that has no subfields, as in MODS."""
    if not _describes_other_work(note):
        yield THESIS_TYPE
        for term, value in _parse_sentence(" ".join(note.split())):
            yield from _part_statements(term, value)


def thesis_note(field: Field, row: Row) -> Iterator[Statement]:
    terms = _SUBFIELD_TERMS[field.tag]
    notes = [
        text for code, value in field.subfields if code in row.codes and code not in terms and (text := value.strip())
    ]
    if any(map(_describes_other_work, notes + field.values("b"))):
        yield Statement(row.term, " ".join(field.values(row.codes)))
        return
    yield THESIS_TYPE
    parts = [(terms[code], value) for code, value in field.subfields if code in terms and value.strip()]
    for note in notes:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", note):
            # The Czech national repository keeps the day of the defence here.
            yield Statement("defenseDate", note)
            continue
        yield Statement(row.term, note)
        parts = parts or _parse_sentence(note)
    if field.tag == "502":
        parts += (("degreeLevel", text) for text in field.values("g") if len(text) < 50 and find_level(text))
        # German cataloguers write the kind of paper in $b. In English, a dissertation may be a master's.
        grantor = field.first("c")
        if "Dissertation" in map(trim, field.values("b")) and grantor and not _ENGLISH_INSTITUTION.search(grantor):
            parts.append(("degreeLevel", levels()["doctoral"].name))
    for term, value in parts:
        yield from _part_statements(term, value)


def _make_units_organizations(record: Record) -> None:
    """Read a department as an organisation if it is coded as a grantor beside its university."""
    if any(map(is_institution, record.values("grantor"))):
        for position, statement in enumerate(record.statements):
            if statement.term == "grantor" and _UNIT.search(statement.value) and is_bare_unit(statement.value):
                record.statements[position] = replace(statement, term="organization", basis="grantor")


def drop_duplicate_grantors(record: Record) -> None:
    """Drop the grantors that are departments, and those taken from notes if the headings name at least as many.

    A note may say "Paris 1" where a heading has the full name, and the two would be served as two universities.
    """
    _make_units_organizations(record)
    grantors = record.all("grantor")
    headings = [grantor.value for grantor in grantors if grantor.basis != _NOTE]
    noted = [grantor for grantor in grantors if grantor.basis == _NOTE]
    if len(noted) <= len(headings):
        for grantor in noted:
            record.statements.remove(grantor)
            if not any(grantor.value in text for text in headings + record.values("description")):
                record.report(NOT_CARRIED, grantor)


def keep_estimated_year(record: Record) -> None:
    """Make a probable year of publication the estimated date, unless a note or another field states a date."""
    if not (probable := [statement for statement in record.all("issued") if statement.code == ESTIMATED_DATE]):
        return
    others = [statement for statement in record.all(*_DATES_OF_WORK) if statement not in probable]
    is_stated = bool(others) or any(note.year for note in find_thesis_notes(record))
    for statement in probable:
        changed = replace(statement, code=None) if is_stated else replace(statement, term="date")
        record.statements[record.statements.index(statement)] = changed


def add_resource_type(record: Record, dcmi_type: str | None, coded_as_thesis: bool) -> None:
    """Add the types that the leader and the coded fields give, unless the record is otherwise empty."""
    if record.statements and coded_as_thesis and not any(map(POSTDOCTORAL.match, record.values("description"))):
        record.derive(THESIS_TYPE)
    if record.statements and dcmi_type:
        record.derive(Statement("type", dcmi_type))
