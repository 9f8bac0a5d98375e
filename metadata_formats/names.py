"""Names of people and corporate bodies: telling them apart, and splitting an institution from its units."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from metadata_formats.record import Record, Statement
from metadata_formats.text import HAN, fold
from metadata_formats.university_list import Rank, name_key, shipped_by_key, shipped_names
from metadata_formats.vocabularies import table

# A unit is a part of an institution: a faculty, a department, a laboratory.
_UNIT = (
    r"\b(?:depart[ae]?ment\w*|département|dipartimento|dept\b|fa[ck]ult\w+|faculdade|katedra|institutionen för|wydział"
    r"|(?:graduate )?school of|college of|escola|division"
    r"|institut[eo]? (?:of|for|de|superior)|cent(?:er|re) for|program(?:me)?s?\b|laborator\w+)"
)
_CHINESE_UNIT = r"(?:[学學]院|(?<![关關体體])系|系所|研究所|[学學][部程]|实验室|實驗室|中心|士班|專班)"
_INSTITUTION = re.compile(
    r"univers(?:it|id)|üniversite|univerzit|институт|университет|institute of technology|polytechni"
    r"|polit[ée]cnic|instituto (?:federal|tecnol)|école (?:normale|centrale)"
    r"|hochschule|vysok[áé] (?:škola|učení)|\b(?:college|academy)\b(?! of)|academy of|postgraduate school"
    r"|uniwersytet|univerz[ae]\b|univerzite|університет|yliopisto|ammattikorkea|h[öø]gs[kc][ou]l|hogeschool|egyetem"
    r"|sveučilišt|ülikool|háskól|politechni|πανεπιστήμιο|대학교|đại học|มหาวิทยาลัย|جامعة|دانشگاه"
    r"|\b(?:ETH Z[uü]rich|KU Leuven|RWTH|EPFL|KTH|TU (?:Berlin|Darmstadt|Delft|Dresden|Eindhoven|Graz|München|Wien))\b"
    r"|(?:virginia|georgia) tech\b|大[学學]|科[学學]院|研究[院所]|党校",
    re.IGNORECASE,
)
_COLLEGE = re.compile(r"[\u4e00-\u9fff]\w+[学學]院")
_AFTER_PARENT = re.compile(
    r"(?P<parent>[\u4e00-\u9fff]{2,12}?(?:大[学學]|[^科][学學]院))(?:[(（]\w\w[)）])? ?"
    r"(?P<own>[\u4e00-\u9fff]{2,14}?(?:(?<![国國会會业業]科)[学學]院|分校))"
)
# Honours colleges, and schools that are named after a person, a campus, a partner abroad or a rare subject.
_NAMED_FACULTY = re.compile(
    "校区|致远|竺可桢|匡亚明|吴健雄|钱伟长|钱学森|茅以升|吴玉章|弘毅|萃英|燕京|英才|荣誉|[学术与息]科技"
    "|徐特立|沈元|苏世民|含弘|弘深|逸仙|伯苓|崇新|启明|金陵女子"
    "|少年班|导演|表演|港航|精仪|密西根|匹兹堡|格拉斯哥|联合|^中[德法英美意欧澳俄]"
)
_BODY = re.compile(
    rf"{_UNIT}|\b(?:school|institute|cent(?:er|re))\b(?!,)|\w (?:committee|academic group)$"
    rf"|[学學]院|实验室|中心|\w\w{_CHINESE_UNIT}$",
    re.IGNORECASE,
)
# DSpace lists departments among the contributors by their subject: "Civil Engineering". No surname ends so.
_SUBJECT = (
    r"(?:Sciences?|Engineering|Studies|Affairs|Education|Research|Management"
    r"|Administration|Analysis|Systems|Policy|History|Chemistry|Medicine|Architecture|Literatures?|Languages"
    r"|\w+ology|\w*(?:[Pp]hysics|ematics|nomics|istics|nautics|netics|ography))"
)
SUBJECT_WORD = re.compile(rf"\b{_SUBJECT}\b")
_SUBJECT_AS_DEPARTMENT = re.compile(
    rf"(?:[A-Z]{{2,5}}\. (?=\w+ \w))?(?:[A-Z][\w/-]*,? |and |& |of |the )*{_SUBJECT}(?: \([A-Z/]+\))?\.?"
)
_UNIT_WORD = re.compile(_UNIT, re.IGNORECASE)
# Separates an institution from its unit. The full stop in "St. Louis University" does not, and Chinese often has
# no separator: 清华大学物理系.
_PART_BREAK = re.compile(
    r"(?:[,:;]|(?<=\w{4})\.|(?<=\))\.| [-–]) |[:：，]| d[ao] (?=Universi)|(?<=대학교) "
    r"|(?<=[\u4e00-\u9fff])[.,。] ?"
    r"|(?:(?<=大[学學])|(?<=大[学學][(（]\w\w[)）])|(?<=\w[^科][学學]院))"
    r" ?(?=\w[\w、]*(?:[院系所班部室]|中心|[学學]程)(?:$|[,，]))"
)
_HAS_CAMPUSES = re.compile(r"University of|State University|College|Institute of", re.IGNORECASE)
# "Colorado School of Mines", but not "Graduate School".
_SCHOOL = re.compile(
    r"(?!.*\b(?:depart|dept\b|fa[ck]ult|division|program|graduate school))"
    r"(?:the )?(?P<own_name>.*?)\b(?:school|institut[eo]?|college)\b.*",
    re.IGNORECASE,
)
_AFFILIATION = re.compile(r"[(（].*[)）]")
# Words that only an institution's name has. 计算机学院 and 資訊研究所 may be institutions or units.
_CHINESE_INSTITUTION = re.compile(r"大[学學]|中[国國]\w*科[学學]院|中科院|研究院|党校")
_CAPITALISED = (
    r"(?!(?:Ph|PhD|In|For|The|A|An|Masters?|Doctor|Doctoral|Bachelor|Depart\w+|Facul\w+|School|Graduate"
    r"|Thesis|Dissertation)\b)[A-ZÀ-Þ]\w+"
)
# Words before "University of" belong to the name if they begin a phrase: "at Delft University of Technology".
_NAME_PREFIX = (
    rf"(?:(?<=\b[Tt]he )|(?<=\bat )|(?<=\bto )|(?<=\bfrom )|(?<=, ))(?:(?!{_SUBJECT} ){_CAPITALISED} ){{1,3}}"
    rf"(?=University of|Université)|(?:{_CAPITALISED} ){{1,2}}(?=University of (?:Technology|Applied|Science))"
    r"|(?:State|City|National|Chinese|Technical|Catholic|New|Nova|NOVA|Free|Open|Federal|Autonomous|Polytechnic"
    r"|Technische|Freie|Pontif[ií]cia) "
)
# "University of Leeds", "Ohio State University", or 某某大学 at the start.
_UNIVERSITY_IN_PROSE = re.compile(
    rf"(?:{_NAME_PREFIX})?"
    rf"Universi(?:ty (?=of)|dade? |té |tà |tät |teit |tat )"
    rf"(?:(?:of|d[aeiou]|del|van|zu|degli Studi di) )?{_CAPITALISED}"
    rf"(?:[ -](?:(?:of|at|d[aeo]) )?{_CAPITALISED})*"
    rf"|(?:{_CAPITALISED} ){{1,4}}(?:University\b(?! of)|Institute of Technology)|^[\u4e00-\u9fff]{{2,12}}?大[学學]"
)
# The college in 盐城工学院硕士学位论文.
_COLLEGE_IN_HEADING = re.compile(r"(?![^院]*[的为為是在于於])[\u4e00-\u9fff]{2,12}?[学學]院(?=[硕碩博学學]士|本科)")
RANK = (
    "(?:副|助理|特聘)?(?:教授|研究[员員])|(?:教授级)?高工|高级工程师|院士|讲师|講師|副?主任医师"
    "|博士|[博硕](?:士生导师|导)|老师|老師"
)
#: Common Chinese surnames.
SURNAMES = (
    "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程苏魏吕丁任沈"
    "姚卢姜崔钟谭陆汪范金石廖贾夏韦付方白邹孟熊秦邱江尹薛闫段雷侯龙史陶黎贺顾毛郝龚邵万钱严覃武戴莫孔向汤"
)
_LONGEST_NAME = 300


@cache
def _college_words() -> dict[str, tuple[str, ...]]:
    return {row["role"]: tuple(row["words"].split(";")) for row in table("colleges")}


@cache
def _name_prefixes() -> tuple[tuple[str, ...], frozenset[str]]:
    """Return the prefixes of colleges' names, and the pairs of characters with which a faculty's name may begin."""
    words = _college_words()
    subjects = [row["name"] for row in table("disciplines")] + list(words["faculty"])
    return words["institution"], frozenset(name[n : n + 2] for name in subjects for n in range(len(name)))


def _is_college(name: str) -> bool:
    """True if a 学院 is named after a place or a founder (盐城工学院). A faculty is named after a subject."""
    name, (institutions, subjects) = fold(name), _name_prefixes()
    return not name.startswith("中国语") and (name.startswith(institutions) or name[:2] not in subjects)


def is_institution(text: str) -> bool:
    if _INSTITUTION.search(text):
        return True
    college = None if text.isascii() else _COLLEGE.match(text[:_LONGEST_NAME])
    return college is not None and _is_college(college[0])


def listed_college(text: str) -> str | None:
    """Return the listed name of the college that the text names under another name of its parent, or with a campus."""
    if match := None if text.isascii() else _AFTER_PARENT.fullmatch(text[:_LONGEST_NAME]):
        parents = {name.code for name in shipped_by_key(name_key(match["parent"])) if name.rank != Rank.SHARED}
        for parent in (match["parent"], *(name.text for code in sorted(parents) for name in shipped_names(code))):
            if any(name.code not in parents for name in shipped_by_key(name_key(parent + match["own"]))):
                return parent + match["own"]
    return None


def may_be_college(unit: str) -> bool:
    """True if the text after a university's name begins with a name that both faculties and colleges have."""
    return fold(unit).strip().startswith(_college_words()["either"])


