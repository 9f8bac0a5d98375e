"""Finds the theses that match a query, and orders them.

Each thesis gets a weight for each word: that of the best field in which any of its copies has the word, or 0.
"""

import re
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from metadata_formats.text import remove_padding
from oaipmh.store import Connection
from oaipmh.store.catalogue import Array, tokens, word_index
from oaipmh.store.catalogue.facet_values import THESIS
from oaipmh.store.catalogue.facets import Facets
from oaipmh.store.catalogue.tokens import OFFSET_BITS, Field, Part, Phrase, phrase_of
from oaipmh.store.catalogue.word_index import POSITION_BITS

Order = Literal["relevance", "newest", "oldest"]
ORDERS: tuple[Order, ...] = ("relevance", "newest", "oldest")
MAX_QUERY = 300
LAST_YEAR = 9999

_QUOTES = re.compile('["“”「」『』]')
#: A run of this length may be one word or two. It is split only if it finds fewer theses than `_FEW`. A longer run is
#: always split.
_WORD_OR_TWO, _FEW = 4, 20
#: Between the words of a split run, these need not occur.
_PARTICLES = frozenset("的之与和及对在中の")
#: A thesis's place in the order is one 64-bit number, made of its kind and of these.
_SCORE_BITS, _YEAR_BITS, _ID_BITS = 16, 14, 32


class Matches(NamedTuple):
    #: Both are indexed by thesis. The score is 0 for a thesis that does not match.
    scores: Array
    #: False for a thesis that has only the parts of something that was typed without spaces.
    exact: Array


def _terms(text: str) -> list[tuple[tuple[Part, ...], bool]]:
    """Return what a thesis must contain, and whether it was quoted. Nothing but quotation marks is syntax."""
    terms: list[tuple[tuple[Part, ...], bool]] = []
    for number, piece in enumerate(_QUOTES.split(text)):
        if number % 2 == 0:
            terms += [((part,), False) for part in tokens.parts_of(piece)]
        elif parts := tokens.parts_of(remove_padding(piece)):
            terms.append((tuple(parts), True))
    return list(dict.fromkeys(terms))


class Finder:
    """Looks up the words of one request."""

    def __init__(self, connection: Connection, facets: Facets) -> None:
        self._connection, self._facets = connection, facets
        self._read: dict[str, Array] = {}

    def _occurrences(self, token: str) -> Array:
        if token not in self._read:
            self._read[token] = word_index.occurrences(self._connection, token)
        return self._read[token]

    def _starts(self, phrase: Phrase) -> Array:
        """Return the serials and positions at which a phrase begins."""
        starts = self._occurrences(phrase[0][1])
        for distance, token in phrase[1:]:
            if len(starts):
                fewer, more = sorted((starts, self._occurrences(token) - distance), key=len)
                starts = fewer[more.take(more.searchsorted(fewer), mode="clip") == fewer]
        return starts

    def weights(self, phrase: Phrase) -> Array:
        """Return the weight of each thesis for a phrase."""
        starts, weights = self._starts(phrase), np.zeros(len(self._facets.theses), np.uint8)
        fields = starts.astype(np.uint16) >> OFFSET_BITS
        np.maximum.at(weights, self._facets.theses_of(starts >> POSITION_BITS), fields.astype(np.uint8))
        weights[0] = 0
        return weights

    def has(self, token: str) -> Array:
        return self.weights(((0, token),)) > 0

    def _weights_of_pieces(self, run: str) -> Array:
        """Return the weights of the theses that contain a run in pieces, each of two or more characters.

        Every way to cut the run is tried at once, so no dictionary is needed. A thesis's weight is that of its weakest
        piece. A longer piece is made of pieces of two and three characters.
        """
        pairs, nothing = tokens.pairs_in(run), np.zeros(len(self._facets.theses), np.uint8)
        # The weights for the run up to each of the last three places.
        covered = [nothing, nothing, nothing + np.uint8(Field.TITLE)]
        for end in range(1, len(run) + 1):
            best = covered[-1] if run[end - 1] in _PARTICLES and 2 < end < len(run) else nothing
            for length in (2, 3):
                if covered[-length].any() and len(run) - end != 1:
                    piece = tuple(enumerate(pairs[end - length : end - 1]))
                    best = np.maximum(best, np.minimum(covered[-length], self.weights(piece)))
            covered = [*covered[1:], best]
        return covered[-1]

    def match(self, text: str) -> Matches:
        """Score the theses that contain every word.

        These count, each more than all after it: the query is a whole title; nothing had to be split; all words are in
        a title; they stand in a row; the sum of their weights.
        """
        text, size = text[:MAX_QUERY], len(self._facets.theses)
        terms = _terms(text)
        exact, total = np.ones(size, bool), np.zeros(size, np.uint16)
        weakest = np.full(size, Field.TITLE if terms else 0, np.uint8)
        for parts, is_quoted in terms:
            weights, run = self.weights(phrase_of(parts)), parts[0][0]
            exact &= weights > 0
            may_be_words = len(run) > _WORD_OR_TWO or (len(run) == _WORD_OR_TWO and np.count_nonzero(weights) < _FEW)
            if may_be_words and not is_quoted:
                weights = np.where(weights, weights, self._weights_of_pieces(run))
            total += weights
            if not np.minimum(weakest, weights, out=weakest).any():
                break
        scores = np.zeros(size, np.uint16)
        if weakest.any():
            whole = tokens.parts_of(remove_padding(text))
            in_a_row = self.weights(phrase_of(whole)) if len(terms) > 1 else weakest
            flags = (self.has(tokens.title_token(whole)), exact, weakest == Field.TITLE)
            rank = reduce(lambda high, flag: high << 1 | flag, flags, scores)
            scores = ((rank << 3 | in_a_row) << 10 | total) * (weakest > 0)
        return Matches(scores, exact)


def ordered(facets: Facets, ids: Array, matches: Matches | None, order: Order, skip: int, limit: int) -> list[int]:
    """Return one page of these theses. Other kinds of record come after all theses, and the undated after the dated."""
    if skip >= len(ids):
        return []
    years = facets.years(ids)
    if order == "oldest":
        years = np.where(years, LAST_YEAR + 1 - years, 0)
    rank = facets.columns["type"].has_any([THESIS])[ids].astype(np.int64) << _SCORE_BITS
    if matches and order == "relevance":
        rank |= matches.scores[ids]
    keys = -(rank << _YEAR_BITS | years) << _ID_BITS | ids
    stop = min(skip + limit, len(ids))
    keys.partition((skip, stop - 1))
    page: list[int] = (np.sort(keys[skip:stop]) % (1 << _ID_BITS)).tolist()
    return page
