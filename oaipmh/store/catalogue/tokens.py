"""Text as the words that are indexed and sought. It is cut here, so that every database finds the same records.

Scripts without spaces become overlapping pairs of characters, plus each run's last character: 机器学习 is
机器 器学 学习 习. A word of any length is then a phrase of pairs, and one character is the start of a token.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from metadata_formats.words import closed_up, runs

_QUOTES = re.compile('["“”「」『』]')
_PLURAL = re.compile(r"(?:(?<=ss|sh|ch)es|(?<=x)es|(?<![isu])s)$")
_LONGEST_WORD = 40
_MOST_WAYS = 4
MAX_QUERY = 300


class Phrase(NamedTuple):
    tokens: tuple[str, ...]
    #: Whether the last token is only the start of one.
    open_ended: bool = False


@lru_cache(maxsize=65536)
def _stem(word: str) -> str:
    """English plurals only: theses are in many languages, and a full stemmer would harm the others."""
    if len(word) > 3 and word.endswith("s"):
        word = word[:-3] + "y" if word.endswith("ies") else _PLURAL.sub("", word)
    return word[:_LONGEST_WORD]


def tokens(folded: list[tuple[str, str]]) -> list[str]:
    found = []
    for run, word in folded:
        if word:
            found.append(_stem(word))
        else:
            found += [run[start : start + 2] for start in range(len(run))]
    return found


def set_token(spec: str) -> str:
    """A set is indexed as a word that nobody can type, so that a filter is one more word to find."""
    return "§" + spec.encode(errors="replace").hex()[:200]


def _phrase(folded: list[tuple[str, str]]) -> Phrase:
    last_run, found = folded[-1][0], tokens(folded)
    # In a record the last run may go on.
    return Phrase(tuple(found[:-1] if len(last_run) > 1 else found), open_ended=len(last_run) == 1)


def phrases(typed: str) -> list[Phrase]:
    """What a record must hold to match. Quotation marks keep words together; nothing else is syntax."""
    found = []
    for number, part in enumerate(_QUOTES.split(typed[:MAX_QUERY])):
        if folded := runs(closed_up(part) if number % 2 else part):
            found += [_phrase(folded)] if number % 2 else [_phrase([each]) for each in folded]
    return list(dict.fromkeys(found))


def loosened(typed: str) -> list[str]:
    """Ways to part words that were typed without spaces. Most have two characters; an odd run holds one of three."""

    def parted(run: str, place: int) -> str:
        pieces = [run[start : start + 2] for start in range(0, len(run), 2)]
        if len(run) % 2 and len(run) > 3:
            start = 2 * min(place, len(pieces) - 2)
            return " ".join(filter(None, (parted(run[:start], 0), run[start : start + 3], parted(run[start + 3 :], 0))))
        return " ".join(pieces) if len(run) > 3 else run

    folded = runs(typed[:MAX_QUERY])
    if _QUOTES.search(typed) or all(len(run) < 4 for run, _ in folded):
        return []
    ways = (" ".join(word or parted(run, place) for run, word in folded) for place in range(_MOST_WAYS))
    return list(dict.fromkeys(ways))
