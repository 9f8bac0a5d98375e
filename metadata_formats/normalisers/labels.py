"""Splitting values that have labels ("导师：张三") or that hold several values."""

import re
from functools import cache

from msgspec.structs import replace

from metadata_formats.chinese import HAN
from metadata_formats.disciplines import match_discipline
from metadata_formats.normalisers import lists
from metadata_formats.normalisers.dates import parse_date
from metadata_formats.normalisers.degrees import degree_term
from metadata_formats.record import Statement
from metadata_formats.terms import TERMS
from metadata_formats.vocabularies import table

# 【导师】, 导师： or "Advisor:", but not "http://".
_LABEL = re.compile(r"(?:[【\[]([^\W\d][\w ]{1,20})[】\]] ?[:：]?|([^\W\d][\w ]{1,21}+)[:：](?!//))\s*")
# The punctuation before the next label.
_FIELD_BREAK = re.compile(r"[;；,，。.\s]+(?=[【\[]?[^\W\d]{2,12}(?: [a-z]+)?(?: ?[:：]|[】\]]))")
_PROSE_TERMS = ("abstract", "tableOfContents", "fund")
_LONGEST_FIELD = 200
# The end of "Doe, Jane, advisor" or 张三（导师）.
_ROLE_AFTER = re.compile(
    r"(?:,? ?[(（\[]|[,， ] ?)"
    r"(?:(?P<advisor>(?:thesis |co-|degree )?(?:advis[eo]r|supervisor)|导师|導師|指导教师|指導教授|指导)"
    r"|committee (?:member|chair))[)）\]]?\.?$",
    re.IGNORECASE,
)
_PERSON_TERMS = ("creator", "contributor", "advisor", "committeeMember")
# 信息学院计算机系_软件工程: the author's department and discipline.
_UNIT_AND_DISCIPLINE = re.compile(r"([^_]+[院系所心室部])_([\u4e00-\u9fff][^_]*)")


@cache
def _label_meanings() -> dict[tuple[str, str], tuple[str, str | None]]:
    """Return the term and the scheme that each label gives, by the term in which it is found and the label."""
    return {
        (found_in, label.replace(" ", "")): (row["term"], row["scheme"] or None)
        for row in table("labels")
        for found_in in row["found_in"].split()
        for label in row["labels"].split(";")
    }


@cache
def _labelled_terms() -> frozenset[str]:
    return frozenset(term for term, _ in _label_meanings())


def _apply_label(statement: Statement) -> Statement | None:
    """Return the statement under the term that its label names, or None if it has no usable label."""
    label = _LABEL.match(statement.value)
    meaning = label and _label_meanings().get((statement.term, (label[1] or label[2]).lower().replace(" ", "")))
    if not label or not meaning:
        return None
    term, scheme = meaning
    value = statement.value[label.end() :]
    if term not in _PROSE_TERMS:
        value = value.rstrip(";；,，。")
        if len(value) > _LONGEST_FIELD and term != "subject":
            return None
    if TERMS[term].element == "date" and not parse_date(value):
        return None
    return Statement(term, value, statement.lang, scheme or statement.scheme)


def _split_fields(statement: Statement) -> list[Statement] | None:
    """Split a value at its labels. One note may hold a whole cover page: "学科专业：基础数学；导师：张三"."""
    whole = _apply_label(statement)
    if whole and whole.term in _PROSE_TERMS:
        return [whole]
    if len(statement.value) > 3 * _LONGEST_FIELD:
        return [whole] if whole else None
    parts = [replace(statement, value=text) for text in _FIELD_BREAK.split(statement.value)]
    if whole and (len(parts) == 1 or not HAN.search(whole.value)) and not any(map(_apply_label, parts[1:])):
        return [whole]
    fields = [_apply_label(part) for part in parts]
    return [field or part for field, part in zip(fields, parts, strict=True)] if any(fields) else None


def _split_subject(statement: Statement) -> list[Statement] | None:
    value = statement.value
    # This is how our own oai_dc carries a discipline.
    if "—" in value and [discipline.name for discipline in match_discipline(value)] == [value]:
        return [Statement("discipline", value)]
    return _one_per_value(statement, lists.split_keywords(value, statement.scheme))


def _split_people(statement: Statement) -> list[Statement] | None:
    term, value = statement.term, statement.value
    if people := _one_per_value(statement, lists.split_names(value, term)):
        return people
    if term in ("contributor", "advisor") and (role := _ROLE_AFTER.search(value[-30:])) and role[0] != value:
        role_term = "advisor" if role["advisor"] else "committeeMember"
        return [Statement(role_term, value.removesuffix(role[0]), statement.lang)]
    return None


def _recognise_degree(statement: Statement) -> list[Statement] | None:
    term = degree_term(statement.value)
    return [Statement(term, statement.value, statement.lang)] if term else None


def _split_organization(statement: Statement) -> list[Statement] | None:
    parts = _UNIT_AND_DISCIPLINE.fullmatch(statement.value)
    return [replace(statement, value=parts[1]), Statement("discipline", parts[2])] if parts else None


def _one_per_value(statement: Statement, values: list[str]) -> list[Statement] | None:
    return [replace(statement, value=value) for value in values] if len(values) > 1 else None


_SPLITTERS = {
    "subject": _split_subject,
    "description": _recognise_degree,
    "organization": _split_organization,
    **dict.fromkeys(_PERSON_TERMS, _split_people),
}


def _may_have_label(term: str, value: str) -> bool:
    start = value[:_LONGEST_FIELD]
    if not (":" in start or "：" in start or value[0] in "【[") or value.startswith("http"):
        return False
    # In a short Chinese note the labels may follow a heading.
    return bool(_LABEL.match(value) or (term == "description" and start == value and HAN.match(value)))


def split_statement(statement: Statement) -> list[Statement] | None:
    """Return the statements that a value really holds, not yet normalised, or None if it needs no splitting."""
    term = statement.term
    if term in _labelled_terms() and _may_have_label(term, statement.value) and (fields := _split_fields(statement)):
        return fields
    splitter = _SPLITTERS.get(term)
    return splitter(statement) if splitter else None
