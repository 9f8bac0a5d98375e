"""The fields of a thesis that may name its discipline when it has no discipline field."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from metadata_formats.disciplines import european
from metadata_formats.disciplines.catalogues import Discipline
from metadata_formats.disciplines.class_numbers import labelled_ddc
from metadata_formats.disciplines.matches import Match
from metadata_formats.disciplines.matching import (
    explain,
    explain_collection,
    explain_unit,
    is_language,
    is_thesis_series,
    names_a_programme,
)
from metadata_formats.disciplines.votes import is_from_an_oaihub
from metadata_formats.names import is_institution
from metadata_formats.record import Record
from metadata_formats.text import HAN, fold

_ANOTHER_NAME = r"Univ|In\b|For\b|Depart|Dept|School|Facul|Colleg"
_TITLE_CASE = rf"[A-Z][\w'/-]*(?:,? (?:(?:and|of|&) )?(?!{_ANOTHER_NAME})[A-Z][\w'/-]*){{0,7}}"
_PROGRAMME_IN_NOTE = re.compile(
    r"(?:(?i:doctor|master|bachelor)(?:'?s)?(?: (?i:of) \w+| (?i:degree|thesis|dissertation))?"
    r"|\b(?:Ph\. ?D|PhD|[MBS]\.? ?[A-Z][a-z]*|MSC)\.?(?: (?i:degree|thesis|dissertation))?)"
    rf" (?i:in) (?P<english>{_TITLE_CASE})"
    r"|(?:大[学學]|[学學]院|系|^)(?P<chinese>(?:(?!大[学學]|[学學]院)\w){2,20}?)(?:专业|專業)(?![学學]位)"
)
_UNIT_IN_NOTE = re.compile(
    rf"\b(?:Department|Dept\.|School|Faculty|College|Program(?:me)?) (?:of|in) {_TITLE_CASE}"
    r"|\w{2,25}(?:[学學]院|系|研究所)"
)
_MENTIONS_DEGREE = re.compile(r"\b(?:degree (?:of|in)|(?:hesis|issertation) in [A-Z]|[Mm]ajor:)")
_EUROPEAN_NOTE = re.compile(
    "tes[ei]|dissert|th[eè]se|m[eé]mo[ir]|gra(?:u|do)|t[ií]tulo|univ|arbeit|laurea", re.IGNORECASE
)
_MAJOR = re.compile(rf"\bMajor: ({_TITLE_CASE})")
_PROGRAMME_LABEL = re.compile(r"(?:speciali[sz]ation|program(?:me)?|field of study|研究方向) ?[:：] ?", re.IGNORECASE)
# One name, with no institution before it.
_LONE_COLLEGE = re.compile(r"(?:(?!大[学學]|[学學]院|Universit)[^.,:;])+(?:[学學]院|College)\.?")
# An institute that stands alone, or under an academy, grants degrees in more subjects than its name has.
_LONE_INSTITUTE = re.compile(
    r"(?!.*(?:大[学學]|[学學]院|(?i:univer[sz]i)))(?:.*研究总?[院所]|(?i:institut|escuela|escola|[eé]cole|.*-institut).*)"
    r"|.*Academy of.*"
)
_MAX_GRANTORS = 20
_MAX_NAME_LENGTH = 120
_MAX_NOTE_LENGTH = 300
_MAX_EUROPEAN_NOTE_LENGTH = 450


class Evidence(NamedTuple):
    term: str
    text: str
    read: Callable[[str], Sequence[Match]]
    whole: str = ""
    """The statement's value, where the text is only a part of it. An operator may have overridden either."""


def _listed_only(text: str) -> Sequence[Match]:
    return () if is_language(text) else explain_unit(text, guess=False)


def _unit_only(text: str) -> Sequence[Match]:
    """Match a unit but not an institution: 外交学院 awards degrees in law and languages too."""
    found = explain_unit(text, only_units=True)
    if not found or (_LONE_COLLEGE.fullmatch(text) and is_institution(text)):
        return ()
    # In Taiwan, and so in traditional characters, a 研究所 is a graduate department.
    is_traditional = HAN.findall(text) != HAN.findall(fold(text))
    return () if _LONE_INSTITUTE.fullmatch(text) and not is_traditional else found


