"""What a class number says about the first level of a thesis: CLC, DDC, LCC, or a ProQuest subject code."""

import re
from collections import defaultdict
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

from metadata_formats.disciplines.subjects import HINT, Weights, parse_votes, scaled, subject_weights
from metadata_formats.vocabularies import table

CHINESE, FRENCH = "chi", "fre"

_DDC = r"(?P<number>\d{3}(?:\.\d+)?)"
_LABELLED_DDC = re.compile(rf"(?:\bddc|\bdewey(?:\.info/class)?)[ :/_=-]{{0,3}}{_DDC}(?!\d)", re.IGNORECASE)
_BARE_DDC = re.compile(rf"{_DDC}(?:[ :-]+(?P<caption>\D.*))?")
_LCC = re.compile(r"(?P<letters>[A-Z]{1,3}) ?(?P<number>\d{1,4})?(?:\.\d+)?(?P<rest>(?:[ .].*)?)")
_CUTTER = re.compile(r" ?\.[A-Z]\d+(?: |[A-Z]|$)")
# Without a scheme, only forms that are no gene, cell line or steel, as TP53, K562 and Q235 are.
_SURELY_CLC = re.compile(r"[A-Z]{1,2}\d{2,3}\.\d[\d.=-]*|(?:T[A-Z]|[DFGIJORX])\d{3}")
_CLC = re.compile(r"(?:T[A-Z]|DF|[A-Z])\d[\d.=+-]*")
_PROQUEST = re.compile(r"(?:.*\()?(?P<code>0\d{3})\)?")
_WORD = re.compile(r"[^\W\d]{3,}")


class ClassNumber(NamedTuple):
    scheme: str
    weights: Weights


@cache
def _table(scheme: str) -> dict[str, Weights]:
    rows = table("discipline-proquest" if scheme == "ProQuest" else "discipline-classes")
    return {entry: parse_votes(row["votes"]) for row in rows for entry in row[scheme].split(";") if entry}


@cache
def _lcc_ranges() -> dict[str, list[tuple[range, Weights]]]:
    """The ranges within each class, the narrowest first."""
    ranges = defaultdict(list)
    for entry, weights in _table("LCC").items():
        if parts := re.fullmatch(r"([A-Z]+)(\d+)-(\d+)", entry):
            ranges[parts[1]].append((range(int(parts[2]), int(parts[3]) + 1), weights))
    return {letters: sorted(found, key=lambda each: len(each[0])) for letters, found in ranges.items()}


def _by_prefix(scheme: str, number: str) -> Weights:
    prefixes = (number[:end] for end in range(len(number), 0, -1))
    return next((_table(scheme)[prefix] for prefix in prefixes if prefix in _table(scheme)), {})


def _ddc(number: str, language: str) -> Weights:
    return (_table("French DDC").get(number) if language == FRENCH else None) or _by_prefix("DDC", number)


def _lcc(letters: str, number: str | None) -> Weights:
    for numbers, weights in _lcc_ranges().get(letters, ()) if number else ():
        if int(number or 0) in numbers:
            return weights
    return _by_prefix("LCC", letters)


def _agrees(weights: Weights, caption: str) -> bool:
    """True if a caption names the category of its number. "QD Chemistry" does, and "QT Interval" is no class."""
    words = _WORD.findall(caption.capitalize())
    phrases = (caption, *words, *map(" ".join, pairwise(words)))
    return any(code[:2] == own[:2] for phrase in phrases for code in subject_weights(phrase) for own in weights)


def _unlabelled(text: str, language: str) -> ClassNumber | None:
    """Simple Dublin Core has no schemes, so the form of a subject must tell."""
    if language == CHINESE and _CLC.fullmatch(text):
        return ClassNumber("CLC", scaled(_by_prefix("CLC", text), 1 if _SURELY_CLC.fullmatch(text) else HINT))
    if parts := _BARE_DDC.fullmatch(text):
        weights = _ddc(number := parts["number"], language)
        if parts["caption"]:
            return ClassNumber("DDC", weights) if _agrees(weights, parts["caption"]) else None
        is_usual = "." in number or number.endswith("0") or number.startswith("00")
        return ClassNumber("DDC", scaled(weights, 1 if is_usual else HINT))
    if language != CHINESE and (parts := _PROQUEST.fullmatch(text)) and parts["code"] in _table("ProQuest"):
        return ClassNumber("ProQuest", _table("ProQuest")[parts["code"]])
    if (parts := _LCC.fullmatch(text)) and (weights := _lcc(parts["letters"], parts["number"])):
        rest = parts["rest"]
        if (parts["number"] and _CUTTER.match(rest)) or (rest[1:2].isupper() and _agrees(weights, rest[1:])):
            return ClassNumber("LCC", weights)
    return None


def labelled_ddc(text: str, language: str = "") -> ClassNumber | None:
    """The number in a subject or a setSpec such as "ddc:510"."""
    found = _LABELLED_DDC.search(text)
    return ClassNumber("DDC", _ddc(found["number"], language)) if found else None


@lru_cache(maxsize=16384)
def class_number(text: str, scheme: str | None = None, language: str = "") -> ClassNumber | None:
    """The scheme and the weights of a subject that is a class number. The language is that of its record."""
    if scheme == "CLC":
        return ClassNumber(scheme, _by_prefix(scheme, text.strip("[]")))
    if scheme == "DDC" and (parts := re.match(_DDC, text.replace("/", ""))):
        return ClassNumber(scheme, _ddc(parts["number"], language))
    if scheme == "LCC" and (parts := re.match(r"([A-Z]{1,3})(?![A-Za-z]) ?(\d{1,4})?", text)):
        return ClassNumber(scheme, _lcc(parts[1], parts[2]))
    return labelled_ddc(text, language) or (_unlabelled(text, language) if scheme is None else None)
