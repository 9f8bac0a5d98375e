"""Values that say what they are ("导师：张三"), and values that are several in one."""

import re
from functools import cache

from msgspec.structs import replace

from metadata_formats.chinese import HAN
from metadata_formats.disciplines import match_discipline
from metadata_formats.normalisers.dates import parse_date
from metadata_formats.normalisers.degrees import degree_term
from metadata_formats.record import Statement
from metadata_formats.terms import TERMS
from metadata_formats.vocabularies import table

_LABEL = re.compile(r"(?:[【\[]([^\W\d][\w ]{1,20})[】\]] ?[:：]?|([^\W\d][\w ]{1,20}?) ?[:：](?!//))\s*")
_FIELD_BREAK = re.compile(r"[;；,，。.\s]+(?=[【\[]?[^\W\d]{2,12}(?: [a-z]+)?(?: ?[:：]|[】\]]))")
_PROSE = ("abstract", "tableOfContents", "fund")
_LONGEST_FIELD = 200
_ADVISOR_AFTER = re.compile(
    r"(?:,? ?[(（\[](?:{0})[)）\]]|[,， ] ?(?:{0})\.?)$".format(
        "(?:thesis |co-)?(?:advis[eo]r|supervisor)|导师|導師|指导教师|指導教授|指导"
    ),
    re.IGNORECASE,
)
# Not inside brackets. ProQuest parts its headings with a bar, which formulas use too: |Vub|.
_SEPARATOR = re.compile(r"[;；](?![^()（）]{0,200}[)）])|(?<=[a-z]{3})\|(?=[A-Z][a-z]{2})")
_PEOPLE = ("creator", "contributor", "advisor", "committeeMember")


@cache
def _labels() -> dict[tuple[str, str], tuple[str, str | None]]:
    return {
        (found_in, label.replace(" ", "")): (row["term"], row["scheme"] or None)
        for row in table("labels")
        for found_in in row["found_in"].split()
        for label in row["labels"].split(";")
    }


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
    if whole and (len(parts) == 1 or not HAN.search(statement.value)) and not any(map(_labelled, parts[1:])):
        return [whole]
    fields = [_labelled(part) for part in parts]
    return [field or part for field, part in zip(fields, parts, strict=True)] if any(fields) else None


def _unlabelled(statement: Statement) -> list[Statement] | None:
    term, value = statement.term, statement.value
    if term == "subject" or (term in _PEOPLE and (term != "creator" or HAN.search(value))):
        parts = _SEPARATOR.split(value) if ";" in value or "；" in value or "|" in value else ()
        if len(parts) > 1:
            return [replace(statement, value=part) for part in parts]
    if term == "subject":
        # This is how our own oai_dc carries a discipline.
        if "—" in value and [found.name for found in match_discipline(value)] == [value]:
            return [Statement("discipline", value)]
    elif term == "description":
        if degree := degree_term(value):
            return [Statement(degree, value, statement.lang)]
    elif term in ("contributor", "advisor") and (role := _ADVISOR_AFTER.search(value)) and role.start():
        return [Statement("advisor", value[: role.start()], statement.lang)]
    return None


def unpack(statement: Statement) -> list[Statement] | None:
    """The statements that one really makes, each to be normalised in turn; None if it is what it seems."""
    value = statement.value
    if (":" in value or "：" in value or value[0] in "【[") and _LABEL.match(value):
        return _fields(statement) or _unlabelled(statement)
    return _unlabelled(statement)
