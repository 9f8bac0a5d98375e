"""What one subject heading or keyword says about the first level of a thesis."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache

from metadata_formats.disciplines import english, european
from metadata_formats.disciplines.catalogues import Discipline
from metadata_formats.disciplines.english import Words
from metadata_formats.disciplines.matching import explain
from metadata_formats.text import HAN
from metadata_formats.vocabularies import table

Weights = Mapping[str, float]
"""By first-level code. They add up to 1 for a clear heading, and to less for a doubtful one."""

HINT = 0.35
"""The weight of a word that is also a common keyword of other disciplines."""
_BY_HEAD = 0.8
_MAX_LENGTH = 250

# Tags and codes: "[SDV] Life Sciences", "Journalism (0391)", "060102 Bioinformatics", "Other Physics".
_DECORATION = re.compile(r"\[[^\]]*\]|\((?:[\d.]+|General)\)|^[\d. -]+|^Other | not elsewhere classified$")
# Digital Commons adds the top level to a name that occurs under two.
_TOP_LEVEL = re.compile(r"(?<=[a-z]) Life Sciences$")
_STEP = re.compile(r"::|--| - | > |/|: ")
_THESES = re.compile(r"(?i)(?:academic )?(?:theses|dissertations|teses|tesis|thèses)(?:, academic)?\.?")
_AND = re.compile(r",? (?:and|&) |, ")
_NAME_OF_A_SCIENCE = re.compile("(?:logy|istry|graphy|nomy|ics|science|culture)$")
# The first words of ProQuest's inverted headings that are too broad to count themselves: "Engineering, Civil".
_UMBRELLAS = frozenset(map(english.words_of, ("engineering", "health sciences", "agriculture")))
# Forms that only a list of headings has: inverted, a path, with a tag or a code, or filed under "Theses".
_CONTROLLED = re.compile(
    r"(?:Agriculture|Anthropology|Biology|Biophysics|Business Administration|Chemistry|Economics|Education|Engineering"
    r"|Health Sciences|History|Language|Literature|Physics|Political Science|Psychology|Religion|Sociology), [A-Z].*"
    r"|.*(?:::| > |\[[A-Za-z.-]{3,}\]|\b(?:Theses|Dissertations|Teses|Tesis|Thèses)\b).*"
    r"|\d{4,6} \D+|[\u3400-\u9fff]{5,}"
)
_BROAD_CATEGORIES = {"02": "economics", "06": "history, general", "10": "medicine"}


def parse_votes(cell: str) -> Weights:
    """The weights in a table's cell such as "0202*3 0201 -"."""
    shares = {code: int(count or 1) for code, _, count in (each.partition("*") for each in cell.split())}
    return {code: count / sum(shares.values()) for code, count in shares.items() if code != "-"}


def scaled(weights: Weights, factor: float) -> Weights:
    return {code: weight * factor for code, weight in weights.items()}


def _mean(several: Sequence[Weights]) -> Weights:
    mean: dict[str, float] = {}
    for weights in several:
        for code, weight in weights.items():
            mean[code] = mean.get(code, 0) + weight / len(several)
    return mean


@cache
def _table(column: str) -> dict[Words, Weights]:
    rows = table("discipline-subjects-en")
    entries = ((entry, parse_votes(row["votes"])) for row in rows for entry in row[column].split(";") if entry)
    return {english.words_of(entry): weights for entry, weights in entries}


def weights_of(disciplines: Iterable[Discipline]) -> Weights:
    """One vote shared by disciplines. A category gives its share to its usual first levels, if it has such."""
    return _mean(
        [
            _table("names").get(english.words_of(_BROAD_CATEGORIES.get(each.code, "")), {})
            if each.is_category
            else {each.first_level.code: 1.0}
            for each in disciplines
        ]
    )


def _listed(words: Words) -> Weights | None:
    """The weights of a whole heading, or None if no table has it."""
    if words in _table("names"):
        return _table("names")[words]
    if words in _table("hints"):
        return scaled(_table("hints")[words], HINT)
    if not (discipline := english.listed(words)):
        return None
    # "Wood" is a department, but more often a keyword.
    is_clear = len(words) > 1 or _NAME_OF_A_SCIENCE.search(words[0]) or _NAME_OF_A_SCIENCE.search(words[0] + "s")
    return scaled(weights_of([discipline]), 1 if is_clear else HINT)


