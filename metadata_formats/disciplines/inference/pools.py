"""Pools: the theses of one advisor, collection or source, and the mix of first levels among them."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.text import Scores

_KEPT_LEVELS = 4
_MAX_MEMBERS = 400
_ROUNDS = 3
# In a pool of this size one thesis hardly counts, so one estimate serves all its members.
_LARGE = 40
_MAX_ESTIMATES = 10_000
# A row's `order` is the pool's digest, with these low bits taken from the thesis's.
_THESIS_BITS = (1 << 22) - 1
_ROW = np.dtype([("order", "u8"), ("thesis", "u8"), ("levels", "u1", _KEPT_LEVELS), ("shares", "f2", _KEPT_LEVELS)])


def digest(*parts: str) -> int:
    return int.from_bytes(blake2b("\0".join(parts).encode(errors="replace"), digest_size=8).digest())


class Member(NamedTuple):
    thesis: int
    pools: list[int]
    probabilities: Scores
    """By the thesis's own statement or words, never by its pools."""


class Pools:
    """One sorted array, with a row of 28 bytes for each thesis in each pool. A large pool keeps a fixed sample."""

    def __init__(self, rows: NDArray[Any] | None = None) -> None:
        self.rows = np.empty(0, _ROW) if rows is None else rows
        self._order = np.ascontiguousarray(self.rows["order"])
        self._estimates: dict[int, Scores] = {}

    def update(self, members: Sequence[Member]) -> None:
        """Replace what is known of these theses. One that is given no pools is removed."""
        added = []
        for thesis, pools, probabilities in members:
            levels = np.argsort(-probabilities, kind="stable")[:_KEPT_LEVELS]
            likeliest = levels, probabilities[levels]
            added += [(pool & ~_THESIS_BITS | thesis & _THESIS_BITS, thesis, *likeliest) for pool in pools]
        replaced = np.unique(np.array([member.thesis for member in members], np.uint64))
        if len(replaced):
            nearest = replaced.take(replaced.searchsorted(self.rows["thesis"]), mode="clip")
            self.rows = self.rows[nearest != self.rows["thesis"]]
        self.rows = np.concatenate([self.rows, np.array(added, _ROW)])
        self.rows = self.rows[np.argsort(self.rows["order"], kind="stable")]
        pool_of_row = self.rows["order"] | np.uint64(_THESIS_BITS)
        is_kept = np.ones(len(self.rows), bool)
        is_kept[_MAX_MEMBERS:] = pool_of_row[_MAX_MEMBERS:] != pool_of_row[:-_MAX_MEMBERS]
        self.rows = self.rows[is_kept]
        self._order = np.ascontiguousarray(self.rows["order"])
        self._estimates.clear()

    def mix(self, pool: int, thesis: int, prior: Scores, prior_size: float) -> Scores:
        """The share of each first level among the pool's other theses, with the prior counted as so many more."""
        bounds = np.array([pool & ~_THESIS_BITS, pool | _THESIS_BITS], np.uint64)
        start, end = self._order.searchsorted(bounds)
        rows = self.rows[start:end]
        if len(rows) < _LARGE:
            rows = rows[rows["thesis"] != np.uint64(thesis)]
            return _estimate(rows, prior, prior_size) if len(rows) else prior
        key = hash((pool, prior.tobytes()))
        if key not in self._estimates:
            if len(self._estimates) >= _MAX_ESTIMATES:
                self._estimates.clear()
            self._estimates[key] = _estimate(rows, prior, prior_size)
        return self._estimates[key]


def _estimate(rows: NDArray[Any], prior: Scores, prior_size: float) -> Scores:
    """Expectation-maximisation, in which a member that is unsure sides with the others."""
    levels, shares = rows["levels"].astype(np.intp), rows["shares"].astype(np.float64)
    # What each of the first levels that were not kept had, on average.
    floor = np.maximum(1 - shares.sum(axis=1), 0) / (len(prior) - _KEPT_LEVELS)
    shares = np.maximum(shares - floor[:, None], 0)
    mix = prior
    for _ in range(_ROUNDS):
        joint = shares * mix[levels]
        scale = 1 / (joint.sum(axis=1) + floor)
        counts = np.bincount(levels.ravel(), (joint * scale[:, None]).ravel(), len(prior)) + mix * (floor @ scale)
        mix = (counts + prior_size * prior) / (len(rows) + prior_size)
    return mix
