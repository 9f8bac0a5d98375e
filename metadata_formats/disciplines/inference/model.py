"""The model of one store: what it has learnt from its theses, and what it infers for one of them."""

import heapq
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.centroids import Centroids, Example
from metadata_formats.disciplines.inference.decision import decide, suggest, within
from metadata_formats.disciplines.inference.pool_evidence import Evidence, member_of, pools_of, weigh_pools
from metadata_formats.disciplines.inference.terms import position_of
from metadata_formats.disciplines.inference.text import LEVELS, Scores, Text, normalised, read, score
from metadata_formats.disciplines.inference.thesis_pools import Pools, digest, member_rows
from metadata_formats.disciplines.inference.types import Basis, Inference, Thesis

_SAMPLE_SIZE = 4000  # Of the theses with a stated first level, and as many of the others.
_BATCH_SIZE, _CHUNK_SIZE = 10_000, 250  # Theses that are pooled together, and that are computed together.
# A thesis that is this sure by the tables and its pools is an example too, with less weight than a stated one.
_SURE_ENOUGH_TO_LEARN, _INFERRED_WEIGHT = 0.7, 0.3
# The theses of one pool use the same words, so their mistakes repeat and the sum of the evidence overstates it.
_POOLED_DISCOUNT = 0.72
_STALE_SHARE = 0.2
# Evidence is named as a basis if it multiplies the odds of the answer by this much.
_LEAST_SUPPORT = 2.0
_MAX_TERMS_SHOWN = 5
_CENTROID_PARTS = "words", "idf", "cells", "values", "sizes"

_NO_TEXT = Text("", np.zeros(0, np.uint32), False, {})

_Item = TypeVar("_Item")


class _Reading(NamedTuple):
    """What a batch holds of a thesis: not its abstract or its words."""

    thesis: Thesis
    text: Text
    scores: Scores
    learnt: Scores


def _chunks(items: Iterable[_Item], size: int = _CHUNK_SIZE) -> Iterator[list[_Item]]:
    remaining = iter(items)
    return iter(lambda: list(islice(remaining, size)), [])


def _is_decided(thesis: Thesis) -> bool:
    """True also for a category that has no first level to infer, and for an operator's "unclassified"."""
    return any(len(code) > 2 or not within(code).any() for code in thesis.stated)


def stated_positions(thesis: Thesis) -> list[int]:
    return [position for position in map(position_of, thesis.stated) if position is not None]


def _sample(theses: Iterable[Thesis]) -> tuple[list[Thesis], int]:
    """The theses with the highest digests, so that the sample changes little as a store grows; and the count of all."""
    stated: list[tuple[int, int, Thesis]] = []
    others: list[tuple[int, int, Thesis]] = []
    count = 0
    for count, thesis in enumerate(theses, 1):
        heap = stated if stated_positions(thesis) else others
        heapq.heappush(heap, (digest(thesis.key), count, thesis))
        if len(heap) > _SAMPLE_SIZE:
            heapq.heappop(heap)
    return [thesis for *_, thesis in sorted(stated + others)], count