def _possible_college(text: str) -> str | None:
    """Return the beginning of the text, if it may be an independent college of a listed university."""
    match = None if text.isascii() else _AFTER_PARENT.match(text)
    # Only the mainland has independent colleges, and it writes in simplified characters.
    if match and match["own"] in _college_words()["either"] and shipped_by_key(name_key(match["parent"])):
        return match[0]
    return None


def independent_college(text: str) -> str | None:
    """Return the college with which a text begins, if it is named after a parent but grants degrees of its own.

    厦门大学嘉庚学院 is in the list. In no list, 某某大学珞珈学院 is one too, since a faculty is named after a subject.
    """
    match = None if text.isascii() else _AFTER_PARENT.match(text[:_LONGEST_NAME])
    if not match:
        return None
    if listed := shipped_by_key(name_key(match[0])):
        # The list also has branch campuses, under their parents' codes.
        parents = {name.code for name in shipped_by_key(name_key(match["parent"]))}
        return None if listed[0].code in parents else match[0]
    if listed_college(match[0]) or fold(match[0]) in _college_words()["closed"]:
        return match[0]
    own_name, (_, subjects) = fold(match["own"]).removesuffix("学院"), _name_prefixes()
    pairs = (own_name[start : start + 2] for start in range(len(own_name) - 1))
    has_subject = own_name[-1] in "医药法工理文商农" or not subjects.isdisjoint(pairs)
    is_generic = own_name.endswith(("分校", "科技", "城市")) or own_name in ("科学技术", "应用技术")
    return match[0] if (is_generic or not has_subject) and not _NAMED_FACULTY.search(own_name) else None


