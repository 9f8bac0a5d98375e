"""The model of one store: what it has learnt from its theses, and what it infers for one of them."""

import heapq
import io
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from metadata_formats.disciplines.inference.centroids import Centroids, Example
from metadata_formats.disciplines.inference.decision import decide, suggest, within
from metadata_formats.disciplines.inference.pools import Member, Pools, digest
from metadata_formats.disciplines.inference.terms import first_levels, position_of
from metadata_formats.disciplines.inference.text import Scores, Text, probabilities, read
from metadata_formats.disciplines.inference.theses import Basis, Inference, Thesis

_SAMPLE_SIZE = 6000  # Of the theses with a stated first level, and as many of the others.
_BATCH_SIZE = 20_000
_MAX_ADVISORS, _MAX_COLLECTIONS = 4, 8
# A thesis that is this sure by the tables and its pools is an example too, with less weight than a stated one.
_SURE_ENOUGH_TO_LEARN, _INFERRED_WEIGHT = 0.7, 0.3
# How many theses a pool needs to count as much as the wider one around it.
_SOURCE_PRIOR, _COLLECTION_PRIOR, _ADVISOR_PRIOR = 60.0, 3.0, 0.5
# At full weight, the large disciplines of a source would swallow the small ones.
_SOURCE_WEIGHT, _ADVISOR_WEIGHT = 0.6, 1.3
_STALE_SHARE = 0.2
# Evidence is named as a basis if it raises the log-odds of the answer by this much.
_LEAST_SUPPORT = 0.7
_MAX_TERMS_SHOWN = 5


class _Evidence(NamedTuple):
    basis: Basis
    scores: Scores


def stated_positions(thesis: Thesis) -> list[int]:
    return [position for position in map(position_of, thesis.stated) if position is not None]


def _pool(thesis: Thesis, kind: str, name: str = "") -> int:
    """Pools end at the source, because two universities have advisors and sets of the same name."""
    return digest(thesis.source, kind, name.strip().casefold())