class Model:
    """Give it no classified thesis: it keeps checksums of the words of the theses that it was trained on."""

    def __init__(self) -> None:
        self._centroids: dict[str, Centroids] = {}
        self._examples: dict[int, Example] = {}
        self._pools = Pools()
        self._theses_until_stale = 0
        # Reading is most of the cost, so the texts read for training are kept for the passes that follow it.
        self._texts: dict[str, tuple[Thesis, Text]] = {}

    def train(self, theses: Iterable[Thesis], total: int | None = None) -> None:
        """Learn words from a store's theses, or from a sample of its `total`. Then pass all of them to `infer`."""
        sample, given = _sample(theses)
        count = total or given
        self._centroids, self._examples = {}, {}
        # A thesis that states one first level teaches its words, and nothing depends on its terms.
        self._texts = {thesis.key: (thesis, read(thesis, len(stated_positions(thesis)) != 1)) for thesis in sample}
        readings = list(chain.from_iterable(map(self._read, _chunks(sample))))
        self._add_to_pools(readings)
        self._examples = {digest(key): example for key, example in self._find_examples(readings)}
        by_language: dict[str, list[tuple[Text, Example | None]]] = {}
        for key, (_, text) in self._texts.items():
            by_language.setdefault(text.language, []).append((text, self._examples.get(digest(key))))
        self._centroids = {language: Centroids.learn(texts) for language, texts in by_language.items()}
        self._theses_until_stale = count + 1 + int(_STALE_SHARE * count)

    def _find_examples(self, readings: list[_Reading]) -> Iterator[tuple[str, Example]]:
        """Yield, by key, the theses that state a first level, and the others whose first level is sure enough."""
        for thesis, _, scores, _ in readings:
            if stated := stated_positions(thesis):
                yield thesis.key, Example(max(stated, key=scores.item), 1.0)
        for chunk in _chunks(reading for reading in readings if not stated_positions(reading.thesis)):
            for reading, likely in zip(chunk, self._weigh(chunk)[0], strict=True):
                if likely.max() >= _SURE_ENOUGH_TO_LEARN:
                    yield reading.thesis.key, Example(int(likely.argmax()), _INFERRED_WEIGHT)

    @property
    def is_stale(self) -> bool:
        """True if the model is new, or the store has changed so much that it should be trained again."""
        return self._theses_until_stale <= 0

    def forget(self, keys: Iterable[str]) -> None:
        """Take deleted and classified theses out of their pools. If one was learnt from, the model becomes stale."""
        theses = list(map(digest, keys))
        self._pools.update(theses)
        self._theses_until_stale -= len(theses)
        if not self._examples.keys().isdisjoint(theses):
            self._theses_until_stale = 0

    def infer(self, theses: Iterable[Thesis]) -> Iterator[tuple[str, Inference]]:
        """Put new, changed or corrected theses in their pools, and answer by key for those that state no first level.

        They are taken in batches, and a thesis is pooled with its own and all earlier ones.
        """
        for batch in _chunks(chain.from_iterable(map(self._read, _chunks(theses))), _BATCH_SIZE):
            self._add_to_pools(batch)
            self._theses_until_stale -= len(batch)
            for chunk in _chunks(reading for reading in batch if not _is_decided(reading.thesis)):
                yield from self._answer(chunk)
            batch.clear()

    def _text(self, thesis: Thesis) -> Text:
        trained_on, text = self._texts.get(thesis.key, (None, _NO_TEXT))
        if trained_on and trained_on._replace(earlier=thesis.earlier) == thesis:
            return text
        return _NO_TEXT if _is_decided(thesis) else read(thesis)

    def _read(self, theses: list[Thesis]) -> Iterator[_Reading]:
        texts = list(map(self._text, theses))
        learnt = np.zeros((len(theses), LEVELS))
        unstated = [row for row, thesis in enumerate(theses) if not stated_positions(thesis)]
        for language, centroids in self._centroids.items():
            rows = [row for row in unstated if texts[row].language == language]
            examples = [(texts[row], self._examples.get(digest(theses[row].key))) for row in rows]
            learnt[rows] = centroids.adjustments(examples)
        for thesis, text, scores, adjustment in zip(theses, texts, score(theses, texts), learnt, strict=True):
            short = thesis._replace(abstract="") if thesis.abstract else thesis
            yield _Reading(
                short, Text(text.language, _NO_TEXT.words, text.has_abstract, text.terms), scores, adjustment
            )

    def _add_to_pools(self, readings: list[_Reading]) -> None:
        keys, rows = [], []
        for chunk in _chunks(readings):
            theses, _, scores, learnt = zip(*chunk, strict=True)
            likely, unstated = np.zeros((len(theses), LEVELS)), []
            for row, stated in enumerate(map(stated_positions, theses)):
                for position in stated:
                    likely[row, position] += 1 / len(stated)
                if not stated:
                    unstated.append(row)
            likely[unstated] = _probabilities([theses[row] for row in unstated], np.add(scores, learnt)[unstated])
            keys += [digest(thesis.key) for thesis in theses]
            rows.append(member_rows(list(map(member_of, theses)), list(map(pools_of, theses)), likely))
        self._pools.update(keys, rows)

    def _weigh(self, readings: list[_Reading]) -> tuple[Scores, list[Evidence]]:
        """Return the probabilities by all evidence, and the evidence other than terms and votes."""
        theses, _, scores, learnt = zip(*readings, strict=True)
        source, collection, advisor = weigh_pools(self._pools, theses)
        evidence = [Evidence("similar theses", [()] * len(theses), np.array(learnt)), source, collection, advisor]
        total = sum((item.scores for item in evidence), np.array(scores))
        total[(collection.scores + advisor.scores).any(axis=1)] *= _POOLED_DISCOUNT
        return _probabilities(theses, total), evidence

    def _answer(self, readings: list[_Reading]) -> Iterator[tuple[str, Inference]]:
        likely, evidence = self._weigh(readings)
        codes = [
            decide(probabilities, thesis.earlier, text)
            for (thesis, text, *_), probabilities in zip(readings, likely, strict=True)
        ]
        positions = (likely * [within(code or "") for code in codes]).argmax(axis=1)
        supports = [_supports(item.scores, likely, positions) for item in evidence]
        for row, ((thesis, text, *_), suggestions) in enumerate(zip(readings, suggest(likely), strict=True)):
            code = None if codes[row] in thesis.stated else codes[row]
            if code and thesis.earlier and code == thesis.earlier.code and thesis.earlier.basis:
                basis = thesis.earlier.basis
            elif code or suggestions:
                named = (
                    Basis(item.kind, item.names[row])
                    for item, does in zip(evidence, supports, strict=True)
                    if does[row]
                )
                basis = (*_in_text(thesis, text, int(positions[row])), *named)
            else:
                basis = ()
            yield thesis.key, Inference(code, basis, suggestions)

    def to_bytes(self) -> bytes:
        """The model as plain arrays, with no pickle. Only the same version of the code and tables can read it."""
        arrays: dict[str, Any] = {
            "pools": self._pools.rows,
            "until stale": self._theses_until_stale,
            "example keys": np.array(list(self._examples), np.uint64),
            "examples": np.array(list(self._examples.values())),
            "languages": np.array(list(self._centroids), str),
        }
        for language, centroids in self._centroids.items():
            cells = np.flatnonzero(centroids.sums).astype(np.uint32)
            parts = centroids.words, centroids.idf, cells, centroids.sums.flat[cells], centroids.sizes
            arrays |= {f"{language} {name}": array for name, array in zip(_CENTROID_PARTS, parts, strict=True)}
        file = io.BytesIO()
        np.savez(file, **arrays)
        return file.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Model":
        model, arrays = cls(), np.load(io.BytesIO(data))
        model._pools, model._theses_until_stale = Pools(arrays["pools"]), int(arrays["until stale"])
        examples = (Example(int(position), weight) for position, weight in arrays["examples"].tolist())
        model._examples = dict(zip(arrays["example keys"].tolist(), examples, strict=True))
        for language in arrays["languages"].tolist():
            words, idf, cells, values, sizes = (arrays[f"{language} {name}"] for name in _CENTROID_PARTS)
            sums = np.zeros((len(words), LEVELS), np.float32)
            sums.flat[cells] = values
            model._centroids[language] = Centroids(words, idf, sums, sizes)
        return model


