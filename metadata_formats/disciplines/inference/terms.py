"""The shipped term tables, and finding their terms in a text."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from metadata_formats.disciplines.inference.words import FUNCTION_WORDS, comparable, split
from metadata_formats.vocabularies import table

_WEIGHTS = {"distinctive": 1.0, "typical": 0.4}
# Shorter English words too often mean something else in another language: court, pain, media.
_SHORTEST_COGNATE = 7
_SHORTEST_PART_OF_A_COMPOUND = 5
_SHORTEST_ROOT = 3
_END = ""

Phrase = tuple[str, ...]


@dataclass(frozen=True, eq=False, slots=True)
class Term:
    text: str
    weights: dict[int, float]
    """By position in `first_levels`."""


@cache
def first_levels() -> tuple[str, ...]:
    """The codes that can be inferred. Every array of scores is in this order."""
    return tuple(row["code"] for row in table("discipline-terms-en") if row["code"] != "-")


@cache
def _positions() -> dict[str, int]:
    positions = {code: position for position, code in enumerate(first_levels())}
    for row in table("discipline-relations"):
        positions |= {code: positions[row["code"]] for code in row["counterparts"].split(";") if code}
    return positions


@cache
def borrowings() -> list[list[int]]:
    """For each first level, the positions of those whose terms its theses use too."""
    lenders = {row["code"]: row["draws_on"].split(";") for row in table("discipline-relations")}
    return [[_positions()[lender] for lender in lenders.get(code, ()) if lender] for code in first_levels()]


def position_of(code: str) -> int | None:
    """The position in `first_levels` of a discipline, or of the academic counterpart of a professional one."""
    return _positions().get(code, _positions().get(code[:4]))


def _listed(language: str) -> Iterator[tuple[str, str, float]]:
    for row in table(f"discipline-terms-{language}"):
        for column, weight in _WEIGHTS.items():
            yield from ((text, row["code"], weight) for text in row[column].split(";") if text)


def _terms(entries: list[tuple[Phrase, str, str, float]]) -> dict[Phrase, Term]:
    """One term for each phrase. Where two spellings of it are listed for a first level, the lower weight holds."""
    weights: dict[Phrase, dict[int, float]] = defaultdict(dict)
    texts: dict[Phrase, str] = {}
    for phrase, text, code, weight in entries:
        texts.setdefault(phrase, text)
        if (position := position_of(code)) is not None:
            weights[phrase][position] = min(weight, weights[phrase].get(position, weight))
    return {phrase: Term(text, weights[phrase]) for phrase, text in texts.items()}


def _plural(word: str) -> str:
    if word.endswith("y") and not word.endswith(("ay", "ey", "oy")):
        return word[:-1] + "ies"
    return word + ("es" if word.endswith(("s", "x", "ch", "sh")) else "s")


def _cognates(language: str) -> dict[Phrase, Term]:
    """The English terms as another language would spell them, in either order: genoma mitocondrial."""
    entries = []
    for text, code, weight in _listed("en"):
        words = split(text)
        phrase = tuple(comparable([word for word in words if word not in FUNCTION_WORDS["en"]], language))
        if len(phrase) > 1 or (phrase and text.isalpha() and len(text) >= _SHORTEST_COGNATE):
            entries += [(phrase, text, code, weight), (phrase[::-1], text, code, weight)]
    return _terms(entries)


def _phrase(text: str, language: str) -> Phrase:
    return (text,) if text.startswith("-") else tuple(comparable(split(text), language))


@cache
def _trie(language: str) -> dict[str, Any]:
    """Nested dictionaries by word. The key `_END` holds the term that ends there."""
    terms = _terms([(_phrase(text, language), text, code, weight) for text, code, weight in _listed(language)])
    if language == "en":
        terms = {(*phrase[:-1], _plural(phrase[-1])): term for phrase, term in terms.items()} | terms
    elif language != "zh":
        terms = _cognates(language) | terms
    root: dict[str, Any] = {}
    for phrase, term in terms.items():
        node = root
        for word in phrase:
            node = node.setdefault(word, {})
        node[_END] = term
    return root


@lru_cache(maxsize=50_000)
def _known_part(word: str) -> str:
    """The longest term that a German compound ends or begins with, or else the word itself."""
    trie = _trie("de")
    lengths = range(len(word), _SHORTEST_PART_OF_A_COMPOUND - 1, -1)
    parts = (part for length in lengths for part in (word[-length:], word[:length]))
    return word if word in trie else next((part for part in parts if _END in trie.get(part, ())), word)


@lru_cache(maxsize=100_000)
def _known_ending(word: str) -> str:
    """The listed ending of an English word that is not listed itself, as -ectomy, or else the word."""
    trie = _trie("en")
    endings = (f"-{word[start:]}" for start in range(_SHORTEST_ROOT, len(word) - 1))
    return word if word in trie else next((ending for ending in endings if ending in trie), word)


def find_terms(words: list[str], language: str) -> Iterator[Term]:
    """The terms among comparable words, from left to right. The longest wins: a neural network is not neural."""
    trie = _trie(language)
    if language == "de":
        words = [_known_part(word) for word in words]
    elif language == "en":
        words = list(map(_known_ending, words))
    end = 0
    for start in [index for index, word in enumerate(words) if word in trie]:
        if start < end:
            continue
        node, term = trie, None
        for index in range(start, len(words)):
            if words[index] not in node:
                break
            node = node[words[index]]
            if _END in node:
                term, end = node[_END], index + 1
        if term:
            yield term
