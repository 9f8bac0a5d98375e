"""Reading the text of a thesis: its terms from the tables, and its words for learning."""

import math
from collections import Counter
from functools import cache
from itertools import zip_longest
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import Term, borrowings, find_terms, first_levels, position_of
from metadata_formats.disciplines.inference.theses import Thesis
from metadata_formats.disciplines.inference.words import comparable, language_of, split
from metadata_formats.text import HAN

Scores = NDArray[np.float64]
"""One number for each first level."""

_MAX_LENGTH = 1200
_MAX_CHINESE_LENGTH = 350
_OPENING_LENGTH = 60
_HEADING_WEIGHT = 2.0
_VOTE_WEIGHT = 2.5
# A first level is credited with this share of the terms that it draws on, up to a multiple of its own.
_BORROWED_SHARE, _MAX_BORROWED = 0.85, 2.5
# A score is sharpness × log(1 + weight / unit), so the ratio between two first levels' weights decides.
# In a title one term rules much out, but a second says little against a rival. In an abstract it is the reverse.
_TITLE_SCALE, _ABSTRACT_SCALE = (1.65, 0.2), (5.3, 0.8)
_LEAST_ABSTRACT_LENGTH = 100
_AMPLE = 3.0


class Text(NamedTuple):
    language: str
    """The language of most of the words."""
    words: list[str]
    """The words in that language, without repeats. In Chinese they are pairs of characters."""
    has_abstract: bool
    terms: dict[Term, float]
    scores: Scores
    """Log-likelihoods, from the terms and the votes."""


def read(thesis: Thesis) -> Text:
    language = "en"
    words: dict[str, list[str]] = {}
    terms: dict[Term, float] = {}
    is_chinese = len(HAN.findall(thesis.abstract, 0, _OPENING_LENGTH)) > _OPENING_LENGTH / 3
    abstract = thesis.abstract[:_MAX_CHINESE_LENGTH] if is_chinese else thesis.abstract
    for text, weight in (abstract, 1.0), (thesis.title, _HEADING_WEIGHT), (";".join(thesis.keywords), _HEADING_WEIGHT):
        if not text:
            continue
        found = split(text[:_MAX_LENGTH])
        # Keywords have no function words, so they are read in the language of the title.
        language = language_of(found, "en" if language == "zh" else language)
        found = comparable(found, language)
        words.setdefault(language, []).extend(map(add, found, found[1:]) if language == "zh" else found)
        for term, count in Counter(find_terms(found, language)).items():
            terms[term] = terms.get(term, 0) + weight * math.sqrt(count)
    language = max(words, key=lambda each: len(words[each]), default=language)
    has_abstract = len(thesis.abstract) >= _LEAST_ABSTRACT_LENGTH
    scores = _scores(terms, thesis, _ABSTRACT_SCALE if has_abstract else _TITLE_SCALE)
    return Text(language, list(dict.fromkeys(words.get(language, ()))), has_abstract, terms, scores)


@cache
def _lenders() -> NDArray[np.intp]:
    """A column for each first level, with the positions of those that it draws on, filled up with -1."""
    return np.array(list(zip_longest(*borrowings(), fillvalue=-1)))


def _scores(terms: dict[Term, float], thesis: Thesis, scale: tuple[float, float]) -> Scores:
    own: dict[int, float] = {}
    for term, weight in terms.items():
        for position, share in term.weights.items():
            own[position] = own.get(position, 0) + weight * share
    for code, (weight, _) in thesis.votes.items():
        if (voted := position_of(code)) is not None:
            own[voted] = own.get(voted, 0) + _VOTE_WEIGHT * weight
    scores = np.zeros(len(first_levels()))
    scores[list(own)] = list(own.values())
    borrowed = scores[_lenders()].max(axis=0, where=_lenders() >= 0, initial=0)
    scores += np.minimum(_BORROWED_SHARE * borrowed, _MAX_BORROWED * scores)
    sharpness, unit = scale
    # The more evidence there is, the less likely is a first level that has none of it.
    unit /= max(1, scores.max() / _AMPLE)
    likelihoods: Scores = sharpness * np.log1p(scores / unit)
    return likelihoods


def probabilities(scores: Scores) -> Scores:
    """The softmax of log-likelihoods."""
    likelihoods = np.exp(scores - scores.max())
    shares: Scores = likelihoods / likelihoods.sum()
    return shares
