"""Reading the text of a thesis: its terms from the tables, and its words for learning."""

import math
from collections import Counter
from operator import add
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import Term, borrowings, find_terms, first_levels, position_of
from metadata_formats.disciplines.inference.theses import Thesis
from metadata_formats.disciplines.inference.words import comparable, language_of, split

Scores = NDArray[np.float64]
"""One number for each first level."""

_MAX_LENGTH = 1500
_MAX_CHINESE_LENGTH = 400
_OPENING_LENGTH = 60
_HEADING_WEIGHT = 2.0
_VOTE_WEIGHT = 2.5
# A first level is credited with this share of the terms that it draws on, up to a multiple of its own.
_BORROWED_SHARE, _MAX_BORROWED = 0.7, 2.0
_SHARPNESS = 3.5


class Text(NamedTuple):
    language: str
    """The language of most of the words."""
    words: list[str]
    """The words in that language, without repeats. In Chinese they are pairs of characters."""
    terms: dict[Term, float]
    scores: Scores
    """Log-likelihoods, from the terms and the votes."""


def read(thesis: Thesis) -> Text:
    language = "en"
    words: dict[str, list[str]] = {}
    terms: dict[Term, float] = {}
    is_chinese = language_of(split(thesis.abstract[:_OPENING_LENGTH]), language) == "zh"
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
    return Text(language, list(dict.fromkeys(words.get(language, ()))), terms, _scores(terms, thesis))


def _scores(terms: dict[Term, float], thesis: Thesis) -> Scores:
    own: dict[int, float] = {}
    for term, weight in terms.items():
        for position, share in term.weights.items():
            own[position] = own.get(position, 0) + weight * share
    for code, (weight, _) in thesis.votes.items():
        if (voted := position_of(code)) is not None:
            own[voted] = own.get(voted, 0) + _VOTE_WEIGHT * weight
    scores = np.zeros(len(first_levels()))
    for position, weight in own.items():
        borrowed = max([own.get(lender, 0) for lender in borrowings()[position]], default=0)
        scores[position] = weight + min(_BORROWED_SHARE * borrowed, _MAX_BORROWED * weight)
    # With the logarithm, the ratio between two first levels decides, in a title as in a long abstract.
    return _SHARPNESS * np.log1p(scores)


def probabilities(scores: Scores) -> Scores:
    """The softmax of log-likelihoods."""
    likelihoods = np.exp(scores - scores.max())
    return likelihoods / float(likelihoods.sum())