def is_subject(text: str) -> bool:
    """True for a department that is named only by its subject, such as "Civil Engineering"."""
    school = find_leading_school(text)
    return bool(_SUBJECT_AS_DEPARTMENT.fullmatch(text[:_LONGEST_NAME])) and not (school and school.has_own_name)


@lru_cache(maxsize=4096)
def is_corporate_body(name: str) -> bool:
    """True if the name is that of an institution or a unit, and not of a person."""
    # In "Doe, Jane (Chemistry Dept.)", "Jane Doe, Faculty of Law" and "张三 清华大学" it is an affiliation.
    name = re.split(r"[,，]|(?<=[\u4e00-\u9fff]) ", _AFFILIATION.sub("", name[:_LONGEST_NAME]))[0].strip()
    return is_institution(name) or bool(_BODY.search(name) or _SUBJECT_AS_DEPARTMENT.fullmatch(name))


@lru_cache(maxsize=4096)
def split_institution(text: str) -> tuple[str | None, bool]:
    """Return the institution in "Ghent: Ghent University. Faculty of Arts", and whether a unit is named too."""
    if len(text) > _LONGEST_NAME:
        return None, False
    if college := independent_college(text) or _possible_college(text):
        return college, bool(_BODY.search(text[len(college) :]))
    breaks = list(_PART_BREAK.finditer(text))
    spans = list(
        zip([0, *(match.end() for match in breaks)], [*(match.start() for match in breaks), len(text)], strict=True)
    )
    has_unit = any(_is_unit(text[start:end], after_institution=is_institution(text[:start])) for start, end in spans)
    for number, (start, end) in enumerate(spans):
        if is_institution(text[start:end]) and not _UNIT_WORD.match(text[start:end]):
            # A campus belongs to the name, as in "University of California, Berkeley".
            for next_start, next_end in spans[number + 1 : number + 2]:
                campus = text[next_start:next_end]
                if (
                    text[end] == ","
                    and _HAS_CAMPUSES.search(text[start:end])
                    and not is_corporate_body(campus)
                    and not HAN.search(campus)
                ):
                    end = next_end
            return text[start:end].strip(" ."), has_unit
    return None, has_unit


