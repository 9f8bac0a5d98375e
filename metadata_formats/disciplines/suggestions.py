"""Likely places for a text that could not be placed, for an operator to choose from."""

import re
from collections import Counter, defaultdict
from functools import cache
from math import log, sqrt

from metadata_formats.chinese import fold
from metadata_formats.disciplines import english, names
from metadata_formats.disciplines.catalogue import Discipline

_LEAST_LIKENESS = 0.3
_LEAST_SHARE_OF_BEST = 0.7
_EMPTY_WORDS = re.compile(
    r"\b(?:department|dept|school|faculty|college|of|and|the|in|for|sciences?|stud(?:y|ies)|engineering)\b"
    r"|学院|专业|研究所?|工程|科学|技术|[与及和]"
)


def _features(text: str) -> set[str]:
    """Pairs of Chinese characters, and the beginnings of other words."""
    text = _EMPTY_WORDS.sub(" ", text.lower())
    return {*re.findall("(?=([\u3400-\u9fff]{2}))", text), *(word[:6] for word in re.findall("[a-z]{3,}", text))}


@cache
def _index() -> dict[str, list[tuple[int, Discipline, float]]]:
    """For each feature, the names that have it, with its share in each. A rare feature weighs more."""
    every = (*names.every_name(), *english.every_name())
    # A professional degree's fields repeat the academic names, and would all suggest 工程.
    kept = ((name, each) for name, each in every if not each.professional or each == each.first_level)
    entries = [(_features(name), each.first_level) for name, each in kept]
    counts = Counter(feature for features, _ in entries for feature in features)
    index = defaultdict(list)
    for number, (features, discipline) in enumerate(entries):
        weights = {feature: log(len(entries) / counts[feature]) for feature in features}
        length = sqrt(sum(weight**2 for weight in weights.values()))
        for feature, weight in weights.items():
            index[feature].append((number, discipline, weight**2 / length / log(len(entries))))
    return dict(index)


def suggest(text: str, limit: int = 3) -> list[Discipline]:
    """The first levels whose names are most like the text, best first."""
    likeness: defaultdict[tuple[int, Discipline], float] = defaultdict(float)
    for feature in sorted(_features(fold(text))):
        for number, discipline, share in _index().get(feature, ()):
            likeness[number, discipline] += share
    best = sorted(likeness, key=lambda name: (-likeness[name], name[0]))
    least = max(_LEAST_LIKENESS, _LEAST_SHARE_OF_BEST * likeness[best[0]]) if best else 0
    return list(dict.fromkeys(name[1] for name in best if likeness[name] >= least))[:limit]
