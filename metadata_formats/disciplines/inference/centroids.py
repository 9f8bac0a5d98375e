"""Learning the words of each first level from a store's own theses, as TF-IDF centroids."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import first_levels
from metadata_formats.disciplines.inference.text import Scores, Text

_MAX_WORDS = 30_000
# A word in more theses than both of these is too common to tell anything.
_COMMON_SHARE, _COMMON_COUNT = 0.3, 5
# Added to squared lengths, so that a match on one word, or with one example, counts for little.
_TEXT_PADDING, _CENTROID_PADDING = 50.0, 5.0
_SIMILARITY_WEIGHT = 20.0
_EXAMPLES_FOR_HALF_TRUST = 3.0


class Example(NamedTuple):
    position: int
    """That of its first level."""
    weight: float


class Centroids:
    """The sum of the word vectors of each first level's examples, in one language."""

    def __init__(self, words: Sequence[str], idf: NDArray[np.float32], sums: NDArray[np.float32], sizes: Scores):
        self.rows = {word: row for row, word in enumerate(words)}
        self.idf, self.sums, self.sizes = idf, sums, sizes
        self._squares = np.square(sums).sum(axis=0, dtype=np.float64)

    @classmethod
    def learn(cls, texts: Sequence[tuple[Text, Example | None]]) -> "Centroids":
        counts = Counter(chain.from_iterable(text.words for text, _ in texts))
        common = max(_COMMON_COUNT, _COMMON_SHARE * len(texts))
        words = [word for word, count in counts.most_common() if 1 < count <= common][:_MAX_WORDS]
        idf = np.log((len(texts) + 1) / np.array([counts[word] for word in words], np.float32))
        sums, sizes = np.zeros((len(words), len(first_levels())), np.float32), np.zeros(len(first_levels()))
        empty = cls(words, idf, sums, sizes)
        for text, example in texts:
            if example:
                rows, weights = empty._vector(text)
                sums[rows, example.position] += example.weight * weights
                sizes[example.position] += example.weight
        return cls(words, idf, sums, sizes)

    def _vector(self, text: Text) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
        rows = np.array([row for row in map(self.rows.get, text.words) if row is not None], np.intp)
        weights = self.idf[rows]
        return rows, weights / np.float32(np.sqrt(weights @ weights + _TEXT_PADDING))

    def adjustment(self, text: Text, own: Example | None) -> Scores:
        """What to add to the scores of a text. An example is left out of its centroid, or it would confirm itself.

        A first level without examples counts as averagely similar. Otherwise a store in which only the chemists
        state their discipline would find chemistry everywhere.
        """
        rows, weights = self._vector(text)
        products = (weights @ self.sums[rows]).astype(np.float64)
        squares, sizes = self._squares.copy(), self.sizes.copy()
        if own:
            product = own.weight * float(weights @ weights)
            squares[own.position] = max(0, squares[own.position] + own.weight * (product - 2 * products[own.position]))
            products[own.position] = max(0, products[own.position] - product)
            sizes[own.position] = max(0, sizes[own.position] - own.weight)
        gains = _SIMILARITY_WEIGHT * products / np.sqrt(squares + _CENTROID_PADDING)
        trust = sizes / (sizes + _EXAMPLES_FOR_HALF_TRUST)
        if not trust.any():
            return trust
        adjustment: Scores = trust * (gains - gains @ trust / trust.sum())
        return adjustment