def _is_unit(name: str, after_institution: bool) -> bool:
    if not _BODY.search(name):
        return False
    return (after_institution and not _CHINESE_INSTITUTION.search(name)) or not is_institution(name)


class School(NamedTuple):
    name: str
    unit: str
    has_own_name: bool
    """True for "Colorado School of Mines", and false for "School of Chemistry"."""


def find_leading_school(text: str) -> School | None:
    """Return the school or institute with which a text begins. The caller decides if it is part of a university."""
    name, *rest = _PART_BREAK.split(text[:_LONGEST_NAME], maxsplit=1)
    school = _SCHOOL.fullmatch(name)
    return (
        School(name, rest[0] if rest and is_corporate_body(rest[0]) else "", bool(school["own_name"]))
        if school
        else None
    )


def is_bare_unit(name: str) -> bool:
    """True if the name of a unit does not include its institution."""
    return not (_CHINESE_INSTITUTION.search(name) if HAN.search(name) else is_institution(name))


def is_department(name: str) -> bool:
    """True if the name is that of a faculty or a department, which cannot grant a degree by itself."""
    school = find_leading_school(name)
    is_unit = _UNIT_WORD.search(name) or re.search(f"{_CHINESE_UNIT}$|研究科$", name)
    return bool(is_unit) and not is_institution(name) and not (school and school.has_own_name)


def find_institution(prose: str) -> str | None:
    """Return the university that a sentence names, or None if it names several."""
    names = set(_UNIVERSITY_IN_PROSE.findall(prose))
    if not names and (college := _COLLEGE_IN_HEADING.match(prose)) and is_institution(college[0]):
        return college[0]
    return names.pop() if len(names) == 1 else None


def is_only_a_university(text: str) -> bool:
    """True if the text is a university's name and nothing else."""
    return find_institution(text if HAN.match(text) else f"the {text}") == text


def normalise_grantor(statement: Statement, record: Record) -> list[Statement]:
    """Keep only the university as the grantor, and make its faculty the organisation (WH/T 68, 7.2.28)."""
    institution, has_unit = split_institution(statement.value)
    if not (institution and has_unit):
        return [statement]
    return [replace(statement, value=institution, wording=statement.value), replace(statement, term="organization")]
