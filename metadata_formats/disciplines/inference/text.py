"""Reading the text of a thesis: its terms from the tables, and its words for learning."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import Term, borrowings, find_terms, first_levels, position_of
from metadata_formats.disciplines.inference.types import Thesis
from metadata_formats.disciplines.inference.words import comparable, language_of, split
from metadata_formats.text import HAN

Scores = NDArray[np.float64]
"""A row for each thesis and a column for each first level. One such row alone has this type too."""

LEVELS = len(first_levels())

# The shortest text that counts as an abstract, and how much of one is read.
_LENGTHS, _CHINESE_LENGTHS = (100, 1200), (40, 350)
_MAX_FIELD_LENGTH = 1200
_OPENING_LENGTH = 60
_HEADING_WEIGHT = 2.0
_VOTE_WEIGHT = 2.5
# A first level is credited with this share of the terms that it draws on, up to a multiple of its own.
_BORROWING, _CHINESE_BORROWING = (0.85, 2.5), (0.6, 6.0)
# A score is sharpness × log(1 + weight / unit), so the ratio between two first levels' weights decides.
# In a title one term rules much out, but a second says little against a rival. In an abstract it is the reverse.
_TITLE_SCALE, _ABSTRACT_SCALE = (1.65, 0.2), (5.3, 0.8)
_AMPLE = 3.0


class Text(NamedTuple):
    language: str
    """The language of most of the words."""
    words: NDArray[np.uint32]
    """Checksums of the words in that language, without repeats."""
    has_abstract: bool
    terms: dict[Term, float]


def read(thesis: Thesis, with_terms: bool = True) -> Text:
    language = "en"
    words: dict[str, list[str]] = {}
    terms: dict[Term, float] = {}
    is_chinese = len(HAN.findall(thesis.abstract, 0, _OPENING_LENGTH)) > _OPENING_LENGTH / 3
    shortest, longest = _CHINESE_LENGTHS if is_chinese else _LENGTHS
    abstract = thesis.abstract[:longest]
    for text, weight in (abstract, 1.0), (thesis.title, _HEADING_WEIGHT), (";".join(thesis.keywords), _HEADING_WEIGHT):
        if not text:
            continue
        found = split(text[:_MAX_FIELD_LENGTH])
        # Keywords have no function words, so they are read in the language of the title.
        language = language_of(found, "en" if language == "zh" else language)
        found = comparable(found, language)
        words.setdefault(language, []).extend(found)
        for term, count in Counter(find_terms(found, language) if with_terms else ()).items():
            terms[term] = terms.get(term, 0) + weight * math.sqrt(count)
    language = max(words, key=lambda name: len(words[name]), default=language)
    checksums = np.fromiter(map(crc32, map(str.encode, set(words.get(language, ())))), np.uint32)
    checksums.sort()
    return Text(language, checksums, len(abstract) >= shortest, terms)


def _weights(thesis: Thesis, text: Text) -> list[float]:
    weights = [0.0] * LEVELS
    for term, weight in text.terms.items():
        for position, share in term.weights.items():
            weights[position] += weight * share
    for code, (weight, _) in thesis.votes.items():
        if (voted := position_of(code)) is not None:
            weights[voted] += _VOTE_WEIGHT * weight
    return weights


def _borrowed(own: Scores, in_chinese: bool) -> Scores:
    share, multiple = _CHINESE_BORROWING if in_chinese else _BORROWING
    lent = np.zeros_like(own)
    for borrower, lenders in borrowings(in_chinese).items():
        lent[:, borrower] = own[:, lenders].max(axis=1)
    return np.minimum(share * lent, multiple * own)


def score(theses: Sequence[Thesis], texts: Sequence[Text]) -> Scores:
    """Return log-likelihoods from the terms and the votes."""
    weights = np.zeros((len(theses), LEVELS))
    for row, (thesis, text) in enumerate(zip(theses, texts, strict=True)):
        if text.terms or thesis.votes:
            weights[row] = _weights(thesis, text)
    is_chinese, has_weights = np.array([text.language == "zh" for text in texts]), weights.any(axis=1)
    for in_chinese in set(is_chinese[has_weights].tolist()):
        rows = has_weights & (is_chinese == in_chinese)
        weights[rows] += _borrowed(weights[rows], in_chinese)
    sharpness, unit = np.hsplit(np.array([_ABSTRACT_SCALE if text.has_abstract else _TITLE_SCALE for text in texts]), 2)
    # The more evidence there is, the less likely is a first level that has none of it.
    unit /= np.maximum(1, weights.max(axis=1, keepdims=True) / _AMPLE)
    scores: Scores = sharpness * np.log1p(weights / unit)
    return scores


def normalised(weights: Scores) -> Scores:
    shares: Scores = weights / weights.sum(axis=1, keepdims=True)
    return shares
