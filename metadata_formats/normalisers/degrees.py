"""Degree levels and degree titles."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from metadata_formats.chinese import fold
from metadata_formats.record import MISFIT, Problem, Record, Statement
from metadata_formats.vocabularies import table

_ENGLISH_TITLE = re.compile(
    r"(?:Doctor|Master|Bachelor)(?:'?s)? (?:of|in)(?: (?:[A-Z(][\w().&/-]*,?|of|in|and|the|&|-)){1,10}"
)
# GB/T 6864 lacks the later degrees, such as 翻译硕士. 博士 after any other word is a person: 张三博士.
_CHINESE_TITLE = re.compile(
    r"(?!.*[的得获予为是])\w{1,10}(?:[硕碩学學]士|(?:[学學]|工程|教育)博士)(?:(?:专业|專業)?[学學]位)?"
)
_BARE_LEVEL = re.compile(r"[硕碩博学學]士(?:[学學]位|研究生)?")
_DEGREE_IN = re.compile(r"(\w+?士)(?:专业)?(?:学位)?(?:论文|研究生)?")
_HINT = re.compile(
    r"[硕碩博]{1,2}士(?:在職專|學位學程|班)|^[A-Za-zÀ-ž'.]+(?: (?:\w+ )?(?:[Pp]rogram(?:me)?|[Dd]egree|[Rr]eport))?$"
)
_PIECE = r"(?:[A-Z][a-z]{0,3}\.)"
_DOTTED = rf"\b(?:{_PIECE}{{2,6}}|{_PIECE}(?: ?{_PIECE}){{1,5}})"
# "M.A. History" is written as "M.A. Smith" is, so before a capital it counts only where a degree is due.
_DOTTED_BEFORE_A_WORD = re.compile(
    rf"(?:^|(?<=hesis )|(?<=hesis \()){_DOTTED}(?= (?:[A-Za-z]{{3}}|[^A-Z]))"
    rf"|{_DOTTED}(?= (?i:in|thesis|dissertation|degree)\b)"
)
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
    return {row[key]: row for row in table("degrees") for key in ("code", "name")}


def _letters(text: str) -> set[str]:
    """The words of a text with abbreviations closed up: "M. Eng." gives MEng."""
    text = re.sub(r", [A-Z]{2}\b", "", text)  # "Medford, MA" is no degree.
    text = _DOTTED_BEFORE_A_WORD.sub(lambda degree: degree[0].replace(" ", "") + ";", text)
    return set(re.findall("[A-Za-z]+", _GAP_IN_ABBREVIATION.sub("", text).replace(".", "")))


@lru_cache(maxsize=4096)
def level_in(text: str, *, abbreviated: bool = True) -> Level | None:
    """The level that a text names, unless it names several ("Masters Theses and Doctoral Dissertations")."""
    found = [level for level in levels().values() if level.words.search(text)]
    if not found and abbreviated:
        letters = _letters(text)
        found = [level for level in levels().values() if level.abbreviations & letters]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def national_degree(text: str) -> dict[str, str] | None:
    return _degrees().get(re.sub("(?:专业)?学位$", "", fold(text).replace(" ", "")))


def degree_term(text: str) -> str | None:
    """The term of a note that is a degree's name or level and nothing else."""
    if len(text) > 90:
        return None
    if text.endswith(("士", "学位", "學位", "研究生")):
        if _BARE_LEVEL.fullmatch(text):
            return "degreeLevel"
        return "degreeTitle" if national_degree(text) or _CHINESE_TITLE.fullmatch(text) else None
    is_abbreviation = len(text) < 8 and text.isascii() and " " not in text.replace(". ", ".") and level_in(text)
    return "degreeTitle" if _ENGLISH_TITLE.fullmatch(text) or (is_abbreviation and not text.islower()) else None


@lru_cache(maxsize=4096)
def _says_professional(statement: Statement) -> bool:
    national = _degrees().get(statement.code or "")
    listed = national is not None and national["kind"] == "professional"
    return listed or bool(_PROFESSIONAL.search(statement.wording or statement.value))


def is_professional(record: Record) -> bool:
    return any(map(_says_professional, record.all("degree", "degreeTitle", "degreeLevel", "type")))


def normalise_degree_title(statement: Statement, record: Record) -> list[Statement]:
    if _BARE_LEVEL.fullmatch(statement.value):
        return normalise_degree_level(replace(statement, term="degreeLevel"), record)
    degree = national_degree(statement.value)
    if degree is None:
        if statement.scheme:
            record.report(MISFIT, statement)
        return [Statement("degreeTitle", statement.value, statement.lang, basis=statement.basis)]
    wording = statement.wording if degree["name"] == statement.value else statement.value
    return [Statement("degreeTitle", degree["name"], None, "degreeCode", degree["code"], wording, statement.basis)]


def normalise_degree_level(statement: Statement, record: Record) -> list[Statement]:
    level = level_in(statement.value) or levels().get(statement.code or "")
    if level is None:
        record.report("not a degree level", statement)
        return [Statement("degreeLevel", statement.value, statement.lang)]
    wording = statement.wording if level.name == statement.value else statement.value
    return [Statement("degreeLevel", level.name, None, None, level.code, wording, statement.basis)]


def find_degree_title(record: Record) -> None:
    """A national degree's name may stand in the degree, the level or the type: 工学硕士学位论文."""
    if record.all("degreeTitle"):
        return
    for statement in record.all("degree", "degreeLevel", "type"):
        text = statement.wording or statement.value
        if "士" in text and (name := _DEGREE_IN.fullmatch(text)) and national_degree(name[1]):
            record.statements += normalise_degree_title(Statement("degreeTitle", name[1], basis=statement.term), record)
            return


def _hints(record: Record) -> Iterator[tuple[str, str, Level | None]]:
    """A word or two that only in a thesis, and for want of better, name its level: "Doctoral", 資訊系碩士班."""
    for statement in record.all("description", "organization"):
        if hint := _HINT.search(statement.value[:100]):
            yield statement.term, statement.value, level_in(hint[0])


def settle_level(record: Record, notes: list[str], series: list[str]) -> Level | None:
    """Give a thesis the level that its best evidence names, and report evidence against it."""
    evidence = [
        *((s.term, s.value, levels()[s.code]) for s in record.all("degreeLevel") if s.code),
        *((s.term, s.value, level_in(s.value)) for s in record.all("degreeTitle", "degree")),
        *((s.term, s.value, level_in(s.value)) for s in record.all("type") if s.basis != "level"),
        *(("note", text, level_in(text)) for text in notes),
        *(("series", text, level_in(text, abbreviated=False)) for text in series),
    ]
    named = [(basis, text, level) for basis, text, level in evidence if level]
    if not named:
        named = [(basis, text, level) for basis, text, level in _hints(record) if level]
        if len({level for _, _, level in named}) != 1:
            return None
    basis, _, chosen = named[0]
    record.problems += (Problem("level conflict", term, text) for term, text, level in named if level != chosen)
    record.statements = [s for s in record.statements if s.term != "degreeLevel" or s.code in (None, chosen.code)]
    record.derive(Statement("degreeLevel", chosen.name, code=chosen.code, basis=basis))
    return chosen
