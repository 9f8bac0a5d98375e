"""Thesis notes: "Thesis (Ph. D.)--Example Institute, Dept. of Chemistry, 2004." and freer forms."""

import re
from itertools import islice
from typing import NamedTuple

from metadata_formats.degrees import find_level
from metadata_formats.disciplines import match_discipline
from metadata_formats.names import (
    find_institution,
    find_leading_school,
    is_corporate_body,
    is_institution,
    split_institution,
)
from metadata_formats.normalisers import add_normalised
from metadata_formats.record import Record, Statement
from metadata_formats.text import HAN

# A thesis has one or two notes. Each is compared with the whole record, so the number is limited.
_MOST_NOTES = 50
_LONGEST_NOTE = 450
_THESIS = r"(?:thesis|dissertation|[学學]位[论論]文)"
_IN_OTHER_LANGUAGES = r"tese|disserta[çc][ãa]o|trabalho de conclusão de curso|tesis|thèse|mémoire"
# MARC 21 field 502, in its older and its newer punctuation, and CNMARC's 328: "博士论文--某大学,2005".
_CATALOGUED = re.compile(
    rf"(?:(?:{_THESIS}|{_IN_OTHER_LANGUAGES})(?: ?[(（](?P<degree>.+?)[)）][ .]*(?:--?|[–—]+)"
    r"|: (?P<listed>[^,]+),| ?(?:--|—+))"
    r"|(?P<chinese>(?:(?!本[书書文]|[作著]者|的|大[学學]|[学學]院)\w){0,8}[硕碩博学學]士)(?:[学學]位)?[论論]文"
    r" ?(?:--|—+|[:：]|[,，](?= ?\w{2,20}(?:大[学學]|[学學]院|研究[院所])\w{0,20}(?:$|[,，.。])))) ?(?P<place>.+)",
    re.IGNORECASE,
)
# German catalogues: "Dissertation, Universität Bonn, 2020", and the older "Bonn, Univ., Diss., 2005".
_GERMAN = re.compile(
    r"(?:Dissertation|Habilitationsschrift|(?:Master|Bachelor|Diplom|Magister|Doktor)arbeit), "
    r"(?P<place>.*(?:[Uu]niversität|[Hh]ochschule|ETH |RWTH |TU |Institut für Technologie).*)"
    r"|[\w ()/-]+, [\w .-]*(?:Univ|Hochsch)\., (?:Diss|Habil\.-Schr|Dipl\.-Arb)\., \d{4}\.?$"
)
# A postdoctoral report is catalogued like a thesis, but earns no degree.
POSTDOCTORAL = re.compile(r"[^-—,，:：]{0,20}(?:博士[后後]|post-?doc)", re.IGNORECASE)
# GB/T 7714 marks a thesis with D: "张三. 题名[D]. 北京: 某大学, 2010."
_CITED = re.compile(r"[\[［]D(?:/OL)?[\]］][.．。] ?(.+)")
# EPrints gives the degree and the university only here: "Doe, J (2014) On knots. PhD thesis, University of Leeds."
_CITED_BY_EPRINTS = re.compile(
    r"(?<=[.?!] )(?:[A-Z][\w'()]*(?: \w+){0,3} [Tt]hesis|Dissertation \([\w. ]+\)), ((?:St\. |[^.])+)"
)
# APA: "On knots [Master's thesis, Example University]". ABNT: "Nós. 2010. Tese (Doutorado em Física) - Universidade…".
_CITED_BY_APA = re.compile(
    r"[(\[](?:Unpublished )?(?:[\w.'’]+ ){1,3}(?:[Tt]hesis|[Dd]issertation), (?=\D)([^)\]]+)[)\]]"
    r"|[(\[](?:Tesis|Trabajo|Tese|Dissertação|Thèse|Mémoire) [\w ]+, (?=\D)([^)\]]+)[)\]]"
)
_CITED_BY_ABNT = re.compile(r"(?<=\. )(?:Tese|Dissertação|Trabalho de Conclusão de Curso|Tesis) ?\(.+")
_CITATION_WORDS = re.compile(r"hesis, |issertation[ ,]|Tes(?:e|is)\b|Dissertação|Trabal?[hj]o |Thèse |Mémoire ")
# arXiv's free comment: "Comment: 75 pages, 3 figures; PhD thesis, Example University". A chapter is no thesis.
_COMMENT_LEAD = re.compile(
    r"Comments?: (?:[\w+]+ (?:pages|pp|figures|tables)[.,;]+ )*+(?:(?P<year>\d{4}) )?+"
    r"(?!.{0,40}\b(?i:chapters?|part|excerpt|extract|summary|preparation|progress)\b)"
)
_DEGREE = r"(?:ph\.? ?d\.?|doctoral|master'?s?|m\.?[as]\.?|m\.?sc\.?|bachelor'?s?|undergraduate|senior|honou?rs)"
# A note in free text starts like a heading: "A thesis submitted to…". "Based on a PhD thesis" is only prose.
_FREE_TEXT = re.compile(
    rf"(?:(?:univers[\w ]+?[ .,]+)?(?:{_DEGREE} )+{_THESIS}|{_THESIS})(?:$|[.,;]| \(| in | at )"
    rf"|(?:an? )?(?:{_DEGREE} )*{_THESIS} (?:submitted|presented) (?:to|in|for|at)\b"
    r"|(?:submitted (?:to [\w ,]+ )?)?in (?:partial )?fulfil+ment of the requirements for(?! (?:the )?course)"
    r"|(?:tese|disserta[çc][ãa]o|tesis|thèse|mémoire) "
    r"(?:de (?:mestr|doutor|doctor|maestr|ma[iî]tr|master|licenc)"
    r"|doctoral|apresentada|submetida|para (?:a )?obten|présentée?)"
    r"|(?:relatório|trabalho) (?:de \w+ )?apresentado\b.*\bgrau de"
    r"|(?!.*(?:本[书書]|基于|根据|源自|改写|资助|基金))\w{0,25}(?:[硕碩博学學]士(?:专业|研究生|生)?(?:[学學]位|毕业)?|本科生?毕业)"
    r"[论論]文(?:$|[ ,，。.;；(（-])",
    re.IGNORECASE,
)
# Every note has one of these words. Testing for them lets most abstracts skip the patterns.
_NOTE_WORDS = (
    "论文",
    "論文",
    "thesis",
    "dissert",
    "fulfil",
    "tese",
    "tesis",
    "thèse",
    "mémoire",
    "grau de",
    "conclusão",
    "arbeit",
    "habil",
    "diss.",
)
# A year that is a field of its own, and not part of a title, a course's name or a number (1106.1863).
_YEAR = re.compile(
    r"(?:[,，.]| :) ?(?:[A-Z][a-z]+\.? )?[\[c]?(?<!\d\.)(1[5-9][0-9]{2}|20[0-9]{2})"
    r"(?:[\]年]|(?:-\d\d){1,2}|年\d\d?月)?(?=[.。,;]|$)"
)
_DEGREE_IN_PROSE = re.compile(
    r"(?:Doctor|Master|Bachelor) of (?:[A-Z][a-z]+ )??[A-Z][a-z]+(?=[.,;]|$| (?:in|at|Department)\b)"
)
# "Ph.D. dissertation. May 2013. Major: Ecology. Advisor: Dr. Jane B. Doe. 1 computer file."
_LABELLED_FIELD = re.compile(r"(?<=\. )(Major|Advis[eo]rs?): (.+?)(?:(?<![ .][A-Z])(?<!Dr)(?<!Prof)\. |\.?$)")