def _unless_subject(text: str) -> Sequence[Match]:
    return () if text.startswith("Subject") else explain_collection(text)


def _nothing(text: str) -> Sequence[Match]:
    return ()


def _european(rank: int, text: str) -> Sequence[Match]:
    return european.read_name(european.Name(rank, text))


def _european_notes(record: Record, *ranks: int) -> Iterator[list[Evidence]]:
    """The programmes or the departments in notes such as "Dissertação para obtenção do grau de Mestre em Física"."""
    grantors = record.values("grantor")
    for note in record.values("description"):
        if len(note) <= _MAX_NAME_LENGTH or (len(note) <= _MAX_EUROPEAN_NOTE_LENGTH and _EUROPEAN_NOTE.search(note)):
            for name in european.names_in(_without_grantors(note, grantors)):
                if name.rank in ranks:
                    yield [Evidence("note", name.text, partial(_european, name.rank), note)]


def _of_terms(record: Record, read: Callable[[str], Sequence[Match]], *terms: str) -> list[Evidence]:
    return [Evidence(s.term, s.wording or s.value, read, s.value) for s in record.all(*terms)]


def _without_grantors(note: str, grantors: list[str]) -> str:
    """Remove the institution from a note: not every thesis of the Colorado School of Mines is about mining."""
    for grantor in grantors[:_MAX_GRANTORS]:
        note = note.replace(grantor, "")
    return note


def _short_notes(record: Record) -> list[Evidence]:
    """Notes such as "Specialization: Geotechnical Engineering", or the bare name of a programme."""
    grantors = record.values("grantor")
    short = (text for text in record.values("description") if len(text) <= _MAX_NAME_LENGTH)
    return [
        Evidence("description", _PROGRAMME_LABEL.sub("", _without_grantors(text, grantors), 1), _listed_only, text)
        for text in short
    ]


def specialisations(record: Record) -> list[Discipline]:
    """The disciplines that a thesis's short notes name, apart from the subjects of a joint department."""
    return [match.discipline for note in _short_notes(record) for match in note.read(note.text) if not match.joint]


def evidence(
    record: Record, notes: Sequence[str], set_names: Sequence[str], set_specs: Sequence[str], professional: bool
) -> Iterator[list[Evidence]]:
    """Yield lists of equally strong texts, strongest first. It is lazy because most theses need only the first."""
    name = partial(explain, professional=professional)
    yield [Evidence(s.term, s.value, name, s.wording or "") for s in record.all("degreeTitle", "degree")]
    short = (text for text in record.values("description") if len(text) <= _MAX_NOTE_LENGTH)
    notes = [*notes, *filter(_MENTIONS_DEGREE.search, short)]
    yield [
        Evidence("note", found[found.lastindex or 0], name, note)
        for note in notes
        for found in (*_PROGRAMME_IN_NOTE.finditer(note), *_MAJOR.finditer(note))
    ]
    # A note names the programme first, and then a specialisation within it.
    yield from _european_notes(record, european.PROGRAMME)
    # A publisher or a grantor may be a whole institution, so a name that is also theirs is read with the same caution.
    publishers = record.values("publisher", "grantor")
    yield [
        each._replace(read=_unit_only) if each.whole in publishers else each
        for each in _of_terms(record, explain_unit, "organization")
    ]
    grantors = record.values("grantor")
    yield [
        Evidence("note", unit, explain_unit, note)
        for note in notes
        for unit in _UNIT_IN_NOTE.findall(_without_grantors(note, grantors))
    ]
    yield from _european_notes(record, european.DEPARTMENT, european.INSTITUTE)
    yield _of_terms(record, _unit_only, "publisher", "grantor")
    # A specialisation is narrower than any name that we list, so its department is the safer guide.
    yield _short_notes(record)
    series = _of_terms(record, explain_collection, "source", "isPartOf")
    yield [each for each in series if is_thesis_series(each.text)]
    if not is_from_an_oaihub(set_names, set_specs):
        yield [Evidence("set", text, explain_collection) for text in set_names if names_a_programme(text)]
        # Beside ddc:510, a set called "Mathematics" is that class, which only votes.
        read = _nothing if any(map(labelled_ddc, set_specs)) else _unless_subject
        yield [Evidence("set", text, read) for text in set_names if not names_a_programme(text)]
