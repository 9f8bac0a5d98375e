"""Turns records and queries into the tokens of the word index.

A word has one position, and is stemmed. In a script without spaces each character has a position, and two tokens:
itself, and its pair with the next. 机器学习 is 机 器 学 习 and 机器 器学 学习, so a word of any length can be found.
"""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from functools import cache, lru_cache
from operator import add

import Stemmer

from metadata_formats import Record
from metadata_formats.terms import family
from metadata_formats.text import remove_padding, split_folded
from metadata_formats.vocabularies import table

#: Another version of the library may give other stems.
STEMMER_VERSION: str = Stemmer.version()
#: A position has the field in its high bits, and the place within the field in these.
OFFSET_BITS = 13
_MAX_WORD_LENGTH = 40
#: The most characters that are indexed of each field.
_MAX_TEXT_LENGTH = 5000

#: (run, "") for a run of a script without spaces, or ("", stem) for a word.
Part = tuple[str, str]
#: Tokens that must occur together, each with its distance from the start.
Phrase = tuple[tuple[int, str], ...]
#: The position of the first token, and the tokens. An empty token only takes up a position.
Sequence = tuple[int, list[str]]


class Field(IntEnum):
    """Where a word stands in a record. The value is its weight in ranking."""

    ABSTRACT = 1
    OTHER = 2
    SUBJECT = 3
    AUTHOR = 4
    TITLE = 5


_FIELDS = {
    **dict.fromkeys(("abstract", "description"), Field.ABSTRACT),
    **dict.fromkeys((*family("creator"), *family("contributor"), "discipline", "grantor"), Field.OTHER),
    **dict.fromkeys(("subject", "researchField"), Field.SUBJECT),
    "creator": Field.AUTHOR,
    **dict.fromkeys(family("title"), Field.TITLE),
}
_STANDARD_FORMS = {row["variant"]: row["standard"] for row in table("search-variants")}
_VARIANTS = {ord(variant): standard for variant, standard in _STANDARD_FORMS.items() if len(variant) == 1}


@cache
def _converter(name: str) -> Callable[[str], str]:
    import opencc

    convert: Callable[[str], str] = opencc.OpenCC(name).convert
    return convert


class _Simplified(dict[int, str]):
    """A table for `str.translate`, from the characters of Taiwan, Hong Kong and Japan to simplified ones.

    Characters are converted singly. OpenCC converts a text by its words, and would treat a query and a title unalike.
    """

    def __missing__(self, code: int) -> str:
        character = chr(code)
        if not unicodedata.name(character, "").startswith("CJK"):
            return character if code > 0xFFFF else self.setdefault(code, character)
        forms = [_converter("t2s")(_converter(name)(character)) for name in ("t2s", "hk2t", "tw2t", "jp2t")]
        return self.setdefault(code, next((form for form in forms if form.encode("gb2312", "ignore")), forms[0]))


_SIMPLIFIED = _Simplified()


@lru_cache(maxsize=1 << 17)
def _stem(word: str) -> str:
    # Threads may not share a stemmer, and one without a cache of its own is cheap to make.
    stem: str = Stemmer.Stemmer("english", 0).stemWord(_STANDARD_FORMS.get(word, word)[:_MAX_WORD_LENGTH])
    return stem


def _split(text: str) -> list[Part]:
    return split_folded(text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIMPLIFIED))


def parts_of(text: str) -> list[Part]:
    return [(run, word and _stem(word)) for run, word in _split(text)]


def pairs_in(run: str) -> list[str]:
    run = run.translate(_VARIANTS)
    return list(map(add, run, run[1:]))


def phrase_of(parts: Iterable[Part]) -> Phrase:
    """Return the fewest tokens that find these parts in a row."""
    tokens, position = [], 0
    for run, word in parts:
        if pairs := pairs_in(run):
            tokens += [(position + start, pairs[start]) for start in {*range(0, len(pairs), 2), len(pairs) - 1}]
        else:
            tokens.append((position, run or word))
        position += len(run) or 1
    return tuple(sorted(tokens))


def title_token(parts: Iterable[Part]) -> str:
    """Return the token of a whole title. No word can equal it."""
    return "§title " + "".join([run.translate(_VARIANTS) or f"{word} " for run, word in parts])


def person_token(term: str, name: str) -> str:
    """Return the token of a whole name. The order of its words, and years of birth, make no difference."""
    parts = _split(name)
    words = sorted(word for _, word in parts if word and not word.isdecimal())
    return " ".join([f"§{term}", "".join([run for run, _ in parts]), *words])


def sequences_of(record: Record, abstracts: bool) -> Iterator[Sequence]:
    """Yield all the tokens of a record."""
    texts: dict[Field, list[str]] = {}
    whole = []
    for statement in record.statements:
        if (field := _FIELDS.get(statement.term)) and (abstracts or field != Field.ABSTRACT):
            texts.setdefault(field, []).extend((statement.value, statement.wording or "", *statement.other_names))
            if statement.term in ("creator", "advisor"):
                whole += [person_token(statement.term, name) for name in (statement.value, *statement.other_names)]
    for field, values in texts.items():
        singles: list[str] = []
        pairs: list[str] = []
        for value in remove_padding("\0".join(filter(None, values))[:_MAX_TEXT_LENGTH]).split("\0"):
            parts = parts_of(value)
            if field == Field.TITLE:
                whole.append(title_token(parts))
            for run, word in parts:
                if word:
                    singles.append(word)
                else:
                    pairs += [""] * (len(singles) - len(pairs)) + pairs_in(run)
                    singles += run
            # No phrase continues from one value into the next.
            singles.append("")
        yield field << OFFSET_BITS, singles[:_MAX_TEXT_LENGTH]
        yield field << OFFSET_BITS, pairs[:_MAX_TEXT_LENGTH]
    yield Field.OTHER << OFFSET_BITS, whole[:_MAX_TEXT_LENGTH]
