"""The model of one store: what it has learnt from its theses, and what it infers for one of them."""

import heapq
import io
import sys
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from metadata_formats.disciplines.inference.centroids import Centroids, Example
from metadata_formats.disciplines.inference.decision import decide, suggest, within
from metadata_formats.disciplines.inference.pools import Member, Pools, digest
from metadata_formats.disciplines.inference.terms import first_levels, position_of
from metadata_formats.disciplines.inference.text import Scores, Text, probabilities, read
from metadata_formats.disciplines.inference.theses import Basis, Inference, Thesis

_SAMPLE_SIZE = 4000  # Of the theses with a stated first level, and as many of the others.
_BATCH_SIZE = 10_000
_MAX_ADVISORS, _MAX_COLLECTIONS = 4, 8
# A thesis that is this sure by the tables and its pools is an example too, with less weight than a stated one.
_SURE_ENOUGH_TO_LEARN, _INFERRED_WEIGHT = 0.7, 0.3
# How many theses a pool needs to count as much as the wider one around it.
_SOURCE_PRIOR, _COLLECTION_PRIOR, _ADVISOR_PRIOR = 60.0, 3.0, 0.5
# At full weight, the large disciplines of a source would swallow the small ones.
_SOURCE_WEIGHT, _ADVISOR_WEIGHT = 0.4, 1.3
# The theses of one pool use the same words, so their mistakes repeat and the sum of the evidence overstates it.
_POOLED_DISCOUNT = 0.72
_STALE_SHARE = 0.2
# Evidence is named as a basis if it multiplies the odds of the answer by this much.
_LEAST_SUPPORT = 2.0
_MAX_TERMS_SHOWN = 5

_LEVELS = len(first_levels())
_EVEN = np.full(_LEVELS, 1 / _LEVELS)
_NO_TEXT = Text("", [], False, {}, np.zeros(_LEVELS))


class _Evidence(NamedTuple):
    basis: Basis
    scores: Scores


class _Reading(NamedTuple):
    """What a batch holds of a thesis: not its abstract or its words."""

    thesis: Thesis
    text: Text
    learnt: Scores


def _is_decided(thesis: Thesis) -> bool:
    """True also for a category that has no first level to infer, and for an operator's "unclassified"."""
    return any(len(code) > 2 or not within(code).any() for code in thesis.stated)


def stated_positions(thesis: Thesis) -> list[int]:
    return [position for position in map(position_of, thesis.stated) if position is not None]


@lru_cache(maxsize=4096)
def _pool(source: str, kind: str, name: str = "") -> int:
    """Pools end at the source, because two universities have advisors and sets of the same name."""
    return digest(source, kind, name.strip().casefold())


def _named_pools(thesis: Thesis, kind: str) -> dict[int, str]:
    names, limit = (thesis.advisors, _MAX_ADVISORS) if kind == "advisor" else (thesis.collections, _MAX_COLLECTIONS)
    return {_pool(thesis.source, kind, name): name for name in names[:limit] if name.strip()}


