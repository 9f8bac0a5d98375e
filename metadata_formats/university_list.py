"""Universities as an authority list has them, and the list of Chinese ones that comes with oaihub."""

import re
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from metadata_formats.text import runs
from metadata_formats.vocabularies import table

#: The top set of the universities.
INSTITUTION = "institution"
#: The beginning of the code of a university that is in no official list.
LOCAL = "local-"

_WORDS = {"univ": "university", "inst": "institute", "saint": "st", "the": "", "and": ""}
_FORCES = re.compile("^(?:中国)?(?:人民)?(?:解放军(?=.{4})|(?=解放军))")


class Rank(IntEnum):
    """How well a name identifies its university. Of several with one name, that with the lowest rank is meant."""

    #: An operator has given the name to this university.
    GIVEN = 0
    #: A Chinese name in the shipped list.
    OFFICIAL = 1
    CURRENT = 2
    FORMER = 3
    #: The name of a local entry.
    LOCAL = 4
    #: An acronym counts only in the university's own sources.
    ACRONYM = 5
    #: So does a name that is known to be another's too. It also keeps a university in ROR from taking the name.
    SHARED = 6


class Name(NamedTuple):
    code: str
    text: str
    rank: int


class University(NamedTuple):
    code: str
    name: str
    #: Empty if it is unknown, or the same as `name`.
    english: str = ""
    ror_id: str = ""
    #: Its city and country, from ROR.
    place: str = ""

    @property
    def label(self) -> str:
        return f"{self.name} / {self.english}" if self.english else self.name

    @property
    def ror(self) -> str | None:
        return f"https://ror.org/{self.ror_id}" if self.ror_id else None

    @property
    def set_spec(self) -> str:
        return f"{INSTITUTION}:{self.code}"

    def name_in(self, language: str) -> str:
        return self.name if language.startswith("zh") else self.english or self.name


def words_of(name: str) -> list[str]:
    """Return the words of a name, without case, accents, punctuation, "the" and "and", in simplified characters."""
    words = (run or _WORDS.get(word, word) for run, word in runs(name.replace("'", "").replace("’", "")))
    return [word for word in words if word]


def name_key(name: str) -> str:
    """Return the text by which a name is looked up. Spellings of one name have the same key."""
    return _shorten("".join(words_of(name)))


def _shorten(key: str) -> str:
    return key if key.isascii() else _FORCES.sub("", key).replace("中国科学院", "中科院")


@cache
def _rows() -> dict[str, dict[str, str]]:
    return {row["code"]: row for row in table("universities")}


def shipped(code: str) -> University | None:
    row = _rows().get(code)
    return University(code, row["name"], row["english"], row["ror"]) if row else None


def shipped_codes() -> list[str]:
    return list(_rows())


@cache
def shipped_by_ror() -> dict[str, str]:
    return {row["ror"]: code for code, row in _rows().items() if row["ror"]}


def shipped_names(code: str, columns: tuple[str, ...] = ("name", "english", "former", "other", "shared")) -> list[Name]:
    ranks = {"name": Rank.OFFICIAL, "english": Rank.CURRENT, "shared": Rank.SHARED}
    row = _rows().get(code, {})
    return [
        Name(code, text, ranks.get(column, Rank.FORMER))
        for column in columns
        for text in row.get(column, "").split(";")
        if text
    ]


@cache
def _index(is_ascii: bool) -> dict[str, list[Name]]:
    """Return the Chinese or the English names by key. Most processes need only one of the two."""
    index: dict[str, list[Name]] = {}
    for code in _rows():
        for name in shipped_names(code):
            if name.text[0].isascii() == is_ascii:
                index.setdefault(name_key(name.text), []).append(name)
    return index


def shipped_by_key(key: str) -> list[Name]:
    return _index(key.isascii()).get(key, [])
