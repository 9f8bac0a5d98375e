"""Telling people from institutions, and institutions from the faculties and departments within them."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.chinese import HAN, fold
from metadata_formats.vocabularies import table

_UNIT = (
    r"\b(?:depart[ae]?ment\w*|département|dipartimento|dept\b|fa[ck]ult\w+|faculdade|katedra"
    r"|(?:graduate )?school of|college of|escola|division"
    r"|institut[eo]? (?:of|for|de|superior)|cent(?:er|re) for|program(?:me)?s?\b|laborator\w+)"
)
_CHINESE_UNIT = r"(?:[学學]院|(?<![关關体體])系|系所|研究所|[学學][部程]|实验室|實驗室|中心|士班|專班)"
_INSTITUTION = re.compile(
    r"univers(?:it|id)|üniversite|univerzit|институт|университет|institute of technology|polytechni"
    r"|politécnic|hochschule|vysok[áé] (?:škola|učení)|\b(?:college|academy)\b(?! of)|academy of|postgraduate school"
    r"|(?:virginia|georgia) tech\b|大[学學]|科[学學]院|研究[院所]|党校",
    re.IGNORECASE,
)
_COLLEGE = re.compile(r"[\u4e00-\u9fff]\w+[学學]院")
_BODY = re.compile(
    rf"{_UNIT}|\b(?:school|institute|cent(?:er|re))\b(?!,)|[学學]院|实验室|中心|\w\w{_CHINESE_UNIT}$", re.IGNORECASE
)
# DSpace gives departments among the contributors by their bare names. No surname ends like these.
_FIELD = re.compile(
    r"(?:[A-Z][\w/-]*,? |and |& |of |the )*(?:Sciences?|Engineering|Studies|Affairs|Education|Research|Management"
    r"|Administration|Analysis|Systems|Policy|History|Chemistry|Medicine|Architecture|Literatures?|Languages"
    r"|\w+ology|\w*(?:[Pp]hysics|ematics|nomics|istics|nautics|netics|ography))(?: \([A-Z/]+\))?\.?"
)
_UNIT_WORD = re.compile(_UNIT, re.IGNORECASE)
# A full stop parts two names, but not in "St. Louis University". Chinese often writes no separator at all.
_PART_BREAK = re.compile(
    r"(?:[,:;]|(?<=\w{4})\.|(?<=\))\.| [-–]) |[:：，]| d[ao] (?=Universi)|(?<=[\u4e00-\u9fff])[.,。] ?"
    r"|(?:(?<=大[学學])|(?<=大[学學][(（]\w\w[)）])|(?<=\w[^科][学學]院))"
    r" ?(?=\w[\w、]*(?:[院系所班部室]|中心|[学學]程)(?:$|[,，]))"
)
_SCHOOL = re.compile(
    r"(?!.*\b(?:depart|dept\b|fa[ck]ult|division|program|graduate school))"
    r"(?:the )?(?P<own_name>.*?)\b(?:school|institut[eo]?|college)\b.*",
    re.IGNORECASE,
)
_AFFILIATION = re.compile(r"[(（].*[)）]")
# 计算机学院 and 資訊研究所 may be institutions or units; a name with one of these is surely an institution's.
_SURELY_CHINESE = re.compile(r"大[学學]|中[国國]\w*科[学學]院|中科院|研究院|党校")
_CAPITALISED = r"(?!(?:Ph|In|For|The|A|An|Master|Doctor|Bachelor|Depart\w+|Facul\w+|School|Graduate)\b)[A-ZÀ-Þ]\w+"
_IN_PROSE = re.compile(
    r"(?:(?:State|City|National|Chinese|Technical|Catholic) )?"
    rf"Universi(?:ty (?=of)|dade? |té |tà |tät )(?:(?:of|d[aeiou]) )?{_CAPITALISED}"
    rf"(?:[ -](?:(?:of|at|d[aeo]) )?{_CAPITALISED})*"
    rf"|(?:{_CAPITALISED} ){{1,4}}University\b(?! of)|^[\u4e00-\u9fff]{{2,12}}?大[学學]"
)
_COLLEGE_IN_HEADING = re.compile(r"(?![^院]*[的为為是在于於])[\u4e00-\u9fff]{2,12}?[学學]院(?=[硕碩博学學]士|本科)")
RANK = (
    "(?:副|助理|特聘)?(?:教授|研究[员員])|(?:教授级)?高工|高级工程师|院士|讲师|講師|副?主任医师"
    "|博士|[博硕](?:士生导师|导)|老师|老師"
)
_LONGEST = 300


@cache
def _beginnings() -> tuple[tuple[str, ...], frozenset[str]]:
    """How the names of institutions begin, and the first two characters of those of faculties."""
    words = {row["role"]: row["words"].split(";") for row in table("colleges")}
    subjects = [row["name"] for row in table("disciplines")] + words["faculty"]
    return tuple(words["institution"]), frozenset(name[n : n + 2] for name in subjects for n in range(len(name)))


@lru_cache(maxsize=4096)
def _is_college(name: str) -> bool:
    """A faculty is named after its subject (机械工程学院), a college after a place or a founder (盐城工学院)."""
    name, (institutions, subjects) = fold(name), _beginnings()
    return not name.startswith("中国语") and (name.startswith(institutions) or name[:2] not in subjects)


def is_institution(text: str) -> bool:
    if _INSTITUTION.search(text):
        return True
    college = None if text.isascii() else _COLLEGE.match(text[:_LONGEST])
    return college is not None and _is_college(college[0])


@lru_cache(maxsize=4096)
def is_body(name: str) -> bool:
    """Is this the name of an institution or of a unit, and not of a person?"""
    # In "Doe, Jane (Chemistry Dept.)", "Jane Doe, Faculty of Law" and "张三 清华大学" it is an affiliation.
    name = re.split(r"[,，]|(?<=[\u4e00-\u9fff]) ", _AFFILIATION.sub("", name[:_LONGEST]))[0].strip()
    return is_institution(name) or bool(_BODY.search(name) or _FIELD.fullmatch(name))


@lru_cache(maxsize=4096)
def split_institution(text: str) -> tuple[str | None, bool]:
    """The institution in "Ghent: Ghent University. Faculty of Arts", and whether a unit is named too."""
    if len(text) > _LONGEST:
        return None, False
    breaks = list(_PART_BREAK.finditer(text))
    spans = list(zip([0, *(b.end() for b in breaks)], [*(b.start() for b in breaks), len(text)], strict=True))
    units = [(a, b) for a, b in spans if _is_unit(text[a:b], beside_university=is_institution(text[:a]))]
    for number, (start, end) in enumerate(spans):
        if is_institution(text[start:end]) and not _UNIT_WORD.match(text[start:end]):
            # A campus belongs to the name, as in "University of California, Berkeley".
            for next_start, next_end in spans[number + 1 : number + 2]:
                campus = text[next_start:next_end]
                if text[end] == "," and not is_body(campus) and not HAN.search(campus):
                    end = next_end
            return text[start:end].strip(" ."), bool(units)
    return None, bool(units)


def _is_unit(name: str, beside_university: bool) -> bool:
    if beside_university and not _SURELY_CHINESE.search(name):
        return _BODY.search(name) is not None
    return _BODY.search(name) is not None and not is_institution(name)


class School(NamedTuple):
    name: str
    unit: str
    has_own_name: bool
    """As Colorado School of Mines has, and School of Chemistry has not."""


def leading_school(text: str) -> School | None:
    """The school or institute that a text begins with. Only its place can tell whether it is part of a university."""
    name, *rest = _PART_BREAK.split(text[:_LONGEST], maxsplit=1)
    school = _SCHOOL.fullmatch(name)
    return School(name, rest[0] if rest and is_body(rest[0]) else "", bool(school["own_name"])) if school else None


def is_bare_unit(name: str) -> bool:
    """Does the name of a body leave out its institution?"""
    return not (_SURELY_CHINESE.search(name) if HAN.search(name) else is_institution(name))


def institution_in(prose: str) -> str | None:
    """The university that a sentence names, unless it names several."""
    found = set(_IN_PROSE.findall(prose))
    if not found and (college := _COLLEGE_IN_HEADING.match(prose)) and is_institution(college[0]):
        return college[0]
    return found.pop() if len(found) == 1 else None
