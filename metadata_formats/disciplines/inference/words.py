"""Splitting a text into words that can be compared, and telling its language."""

import re
import unicodedata
from functools import lru_cache
from itertools import filterfalse

from metadata_formats.text import fold

FUNCTION_WORDS = {
    language: frozenset(words.split())
    for language, words in {
        "en": "the of and in to for on with from by an a as at is are was were this that its between",
        "de": "der die das des dem den und in im von vom zur zum zu bei mit fur auf ein eine einer am an uber als",
        "es": "el la los las de del y e en un una a al con para por su sus se es que como sobre entre",
        "fr": "le la les l de d du des et en un une a au aux dans par pour sur est sont nous cette ce que qui entre",
        "pt": "o a os as de do da dos das e em no na nos nas um uma ao com para por pelo pela se que como sobre entre",
    }.items()
}
_WORD = re.compile(r"[a-z0-9]+|[;:,.]")
_WORD_OR_PAIR = re.compile(r"(?=([\u3400-\u9fff]{1,2}|[a-z0-9]+|[;:,.]))(?:[a-z0-9]+|.)")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_PERIOD = re.compile(r"\b1(?:[0-8]\d|9[0-7])\ds? ?(?:[-–—~]+|to) ?1?\d{2,3}s?\b")
_WORDS_THAT_TELL_LANGUAGE = 40
_LEAST_HAN = 2

# Applied in order, these give photosynthesis and fotosíntesis, or toxicity and toxicidade, one spelling.
_SPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        ("(?<=..)(?:[ctsx]ion(?:es|s|en)?|c?cao|c?coes|sao|soes)$", "cion"),
        ("(?<=...)(?:ity|ities|ites?|idad(?:es?)?|itat)$", "it"),
        ("(?<=...)(?:ical|iques?|ische?[mnrs]?)$", "ic"),
        ("(?<=...)(?:aux|ais|ales|elles?|els?)$", "al"),
        ("(?<=...)(?:eurs?|ores)$", "or"),
        ("(?<=...)ies$", "y"),
        ("(?<=...)s$", ""),
        ("(?<=......)[aeoy]$|(?<=.....)i[aeo]$", ""),
        ("(?<=.....)i$", ""),
        ("(?<=.....)ic$", ""),
        ("ph", "f"),
        ("ch|qu|k", "c"),
        ("(?<=[tr])h", ""),
        ("y", "i"),
        ("z", "s"),
        ("^es(?=[cpt])", "s"),
        ("^inm", "im"),
        (r"(.)\1", r"\1"),
    )
]


class _PlainCharacters(dict[int, str]):
    """A table for `str.translate` that gives lower case, no accents and simplified Chinese. It is filled as used."""

    def __missing__(self, point: int) -> str:
        letters = unicodedata.normalize("NFKD", fold(chr(point)).casefold().replace("œ", "oe"))
        self[point] = "".join(letter for letter in letters if not unicodedata.combining(letter))
        return self[point]


_PLAIN = _PlainCharacters()


def split(text: str) -> list[str]:
    """Return the words and stops of a text. A period such as 1914-1918 is one word.

    Each Chinese character starts a word that includes the next character: 物理学 gives 物理, 理学 and 学.
    """
    text = text.lower() if text.isascii() else _NOT_ASCII.sub(lambda run: run[0].translate(_PLAIN), text.lower())
    if "1" in text:
        text = _PERIOD.sub(" 0period ", text)
    return (_WORD if text.isascii() else _WORD_OR_PAIR).findall(text)


def language_of(words: list[str], default: str) -> str:
    """The language whose function words are commonest. Records often give no language, or only that of the thesis."""
    first = words[:_WORDS_THAT_TELL_LANGUAGE]
    if len(first) - sum(map(str.isascii, first)) >= max(_LEAST_HAN, len(first) / 3):
        return "zh"
    present = set(first)
    counts = {language: len(present & common) for language, common in FUNCTION_WORDS.items()}
    best = max(counts, key=counts.__getitem__)
    return default if counts.get(default) == counts[best] else best


@lru_cache(maxsize=100_000)
def stem(word: str) -> str:
    """A spelling that a learned word shares with its inflections and its cognates in the European languages."""
    for pattern, replacement in _SPELLINGS:
        word = pattern.sub(replacement, word)
    return word


def comparable(words: list[str], language: str) -> list[str]:
    """The words as the term tables are searched for them. English is not stemmed: physical is not physics."""
    if language in ("en", "zh"):
        return words
    return list(map(stem, filterfalse(FUNCTION_WORDS[language].__contains__, words)))
