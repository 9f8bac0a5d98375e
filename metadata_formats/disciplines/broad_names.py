"""Choosing one first level for a thesis whose department or programme covers several.

A joint name lists its subjects: "Earth and Atmospheric Sciences". A broad name has one subject, which spans several
first levels: outside China, electrical engineering includes electronics, communications and control.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from metadata_formats.disciplines.catalogues import Discipline, tree
from metadata_formats.disciplines.evidence import specialisations
from metadata_formats.disciplines.inference.terms import Term, find_terms, first_levels, position_of
from metadata_formats.disciplines.inference.words import comparable, language_of, split
from metadata_formats.disciplines.matches import Match
from metadata_formats.disciplines.votes import record_votes, winner
from metadata_formats.record import Record
from metadata_formats.text import HAN
from metadata_formats.vocabularies import table

_HEADING_WEIGHT = 2.0
_MAX_TEXT_READ = 1500
# Any term confirms the subject that a joint name has first. The others need this much.
_MIN_SCORE = 1.0
# To leave the first level of a name that is not joint, a thesis needs as much as a distinctive term in its title.
_MIN_SPANNED_SCORE = 2.0
_MIN_SPANNED_LEAD = 1.5

Terms = dict[Term, float]


@lru_cache(maxsize=1024)
def _spanned(match: Match) -> tuple[Discipline, ...]:
    """The other first levels that a foreign name covers."""
    if not match.is_foreign:
        return ()
    name = " ".join(split(match.words))
    codes = []
    for row in table("discipline-spans"):
        if row["code"] == match.discipline.code and any(word in name for word in row["words"].split(";")):
            codes += row["spans"].split(";") + (row["spans_if_joint"].split(";") if match.joint else [])
    return tuple(tree()[code] for code in codes if code)


def _without_name(record: Record, matches: Sequence[Match]) -> Record:
    """The record without the subjects that only repeat the department's name, as library catalogues do."""
    names = [match.words.lower() for match in matches]
    # The subjects of "Civil and Environmental Engineering" share their last word.
    parts = [name.partition(" ")[0] for name in names] if len(names) > 1 else names
    return Record(
        [s for s in record.statements if s.term != "subject" or not all(part in s.value.lower() for part in parts)]
    )


def _terms(record: Record, matches: Sequence[Match]) -> Terms:
    """The terms of the shipped tables in a thesis, each with its weight there."""
    prose = record.values("abstract") or sorted(record.values("description"), key=len)[-1:]
    fields = [(prose, 1.0), (record.values("title"), _HEADING_WEIGHT), (record.values("subject"), _HEADING_WEIGHT)]
    language = "en"
    terms: Terms = {}
    for texts, weight in fields:
        text = ";".join(texts)[:_MAX_TEXT_READ].lower()
        # A note such as "Thesis (Ph. D.)--Dept. of Physics" only repeats the name.
        for match in matches if texts is prose else ():
            text = text.replace(match.words.lower(), ";")
        words = split(text)
        language = language_of(words, "en" if language == "zh" else language)
        for term, count in Counter(find_terms(comparable(words, language), language)).items():
            terms[term] = terms.get(term, 0) + weight * math.sqrt(count)
    return terms


@lru_cache(maxsize=1024)
def _positions(discipline: Discipline) -> frozenset[int | None]:
    if discipline.is_category:
        return frozenset(position_of(code) for code in first_levels() if code.startswith(discipline.code))
    return frozenset([position_of(discipline.code)])


def _score(terms: Terms, discipline: Discipline) -> float:
    """How strongly the terms point to a discipline."""
    positions = _positions(discipline)
    return sum(
        weight * max((share for position, share in term.weights.items() if position in positions), default=0)
        for term, weight in terms.items()
    )


def _by_headings(matches: Sequence[Match], record: Record) -> list[Match]:
    """The subjects that the thesis's specialisation names, or else the one that its subject headings elect."""
    named = specialisations(record)
    if specialised := [match for match in matches if any(map(match.discipline.contains, named))]:
        return specialised
    elected = winner(record_votes(record), [match.discipline.code for match in matches]) or ""
    return [match for match in matches if elected.startswith(match.discipline.code)]


def _by_terms(matches: Sequence[Match], terms: Terms) -> Sequence[Match]:
    """The subject whose terms the thesis uses most, or all likely subjects if it uses too few."""
    scores = {match: max(_score(terms, level) for level in (match.discipline, *_spanned(match))) for match in matches}
    first, best = matches[0], max(matches, key=scores.__getitem__)
    if scores[best] >= _MIN_SCORE or (best == first and scores[best]):
        return [best]
    # "History and Classics" is mostly the first. Chinese colleges join equals: 化学化工.
    if HAN.search(first.words):
        return matches
    return [match for match in matches if match.discipline.code[:2] == first.discipline.code[:2]]


def _within_span(match: Match, terms: Terms) -> Match:
    scores = {discipline: _score(terms, discipline) for discipline in _spanned(match)}
    least = max(_MIN_SCORE if match.joint else _MIN_SPANNED_SCORE, _MIN_SPANNED_LEAD * _score(terms, match.discipline))
    if max(scores.values(), default=0) < least:
        return match
    return match._replace(discipline=max(scores, key=scores.__getitem__))


def narrow(matches: Sequence[Match], record: Record) -> Sequence[Match]:
    """Choose among the first levels that a joint or broad name covers. Other matches are returned as they are."""
    is_joint = any(match.joint for match in matches)
    if not is_joint and not any(map(_spanned, matches)):
        return matches
    record = _without_name(record, matches)
    chosen = _by_headings(matches, record) if is_joint else matches
    if chosen and not any(map(_spanned, chosen)):
        return chosen
    terms = _terms(record, matches)
    return [_within_span(match, terms) for match in chosen or _by_terms(matches, terms)]