def _member(thesis: Thesis, scores: Scores) -> Member:
    stated = stated_positions(thesis)
    own = np.bincount(stated, minlength=_LEVELS) / len(stated) if stated else _within_stated(thesis, scores)
    pools = [_pool(thesis.source, "source"), *_named_pools(thesis, "collection"), *_named_pools(thesis, "advisor")]
    return Member(digest(thesis.key), pools, own)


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
    """Give it no classified thesis: it keeps words of the theses that it was trained on."""

    def __init__(self) -> None:
        self._centroids: dict[str, Centroids] = {}
        self._examples: dict[int, Example] = {}
        self._pools = Pools()
        self._theses_until_stale = 0
        # Reading is most of the cost, so the texts read for training are kept for the pass that follows it.
        self._texts: dict[str, tuple[Thesis, Text]] = {}

    def train(self, theses: Iterable[Thesis]) -> None:
        """Learn words from a sample of a store's theses. Pass all of them, and then pass all to `infer`."""
        sample, count = _sample(theses)
        texts = [text._replace(words=list(map(sys.intern, text.words))) for text in map(read, sample)]
        self._texts = {thesis.key: (thesis, text) for thesis, text in zip(sample, texts, strict=True)}
        self._pools.update([_member(thesis, text.scores) for thesis, text in self._texts.values()])
        self._examples = {}
        by_language: dict[str, list[tuple[Text, Example | None]]] = {}
        for thesis, text in self._texts.values():
            if example := self._example(thesis, text):
                self._examples[digest(thesis.key)] = example
            by_language.setdefault(text.language, []).append((text, example))
        self._centroids = {language: Centroids.learn(each) for language, each in by_language.items()}
        self._theses_until_stale = count + 1 + int(_STALE_SHARE * count)

    def _example(self, thesis: Thesis, text: Text) -> Example | None:
        if stated := stated_positions(thesis):
            return Example(max(stated, key=lambda position: text.scores[position]), 1.0)
        likely = _combine(thesis, text, self._by_pools(thesis))
        return Example(int(likely.argmax()), _INFERRED_WEIGHT) if likely.max() >= _SURE_ENOUGH_TO_LEARN else None

    @property
    def is_stale(self) -> bool:
        """True if the model is new, or the store has changed so much that it should be trained again."""
        return self._theses_until_stale <= 0

    def forget(self, keys: Iterable[str]) -> None:
        """Take deleted and classified theses out of their pools. If one was learnt from, the model becomes stale."""
        members = [Member(digest(key), [], np.zeros(_LEVELS)) for key in keys]
        self._pools.update(members)
        self._theses_until_stale -= len(members)
        if any(member.thesis in self._examples for member in members):
            self._theses_until_stale = 0

    def infer(self, theses: Iterable[Thesis]) -> Iterator[tuple[str, Inference]]:
        """Put new, changed or corrected theses in their pools, and answer by key for those that state no first level.

        They are taken in batches, and a thesis is pooled with its own and all earlier ones.
        """
        readings = map(self._read, theses)
        while batch := list(islice(readings, _BATCH_SIZE)):
            self._pools.update([_member(each.thesis, each.text.scores + each.learnt) for each in batch])
            self._theses_until_stale -= len(batch)
            yield from ((each.thesis.key, self._answer(each)) for each in batch if not _is_decided(each.thesis))
            batch.clear()

    def _read(self, thesis: Thesis) -> _Reading:
        trained_on, text = self._texts.pop(thesis.key, (None, _NO_TEXT))
        if _is_decided(thesis):
            return _Reading(thesis._replace(abstract=""), _NO_TEXT, _NO_TEXT.scores)
        if not trained_on or trained_on._replace(earlier=thesis.earlier) != thesis:
            text = read(thesis)
        learnt = _NO_TEXT.scores
        if centroids := self._centroids.get(text.language):
            learnt = centroids.adjustment(text, self._examples.get(digest(thesis.key)))
        return _Reading(thesis._replace(abstract=""), text._replace(words=[]), learnt)

    def _answer(self, reading: _Reading) -> Inference:
        thesis, text, learnt = reading
        evidence = [_Evidence(Basis("similar theses"), learnt), *self._by_pools(thesis)]
        likely = _combine(thesis, text, evidence)
        code, suggestions = decide(likely, thesis.earlier, text.has_abstract), suggest(likely)
        if code in thesis.stated:
            code = None
        if code and thesis.earlier and code == thesis.earlier.code and thesis.earlier.basis:
            return thesis.earlier._replace(suggestions=suggestions)
        if not (code or suggestions):
            return Inference(None, (), ())
        position = int((likely * within(code or "")).argmax())
        return Inference(
            code, (*_in_text(thesis, text, position), *_supporting(evidence, likely, position)), suggestions
        )

    def _by_pools(self, thesis: Thesis) -> list[_Evidence]:
        """The source, the most uniform collection and the advisors, each as far as it differs from the one before."""
        key = digest(thesis.key)
        prior = self._pools.mix(_pool(thesis.source, "source"), key, _EVEN, _SOURCE_PRIOR) ** _SOURCE_WEIGHT
        prior /= prior.sum()
        evidence = [_Evidence(Basis("source", (thesis.source,)), np.log(prior / _EVEN))]
        if collections := _named_pools(thesis, "collection"):
            mixes = {name: self._pools.mix(pool, key, prior, _COLLECTION_PRIOR) for pool, name in collections.items()}
            name = max(mixes, key=lambda each: mixes[each] @ mixes[each])
            evidence.append(_Evidence(Basis("collection", (name,)), np.log(mixes[name] / prior)))
            prior = mixes[name]
        if advisors := _named_pools(thesis, "advisor"):
            mixes = {name: self._pools.mix(pool, key, prior, _ADVISOR_PRIOR) for pool, name in advisors.items()}
            known = tuple(name for name, mix in mixes.items() if mix is not prior)
            if known:
                scores = _ADVISOR_WEIGHT * np.log(sum(mixes.values()) / len(mixes) / prior)
                evidence.append(_Evidence(Basis("advisor", known), scores))
        return evidence

    def to_bytes(self) -> bytes:
        """The model as plain arrays, with no pickle. Only the same version of the code and tables can read it."""
        arrays: dict[str, Any] = {
            "pools": self._pools.rows,
            "until stale": self._theses_until_stale,
            "example keys": np.array(list(self._examples), np.uint64),
            "examples": np.array(list(self._examples.values())),
            "languages": np.array(list(self._centroids), str),
        }
        for language, each in self._centroids.items():
            cells = np.flatnonzero(each.sums).astype(np.uint32)
            words = np.frombuffer(" ".join(each.rows).encode(), np.uint8)
            parts = {
                "words": words,
                "idf": each.idf,
                "cells": cells,
                "sums": each.sums.flat[cells],
                "sizes": each.sizes,
            }
            arrays |= {f"{language} {name}": array for name, array in parts.items()}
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
            words = arrays[f"{language} words"].tobytes().decode().split()
            sums = np.zeros((len(words), _LEVELS), np.float32)
            sums.flat[arrays[f"{language} cells"]] = arrays[f"{language} sums"]
            model._centroids[language] = Centroids(words, arrays[f"{language} idf"], sums, arrays[f"{language} sizes"])
        return model


