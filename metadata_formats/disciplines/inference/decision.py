"""From probabilities to an answer: a first level when sure, else a category, else nothing."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from metadata_formats.disciplines.inference.terms import first_levels
from metadata_formats.disciplines.inference.text import Scores
from metadata_formats.disciplines.inference.theses import Inference, Suggestion

_SURE = 0.9
# An earlier answer stands until it is this unlikely, or a deeper one is this likely.
_UNTENABLE, _CLEARLY_BETTER = 0.35, 0.95
# Programmes in engineering share their topics: a title on inverters may be from electrical or control engineering.
# One on a new material is as often from chemistry or physics as from materials science.
_SURE_WITHOUT_ABSTRACT = {"08": 0.985, "0805": 0.9999}
_MAX_SUGGESTIONS = 3
_LEAST_SUGGESTED = 0.03


@cache
def within(code: str) -> NDArray[np.bool_]:
    """Marks the first levels that a first level or category holds."""
    return np.array([level.startswith(code) for level in first_levels()])


def suggest(probabilities: Scores) -> tuple[Suggestion, ...]:
    best = np.argsort(-probabilities, kind="stable")[:_MAX_SUGGESTIONS]
    likely = (position for position in best if probabilities[position] >= _LEAST_SUGGESTED)
    return tuple(Suggestion(first_levels()[at], round(float(probabilities[at]), 3)) for at in likely)


def decide(probabilities: Scores, earlier: Inference | None, has_abstract: bool) -> str | None:
    """The code to give. A change moves a record's datestamp and sets, so it needs more than a first answer does."""
    standing, needed = None, _SURE
    if earlier and (not earlier.code or probabilities @ within(earlier.code) >= _UNTENABLE):
        standing, needed = earlier.code, _CLEARLY_BETTER
    best = first_levels()[probabilities.argmax()]
    strict = 0 if has_abstract else _SURE_WITHOUT_ABSTRACT.get(best, _SURE_WITHOUT_ABSTRACT.get(best[:2], 0))
    for code, least in (best, max(needed, strict)), (best[:2], needed):
        if len(code) > len(standing or "") and probabilities @ within(code) >= least:
            return code
    return standing