# "…, under the supervision of Prof. Jane Doe."
_SUPERVISION = re.compile(
    r"(?:under the (?:supervision|direction) of|sob (?:a )?orientação (?:científica )?d[aeo]"
    r"|sous la direction d[eu]|bajo la dirección de(?:l| la)?) "
    r"((?:(?:Prof|Dr)a?\. |[A-Z]\. |[A-ZÀ-Þ][\w'-]+ (?:d[aeo]s? |and )?){1,9}[A-ZÀ-Þ][\w'-]+)(?=$|[.,;])"
)
# The words of a title page, in any sentence. They do not make a record a thesis, since a report may have them too.
_FOR_A_DEGREE = re.compile(
    r"\b(?:(?:for|of) the degree,? (?:of )?|grau (?:académico )?de |(?:grado|t[ií]tulo) (?:académico )?de |grade de "
    r"|grades eines )(?:doctor|master|bachelor|doutor|mestre|mag[ií]ster|docteur|ma[iî]tre|doktor)",
    re.IGNORECASE,
)

# Without one of these, the sentence may be about the people who were studied.
_SUBMITTED = re.compile(r"submi|fulfil|offered to|presented (?:to|for)|thesis for|apresentad|obten|optar|erlangung")


class Note(NamedTuple):
    """The parts of a thesis note. `place` is the text that names the institution, and perhaps a unit within it."""

    text: str
    degree: str | None = None
    place: str | None = None
    year: str | None = None
    institution: str | None = None
    """The university that a note in free text names."""
    grantor: str | None = None
    unit: str | None = None
    discipline: str | None = None


def _find_year(text: str) -> str | None:
    return match[1] if (match := _YEAR.search(text)) else None


def _trim_place(text: str) -> str:
    # A joint degree names a second place after a semicolon.
    return _YEAR.split(text)[0].partition(";")[0].strip(" .。")


