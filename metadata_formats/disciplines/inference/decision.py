"""From probabilities to an answer: a first level when sure, else a category, else nothing."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import first_levels, with_shared_topics
from metadata_formats.disciplines.inference.text import Scores, Text
from metadata_formats.disciplines.inference.types import Inference, Suggestion

_SURE = 0.9
# An earlier answer stands until it is this unlikely, or a deeper one is this likely.
_UNTENABLE, _CLEARLY_BETTER = 0.35, 0.95
# Programmes in engineering share their topics: a title on inverters may be from electrical or control engineering.
# One on a new material is as often from chemistry or physics as from materials science.
_SURE_WITHOUT_ABSTRACT = {"08": 0.985, "0805": 0.9999}
# Chinese programmes follow industries, so ships or textiles tell the programme better than algorithms or management.
_SURE_IN_CHINESE, _SURE_IN_CHINESE_IF_SHARED = 0.8, 0.95
_MAX_SUGGESTIONS = 3
_LEAST_SUGGESTED = 0.03


@cache
def within(code: str) -> NDArray[np.bool_]:
    """Marks the first levels that a first level or category holds."""
    return np.array([level.startswith(code) for level in first_levels()])


def suggest(probabilities: Scores) -> list[tuple[Suggestion, ...]]:
    best = np.argsort(-probabilities, kind="stable")[:, :_MAX_SUGGESTIONS]
    codes, shares = np.array(first_levels())[best], np.take_along_axis(probabilities, best, 1).round(3)
    rows = map(zip, codes.tolist(), shares.tolist())
    return [tuple(Suggestion(code, share) for code, share in row if share >= _LEAST_SUGGESTED) for row in rows]


def _threshold(level: str, text: Text) -> float:
    """Return the probability that a first level needs."""
    if not text.has_abstract:
        return _SURE_WITHOUT_ABSTRACT.get(level) or _SURE_WITHOUT_ABSTRACT.get(level[:2], _SURE)
    if text.language == "zh":
        return _SURE_IN_CHINESE_IF_SHARED if level in with_shared_topics() else _SURE_IN_CHINESE
    return _SURE


def decide(probabilities: Scores, earlier: Inference | None, text: Text) -> str | None:
    """The code to give. A change moves a record's datestamp and sets, so it needs more than a first answer does."""
    standing, for_change = None, 0.0
    if earlier and (not earlier.code or probabilities @ within(earlier.code) >= _UNTENABLE):
        standing, for_change = earlier.code, _CLEARLY_BETTER
    best = first_levels()[probabilities.argmax()]
    for code, least in (best, _threshold(best, text)), (best[:2], _SURE):
        if len(code) > len(standing or "") and probabilities @ within(code) >= max(least, for_change):
            return code
    return standing