def _inverted(text: str) -> Weights | None:
    """The weights of a heading with its head first, as ProQuest's were until 2015: "Education, Mathematics"."""
    first, comma, rest = text.partition(", ")
    if not comma:
        return None
    head, modifier = english.words_of(first), english.words_of(rest)
    if head in _UMBRELLAS:
        return _listed(modifier + head) or _undoubted(_english(rest)) or _listed(head)
    if modifier + head in _table("names"):
        return _table("names")[modifier + head]
    if len(head) == 1 and head in _table("heads"):
        return _table("heads")[head]
    return _undoubted(_listed(head) or {}) if ", " not in rest else None


def _undoubted(weights: Weights) -> Weights | None:
    total = sum(weights.values())
    return scaled(weights, 1 / total) if total else None


def _by_words(words: Words) -> Weights | None:
    # "Veterinary Physiology" is veterinary medicine.
    if field := next((words[:end] for end in (3, 2, 1) if words[:end] in _table("fields")), None):
        return scaled(_table("fields")[field], _BY_HEAD)
    if words[-1:] == ("study",) and words[:-1] in _table("heads"):
        return _table("heads")[words[:-1]]
    endings = [words[start:] for start in range(len(words))]
    if head := next((ending for ending in endings if ending in _table("heads") or ending in _table("names")), None):
        if head in _table("heads"):
            return scaled(_table("heads")[head], _BY_HEAD)
        if len(head) > 1:
            return scaled(_table("names")[head], _BY_HEAD)
    runs = (words[start:end] for start in range(len(words)) for end in range(min(len(words), start + 3), start, -1))
    field = next((run for run in runs if run in _table("fields")), None)
    return scaled(_table("fields")[field], _BY_HEAD) if field else None


def _english(text: str) -> Weights:
    words = english.words_of(text)
    if (weights := _listed(words)) is not None or (weights := _inverted(text)) is not None:
        return weights
    if (weights := _by_words(words)) is not None:
        return weights
    *others, last = _AND.split(text)
    if not others:
        endings = (_listed(words[start:]) for start in range(1, len(words)))
        return scaled(next(filter(None, endings), {}), _BY_HEAD if words[-1:] == ("engineering",) else HINT)
    # The parts of "Civil and Environmental Engineering" share the last word.
    parts = [_listed(english.words_of(part) + words[-1:]) or _english(part) for part in others]
    return _mean([*parts, _english(last)])


def _chinese(text: str) -> Weights:
    """Chinese repositories often give the discipline as a subject. A short or professional name is also a keyword."""
    found = [match.discipline for match in explain(text) if match.is_official and not match.discipline.is_category]
    is_clear = (len(text) > 4 or text.endswith(("学", "工程"))) and not any(each.professional for each in found)
    return scaled(weights_of(found), 1 if is_clear else HINT)


def _step(text: str) -> Weights:
    if HAN.search(text):
        return _chinese(text)
    text = _TOP_LEVEL.sub("", _DECORATION.sub("", text.strip()).strip(" ."))
    if (weights := _english(text)) or english.words_of(text) in _table("names"):
        return weights
    if not (found := european.read_bare(text, guess=True)):
        return {}
    listed = european.read_bare(text, guess=False)
    return scaled(weights_of(match.discipline for match in listed or found), _BY_HEAD if listed else HINT)


def has_controlled_form(text: str) -> bool:
    """True if the form of a subject shows that it was chosen from a list, and is no author's keyword."""
    return _CONTROLLED.fullmatch(text) is not None


@lru_cache(maxsize=16384)
def subject_weights(text: str) -> Weights:
    """The first levels that a subject votes for. Of a path such as "Science::Chemistry", the clearest step counts."""
    if len(text) > _MAX_LENGTH:
        return {}
    steps = _STEP.split(text)
    if len(steps) == 1:
        return _step(text)
    if any("study and teaching" in step.lower() for step in steps[1:]):
        return _table("names")[("education",)]
    best = max(map(_step, steps), key=lambda weights: min(_BY_HEAD, max(weights.values(), default=0)))
    # Libraries file a thesis under its department: "Dissertations, Academic -- Music".
    return (_undoubted(best) or {}) if any(_THESES.fullmatch(step.strip()) for step in steps) else best
