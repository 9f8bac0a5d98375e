"""Matching a text in any language to disciplines, and suggesting some where it matches none."""

import re
from collections import Counter, defaultdict
from functools import cache, lru_cache
from math import log, sqrt

from metadata_formats.disciplines import chinese, english, european
from metadata_formats.disciplines.catalogues import Discipline, chinese_names
from metadata_formats.disciplines.matches import Match, deepest, prefer_official
from metadata_formats.text import HAN, fold

MAX_TEXT_LENGTH = 300
_LIST = re.compile(r"[;|\n]")
_LANGUAGE = re.compile(
    r"(?:Language ?[=:] ?|(?:Theses|Dissertations) in )?"
    r"(?i:english|french|german|spanish|russian|japanese|chinese|italian|portuguese|.[文语語])\.?"
)
_THESES = (
    r"\b(?:th[eè]ses|dissertations|etds?|(?:doktor|master|diplom|bachelor|abschluss)arbeiten|dissertationen"
    r"|hochschulschriften|tesis|teses|tesi|dissertações|mémoires)\b|[博硕碩士]*[学學]位[论論]文|[博硕碩]+士[论論]文"
)
_THESIS_SERIES = re.compile(_THESES, re.IGNORECASE)
_ADMINISTRATION = re.compile(r"\b(?:Office|Graduate Education)\b")
_DEPARTMENT = re.compile(r"\b(?:department|dept|program(?:me)?)\b", re.IGNORECASE)
# The words that repositories put around the subject of a collection, with the small words that join them to it.
_COLLECTION_WORDS = re.compile(
    rf"(?:(?:{_THESES}|\b(?:electronic(?=,? (?:the|diss|doc|mas))|open access|all|student|senior|capstones?|honou?rs"
    r"|master'?s?'?|doctoral(?:es)?|(?:under|post)?graduate|(?<!operations )research|scholar(?:ship|ly)"
    r"|creative (?:works?|activity)|publications?|papers|(?<!social )works?|projects|reports|collections?|retrospective"
    r"|legacy|digiti[sz]ed|other|faculty(?! of)|ph\.? ?d|m\.?sc?|[12]\d{3})\b)"
    r"(?:[ ,.&/-]|\b(?:and|in|from|of|the|e|y|et|und)\b)*)+|=",
    re.IGNORECASE,
)
_SPACE_IN_A_WORD = re.compile(r"(?:(?<=\b\w) (?=\w\b))")
_MIN_SIMILARITY = 0.3
_MIN_SHARE_OF_BEST = 0.7
_STOP_WORDS = re.compile(
    r"\b(?:department|dept|school|faculty|college|of|and|the|in|for|sciences?|stud(?:y|ies)|engineering)\b"
    r"|学院|专业|研究所?|工程|科学|技术|[与及和]"
)


def _western(text: str, *, guess: bool = True, only_units: bool = False) -> list[Match]:
    found = european.read_units(text) or english.read(text, guess=guess, only_units=only_units)
    if found or only_units or european.names_in(text):
        return found
    return european.read_bare(text, guess=guess)


def _in_part(text: str, professional: bool) -> list[Match]:
    if HAN.search(text):
        return chinese.read_name(_SPACE_IN_A_WORD.sub("", text), professional)
    return chinese.read_name(text, professional) or _western(text)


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
        return tuple(_western(text, guess=guess, only_units=only_units))
    if chinese.is_unit(text):
        return tuple(chinese.read_unit(text))
    return () if only_units else tuple(match for match in explain(text) if not match.is_guess)


@lru_cache(maxsize=8192)
def explain_collection(text: str) -> tuple[Match, ...]:
    """The disciplines in the name of a set or a series, such as "Open Access Dissertations: Physics"."""
    if len(text) > MAX_TEXT_LENGTH or is_language(text) or _ADMINISTRATION.search(text):
        return ()
    subject = _COLLECTION_WORDS.sub(":", text).strip(" :")
    found = explain_unit(subject, guess=False)
    return found or (explain_unit(subject) if names_a_programme(text) and not HAN.search(text) else ())


def is_language(text: str) -> bool:
    """A note or a set called "English" or 中文 may only tell the language of the text."""
    return _LANGUAGE.fullmatch(text) is not None


def is_thesis_series(text: str) -> bool:
    return _THESIS_SERIES.search(text) is not None


@lru_cache(maxsize=8192)
def names_a_programme(text: str) -> bool:
    """True for the name of a department, a programme or a series of theses, but not of a faculty or a topic."""
    names = european.names_in(text[:MAX_TEXT_LENGTH])
    return is_thesis_series(text) or bool(_DEPARTMENT.search(text)) or any(n.rank < european.FACULTY for n in names)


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
