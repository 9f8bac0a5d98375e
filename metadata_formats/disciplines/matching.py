"""Matching a text in any language to disciplines, and suggesting some where it matches none."""

import re
from collections import Counter, defaultdict
from functools import cache, lru_cache
from math import log, sqrt

from metadata_formats.disciplines import chinese, english
from metadata_formats.disciplines.catalogues import Discipline, chinese_names
from metadata_formats.disciplines.matches import Match, deepest, prefer_official
from metadata_formats.text import HAN, fold

MAX_TEXT_LENGTH = 300
_LIST = re.compile(r"[;|\n]")
_SPACE_IN_A_WORD = re.compile(r"(?:(?<=\b\w) (?=\w\b))")
_MIN_SIMILARITY = 0.3
_MIN_SHARE_OF_BEST = 0.7
_STOP_WORDS = re.compile(
    r"\b(?:department|dept|school|faculty|college|of|and|the|in|for|sciences?|stud(?:y|ies)|engineering)\b"
    r"|学院|专业|研究所?|工程|科学|技术|[与及和]"
)


def _in_part(text: str, professional: bool) -> list[Match]:
    if HAN.search(text):
        return chinese.read_name(_SPACE_IN_A_WORD.sub("", text), professional)
    return chinese.read_name(text, professional) or english.read(text)


@lru_cache(maxsize=8192)
def explain(text: str, professional: bool = False) -> tuple[Match, ...]:
    """The disciplines that a text names, each with the method that found it."""
    parts = _LIST.split(fold(text)) if len(text) <= MAX_TEXT_LENGTH else []
    return tuple(deepest(prefer_official([match for part in parts for match in _in_part(part.strip(), professional)])))


@lru_cache(maxsize=8192)
def explain_unit(text: str, *, only_units: bool = False, guess: bool = True) -> tuple[Match, ...]:
    """The disciplines that a department teaches.

    With `only_units`, only a name with a word such as Department or 系 counts. Without `guess`, only a listed name.
    """
    if len(text) > MAX_TEXT_LENGTH:
        return ()
    text = fold(text)
    if not HAN.search(text):
        return tuple(english.read(text, guess=guess, only_units=only_units))
    if chinese.is_unit(text):
        return tuple(chinese.read_unit(text))
    return () if only_units else tuple(match for match in explain(text) if not match.is_guess)


def match_discipline(text: str, *, professional: bool = False) -> list[Discipline]:
    """The disciplines that a text names, if any.

    A name that is both academic and professional is academic, unless `professional` says that the
    degree is a professional one.
    """
    return [match.discipline for match in explain(text, professional)]


def _features(text: str) -> set[str]:
    """Pairs of Chinese characters, and the beginnings of other words."""
    text = _STOP_WORDS.sub(" ", text.lower())
    return {*re.findall("(?=([\u3400-\u9fff]{2}))", text), *(word[:6] for word in re.findall("[a-z]{3,}", text))}


@cache
def _index() -> dict[str, list[tuple[int, Discipline, float]]]:
    """For each feature, the names that have it, with its share in each. A rare feature weighs more."""
    every = (*chinese_names(), *english.english_names())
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
    similarity: defaultdict[tuple[int, Discipline], float] = defaultdict(float)
    for feature in sorted(_features(fold(text))):
        for number, discipline, share in _index().get(feature, ()):
            similarity[number, discipline] += share
    best = sorted(similarity, key=lambda name: (-similarity[name], name[0]))
    least = max(_MIN_SIMILARITY, _MIN_SHARE_OF_BEST * similarity[best[0]]) if best else 0
    return list(dict.fromkeys(name[1] for name in best if similarity[name] >= least))[:limit]