def _probabilities(theses: Sequence[Thesis], scores: Scores) -> Scores:
    """Return the softmax of log-likelihoods, within a thesis's stated categories if it has any."""
    for row, thesis in enumerate(theses):
        if allowed := [within(code[:2]) for code in thesis.stated if within(code[:2]).any()]:
            scores[row, ~np.any(allowed, axis=0)] = -np.inf
    return normalised(np.exp(scores - scores.max(axis=1, keepdims=True)))


def _supports(scores: Scores, likely: Scores, positions: NDArray[np.intp]) -> list[bool]:
    """For each thesis, True if the odds of the first level at its position would be much lower without the scores."""
    chosen = np.arange(len(positions)), positions
    rivals = np.maximum(likely, np.finfo(float).tiny)
    rivals[chosen] = 0
    factors = (np.exp(scores[chosen][:, None] - scores) * normalised(rivals)).sum(axis=1)
    return list(factors >= _LEAST_SUPPORT)


def _in_text(thesis: Thesis, text: Text, position: int) -> list[Basis]:
    votes = tuple(basis for code, (_, basis) in thesis.votes.items() if position_of(code) == position)
    terms = [term for term in text.terms if position in term.weights]
    terms.sort(key=lambda term: -text.terms[term] * term.weights[position])
    words = tuple(dict.fromkeys(term.text for term in terms))[:_MAX_TERMS_SHOWN]
    return [basis for basis in (Basis("vote", votes), Basis("words", words)) if basis.values]
