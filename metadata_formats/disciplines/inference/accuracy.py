"""Measuring inference on the theses of a store that state their discipline."""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

from metadata_formats.disciplines.inference.model import Model, stated_positions
from metadata_formats.disciplines.inference.terms import first_levels
from metadata_formats.disciplines.inference.thesis_pools import digest
from metadata_formats.disciplines.inference.types import Thesis

_FOLDS = 3
_SAMPLE_SIZE = 2000


class Accuracy(NamedTuple):
    tested: int
    placed: int
    """Those that got a first level."""
    right: int
    """Those that got the stated first level, or the academic counterpart of a professional one."""


def _group(thesis: Thesis) -> int:
    """The theses of one advisor are sampled and hidden together."""
    return digest(thesis.source, thesis.advisors[0].strip().casefold() if thesis.advisors else thesis.key)


def _for_fold(thesis: Thesis, fold: int) -> Thesis:
    """A tested thesis loses its statement, and its votes, which may repeat it. The others leave their pools."""
    if _group(thesis) % _FOLDS == fold:
        return thesis._replace(stated=(), votes={}, earlier=None)
    return thesis._replace(source=f"not {thesis.source}", advisors=(), collections=(), votes={})


def cross_validate(theses: Iterable[Thesis]) -> Accuracy:
    """Infer a sample of the stated theses with their statements hidden.

    The other folds teach words, but no statement reaches a tested thesis through a pool: where a thesis states
    nothing, those of the same advisor or collection mostly state nothing either.
    """
    stated = filter(stated_positions, theses)
    sample = heapq.nsmallest(_SAMPLE_SIZE, stated, key=lambda thesis: (_group(thesis), thesis.key))
    truth = {thesis.key: stated_positions(thesis) for thesis in sample}
    placed = right = 0
    for fold in range(_FOLDS):
        known = [_for_fold(thesis, fold) for thesis in sample]
        model = Model()
        model.train(known)
        for key, inference in model.infer(known):
            if inference.code in first_levels():
                placed += 1
                right += first_levels().index(inference.code) in truth[key]
    return Accuracy(len(sample), placed, right)
