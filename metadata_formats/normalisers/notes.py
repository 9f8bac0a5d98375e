"""Thesis notes: "Thesis (Ph. D.)--Example Institute, Dept. of Chemistry, 2004." and freer forms."""

import re
from typing import NamedTuple

from metadata_formats.normalisers.degrees import level_in, normalise_degree_title
from metadata_formats.normalisers.people import is_institution, split_institution
from metadata_formats.record import Record, Statement

_LONGEST = 450
_WORD = r"(?:thesis|dissertation|[学學]位[论論]文)"
# MARC 21 field 502, in its older and its newer punctuation.
_CATALOGUED = re.compile(
    rf"{_WORD}(?: ?[(（](?P<degree>.+?)[)）][ .]*(?:--?|[–—]+)"
    r"|: (?P<listed>[^,]+),| ?(?:--|—+)) ?(?P<place>.+)",
    re.IGNORECASE,
)
_DEGREE = r"(?:ph\.? ?d\.?|doctoral|master'?s?|m\.?[as]\.?|m\.?sc\.?|bachelor'?s?|undergraduate|senior|honou?rs)"
# A note names the work as a heading does; "This thesis…" and "Based on a PhD thesis" are prose.
_FREE = re.compile(
    rf"(?:(?:univers[\w ]+?[ .,]+)?(?:{_DEGREE} )+{_WORD}|{_WORD})(?:$|[.,;]| \(| in | at )"
    rf"|(?:an? )?(?:{_DEGREE} )*{_WORD} (?:submitted|presented) (?:to|in|for)\b"
    r"|submitted in (?:partial )?fulfil+ment of the requirements for"
    r"|(?:tese|disserta[çc][ãa]o|tesis|thèse|mémoire) "
    r"(?:de (?:mestr|doutor|doctor|maestr|ma[iî]tr|master|licenc)"
    r"|doctoral|apresentada|submetida|para obten|présentée?)"
    r"|\w{0,25}[硕碩博学學]士(?:专业|研究生)?(?:[学學]位|毕业)?[论論]文(?:$|[ ,，。.;；(（-])",
    re.IGNORECASE,
)
# A year that is a field of its own, and not part of a title or a course's name.
_YEAR = re.compile(r"[,，.] ?(?:[A-Z][a-z]+\.? )?[\[c]?(1[5-9][0-9]{2}|20[0-9]{2})[\]年]?(?=[.。,;]|$)")


class Note(NamedTuple):
    text: str
    degree: str | None = None
    place: str | None = None
    year: str | None = None


def _parse(text: str) -> Note | None:
    catalogued = _CATALOGUED.match(text)
    if catalogued and catalogued["listed"] and not (level_in(catalogued["listed"]) or is_institution(text)):
        return None
    if not catalogued and not _FREE.match(text):
        return None
    year = years[0] if (years := _YEAR.findall(text)) else None
    if not catalogued:
        return Note(text, year=year)
    # A joint degree names a second place after a semicolon.
    place = _YEAR.split(catalogued["place"])[0].partition(";")[0].strip(" .。")
    return Note(text, catalogued["degree"] or catalogued["listed"], place, year)


def thesis_notes(record: Record) -> list[Note]:
    short = (text for text in record.values("description") if len(text) <= _LONGEST)
    return list(filter(None, (_parse(" ".join(text.split()).strip('"“”')) for text in short)))


def apply_notes(record: Record, notes: list[Note]) -> None:
    """Fill in from the notes what the record does not state. The notes themselves stay."""
    for note in notes:
        if note.degree and note.degree.strip() and not record.all("degreeTitle"):
            title = Statement("degreeTitle", note.degree.strip(), basis="note")
            record.statements += normalise_degree_title(title, record)
        if note.place:
            institution, has_unit = split_institution(note.place)
            if institution and not record.all("grantor"):
                record.derive(Statement("grantor", institution, basis="note"))
            if has_unit and not record.all("organization"):
                record.derive(Statement("organization", note.place, basis="note"))
