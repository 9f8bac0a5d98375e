"""Values that say what they are ("导师：张三"), and values that are several in one."""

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

_LABEL = re.compile(r"(?:[【\[]([^\W\d][\w ]{1,20})[】\]] ?[:：]?|([^\W\d][\w ]{1,21}+)[:：](?!//))\s*")
_FIELD_BREAK = re.compile(r"[;；,，。.\s]+(?=[【\[]?[^\W\d]{2,12}(?: [a-z]+)?(?: ?[:：]|[】\]]))")
_PROSE = ("abstract", "tableOfContents", "fund")
_LONGEST_FIELD = 200
_ROLE_AFTER = re.compile(
    r"(?:,? ?[(（\[]|[,， ] ?)"
    r"(?:(?P<advisor>(?:thesis |co-|degree )?(?:advis[eo]r|supervisor)|导师|導師|指导教师|指導教授|指导)"
    r"|committee (?:member|chair))[)）\]]?\.?$",
    re.IGNORECASE,
)
_PEOPLE = ("creator", "contributor", "advisor", "committeeMember")
# "信息学院计算机系_软件工程": where the author studied, and what.
_UNIT_AND_DISCIPLINE = re.compile(r"([^_]+[院系所心室部])_([\u4e00-\u9fff][^_]*)")


@cache
def _labels() -> dict[tuple[str, str], tuple[str, str | None]]:
    return {
        (found_in, label.replace(" ", "")): (row["term"], row["scheme"] or None)
        for row in table("labels")
        for found_in in row["found_in"].split()
        for label in row["labels"].split(";")
    }


@cache
def _labelled_terms() -> frozenset[str]:
    return frozenset(term for term, _ in _labels())


def _labelled(statement: Statement) -> Statement | None:
    label = _LABEL.match(statement.value)
    meaning = label and _labels().get((statement.term, (label[1] or label[2]).lower().replace(" ", "")))
    if not label or not meaning:
        return None
    term, scheme = meaning
    value = statement.value[label.end() :]
    if term not in _PROSE:
        value = value.rstrip(";；,，。")
        if len(value) > _LONGEST_FIELD and term != "subject":
            return None
    if TERMS[term].element == "date" and not parse_date(value):
        return None
    return Statement(term, value, statement.lang, scheme or statement.scheme)


def _fields(statement: Statement) -> list[Statement] | None:
    """One note may hold a whole cover page: "学科专业：基础数学；导师：张三"."""
    whole = _labelled(statement)
    if whole and whole.term in _PROSE:
        return [whole]
    if len(statement.value) > 3 * _LONGEST_FIELD:
        return [whole] if whole else None
    parts = [replace(statement, value=text) for text in _FIELD_BREAK.split(statement.value)]
    if whole and (len(parts) == 1 or not HAN.search(whole.value)) and not any(map(_labelled, parts[1:])):
        return [whole]
    fields = [_labelled(part) for part in parts]
    return [field or part for field, part in zip(fields, parts, strict=True)] if any(fields) else None


def _of_subject(statement: Statement) -> list[Statement] | None:
    value = statement.value
    # This is how our own oai_dc carries a discipline.
    if "—" in value and [found.name for found in match_discipline(value)] == [value]:
        return [Statement("discipline", value)]
    return _each(statement, lists.keywords(value, statement.scheme))


def _of_person(statement: Statement) -> list[Statement] | None:
    term, value = statement.term, statement.value
    if several := _each(statement, lists.names(value, term)):
        return several
    if term in ("contributor", "advisor") and (role := _ROLE_AFTER.search(value[-30:])) and role[0] != value:
        named = "advisor" if role["advisor"] else "committeeMember"
        return [Statement(named, value.removesuffix(role[0]), statement.lang)]
    return None


def _of_description(statement: Statement) -> list[Statement] | None:
    term = degree_term(statement.value)
    return [Statement(term, statement.value, statement.lang)] if term else None


def _of_organization(statement: Statement) -> list[Statement] | None:
    parts = _UNIT_AND_DISCIPLINE.fullmatch(statement.value)
    return [replace(statement, value=parts[1]), Statement("discipline", parts[2])] if parts else None


def _each(statement: Statement, values: list[str]) -> list[Statement] | None:
    return [replace(statement, value=value) for value in values] if len(values) > 1 else None


_UNLABELLED = {
    "subject": _of_subject,
    "description": _of_description,
    "organization": _of_organization,
    **dict.fromkeys(_PEOPLE, _of_person),
}


def _may_have_label(term: str, value: str) -> bool:
    start = value[:_LONGEST_FIELD]
    if not (":" in start or "：" in start or value[0] in "【[") or value.startswith("http"):
        return False
    # In a short Chinese note the labels may follow a heading.
    return bool(_LABEL.match(value) or (term == "description" and start == value and HAN.match(value)))


def unpack(statement: Statement) -> list[Statement] | None:
    """The statements that one really makes, each to be normalised in turn; None if it is what it seems."""
    term = statement.term
    if term in _labelled_terms() and _may_have_label(term, statement.value) and (fields := _fields(statement)):
        return fields
    unlabelled = _UNLABELLED.get(term)
    return unlabelled(statement) if unlabelled else None
