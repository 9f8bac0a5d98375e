"""The shipped term tables, and finding their terms in a text."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import compress
from typing import Any

from metadata_formats.disciplines.inference.words import FUNCTION_WORDS, comparable, split
from metadata_formats.vocabularies import table

_WEIGHTS = {"distinctive": 1.0, "typical": 0.4}
_CHINESE_WEIGHTS = {"distinctive": 1.0, "typical": 0.3}  # That table lists commoner words as typical.
_PHRASE_FACTOR = 1.3
# Shorter English words too often mean something else in another language: court, pain, media.
_SHORTEST_COGNATE = 7
_SHORTEST_PART, _LONGEST_PART = 5, 30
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
def borrowings(in_chinese: bool) -> dict[int, list[int]]:
    """By position, the first levels whose terms the theses of another use too."""
    columns = ["draws_on", "draws_on_in_chinese"] if in_chinese else ["draws_on"]
    lenders: dict[int, list[int]] = defaultdict(list)
    for row in table("discipline-relations"):
        for code in filter(None, ";".join(row[column] for column in columns).split(";")):
            lenders[_positions()[row["code"]]].append(_positions()[code])
    return lenders


@cache
def with_shared_topics() -> frozenset[str]:
    """The first levels whose topics Chinese universities often study in other programmes."""
    return frozenset(row["code"] for row in table("discipline-relations") if row["topics"] == "shared")


def position_of(code: str) -> int | None:
    """The position in `first_levels` of a discipline, or of the academic counterpart of a professional one."""
    return _positions().get(code, _positions().get(code[:4]))


def _listed(language: str) -> Iterator[tuple[str, str, float]]:
    for row in table(f"discipline-terms-{language}"):
        for column, weight in (_CHINESE_WEIGHTS if language == "zh" else _WEIGHTS).items():
            for text in filter(None, row[column].split(";")):
                yield text, row["code"], weight * _PHRASE_FACTOR if " " in text else weight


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
    words = comparable(split(text), language)
    # The last Chinese character is already in the pair before it.
    return tuple(words[:-1] if words and not words[-1].isascii() else words)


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


@lru_cache(maxsize=100_000)
def _german_branch(word: str) -> dict[str, Any] | None:
    """Return the branch of the trie for a word, or else for the longest term that ends or begins it as a compound."""
    trie = _trie("de")
    lengths = range(min(len(word), _LONGEST_PART), _SHORTEST_PART - 1, -1)
    parts = (part for length in lengths for part in (word[-length:], word[:length]))
    return trie.get(word) or next((trie[part] for part in parts if _END in trie.get(part, ())), None)


def find_terms(words: list[str], language: str) -> list[Term]:
    """The terms among comparable words, from left to right. The longest wins: a neural network is not neural."""
    branches = list(map(_german_branch if language == "de" else _trie(language).get, words))
    padded = [*words, " "]
    found = []
    end = 0
    for index in compress(range(len(words)), branches):
        if index < end:
            continue
        node, term = branches[index], None
        while node:
            index += 1
            if _END in node:
                # After a pair of Chinese characters, the next word overlaps the term.
                term, end = node[_END], index if words[index - 1].isascii() else index + 1
            node = node.get(padded[index])
        if term:
            found.append(term)
    return found