def _note_with_place(text: str, degree: str | None, after: str) -> Note:
    """Return a note with its place split: 某大学数学学院, 基础数学 names a grantor, a unit and a discipline."""
    place, discipline = _trim_place(after), None
    if degree and HAN.search(place) and len(parts := re.split(" ?[,，:：] ?", place)) > 1:
        discipline = next((part for part in parts if not is_corporate_body(part) and match_discipline(part)), None)
        place = ", ".join(part for part in parts if part != discipline) if discipline else place
    grantor, has_unit = split_institution(place)
    unit = place if has_unit else None
    return Note(text, degree, place, _find_year(text), grantor=grantor, unit=unit, discipline=discipline)


def _use_school_as_grantor(note: Note, record: Record) -> Note:
    """Make the school or institute in a note the grantor, unless the record names a university above it."""
    if note.grantor or not note.place or not (school := find_leading_school(note.place)):
        return note
    above = record.values("grantor") if school.has_own_name else record.values("grantor", "publisher")
    if any(map(is_institution, above)):
        return note
    return note._replace(grantor=school.name, unit=school.unit or None)


def _parse_note(text: str) -> Note | None:
    text = " ".join(text.split()).strip('"“”')
    if POSTDOCTORAL.match(text):
        return None
    if comment := _COMMENT_LEAD.match(text):
        note = _parse_free_text(text) if _FREE_TEXT.match(text, comment.end()) else None
        return note._replace(year=comment["year"] or note.year) if note else None
    if parts := _CATALOGUED.match(text):
        if parts["listed"] and not (find_level(parts["listed"]) or is_institution(text)):
            return None
        return _note_with_place(text, parts["degree"] or parts["listed"] or parts["chinese"], parts["place"])
    if parts := _GERMAN.match(text):
        return _note_with_place(text, None, parts["place"]) if parts["place"] else Note(text, year=_find_year(text))
    return _parse_free_text(text) if _FREE_TEXT.match(text) else None


def _parse_free_text(text: str) -> Note:
    degrees = _DEGREE_IN_PROSE.findall(text)
    return Note(text, degrees[0] if len(degrees) == 1 else None, None, _find_year(text), find_institution(text))


def _parse_own_citation(text: str, titles: list[str]) -> Note | None:
    """Parse a citation of a thesis, but only if it has the record's own title: a record may cite any thesis."""
    for style in (_CITED, _CITED_BY_EPRINTS, _CITED_BY_APA, _CITED_BY_ABNT):
        cited = style.search(text)
        if cited and any(title.casefold() in text[: cited.start()].casefold() for title in titles):
            return (
                _note_with_place(cited[0], None, cited[cited.lastindex]) if cited.lastindex else _parse_note(cited[0])
            )
    return None


def find_thesis_notes(record: Record) -> list[Note]:
    notes = []
    titles = record.values("title", "alternative")[:_MOST_NOTES]
    for statement in record.all("description", "identifier", "bibliographicCitation", "source", "relation"):
        text = statement.value
        if len(text) > _LONGEST_NOTE:
            continue
        if "[D" in text or "［D" in text:
            notes.append(_parse_own_citation(text, titles))
        elif statement.term == "description":
            lowered = text.lower()
            notes.append(_parse_note(text) if any(word in lowered for word in _NOTE_WORDS) else None)
        elif " " in text and _CITATION_WORDS.search(text):
            notes.append(_parse_own_citation(text, titles))
    return [_use_school_as_grantor(note, record) for note in islice(filter(None, notes), _MOST_NOTES)]


def find_degree_statements(record: Record) -> list[Note]:
    """Return the short descriptions of a known thesis that say for which degree it was written, in any wording."""
    short = (text for text in record.values("description") if len(text) <= _LONGEST_NOTE)
    texts = (" ".join(text.split()) for text in short if _SUBMITTED.search(text.lower()))
    statements = islice(filter(_FOR_A_DEGREE.search, texts), _MOST_NOTES)
    return [_parse_free_text(text)._replace(year=None) for text in statements]


def apply_notes(record: Record, notes: list[Note]) -> None:
    """Add from the notes the terms that the record lacks. The notes themselves are kept."""
    for note in notes:
        values = {"degreeTitle": note.degree, "grantor": note.grantor, "organization": note.unit}
        values["discipline"] = note.discipline
        values["advisor"] = supervision[1] if (supervision := _SUPERVISION.search(note.text)) else None
        values |= {
            "discipline" if label == "Major" else "advisor": value
            for label, value in _LABELLED_FIELD.findall(note.text)
        }
        for term, value in values.items():
            # An author's affiliation does not say as much as the note's unit.
            if value and all(statement.basis == "creator" for statement in record.all(term)):
                add_normalised(Statement(term, value, basis="note"), record)
