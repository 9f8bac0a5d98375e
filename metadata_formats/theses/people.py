"""Assigning the roles in a thesis: people, the organisation where it was written, and the grantor."""

import re
from functools import lru_cache

from msgspec.structs import replace

from metadata_formats.degrees import find_level
from metadata_formats.names import (
    is_bare_unit,
    is_corporate_body,
    is_department,
    is_institution,
    is_only_a_university,
    split_institution,
)
from metadata_formats.normalisers import add_normalised
from metadata_formats.record import Record, Statement
from metadata_formats.text import HAN

# A publisher that grants no degrees: a press, a library or a repository.
_PLATFORM = re.compile(
    r"press\b|librar|bibliot|reposit|commons|scholar|archive|digital|publish|microfilm|proquest|exchange|@"
    r"|verlag|editor(?:a|ial)|ediciones|presses|wydawn|kirjasto|knjižnic|könyvtár|библиотек|도서관|図書館|リポジトリ"
    r"|出版|图书馆|圖書館|知识库|典藏|数据库|学报",
    re.IGNORECASE,
)
_RESEARCH_BODY = re.compile(r"academy of|hospital|科[学學]院$|研究[院所]|[医醫]院", re.IGNORECASE)
_NAME_WORDS = r"(?:[A-Z][\w/-]*,?|and|of|&)"
_NOT_PROSE = r"(?!.*[的了于於在是为為由])[\u4e00-\u9fff、()（）]"
# A note that is only a unit's name: "Department of Physics", "Ecology Program", 資訊工程學系.
_DEPARTMENT_NOTE = re.compile(
    rf"(?:Department|Dept\.|School|College|Faculty|Division) of(?: {_NAME_WORDS}){{1,10}}"
    r"|(?:Departamento|Faculdade|Facultad|Faculté|Département|Fakultät|Fachbereich)"
    r"(?: (?:[A-ZÀ-Þ][\w-]*,?|d[aeou]s?|et?|y|für|und|–)){1,20}"
    rf"|(?!.*(?:Fund|Grant|Fellow|Scholar|Award|National|Honors))(?:{_NAME_WORDS} ){{1,8}}(?:Programs?|Department)"
    rf"|{_NOT_PROSE}{{2,30}}(?:[学學]院|(?<![关關体體])系|系所|研究所|[学學]程|士班)|[\u4e00-\u9fff]{{2,30}}在職專班"
)
_UNIVERSITY_NOTE = re.compile(rf"{_NOT_PROSE}{{2,15}}大[学學]")  # 國立臺灣大學
# "Jane B. Doe". The initial is required, since nothing else tells a name from any other two or three words.
_NAME_NOTE = re.compile(r"(?:[A-Z][a-z]+ )?(?:[A-Z]\. ){1,2}(?:[A-Z][a-z]+ )?[A-Z][A-Za-zÀ-ž'-]+")

_UNIT_WITH_INSTITUTION = re.compile(r"([^()]+) \(([^()]+)\)\.?")  # Program in Music (Example University)
# What stands around a university's name in the name of a collection: "Example University Electronic Theses".
_COLLECTION_WORDS = re.compile(
    r"\b(?:electronic|digital|digiti[sz]ed|open access|(?:under|post)?graduate|honou?rs|senior|student|research|all"
    r"|legacy|historical|retrospective|master(?:'?s|s')?|doctoral|ph\.?d|e?thes[ei]s|dissertations?|etds?|collection"
    r"|thèses|tes(?:es|is)|dissertações)\b(?:\W+(?:of|from|at|d[aeo](?: la| l')?)\b)?(?: the\b)?|[:;(),/|]| [-–] |--",
    re.IGNORECASE,
)
_OTHER_INSTITUTIONS = re.compile(
    r"\b(?:non|not|other|external|outside|elsewhere|about|alumni|staff|authors)\b|非|校外|外校", re.IGNORECASE
)
_CHINESE_COLLECTION = re.compile(r"(?:[博硕碩]{1,2}士|研究生|本科生?)?(?:[学學]位|毕业)?[论論]文.*")

_TITLED_NAME = r"(?:(?:Prof|[Dd]rs?|ir)\. ?)*+(?:[A-Z]\. ?|[A-ZÀ-Þ][\w'-]+ |v[ao]n |de[nr]? ){1,5}[A-ZÀ-Þ][\w'-]+"
# Repositories with no field for advisors add them to the abstract: "… as was shown. Advisor: Jane Doe".
_CLOSING_ADVISORS = re.compile(
    r"(?<=[.\n]) ?(?:Advis[eo]r|Supervisor|Promotor)(?:e?s|\(s\))?: "
    rf"({_TITLED_NAME}(?:(?:,? and|,) {_TITLED_NAME}){{0,5}})(?:,? and|,)?(?:\.? ?$|\. [A-Z][\w ]{{1,25}}:)"
)
_CLOSING_LENGTH = 250


def _name_key(name: str) -> str:
    return name.casefold().rstrip(".")


def drop_repeated_contributors(record: Record) -> None:
    """Drop each contributor who is also the creator, or is already named in a more exact role."""
    contributors = record.all("contributor")
    if not contributors:
        return
    roles = {_name_key(s.value): s.term for s in record.all("advisor", "committeeMember", "organization")}
    roles |= {_name_key(name): "creator" for name in record.values("creator")}
    for statement in contributors:
        if roles.get(_name_key(statement.value)) == "creator":
            record.report("contributor is the creator", statement)
    record.statements = [s for s in record.statements if s.term != "contributor" or _name_key(s.value) not in roles]


