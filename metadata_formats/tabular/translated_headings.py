"""Translates a French, German, Spanish, Portuguese or Japanese column heading into English."""

import re
from functools import cache
from typing import NamedTuple

from metadata_formats.text import runs
from metadata_formats.vocabularies import table

# Articles, prepositions, and the words for a thesis.
_FILLER = re.compile(
    "d|d[aeou]s?|del|der|l|l[ae]s?|el|los|em"
    "|theses?|memoires?|tesis|teses?|dissertacao|dissertation|(?:abschluss|doktor|master)?arbeit|trabajo|trabalho"
)
# Endings for gender and number: Auteur(s), Autor(a), Betreuer/in, Verfasser*innen.
_ENDING = re.compile(r"(?<=\w)(?:\(|[/*:_·]-?)(?:a|as|e|es|s|in|innen|r|trice)\b\)?|(?<=[a-z])In(?:nen)?\b")
_NAME_OF = re.compile(r"^(?:nom|name|nombre|nome) (?=.)")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


class Translation(NamedTuple):
    heading: str
    language: str


def _words(heading: str) -> str:
    words = (run or word for run, word in runs(_ENDING.sub("", heading)))
    return " ".join(word for word in words if not _FILLER.fullmatch(word))


def _key(words: str) -> str:
    """Return the words without spaces, and without a column's number or a plural ending."""
    return "".join(word.removesuffix("s") for word in words.split()).rstrip("0123456789")


@cache
def _translations() -> dict[str, Translation]:
    translations = {}
    for row in table("headings-translated"):
        english = row.pop("heading")
        for language, headings in row.items():
            for heading in filter(None, f"{headings};{headings.translate(_UMLAUTS)}".split(";")):
                translations[_key(_words(heading))] = Translation(english, language)
    return translations


def translate(heading: str) -> Translation | None:
    words = _words(heading)
    if translation := _translations().get(_key(words)):
        return translation
    # "Nom du directeur" is the director. "Nombre del programa" is the programme, too.
    return _translations().get(_key(_NAME_OF.sub("", words)))
