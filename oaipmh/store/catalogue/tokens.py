"""Splits text into tokens for indexing and searching, so that every database finds the same records.

Scripts without spaces become bigrams, plus the last character of each run:
机器学习 is 机器 器学 学习 习.
A word of any length is then a phrase of bigrams, and a single character is a prefix of a token.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from metadata_formats.words import closed_up, runs

_QUOTES = re.compile('["“”「」『』]')
_PLURAL = re.compile(r"(?:(?<=ss|sh|ch)es|(?<=x)es|(?<![isu])s)$")
_MAX_WORD_LENGTH = 40
_MAX_ALTERNATIVES = 4
MAX_QUERY = 300
#: A row of the word index, in the form that its database takes.
WordRow = tuple[object, ...]


class Phrase(NamedTuple):
    tokens: tuple[str, ...]
    #: Whether the last token is a prefix.
    open_ended: bool = False


@lru_cache(maxsize=65536)
def _stem(word: str) -> str:
    """Remove an English plural ending. Theses are in many languages, and a full stemmer would harm the others."""
    if len(word) > 3 and word.endswith("s"):
        word = word[:-3] + "y" if word.endswith("ies") else _PLURAL.sub("", word)
    return word[:_MAX_WORD_LENGTH]


def tokenise(folded: list[tuple[str, str]]) -> list[str]:
    result = []
    for run, word in folded:
        if word:
            result.append(_stem(word))
        else:
            result += [run[start : start + 2] for start in range(len(run))]
    return result


def set_token(spec: str) -> str:
    """Return the token that stands for a set, so that a filter is one more word to find. No query can produce it."""
    return "§" + spec.encode(errors="replace").hex()[:200]


def _phrase(folded: list[tuple[str, str]]) -> Phrase:
    last_run, words = folded[-1][0], tokenise(folded)
    # The last run may continue in the record, so its final single character is not required.
    return Phrase(tuple(words[:-1] if len(last_run) > 1 else words), open_ended=len(last_run) == 1)


def parse_query(text: str) -> list[Phrase]:
    """Return the phrases that a record must contain. Quotation marks keep words together; nothing else is syntax."""
    result = []
    for number, part in enumerate(_QUOTES.split(text[:MAX_QUERY])):
        is_quoted = number % 2 == 1
        if not is_quoted:
            result += [_phrase([run]) for run in runs(part)]
        elif folded := runs(closed_up(part)):
            result.append(_phrase(folded))
    return list(dict.fromkeys(result))


def _split_run(run: str, long_word_at: int = 0) -> str:
    """Split a run into words of two characters. If its length is odd, the word at this index has three."""
    if len(run) <= 3:
        return run
    if len(run) % 2 == 0:
        return " ".join(run[start : start + 2] for start in range(0, len(run), 2))
    start = min(2 * long_word_at, len(run) - 3)
    return f"{_split_run(run[:start])} {run[start : start + 3]} {_split_run(run[start + 3 :])}".strip()


def split_alternatives(text: str) -> list[str]:
    """Return some ways to split a query that was typed without spaces."""
    folded = runs(text[:MAX_QUERY])
    if _QUOTES.search(text) or all(len(run) < 4 for run, _ in folded):
        return []
    queries = (" ".join(word or _split_run(run, index) for run, word in folded) for index in range(_MAX_ALTERNATIVES))
    return list(dict.fromkeys(queries))