def _is_bare_name(note: str) -> bool:
    # Without spaces, "M. Eng" is still a degree, but "M. A. Smith" is not.
    return bool(_NAME_NOTE.fullmatch(note)) and not find_level(note.replace(" ", ""))


def assign_bare_names(record: Record) -> None:
    """Move names to their proper terms: corporate bodies among the contributors, and names sent as descriptions.

    DSpace sends every local field as a description.
    """
    creators, has_grantor = set(record.values("creator")), bool(record.all("grantor"))
    for position, statement in enumerate(record.statements):
        term, value = statement.term, statement.value
        if term == "contributor" and is_corporate_body(value):
            record.statements[position] = replace(statement, term="organization")
        elif term == "description" and len(value) < 160:
            if _DEPARTMENT_NOTE.fullmatch(value):
                record.statements[position] = replace(statement, term="organization")
            elif _is_bare_name(value) and value not in creators:
                record.statements[position] = replace(statement, term="contributor")
            elif _UNIVERSITY_NOTE.fullmatch(value) and not has_grantor:
                record.statements[position] = replace(statement, term="grantor")
                has_grantor = True


def add_closing_advisors(record: Record) -> None:
    """Add the advisors that are named at the end of an abstract or a description, if the record has none."""
    for text in record.values("abstract", "description"):
        end = text[-_CLOSING_LENGTH:]
        if ": " in end and (names := _CLOSING_ADVISORS.search(end)) and not record.all("advisor"):
            # "Doe, Jane" does not match, so each comma separates two people.
            for name in re.split(",? and |, ", names[1]):
                add_normalised(Statement("advisor", name, basis="description"), record)
            drop_repeated_contributors(record)


@lru_cache(maxsize=4096)
def _publishing_institution(publisher: str) -> tuple[str | None, bool]:
    # Cataloguers put brackets around a name that is not on the title page.
    name = publisher[1:-1] if publisher.startswith("[") and publisher.endswith("]") else publisher
    if _PLATFORM.search(name):
        return None, False
    if (parts := _UNIT_WITH_INSTITUTION.fullmatch(name)) and is_department(parts[1]) and is_institution(parts[2]):
        return split_institution(parts[2])[0], True
    return split_institution(name)


@lru_cache(maxsize=4096)
def _university_of_collection(name: str) -> str | None:
    """Return the university in the name of a series or a set of theses: "Example University Thesis Collection"."""
    if _OTHER_INSTITUTIONS.search(name):
        return None
    parts = (part.strip(" .") for part in _COLLECTION_WORDS.split(_CHINESE_COLLECTION.sub("", name)))
    universities = [part.removeprefix("The ") for part in parts if is_institution(part)]
    is_one = len(universities) == 1 and not _PLATFORM.search(universities[0]) and is_only_a_university(universities[0])
    return universities[0] if is_one else None


def move_granting_departments(record: Record) -> None:
    """Make a department among the grantors the organisation, if the record names the institution above it."""
    departments = [statement for statement in record.all("grantor") if is_department(statement.value)]
    if departments and (
        any(map(is_institution, record.values("grantor")))
        or any(_publishing_institution(name)[0] for name in record.values("publisher"))
    ):
        record.statements = [replace(s, term="organization") if s in departments else s for s in record.statements]


def add_publishing_unit(record: Record) -> None:
    """Add a faculty that is the publisher as the organisation where the thesis was written."""
    if any(statement.basis != "creator" for statement in record.all("organization")):
        return
    grantors = set(record.values("grantor"))
    for publisher in record.all("publisher"):
        if _publishing_institution(publisher.value)[1] and publisher.value not in grantors:
            record.statements.append(Statement("organization", publisher.value, publisher.lang, basis="publisher"))
            return


def add_grantor(record: Record, in_notes: list[str], collections: list[str]) -> None:
    """Add the grantor from a publisher, else the one university in the notes, the organisations or the collections.

    `collections` has the names of the series and sets of theses that hold the record.
    """
    if record.all("grantor"):
        return
    for publisher in record.all("publisher"):
        if institution := _publishing_institution(publisher.value)[0]:
            record.statements.append(Statement("grantor", institution, publisher.lang, basis="publisher"))
            return
    organizations = [split for split in map(_publishing_institution, record.values("organization")) if split[0]]
    above_units = {name for name, has_unit in organizations if has_unit}
    # An academy or a research institute by itself may only be where the work was done.
    universities = {name for name, _ in organizations if name and not _RESEARCH_BODY.search(name)}
    # If the record itself names several universities, a collection's name does not choose among them.
    in_collections = set() if in_notes or organizations else set(map(_university_of_collection, collections)) - {None}
    evidence = (("note", set(in_notes)), ("organization", above_units or universities), ("series", in_collections))
    for basis, named in evidence:
        if len(named) == 1:
            record.statements += (Statement("grantor", name, basis=basis) for name in named if name)
            return


def complete_organizations(record: Record) -> None:
    """Put the grantor's name before a bare department, since an organisation has two levels (WH/T 68, 7.2.2)."""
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
            if _name_key(statement.value) in seen:
                continue
            seen.add(_name_key(statement.value))
        kept.append(statement)
    record.statements = kept


def _with_grantor(organization: Statement, grantors: set[str]) -> Statement:
    name, grantor = organization.value, next(iter(grantors), "")
    if organization.basis == "grantor":
        return organization  # The source named it apart from its university, as a second grantor.
    if len(grantors) != 1 or grantor.rstrip(".") in name or not is_bare_unit(name):
        return organization
    whole = grantor + name if HAN.search(name) else f"{grantor.rstrip('.')}. {name}"
    return replace(organization, value=whole, wording=name)
