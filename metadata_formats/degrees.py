"""Degree levels and degree titles."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from metadata_formats.record import MISFIT, Record, Statement
from metadata_formats.text import fold
from metadata_formats.vocabularies import table

# Master of Science in Chemistry
_ENGLISH_TITLE = re.compile(
    r"(?:Doctor|Master|Bachelor)(?:'?s)? (?:[Oo]f|in)(?: (?:[A-Z(][\w().&/-]*,?|of|in|and|the|&|-)){1,10}"
)
# 翻译硕士, and other degrees that are newer than GB/T 6864. 博士 after most words is a person: 张三博士.
_CHINESE_TITLE = re.compile(
    r"(?!.*[的得获予为是])\w{1,10}(?:[硕碩学學]士|(?:[学學]|工程|教育)博士)(?:(?:专业|專業)?[学學]位)?"
)
_BARE_LEVEL = re.compile(r"[硕碩博学學]士(?:[学學]位|研究生)?")  # 硕士学位
_ABBREVIATED_WORD = r"(?:[A-Z][a-z]{0,3}\.)"
_DOTTED = rf"\b(?:{_ABBREVIATED_WORD}{{2,6}}|{_ABBREVIATED_WORD}(?: ?{_ABBREVIATED_WORD}){{1,5}})"  # Ph.D., M. Sc.
# "M.A. History" looks like "M.A. Smith". So it is a degree only at the start, after "thesis", or before "in" etc.
_DOTTED_BEFORE_A_WORD = re.compile(
    rf"(?:^|(?<=hesis )|(?<=hesis \()){_DOTTED}(?= (?:[A-Za-z]{{3}}|[^A-Z]))"
    rf"|{_DOTTED}(?= (?i:in|thesis|dissertation|degree)\b)"
)
# The space in "M. Eng." and "Ph. D."
_GAP_IN_ABBREVIATION = re.compile(r"(?<=\b[A-Z]\.) |(?<=[a-z]\.) (?=D\.(?! ?[A-Z]))")
_PROFESSIONAL = re.compile(r"专业学位|專業學位|专业型?[硕博]士|专硕|工程博士|\bE?MBA\b|\bMPA(?:cc)?\b")


class Level(NamedTuple):
    code: str
    name: str
    english: str
    words: re.Pattern[str]
    abbreviations: frozenset[str]


@cache
def levels() -> dict[str, Level]:
    """Return the degree levels by their codes."""
    return {
        row["code"]: Level(
            row["code"],
            row["name"],
            row["english"],
            re.compile(row["words"], re.IGNORECASE),
            frozenset(row["abbreviations"].split()),
        )
        for row in table("levels")
    }


@cache
def _degrees() -> dict[str, dict[str, str]]:
    """Return the degrees of GB/T 6864, each under both its code and its name."""
    return {row[key]: row for row in table("degrees") for key in ("code", "name")}


def _words_without_dots(text: str) -> set[str]:
    """Return the words of a text, with each abbreviation as one word: "M. Eng." gives MEng."""
    text = re.sub(r", [A-Z]{2}\b", "", text)  # "Medford, MA" is no degree.
    text = _DOTTED_BEFORE_A_WORD.sub(lambda degree: degree[0].replace(" ", "") + ";", text)
    return set(re.findall("[A-Za-z]+", _GAP_IN_ABBREVIATION.sub("", text).replace(".", "")))


@lru_cache(maxsize=4096)
def find_level(text: str, *, abbreviated: bool = True) -> Level | None:
    """Return the level that a text names, or None if it names several ("Masters Theses and Doctoral Dissertations")."""
    named = [level for level in levels().values() if level.words.search(text)]
    if not named and abbreviated:
        words = _words_without_dots(text)
        named = [level for level in levels().values() if level.abbreviations & words]
        if not named and len(text) > 2 and text.isalpha():  # EPrints writes "mphil" and "engd".
            named = [level for level in levels().values() if text.lower() in map(str.lower, level.abbreviations)]
    return named[0] if len(named) == 1 else None


def find_national_degree(text: str) -> dict[str, str] | None:
    return _degrees().get(re.sub("(?:专业)?学位$", "", fold(text).replace(" ", "")))


def degree_term(text: str) -> str | None:
    """Return degreeTitle or degreeLevel if the text is only a degree's name or level, and otherwise None."""
    if len(text) > 90:
        return None
    if text.endswith(("士", "学位", "學位", "研究生")):
        if _BARE_LEVEL.fullmatch(text):
            return "degreeLevel"
        return "degreeTitle" if find_national_degree(text) or _CHINESE_TITLE.fullmatch(text) else None
    is_abbreviation = len(text) < 8 and text.isascii() and " " not in text.replace(". ", ".") and find_level(text)
    return "degreeTitle" if _ENGLISH_TITLE.fullmatch(text) or (is_abbreviation and not text.islower()) else None


def _says_professional(statement: Statement) -> bool:
    national = _degrees().get(statement.code or "")
    listed = national is not None and national["kind"] == "professional"
    return listed or bool(_PROFESSIONAL.search(statement.wording or statement.value))


def is_professional(record: Record) -> bool:
    return any(map(_says_professional, record.all("degree", "degreeTitle", "degreeLevel", "type")))


def normalise_degree_title(statement: Statement, record: Record) -> list[Statement]:
    if _BARE_LEVEL.fullmatch(statement.value):
        return normalise_degree_level(replace(statement, term="degreeLevel"), record)
    degree = find_national_degree(statement.value)
    if degree is None:
        if statement.scheme:
            record.report(MISFIT, statement)
        return [Statement("degreeTitle", statement.value, statement.lang, basis=statement.basis)]
    wording = statement.wording if degree["name"] == statement.value else statement.value
    return [Statement("degreeTitle", degree["name"], None, "degreeCode", degree["code"], wording, statement.basis)]


def normalise_degree_level(statement: Statement, record: Record) -> list[Statement]:
    level = find_level(statement.value) or levels().get(statement.code or "")
    if level is None:
        record.report("not a degree level", statement)
        return [Statement("degreeLevel", statement.value, statement.lang)]
    wording = statement.wording if level.name == statement.value else statement.value
    return [Statement("degreeLevel", level.name, None, None, level.code, wording, statement.basis)]
