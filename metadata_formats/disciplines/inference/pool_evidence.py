"""What a thesis's source, collections and advisors tell about its discipline."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from metadata_formats.disciplines.inference.text import LEVELS, Scores, normalised
from metadata_formats.disciplines.inference.thesis_pools import Member, Pools, digest
from metadata_formats.disciplines.inference.types import Thesis

_MAX_ADVISORS, _MAX_COLLECTIONS = 4, 8
# How many theses a pool needs to count as much as the wider one around it.
_SOURCE_PRIOR, _COLLECTION_PRIOR, _ADVISOR_PRIOR = 60.0, 3.0, 0.5
# At full weight, the large disciplines of a source would swallow the small ones.
_SOURCE_WEIGHT, _ADVISOR_WEIGHT = 0.4, 1.3
# What tells the volumes and versions of one work apart: （上）, Part II, a closing 研究, and punctuation.
_NOT_THE_WORK = re.compile(r"[(（][^()（）]{1,12}[)）]$|\b(?:part|vol|volume)\W+\w+$|的?研究$|[\W_]")


class Evidence(NamedTuple):
    kind: Literal["similar theses", "source", "collection", "advisor"]
    names: list[tuple[str, ...]]
    scores: Scores


@lru_cache(maxsize=4096)
def _pool(source: str, kind: str, name: str = "") -> int:
    """Pools end at the source, because two universities have advisors and sets of the same name."""
    return digest(source, kind, name.strip().casefold())


def _named_pools(thesis: Thesis, kind: str) -> dict[int, str]:
    names, limit = (thesis.advisors, _MAX_ADVISORS) if kind == "advisor" else (thesis.collections, _MAX_COLLECTIONS)
    return {_pool(thesis.source, kind, name): name for name in names[:limit] if name.strip()}


def member_of(thesis: Thesis) -> Member:
    """A thesis that states its discipline is a work of its own, because the statement is evidence for its copies."""
    title = "" if thesis.stated else _NOT_THE_WORK.sub("", thesis.title.casefold())
    key = digest(thesis.key)
    return Member(key, (digest(title) if title else key) >> 32)


def pools_of(thesis: Thesis) -> list[int]:
    return [_pool(thesis.source, "source"), *_named_pools(thesis, "collection"), *_named_pools(thesis, "advisor")]


def weigh_pools(pools: Pools, theses: Sequence[Thesis]) -> tuple[Evidence, Evidence, Evidence]:
    """Weigh the source, the most uniform collection and the advisors, each as far as it differs from the one before."""
    members = list(map(member_of, theses))
    even = np.full((len(theses), LEVELS), 1 / LEVELS)
    sources = [_pool(thesis.source, "source") for thesis in theses]
    by_source = normalised(pools.mixes(sources, members, even, _SOURCE_PRIOR) ** _SOURCE_WEIGHT)

    by_collection, purities = by_source.copy(), [0.0] * len(theses)
    collections: list[tuple[str, ...]] = [()] * len(theses)
    for row, name, mix in _mixes(pools, theses, members, "collection", by_source, _COLLECTION_PRIOR):
        if (purity := float(mix @ mix)) > purities[row]:
            purities[row], collections[row], by_collection[row] = purity, (name,), mix

    gains, counts = np.zeros_like(even), np.zeros((len(theses), 1))
    advisors: list[tuple[str, ...]] = [()] * len(theses)
    for row, name, mix in _mixes(pools, theses, members, "advisor", by_collection, _ADVISOR_PRIOR):
        counts[row, 0] += 1
        if mix[0] != by_collection[row, 0]:  # Else the advisor has no other thesis.
            gains[row] += mix - by_collection[row]
            advisors[row] += (name,)
    return (
        Evidence("source", [(thesis.source,) for thesis in theses], np.log(by_source / even)),
        Evidence("collection", collections, np.log(by_collection / by_source)),
        Evidence("advisor", advisors, _ADVISOR_WEIGHT * np.log1p(gains / np.maximum(counts, 1) / by_collection)),
    )


def _mixes(
    pools: Pools, theses: Sequence[Thesis], members: list[Member], kind: str, priors: Scores, prior_size: float
) -> Iterator[tuple[int, str, Scores]]:
    """Yield a thesis's row, and the name and the mix of first levels of one of its pools."""
    named = [(row, *pool) for row, thesis in enumerate(theses) for pool in _named_pools(thesis, kind).items()]
    if named:
        rows, digests, names = zip(*named, strict=True)
        mixes = pools.mixes(digests, [members[row] for row in rows], priors[list(rows)], prior_size)
        yield from zip(rows, names, mixes, strict=True)
