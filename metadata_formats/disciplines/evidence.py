"""The fields of a thesis that may name its discipline when it has no discipline field."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

from metadata_formats.disciplines.catalogues import NO_DISCIPLINE_NAME
from metadata_formats.disciplines.matches import Match
from metadata_formats.disciplines.matching import explain, explain_unit
from metadata_formats.names import is_institution
from metadata_formats.record import Record
from metadata_formats.vocabularies import table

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
_MENTIONS_DEGREE = re.compile(r"\b(?:degree of|[Mm]ajor:)")
_MAJOR = re.compile(rf"\bMajor: ({_TITLE_CASE})")
_PROGRAMME_LABEL = re.compile(r"(?:speciali[sz]ation|program(?:me)?|field of study|研究方向) ?[:：] ?", re.IGNORECASE)
_THESIS_SERIES = re.compile("theses|dissertations|[学學]位[论論]文", re.IGNORECASE)
_LANGUAGE = re.compile(r"(?i:english|french|german|spanish|russian|japanese|chinese|italian|portuguese|.[文语語])\.?")
# One name, with no institution before it.
_LONE_COLLEGE = re.compile(r"(?:(?!大[学學]|[学學]院|Universit)[^.,:;])+(?:[学學]院|College)\.?")
_MAX_GRANTORS = 20
_MAX_NAME_LENGTH = 120
_MAX_NOTE_LENGTH = 300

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
    # A note or a set called "English" or 中文 may only tell the language of the text.
    return () if _LANGUAGE.fullmatch(text) else explain_unit(text, guess=False)


def _unit_only(text: str) -> Sequence[Match]:
    """Match a unit but not an institution: 外交学院 awards degrees in law and languages too."""
    found = explain_unit(text, only_units=True)
    return () if found and _LONE_COLLEGE.fullmatch(text) and is_institution(text) else found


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
        return unrivalled or (related if first.words.isascii() else matches)
    return [match for match in matches if match not in scores or 3 * scores[match] >= 2 * best]


def narrow_joint(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Choose among a joint department's subjects, by the thesis's specialisation or else by its words."""
    if not any(match.joint for match in matches):
        return matches
    named = [each.discipline for note in _short_notes(record) for each in note.read(note.text) if not each.joint]
    return [match for match in matches if any(map(match.discipline.contains, named))] or _by_topic(matches, record)


def evidence(
    record: Record, notes: Sequence[str], set_names: Sequence[str], professional: bool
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
    yield _of_terms(record, _unit_only, "publisher", "grantor")
    # A specialisation is narrower than any name that we list, so its department is the safer guide.
    yield _short_notes(record)
    yield [each for each in _of_terms(record, _listed_only, "source", "isPartOf") if _THESIS_SERIES.search(each.text)]
    # An oaihub upstream has weighed the sets of the thesis's own repository, and its other sets say nothing more.
    if not any(name.startswith(f"{NO_DISCIPLINE_NAME} / ") for name in set_names):
        yield [Evidence("set", text, _listed_only) for text in set_names]
