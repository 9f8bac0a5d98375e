"""Whether a record is classified. Any mark that is not plainly public withholds it."""

import re
from collections.abc import Iterable
from functools import lru_cache

from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.marks import (
    BARE,
    LABELLED,
    PROSE,
    RIGHTS,
    labelled,
    may_be_marked,
    stamped,
    standing_alone,
)
from metadata_formats.secrecy.words import WORDS, fold
from metadata_formats.secrecy.words import is_public as is_public
from metadata_formats.terms import name_key

TERM = "securityClassification"
_SHORTEST_ABSTRACT = 20
_FIELD_NAMES = {name_key(word) for word in WORDS["label"] + WORDS["field"]}


def plain_level(text: str) -> str:
    """The level alone: 機密★10年 is 机密."""
    folded = fold(text)
    bare = BARE.fullmatch(folded)
    level = bare["level"] if bare else folded
    return level.replace(" ", "") if (bare or is_public(text)) and not level.isascii() else text


def names_term_of_secrecy(name: str) -> bool:
    """Is this the name of a field that says for how long a work is classified?"""
    return not name.isascii() and fold(name).rstrip(": ").endswith(("保密期限", "保密年限", "保密期"))


def levels_in_term(text: str) -> list[str]:
    """Of such a field. Forms fill it with 0, 无 or a database's first day for a public work."""
    if text.startswith(("0001", "1899", "1900", "1970")):
        return []
    return [f"保密期限：{text}"] if re.search("[1-9一二两三四五六七八九十半]|[长長]期|永久", text) else []


@lru_cache(maxsize=4096)
def names_secrecy_field(name: str) -> bool:
    """Is this the name of an element, an attribute or a column that holds a secrecy level?"""
    key = name_key(fold(re.split("[}:.]", name)[-1]))
    return key in _FIELD_NAMES or name_key(fold(name)).endswith((*map(name_key, WORDS["label"]),))


def levels_in(term: str, value: str) -> list[str]:
    """The secrecy levels, public or not, that a value of this term declares."""
    if term == TERM:
        return [value] if value.strip() else []
    if not may_be_marked(value):
        return ["公开"] if value in ("公开", "公開") and term in RIGHTS else []
    if term == "abstract" and len(value) < _SHORTEST_ABSTRACT:
        term = "description"  # A classified thesis often has a mark in place of its abstract.
    text, prose = fold(value), term in PROSE
    return [*labelled(text, prose), *stamped(text, prose), *standing_alone(text, term)]


def without_label(statement: Statement) -> str | None:
    """The level, if the statement is a secrecy mark and nothing else."""
    text = fold(statement.value)
    label = LABELLED.match(text.lstrip("【[〔"))
    rest = text.lstrip("【[〔")[label.end() :] if label else text
    return rest if rest in levels_in("rights", statement.value) else None


def levels_among(problems: Iterable[Problem]) -> list[str]:
    """An element that no reader knows may still carry a mark."""
    unknown = (problem for problem in problems if problem.kind == UNKNOWN_ELEMENT)
    return [level for problem in unknown for level in levels_in(problem.term, problem.value)]


def is_withheld(record: Record) -> bool:
    """Is the record classified? This holds for a record as read, too, before it is normalised."""
    levels = [level for s in record.statements for level in levels_in(s.term, s.value)]
    return not all(map(is_public, levels + levels_among(record.problems)))
