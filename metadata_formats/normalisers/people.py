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
_BODY = re.compile(
    rf"{_UNIT}|\b(?:school|institute|cent(?:er|re))\b(?!,)|[学學]院|实验室|中心|\w\w系$", re.IGNORECASE
)
_PLATFORM = re.compile(
    r"press\b|librar|bibliot|reposit|commons|scholar|archive|digital|publish|microfilm|proquest|exchange|@"
    r"|出版|图书馆|圖書館|知识库|典藏|数据库|学报",
    re.IGNORECASE,
)
_BEFORE_UNIT = re.compile(
    rf"(?:[.,:;]| [-–]) ?(?={_UNIT})|(?<=大[学學]) ?(?=\w+(?:院|系|所|中心)$)", re.IGNORECASE
)
_AFFILIATION = re.compile(r"[(（].*[)）]")
_LONGEST = 300


def is_institution(text: str) -> bool:
    return _INSTITUTION.search(text) is not None


@lru_cache(maxsize=4096)
def _is_body(name: str) -> bool:
    # In "Doe, Jane (Department of Chemistry)" and "张三 清华大学" the body is only an affiliation.
    name = _AFFILIATION.sub("", name).strip()
    if re.match(r"[\u4e00-\u9fff]{2,3}[ ,，]", name) and not is_institution(name[:4]):
        return False
    return is_institution(name) or _BODY.search(name) is not None


@lru_cache(maxsize=4096)
def split_institution(text: str) -> tuple[str | None, str | None]:
    """The institution and the unit in "Ghent University. Faculty of Arts"; either may be missing."""
    head, *units = _BEFORE_UNIT.split(text, maxsplit=1)
    if re.match(_UNIT, head, re.IGNORECASE):
        # The unit comes first: "Faculty of Arts, Ghent University".
        last = re.split(r"[.,:;] | [-–] | da (?=Universidade)", text)[-1]
        return (last if is_institution(last) and not re.match(_UNIT, last, re.IGNORECASE) else None), text
    # An imprint starts with the place: "Monterey, California: Naval Postgraduate School".
    place, name = re.fullmatch(r"(?:(.*?(?:\w{4}\.|:)) )?(.*)", head, re.DOTALL).groups()  # type: ignore[union-attr]
    head = name if place and not is_institution(place) else head
    return (head.strip(" .,") if is_institution(head) else None), (units[0] if units else None)


def drop_creator_as_contributor(record: Record) -> None:
    contributors = record.all("contributor")
    creators = {name.casefold().rstrip(".") for name in record.values("creator")} if contributors else ()
    for statement in contributors:
        if statement.value.casefold().rstrip(".") in creators:
            record.statements.remove(statement)
            record.report("contributor is the creator", statement)


def find_organizations(record: Record) -> None:
    for position, statement in enumerate(record.statements):
        if statement.term == "contributor" and _is_body(statement.value[:_LONGEST]):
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
