"""Sorting out who is who in a thesis: people, the organisation where it was written, and the grantor."""

import re
from functools import lru_cache

from msgspec.structs import replace

from metadata_formats.chinese import HAN
from metadata_formats.normalisers.degrees import level_in
from metadata_formats.normalisers.people import RANK, is_bare_unit, is_body, split_institution
from metadata_formats.record import Record, Statement

_PLATFORM = re.compile(
    r"press\b|librar|bibliot|reposit|commons|scholar|archive|digital|publish|microfilm|proquest|exchange|@"
    r"|出版|图书馆|圖書館|知识库|典藏|数据库|学报",
    re.IGNORECASE,
)
_NAME_WORDS = r"(?:[A-Z][\w/-]*,?|and|of|&)"
_NOT_PROSE = r"(?!.*[的了于於在是为為由])[\u4e00-\u9fff、()（）]"
_DEPARTMENT_NOTE = re.compile(
    rf"(?:Department|Dept\.|School|College|Faculty|Division) of(?: {_NAME_WORDS}){{1,10}}"
    rf"|(?!.*(?:Fund|Grant|Fellow|Scholar|Award|National|Honors))(?:{_NAME_WORDS} ){{1,8}}(?:Programs?|Department)"
    rf"|{_NOT_PROSE}{{2,30}}(?:[学學]院|(?<![关關体體])系|系所|研究所|[学學]程|士班)|[\u4e00-\u9fff]{{2,30}}在職專班"
)
_UNIVERSITY_NOTE = re.compile(rf"{_NOT_PROSE}{{2,15}}大[学學]")
_RANKED = re.compile(rf"([\u3400-\u9fff]{{2,4}}?)(?:[ ,，、(（]*(?:{RANK})[)）]?)+")
_TITLED = re.compile(r"(?:(?:Dr|Prof)(?:\. ?| )|Professor )++(?=[A-Z])((?!Dr\b)[^ ,]+,? .+)")
# Only an initial tells a bare name from any other two or three words.
_NAME_NOTE = re.compile(r"(?:[A-Z][a-z]+ )?(?:[A-Z]\. ){1,2}(?:[A-Z][a-z]+ )?[A-Z][A-Za-zÀ-ž'-]+")


def normalise_person(statement: Statement, record: Record) -> list[Statement]:
    """A rank is no part of a name: 张三教授 and 张三 are one advisor."""
    value = statement.value
    ranked = _TITLED.fullmatch(value) or (None if value.isascii() else _RANKED.fullmatch(value))
    return [replace(statement, value=ranked[1], wording=value) if ranked else statement]


def _key(name: str) -> str:
    return name.casefold().rstrip(".")


def drop_repeated_contributors(record: Record) -> None:
    contributors = record.all("contributor")
    if not contributors:
        return
    roles = {_key(s.value): s.term for s in record.all("advisor", "committeeMember", "organization")}
    roles |= {_key(name): "creator" for name in record.values("creator")}
    for statement in contributors:
        if roles.get(_key(statement.value)) == "creator":
            record.report("contributor is the creator", statement)
    record.statements = [s for s in record.statements if s.term != "contributor" or _key(s.value) not in roles]


def _is_bare_name(note: str) -> bool:
    # Closed up, "M. Eng" is still a degree and "M. A. Smith" is none.
    return bool(_NAME_NOTE.fullmatch(note)) and not level_in(note.replace(" ", ""))


def sort_out_bare_names(record: Record) -> None:
    """Bodies stand among the contributors, and DSpace sends any field of its own as a description."""
    creators, has_grantor = set(record.values("creator")), bool(record.all("grantor"))
    for position, statement in enumerate(record.statements):
        term, value = statement.term, statement.value
        if term == "contributor" and is_body(value):
            record.statements[position] = replace(statement, term="organization")
        elif term == "description" and len(value) < 120:
            if _DEPARTMENT_NOTE.fullmatch(value):
                record.statements[position] = replace(statement, term="organization")
            elif _is_bare_name(value) and value not in creators:
                record.statements[position] = replace(statement, term="contributor")
            elif _UNIVERSITY_NOTE.fullmatch(value) and not has_grantor:
                record.statements[position] = replace(statement, term="grantor")
                has_grantor = True


def normalise_grantor(statement: Statement, record: Record) -> list[Statement]:
    """WH/T 68, 7.2.28: the grantor is the university, never one of its faculties."""
    institution, has_unit = split_institution(statement.value)
    if not (institution and has_unit):
        return [statement]
    return [replace(statement, value=institution, wording=statement.value), replace(statement, term="organization")]


@lru_cache(maxsize=4096)
def _publishing_institution(publisher: str) -> tuple[str | None, bool]:
    # Cataloguers put brackets around a name that is not on the title page.
    name = publisher[1:-1] if publisher.startswith("[") and publisher.endswith("]") else publisher
    return (None, False) if _PLATFORM.search(name) else split_institution(name)


def find_publishing_unit(record: Record) -> None:
    """A faculty that publishes a thesis is where it was written."""
    if record.all("organization"):
        return
    grantors = set(record.values("grantor"))
    for publisher in record.all("publisher"):
        if _publishing_institution(publisher.value)[1] and publisher.value not in grantors:
            record.statements.append(Statement("organization", publisher.value, publisher.lang, basis="publisher"))
            return


def find_grantor(record: Record, in_notes: list[str]) -> None:
    """From a publisher, else a note, else the one university whose units the record names."""
    if record.all("grantor"):
        return
    for publisher in record.all("publisher"):
        if institution := _publishing_institution(publisher.value)[0]:
            record.statements.append(Statement("grantor", institution, publisher.lang, basis="publisher"))
            return
    above_units = {name for name, has_unit in map(_publishing_institution, record.values("organization")) if has_unit}
    for basis, named in (("note", set(in_notes)), ("organization", above_units - {None})):
        if len(named) == 1:
            record.statements += (Statement("grantor", name, basis=basis) for name in named if name)
            return


def complete_organizations(record: Record) -> None:
    """WH/T 68, 7.2.2: an organisation has two levels, so a bare department takes the grantor's name."""
    if not record.all("organization"):
        return
    grantors = set(record.values("grantor"))
    chinese_grantors = set(filter(HAN.search, grantors))
    other_grantors = grantors - chinese_grantors
    seen = set()
    kept = []
    for statement in record.statements:
        if statement.term == "organization":
            statement = _with_grantor(statement, chinese_grantors if HAN.search(statement.value) else other_grantors)
            if _key(statement.value) in seen:
                continue
            seen.add(_key(statement.value))
        kept.append(statement)
    record.statements = kept


def _with_grantor(organization: Statement, grantors: set[str]) -> Statement:
    name, grantor = organization.value, next(iter(grantors), "")
    if len(grantors) != 1 or grantor.rstrip(".") in name or not is_bare_unit(name):
        return organization
    whole = grantor + name if HAN.search(name) else f"{grantor.rstrip('.')}. {name}"
    return replace(organization, value=whole, wording=name)
