"""The fields of a thesis that may name its discipline when it has no discipline field."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from metadata_formats.disciplines import european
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
from metadata_formats.disciplines.votes import is_from_an_oaihub, record_votes, winner
from metadata_formats.names import is_institution
from metadata_formats.record import Record
from metadata_formats.text import HAN, fold
from metadata_formats.vocabularies import table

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

_WORD = re.compile("[a-z]+")
_HEADING_WEIGHT = 3
_MIN_SCORE = 4
# Fewer words are enough when the other subjects have none.
_MIN_UNRIVALLED_SCORE = 2
_MAX_TEXT_READ = 5000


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


@cache
def _topics() -> dict[str, frozenset[str]]:
    rows = table("discipline-topics-en")
    return {row["code"]: frozenset(word + end for word in row["words"].split(";") for end in ("", "s")) for row in rows}


def _words(texts: list[str]) -> set[str]:
    return set(_WORD.findall(" ".join(texts)[:_MAX_TEXT_READ].lower()))


def _keywords(record: Record, matches: Sequence[Match]) -> list[str]:
    """The subjects, without the department's name, which library catalogues repeat as one."""
    named = [match.words.partition(" ")[0] for match in matches]
    return [subject for subject in record.values("subject") if not all(word in subject.lower() for word in named)]


def _by_topic(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Drop the matches whose topic words the thesis uses clearly less than those of another."""
    headings = _words(record.values("title") + _keywords(record, matches))
    prose = _words(record.values("abstract", "description"))
    scores = {
        match: _HEADING_WEIGHT * len(topic & headings) + len(topic & prose)
        for match in matches
        if (topic := _topics().get(match.discipline.code))
    }
    best = max(scores.values(), default=0)
    if best < _MIN_SCORE:
        first = matches[0]
        # A stray word is enough to confirm the subject that a department names first, but not to overrule it.
        if best and scores.get(first) == best:
            return [first]
        # "History and Classics" is mostly the first. Chinese colleges join equals: 化学化工.
        related = [match for match in matches if match.discipline.code[:2] == first.discipline.code[:2]]
        unrivalled = [
            match for match in related if scores.get(match, 0) == sum(scores.values()) >= _MIN_UNRIVALLED_SCORE
        ]
        return unrivalled or (matches if HAN.search(first.words) else related)
    return [match for match in matches if match not in scores or 3 * scores[match] >= 2 * best]


def narrow_joint(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Choose among a joint department's subjects, by the thesis's specialisation, its subjects or else its words."""
    if not any(match.joint for match in matches):
        return matches
    named = [each.discipline for note in _short_notes(record) for each in note.read(note.text) if not each.joint]
    if specialised := [match for match in matches if any(map(match.discipline.contains, named))]:
        return specialised
    elected = winner(record_votes(record), [match.discipline.code for match in matches]) or ""
    return [match for match in matches if elected.startswith(match.discipline.code)] or _by_topic(matches, record)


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
