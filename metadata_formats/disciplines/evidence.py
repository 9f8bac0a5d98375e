"""The texts of a thesis that may tell its discipline when no discipline field does, best first."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from metadata_formats.disciplines import Match, explain, explain_unit
from metadata_formats.disciplines.catalogue import UNCLASSIFIED_NAME
from metadata_formats.disciplines.topics import by_topic
from metadata_formats.normalisers.people import is_institution
from metadata_formats.record import Record

_ANOTHER_NAME = r"Univ|In\b|For\b|Depart|Dept|School|Facul|Colleg"
_TITLE_CASE = rf"[A-Z][\w'/-]*(?:,? (?:(?:and|of|&) )?(?!{_ANOTHER_NAME})[A-Z][\w'/-]*){{0,7}}"
_PROGRAMME_IN_NOTE = re.compile(
    r"(?:(?i:doctor|master|bachelor)(?:'?s)?(?: (?i:of) \w+| (?i:degree|thesis))?"
    r"|\b(?:Ph\. ?D|PhD|[MBS]\.? ?[A-Z][a-z]*)\.?)"
    rf" (?i:in) (?P<english>{_TITLE_CASE})"
    r"|(?:大[学學]|[学學]院|系|^)(?P<chinese>(?:(?!大[学學]|[学學]院)\w){2,20}?)(?:专业|專業)(?![学學]位)"
)
_UNIT_IN_NOTE = re.compile(
    rf"\b(?:Department|Dept\.|School|Faculty|College|Program(?:me)?) (?:of|in) {_TITLE_CASE}"
    r"|\w{2,25}(?:[学學]院|系|研究所)"
)
_SPEAKS_OF_A_DEGREE = re.compile(r"\b(?:degree of|[Mm]ajor:)")
_MAJOR = re.compile(rf"\bMajor: ({_TITLE_CASE})")
_PROGRAMME_LABEL = re.compile(r"(?:speciali[sz]ation|program(?:me)?|field of study|研究方向) ?[:：] ?", re.IGNORECASE)
_THESIS_SERIES = re.compile("theses|dissertations|[学學]位[论論]文", re.IGNORECASE)
_LANGUAGE = re.compile(r"(?i:english|french|german|spanish|russian|japanese|chinese|italian|portuguese|.[文语語])\.?")
# One name, with no institution before it.
_LONE_COLLEGE = re.compile(r"(?:(?!大[学學]|[学學]院|Universit)[^.,:;])+(?:[学學]院|College)\.?")
_MOST_GRANTORS = 20
_LONGEST_NAME = 120
_LONGEST_NOTE = 300


class Evidence(NamedTuple):
    term: str
    text: str
    read: Callable[[str], Sequence[Match]]
    whole: str = ""
    """The statement's value, where the text is only a part of it. An operator may have settled either."""


def _listed_only(text: str) -> Sequence[Match]:
    # A note or a set called "English" or 中文 may only tell the language of the text.
    return () if _LANGUAGE.fullmatch(text) else explain_unit(text, guess=False)


def _unit_only(text: str) -> Sequence[Match]:
    """外交学院 awards degrees in law and languages too, so the subject in an institution's name tells nothing."""
    found = explain_unit(text, must_say_so=True)
    return () if found and _LONE_COLLEGE.fullmatch(text) and is_institution(text) else found


def _of_terms(record: Record, read: Callable[[str], Sequence[Match]], *terms: str) -> list[Evidence]:
    return [Evidence(s.term, s.wording or s.value, read, s.value) for s in record.all(*terms)]


def _without_grantors(note: str, grantors: list[str]) -> str:
    """A note names the institution, and the subject in "Colorado School of Mines" is not that of its every thesis."""
    for grantor in grantors[:_MOST_GRANTORS]:
        note = note.replace(grantor, "")
    return note


def _short_notes(record: Record) -> list[Evidence]:
    """Such as "Specialization: Geotechnical Engineering", or the bare name of a programme."""
    grantors = record.values("grantor")
    short = (text for text in record.values("description") if len(text) <= _LONGEST_NAME)
    return [
        Evidence("description", _PROGRAMME_LABEL.sub("", _without_grantors(text, grantors), 1), _listed_only, text)
        for text in short
    ]


def focused(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Of a joint department's subjects, those that the specialisation names, else those that the thesis is about."""
    if not any(match.joint for match in matches):
        return matches
    named = [each.discipline for note in _short_notes(record) for each in note.read(note.text) if not each.joint]
    return [match for match in matches if any(map(match.discipline.holds, named))] or by_topic(matches, record)


def evidence(
    record: Record, notes: Sequence[str], set_names: Sequence[str], professional: bool
) -> Iterator[list[Evidence]]:
    """Each list holds texts of equal weight. Lists are made only when asked for, as most theses need few."""
    name = partial(explain, professional=professional)
    yield [Evidence(s.term, s.value, name, s.wording or "") for s in record.all("degreeTitle", "degree")]
    short = (text for text in record.values("description") if len(text) <= _LONGEST_NOTE)
    notes = [*notes, *filter(_SPEAKS_OF_A_DEGREE.search, short)]
    yield [
        Evidence("note", found[found.lastindex or 0], name, note)
        for note in notes
        for found in (*_PROGRAMME_IN_NOTE.finditer(note), *_MAJOR.finditer(note))
    ]
    # A publisher or a grantor may be a whole institution, so a name that is also theirs is read as warily.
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
    yield _of_terms(record, _unit_only, "publisher", "grantor")
    # A specialisation is narrower than any name that we list, so its department is the safer guide.
    yield _short_notes(record)
    yield [each for each in _of_terms(record, _listed_only, "source", "isPartOf") if _THESIS_SERIES.search(each.text)]
    # An oaihub upstream has weighed the sets of the thesis's own repository, and its other sets say nothing more.
    if not any(name.startswith(f"{UNCLASSIFIED_NAME} / ") for name in set_names):
        yield [Evidence("set", text, _listed_only) for text in set_names]
