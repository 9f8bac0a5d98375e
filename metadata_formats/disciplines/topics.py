"""Choosing among the subjects of a joint department by the words of a thesis."""

import re
from collections.abc import Sequence
from functools import cache

from metadata_formats.disciplines.matches import Match
from metadata_formats.record import Record
from metadata_formats.vocabularies import table

_WORD = re.compile("[a-z]+")
_HEADING_WEIGHT = 3
_LEAST_SCORE = 4
# Fewer words are enough when the other subjects have none.
_LEAST_UNRIVALLED = 2
_LONGEST_READ = 5000


@cache
def _topics() -> dict[str, frozenset[str]]:
    rows = table("discipline-topics-en")
    return {row["code"]: frozenset(word + end for word in row["words"].split(";") for end in ("", "s")) for row in rows}


def _words(texts: list[str]) -> set[str]:
    return set(_WORD.findall(" ".join(texts)[:_LONGEST_READ].lower()))


def _keywords(record: Record, matches: Sequence[Match]) -> list[str]:
    """Catalogues repeat the department's name as a subject, where it says nothing of the thesis."""
    named = [match.words.partition(" ")[0] for match in matches]
    return [subject for subject in record.values("subject") if not all(word in subject.lower() for word in named)]


def by_topic(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Without those that the thesis has clearly less to do with than another."""
    headings = _words(record.values("title") + _keywords(record, matches))
    prose = _words(record.values("abstract", "description"))
    scores = {
        match: _HEADING_WEIGHT * len(topic & headings) + len(topic & prose)
        for match in matches
        if (topic := _topics().get(match.discipline.code))
    }
    best = max(scores.values(), default=0)
    if best < _LEAST_SCORE:
        first = matches[0]
        # A stray word is enough to confirm the subject that a department names first, but not to overrule it.
        if best and scores.get(first) == best:
            return [first]
        # "History and Classics" is mostly the first. Chinese colleges join equals: 化学化工.
        related = [match for match in matches if match.discipline.code[:2] == first.discipline.code[:2]]
        unrivalled = [match for match in related if scores.get(match, 0) == sum(scores.values()) >= _LEAST_UNRIVALLED]
        return unrivalled or (related if first.words.isascii() else matches)
    return [match for match in matches if match not in scores or 3 * scores[match] >= 2 * best]
