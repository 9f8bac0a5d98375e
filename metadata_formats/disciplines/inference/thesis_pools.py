"""Pools: the theses of one advisor, collection or source, and the mix of first levels among them."""

from collections.abc import Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.text import LEVELS, Scores

_KEPT_LEVELS = 4
_MAX_MEMBERS = 400
_ROUNDS = 3
# In a pool of this size one thesis hardly counts, so one estimate serves all its members.
_LARGE = 40
# A row's `order` is the pool's digest, with these low bits taken from the thesis's.
_THESIS_BITS = (1 << 22) - 1
_ROW = np.dtype(
    [("order", "u8"), ("thesis", "u8"), ("work", "u4"), ("levels", "u1", _KEPT_LEVELS), ("shares", "f2", _KEPT_LEVELS)]
)


class Member(NamedTuple):
    thesis: int
    """The digest of its key."""
    work: int
    """32 bits that the copies and volumes of one work share. They have the same words, so none confirms another."""


def digest(*parts: str) -> int:
    return int.from_bytes(blake2b("\0".join(parts).encode(errors="replace"), digest_size=8).digest())


def member_rows(members: Sequence[Member], pools: Sequence[Sequence[int]], probabilities: Scores) -> NDArray[Any]:
    """Return a row for each thesis in each of its pools. The probabilities must not come from the pools."""
    levels = np.argsort(-probabilities, kind="stable")[:, :_KEPT_LEVELS]
    rows = np.zeros(len(members), _ROW)
    rows["thesis"], rows["work"] = zip(*members, strict=True)
    rows["levels"], rows["shares"] = levels, np.take_along_axis(probabilities, levels, 1)
    rows = rows.repeat(list(map(len, pools)))
    rows["order"] = [pool & ~_THESIS_BITS for own in pools for pool in own]
    rows["order"] |= rows["thesis"] & _THESIS_BITS
    return rows


class Pools:
    """One sorted array, with a row of 32 bytes for each thesis in each pool. A large pool keeps a fixed sample."""

    def __init__(self, rows: NDArray[Any] | None = None) -> None:
        self.rows = np.empty(0, _ROW) if rows is None else rows
        self._order = np.ascontiguousarray(self.rows["order"])

    def update(self, theses: Sequence[int], added: Sequence[NDArray[Any]] = ()) -> None:
        """Replace the rows of these theses with the added ones."""
        replaced = np.unique(np.array(theses, np.uint64))
        if len(replaced):
            nearest = replaced.take(replaced.searchsorted(self.rows["thesis"]), mode="clip")
            self.rows = self.rows[nearest != self.rows["thesis"]]
        self.rows = np.concatenate([self.rows, *added])
        self.rows = self.rows[np.argsort(self.rows["order"], kind="stable")]
        pool_of_row = self.rows["order"] | np.uint64(_THESIS_BITS)
        is_kept = np.ones(len(self.rows), bool)
        is_kept[_MAX_MEMBERS:] = pool_of_row[_MAX_MEMBERS:] != pool_of_row[:-_MAX_MEMBERS]
        self.rows = self.rows[is_kept]
        self._order = np.ascontiguousarray(self.rows["order"])

    def mixes(self, pools: Sequence[int], members: Sequence[Member], priors: Scores, prior_size: float) -> Scores:
        """Return the share of each first level among each pool's other works. A prior counts as so many more."""
        digests = np.array(pools, np.uint64) | np.uint64(_THESIS_BITS)
        starts = self._order.searchsorted(digests ^ np.uint64(_THESIS_BITS))
        sizes = self._order.searchsorted(digests, "right") - starts
        own_thesis, own_work = np.where(sizes < _LARGE, np.array(members, np.uint64).T, 0)
        firsts: dict[tuple[int, int, bytes], int] = {}
        questions = zip(pools, own_thesis.tolist(), map(np.ndarray.tobytes, priors), strict=True)
        same = [firsts.setdefault(question, index) for index, question in enumerate(questions)]
        asked, answer_of = np.unique(same, return_inverse=True)
        starts, sizes = starts[asked], sizes[asked]
        owners = np.arange(len(asked)).repeat(sizes)
        rows = self.rows[(starts + sizes - sizes.cumsum())[owners] + np.arange(len(owners))]
        is_other = (rows["thesis"] != own_thesis[asked][owners]) & (rows["work"] != own_work[asked][owners])
        return _estimate(rows[is_other], owners[is_other], priors[asked], prior_size)[answer_of]


def _estimate(rows: NDArray[Any], owners: NDArray[np.intp], priors: Scores, prior_size: float) -> Scores:
    """Expectation-maximisation, in which a member that is unsure sides with the others. An owner is a row of priors."""
    cells, shares = owners[:, None] * LEVELS + rows["levels"], rows["shares"].astype(np.float64)
    # What each of the first levels that were not kept had, on average.
    floor = np.maximum(1 - shares.sum(axis=1), 0) / (LEVELS - _KEPT_LEVELS)
    shares = np.maximum(shares - floor[:, None], 0)
    sizes = np.bincount(owners, minlength=len(priors))[:, None]
    mixes = priors
    for _ in range(_ROUNDS):
        joint = shares * mixes.take(cells)
        scale = 1 / (joint.sum(axis=1) + floor)
        counts = np.bincount(cells.ravel(), (joint * scale[:, None]).ravel(), priors.size).reshape(priors.shape)
        spread = mixes * np.bincount(owners, floor * scale, len(priors))[:, None]
        mixes = (counts + spread + prior_size * priors) / (sizes + prior_size)
    return np.where(sizes, mixes, priors)
