"""Reads what several columns of a row say only together: the author's name, the grantor, the year of the degree."""

import re

from msgspec.structs import replace

from metadata_formats.names import is_institution, split_institution
from metadata_formats.reader_base import join_person_name
from metadata_formats.record import Statement

# Institutes, centres and companies grant degrees too, though their names do not show it.
_RESEARCH_BODY = re.compile(
    r"\w{3}(?:中心|[院所校局台]|公司|集[团團]|实验室|研究生部)(?:[(（].{1,30}[)）])?$"
    r"|(?i:\b(?:cent(?:er|re)|institut\w*|observatory|seminary|conservatory)\b)"
)
_LIBRARY = re.compile(
    r"图书|圖書|文献|数据|出版|知网|万方|(?i:librar|information|press\b|publish|repositor|theses|dissertations)"
)
_FACULTY = re.compile("[学學]院$")


def author_name(parts: list[Statement]) -> str:
    """Return the name in columns such as Full Name, Last Name and First Name, or "" if there is none."""
    name, full, family, given = (
        " ".join(dict.fromkeys(part.value for part in parts if part.term == term))
        for term in ("name", "full name", "family name", "given name")
    )
    # A column Name holds the whole name, or the part that no other column holds.
    other = family or given
    if name and not (family and given) and other and not _includes(name, other):
        family, given = family or name, given or name
    else:
        full = full or name
    if full and ("," in full or not (family and given)):
        return full
    return join_person_name(family, given) if family else ""


def _includes(name: str, part: str) -> bool:
    name, first_word = name.casefold(), part.casefold().split()[0]
    return first_word in (re.split("[ ,]+", name) if first_word.isascii() else name)


def add_grantor(statements: list[Statement], schools: list[str], in_database: bool) -> None:
    """Add a thesis's grantor from a column that may hold one, if no column states it.

    `schools` are the values of a column School. `in_database` is true for a row from CNKI or a reference manager,
    where the source or the publisher of a thesis is its grantor.
    """
    publishers = [s.value for s in statements if s.term == "publisher"]
    if any(s.term == "grantor" for s in statements) or any(map(is_institution, publishers)):
        return
    for school in schools:
        if institution := split_institution(school)[0]:
            statements.append(Statement("grantor", institution, basis="organization"))
            return
    for statement in statements:
        may_grant = statement.term == "source" or (in_database and statement.term == "publisher")
        name = statement.value
        is_body = may_grant and _RESEARCH_BODY.search(name[:200]) and not _LIBRARY.search(name)
        if is_body and (in_database or not _FACULTY.search(name)):
            statements.append(Statement("grantor", name, basis=statement.term))
            return


def mark_year_of_degree(statements: list[Statement], in_database: bool) -> None:
    """Read a thesis's year as that of its degree, if it is before the year of publication, or in CNKI after it."""
    issued = next((s.value[:4] for s in statements if s.term == "issued"), "")
    if issued.isdecimal() and not any(s.term in ("granted", "defenseDate") for s in statements):
        for position, statement in enumerate(statements):
            is_year = statement.term == "date" and re.fullmatch(r"[12]\d{3}", statement.value)
            if is_year and (statement.value < issued or (in_database and statement.value > issued)):
                statements[position] = replace(statement, term="granted")
