"""Learning the words of each first level from a store's own theses, as TF-IDF centroids."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.text import LEVELS, Scores, Text

_MAX_WORDS = 30_000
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

    def __init__(self, words: NDArray[np.uint32], idf: NDArray[np.float32], sums: NDArray[np.float32], sizes: Scores):
        self.words, self.idf, self.sums, self.sizes = words, idf, sums, sizes
        self._squares = np.square(sums).sum(axis=0, dtype=np.float64)

    @classmethod
    def learn(cls, texts: Sequence[tuple[Text, Example | None]]) -> "Centroids":
        words, counts = np.unique(np.concatenate([text.words for text, _ in texts]), return_counts=True)
        useful = np.flatnonzero(counts > 1)
        kept = np.sort(useful[np.argsort(-counts[useful], kind="stable")[:_MAX_WORDS]])
        idf = np.log((len(texts) + 1) / counts[kept]).astype(np.float32)
        sums, sizes = np.zeros((len(kept), LEVELS), np.float32), np.zeros(LEVELS)
        empty = cls(words[kept], idf, sums, sizes)
        for text, example in texts:
            if example:
                rows, weights = empty._vector(text)
                sums[rows, example.position] += example.weight * weights
                sizes[example.position] += example.weight
        return cls(words[kept], idf, sums, sizes)

    def _vector(self, text: Text) -> tuple[NDArray[np.intp], NDArray[np.float32]]:
        rows = self.words.searchsorted(text.words)
        rows = rows[self.words.take(rows, mode="clip") == text.words] if len(self.words) else rows[:0]
        weights = self.idf[rows]
        return rows, weights / (float(weights @ weights) + _TEXT_PADDING) ** 0.5

    def adjustments(self, texts: Sequence[tuple[Text, Example | None]]) -> Scores:
        """Return what to add to the texts' scores. An example is left out of its centroid, or it would confirm itself.

        A first level without examples counts as averagely similar. Otherwise a store in which only the chemists
        state their discipline would find chemistry everywhere.
        """
        products, own, own_products = np.zeros((3, len(texts), LEVELS))
        for index, (text, example) in enumerate(texts):
            rows, weights = self._vector(text)
            products[index] = weights @ self.sums.take(rows, axis=0)
            if example:
                own[index, example.position] = example.weight
                own_products[index, example.position] = example.weight * (weights @ weights)
        squares = np.maximum(0, self._squares + own * (own_products - 2 * products))
        gains = _SIMILARITY_WEIGHT * np.maximum(0, products - own_products) / np.sqrt(squares + _CENTROID_PADDING)
        sizes = np.maximum(0, self.sizes - own)
        trust = sizes / (sizes + _EXAMPLES_FOR_HALF_TRUST)
        average = (gains * trust).sum(axis=1) / np.maximum(trust.sum(axis=1), np.finfo(float).tiny)
        adjustments: Scores = trust * (gains - average[:, None])
        return adjustments