def _named_pools(thesis: Thesis, kind: str) -> dict[int, str]:
    names, limit = (thesis.advisors, _MAX_ADVISORS) if kind == "advisor" else (thesis.collections, _MAX_COLLECTIONS)
    return {_pool(thesis, kind, name): name for name in names[:limit] if name.strip()}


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
        self._changes_left = 0

    @classmethod
    def train(cls, theses: Callable[[], Iterable[Thesis]]) -> "Model":
        """Learn from all theses of a store. They are streamed once, or twice if there are more than the sample."""
        model = cls()
        sample, count = _sample(theses())
        model._learn(sample)
        if count > len(sample):
            model.update(theses())
        model._changes_left = int(_STALE_SHARE * count)
        return model

    def _learn(self, sample: Sequence[Thesis]) -> None:
        texts = [text._replace(words=list(map(sys.intern, text.words))) for text in map(read, sample)]
        self._pools.update(list(map(self._member, sample, texts)))
        by_language: dict[str, list[tuple[Text, Example | None]]] = {}
        for thesis, text in zip(sample, texts, strict=True):
            if example := self._example(thesis, text):
                self._examples[digest(thesis.key)] = example
            by_language.setdefault(text.language, []).append((text, example))
        self._centroids = {language: Centroids.learn(each) for language, each in by_language.items()}
        self._pools.update(list(map(self._member, sample, texts)))

    def _example(self, thesis: Thesis, text: Text) -> Example | None:
        if stated := stated_positions(thesis):
            return Example(max(stated, key=lambda position: text.scores[position]), 1.0)
        likely = _combine(thesis, text, self._by_pools(thesis))
        return Example(int(likely.argmax()), _INFERRED_WEIGHT) if likely.max() >= _SURE_ENOUGH_TO_LEARN else None

    def _member(self, thesis: Thesis, text: Text | None = None) -> Member:
        if stated := stated_positions(thesis):
            own = np.bincount(stated, minlength=len(first_levels())) / len(stated)
        else:
            text = text or read(thesis)
            own = _combine(thesis, text, self._by_similar_theses(thesis, text))
        pools = [_pool(thesis, "source"), *_named_pools(thesis, "collection"), *_named_pools(thesis, "advisor")]
        return Member(digest(thesis.key), pools, own)

    def update(self, theses: Iterable[Thesis]) -> None:
        """Put new, changed and corrected theses in their pools. Their words are learnt at the next training."""
        members = map(self._member, theses)
        while batch := list(islice(members, _BATCH_SIZE)):
            self._pools.update(batch)
            self._changes_left -= len(batch)

    def forget(self, keys: Iterable[str]) -> None:
        """Take deleted and classified theses out of their pools. If one was learnt from, the model becomes stale."""
        members = [Member(digest(key), [], np.zeros(0)) for key in keys]
        self._pools.update(members)
        self._changes_left -= len(members)
        if any(member.thesis in self._examples for member in members):
            self._changes_left = -1

    @property
    def is_stale(self) -> bool:
        """True if the store has changed so much that the model should be trained again."""
        return self._changes_left < 0

    def infer(self, thesis: Thesis, earlier: Inference | None = None) -> Inference:
        """The discipline of a thesis. An earlier answer keeps its code and basis unless another is clearly better."""
        text = read(thesis)
        evidence = self._by_similar_theses(thesis, text) + self._by_pools(thesis)
        likely = _combine(thesis, text, evidence)
        code, suggestions = decide(likely, earlier), suggest(likely)
        if code in thesis.stated:
            code = None
        if earlier and code and code == earlier.code:
            return earlier._replace(suggestions=suggestions)
        if not (code or suggestions):
            return Inference(None, (), ())
        position = int((likely * within(code or "")).argmax())
        basis = _basis_in_text(thesis, text, position)
        basis += [each.basis for each in evidence if _support(each, likely, position) >= _LEAST_SUPPORT]
        return Inference(code, tuple(basis), suggestions)

    def _by_similar_theses(self, thesis: Thesis, text: Text) -> list[_Evidence]:
        if text.language not in self._centroids:
            return []
        own = self._examples.get(digest(thesis.key))
        return [_Evidence(Basis("similar theses"), self._centroids[text.language].adjustment(text, own))]

    def _by_pools(self, thesis: Thesis) -> list[_Evidence]:
        """The source, the most uniform collection and the advisors, each as far as it differs from the one before."""
        key, even = digest(thesis.key), np.full(len(first_levels()), 1 / len(first_levels()))
        prior = self._pools.mix(_pool(thesis, "source"), key, even, _SOURCE_PRIOR) ** _SOURCE_WEIGHT
        prior /= prior.sum()
        evidence = [_Evidence(Basis("source", (thesis.source,)), np.log(prior / even))]
        if collections := _named_pools(thesis, "collection"):
            mixes = {name: self._pools.mix(pool, key, prior, _COLLECTION_PRIOR) for pool, name in collections.items()}
            name = max(mixes, key=lambda each: mixes[each] @ mixes[each])
            evidence.append(_Evidence(Basis("collection", (name,)), np.log(mixes[name] / prior)))
            prior = mixes[name]
        if advisors := _named_pools(thesis, "advisor"):
            mixes = {name: self._pools.mix(pool, key, prior, _ADVISOR_PRIOR) for pool, name in advisors.items()}
            known = tuple(name for name, mix in mixes.items() if mix is not prior)
            scores = _ADVISOR_WEIGHT * np.log(sum(mixes.values()) / len(mixes) / prior)
            evidence.append(_Evidence(Basis("advisor", known), scores))
        return evidence

    def to_bytes(self) -> bytes:
        """The model as plain arrays, with no pickle. Only the same version of the code and tables can read it."""
        arrays: dict[str, Any] = {
            "pools": self._pools.rows,
            "changes left": self._changes_left,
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
        model._pools, model._changes_left = Pools(arrays["pools"]), int(arrays["changes left"])
        examples = (Example(int(position), weight) for position, weight in arrays["examples"].tolist())
        model._examples = dict(zip(arrays["example keys"].tolist(), examples, strict=True))
        for language in arrays["languages"].tolist():
            words = arrays[f"{language} words"].tobytes().decode().split()
            sums = np.zeros((len(words), len(first_levels())), np.float32)
            sums.flat[arrays[f"{language} cells"]] = arrays[f"{language} sums"]
            model._centroids[language] = Centroids(words, arrays[f"{language} idf"], sums, arrays[f"{language} sizes"])
        return model


def _combine(thesis: Thesis, text: Text, evidence: Iterable[_Evidence]) -> Scores:
    """The probability of each first level, within the stated categories if there are any."""
    scores = sum((each.scores for each in evidence), text.scores)
    allowed = [within(code[:2]) for code in thesis.stated if within(code[:2]).any()]
    return probabilities(np.where(np.any(allowed, axis=0), scores, -np.inf) if allowed else scores)


def _support(evidence: _Evidence, likely: Scores, position: int) -> float:
    """How much the evidence raises the log-odds of a first level."""
    rivals = likely.copy()
    rivals[position] = 0
    without = rivals @ np.exp(evidence.scores[position] - evidence.scores)
    return float(np.log(without / rivals.sum())) if rivals.any() else 0


def _basis_in_text(thesis: Thesis, text: Text, position: int) -> list[Basis]:
    votes = tuple(basis for code, (_, basis) in thesis.votes.items() if position_of(code) == position)
    terms = [term for term in text.terms if position in term.weights]
    terms.sort(key=lambda term: -text.terms[term] * term.weights[position])
    words = tuple(dict.fromkeys(term.text for term in terms))[:_MAX_TERMS_SHOWN]
    return [basis for basis in (Basis("vote", votes), Basis("words", words)) if basis.values]
