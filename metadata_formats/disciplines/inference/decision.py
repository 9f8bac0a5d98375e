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
_ENGINEERING, _SURE_BY_TITLE_IN_ENGINEERING = "08", 0.985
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
    is_doubtful = best.startswith(_ENGINEERING) and not has_abstract
    for code, least in (best, _SURE_BY_TITLE_IN_ENGINEERING if is_doubtful else needed), (best[:2], needed):
        if len(code) > len(standing or "") and probabilities @ within(code) >= least:
            return code
    return standing
