"""Telling people from institutions, and a grantor from a platform."""

import re
from functools import lru_cache

from msgspec.structs import replace

from metadata_formats.record import Record, Statement

_UNIT = (
    r"\b(?:depart[ae]?ment\w*|département|dept\b|facult\w+|faculdade"
    r"|(?:graduate )?school of|college of|escola|division"
    r"|institut[eo]? (?:of|for|de|superior)|cent(?:er|re) for|program(?:me)?\b|laborator\w+)"
)
_INSTITUTION = re.compile(
    r"univers(?:it|id)|üniversite|univerzit|институт|университет|institute of technology|polytechni"
    r"|politécnic|hochschule|\b(?:college|academy)\b(?! of)|academy of|postgraduate school"
    r"|(?:virginia|georgia) tech\b|大[学學]|科[学學]院|研究[院所]|党校|^(?!.*大[学學])\w{4,}[学學]院",
    re.IGNORECASE,
)
_BODY = re.compile(rf"{_UNIT}|\b(?:school|institute|cent(?:er|re))\b(?!,)|[学學]院|实验室|中心|\w\w系$", re.IGNORECASE)
_PLATFORM = re.compile(
    r"press\b|librar|bibliot|reposit|commons|scholar|archive|digital|publish|microfilm|proquest|exchange|@"
    r"|出版|图书馆|圖書館|知识库|典藏|数据库|学报",
    re.IGNORECASE,
)
_UNIT_WORD = re.compile(_UNIT, re.IGNORECASE)
# A full stop parts two names, but not in "St. Louis University". Chinese writes no separator at all.
_PART_BREAK = re.compile(
    r"(?:[,:;]|(?<=\w{4})\.|(?<=\))\.| [-–]) |:|，| d[ao] (?=Universi)"
    r"|(?<=大[学學]) ?(?=\w+(?:院|系|所|中心)$)"
)
_DEPARTMENT_NOTE = re.compile(r"(?:Department|Dept\.|School|College|Faculty) of(?: (?:[A-Z][\w/-]*,?|and|of|&)){1,10}")
_AFFILIATION = re.compile(r"[(（].*[)）]")
_LONGEST = 300


def is_institution(text: str) -> bool:
    return _INSTITUTION.search(text) is not None


@lru_cache(maxsize=4096)
def _is_body(name: str) -> bool:
    # In "Doe, Jane (Chemistry Dept.)", "Jane Doe, Faculty of Law" and "张三 清华大学" it is an affiliation.
    name = re.split(r"[,，]|(?<=[\u4e00-\u9fff]) ", _AFFILIATION.sub("", name))[0].strip()
    return is_institution(name) or _BODY.search(name) is not None


@lru_cache(maxsize=4096)
def split_institution(text: str) -> tuple[str | None, bool]:
    """The institution in "Ghent: Ghent University. Faculty of Arts", and whether a unit is named too."""
    breaks = list(_PART_BREAK.finditer(text))
    spans = list(zip([0, *(b.end() for b in breaks)], [*(b.start() for b in breaks), len(text)], strict=True))
    has_unit = any(_BODY.search(text[a:b]) and not is_institution(text[a:b]) for a, b in spans)
    for number, (start, end) in enumerate(spans):
        if is_institution(text[start:end]) and not _UNIT_WORD.match(text[start:end]):
            # A campus belongs to the name, as in "University of California, Berkeley".
            for next_start, next_end in spans[number + 1 : number + 2]:
                if text[end] == "," and not _is_body(text[next_start:next_end]):
                    end = next_end
            return text[start:end].strip(" ."), has_unit
    return None, has_unit


def drop_creator_as_contributor(record: Record) -> None:
    contributors = record.all("contributor")
    creators = {name.casefold().rstrip(".") for name in record.values("creator")} if contributors else ()
    for statement in contributors:
        if statement.value.casefold().rstrip(".") in creators:
            record.statements.remove(statement)
            record.report("contributor is the creator", statement)


def find_organizations(record: Record) -> None:
    for position, statement in enumerate(record.statements):
        term, value = statement.term, statement.value
        if (term == "contributor" and _is_body(value[:_LONGEST])) or (
            term == "description" and _DEPARTMENT_NOTE.fullmatch(value)
        ):
            record.statements[position] = replace(statement, term="organization")


def find_grantor(record: Record) -> None:
    if record.all("grantor"):
        return
    for publisher in record.values("publisher"):
        if len(publisher) <= _LONGEST and not _PLATFORM.search(publisher):
            institution, _ = split_institution(publisher)
            if institution:
                record.derive(Statement("grantor", institution, basis="publisher"))
                return
