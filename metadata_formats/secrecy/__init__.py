"""Whether a record is classified. Any mark that is not plainly public withholds it."""

import re
from collections.abc import Iterable
from functools import lru_cache

from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.secrecy.assessment import CLASSIFIED, DOUBTFUL, PUBLIC
from metadata_formats.secrecy.assessment import Assessment as Assessment
from metadata_formats.secrecy.assessment import Doubt as Doubt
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
from metadata_formats.secrecy.words import WORDS, any_of, fold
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


def _levels(record: Record) -> list[str]:
    return [level for s in record.statements for level in levels_in(s.term, s.value)] + levels_among(record.problems)


def _assess_levels(place: str, levels: list[str]) -> Assessment:
    withholding = [level for level in dict.fromkeys(levels) if not is_public(level)]
    if any(re.search(f"{any_of('level')}|^(?:是|限制|受控)", fold(level)) for level in withholding):
        return Assessment(CLASSIFIED)
    return Assessment(DOUBTFUL if withholding else PUBLIC, tuple(Doubt(place, level) for level in withholding))


def assess(record: Record) -> Assessment:
    """Assess a record as read, as normalised, or as decoded from the store."""
    return _assess_levels(TERM, _levels(record))


def is_withheld(record: Record) -> bool:
    """True if the record is classified or doubtful."""
    return assess(record).result != PUBLIC


def states_public(record: Record) -> bool:
    """True if the record says that it is public or declassified, and has no mark."""
    levels = _levels(record)
    return bool(levels) and all(map(is_public, levels))


def assess_name(text: str) -> Assessment:
    """Assess the name or the spec of a source's set."""
    return _assess_levels("set", levels_in("description", text))


def assess_unreadable(original: bytes) -> Assessment:
    """Assess a record that cannot be parsed or read, by all of its text."""
    plain = original.replace(b"<![CDATA[", b"").replace(b"]]>", b"")
    text = min(
        (plain.decode(each, "replace") for each in ("utf-8", "gb18030", "big5")), key=lambda t: t.count("\ufffd")
    )
    fields = re.findall(r"<(?:[\w.-]+:)?([\w.-]+)([^<>]*)>([^<]+)", text)
    statements = [
        Statement(
            TERM if any(map(names_secrecy_field, [name, *attributes.split('"')])) else "description", value.strip()
        )
        for name, attributes, value in fields
    ]
    return assess(Record(statements))