def _combine(thesis: Thesis, text: Text, evidence: list[_Evidence]) -> Scores:
    scores = sum((each.scores for each in evidence), text.scores)
    if any(each.basis.kind in ("advisor", "collection") and each.scores.any() for each in evidence):
        scores = _POOLED_DISCOUNT * scores
    return _within_stated(thesis, scores)


def _within_stated(thesis: Thesis, scores: Scores) -> Scores:
    """The probability of each first level, within the stated categories if there are any."""
    allowed = [within(code[:2]) for code in thesis.stated if within(code[:2]).any()]
    return probabilities(np.where(np.any(allowed, axis=0), scores, -np.inf) if allowed else scores)


def _supporting(evidence: list[_Evidence], likely: Scores, position: int) -> list[Basis]:
    """The evidence without which the odds of a first level would be much lower."""
    rivals = np.maximum(likely, np.finfo(float).tiny)
    rivals[position] = 0
    scores = np.array([each.scores for each in evidence])
    factors = np.exp(scores[:, position, None] - scores) @ (rivals / rivals.sum())
    return [each.basis for each, factor in zip(evidence, factors, strict=True) if factor >= _LEAST_SUPPORT]


def _in_text(thesis: Thesis, text: Text, position: int) -> list[Basis]:
    votes = tuple(basis for code, (_, basis) in thesis.votes.items() if position_of(code) == position)
    terms = [term for term in text.terms if position in term.weights]
    terms.sort(key=lambda term: -text.terms[term] * term.weights[position])
    words = tuple(dict.fromkeys(term.text for term in terms))[:_MAX_TERMS_SHOWN]
    return [basis for basis in (Basis("vote", votes), Basis("words", words)) if basis.values]
