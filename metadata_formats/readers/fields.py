"""Fields named `element.qualifier`, as DSpace has them. MODS roles and types, and UKETD terms, reduce to the same."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.chinese import HAN
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record, Statement
from metadata_formats.terms import TERMS, name_key, scheme_named
from metadata_formats.vocabularies import table

PERSONAL = re.compile(
    "email|phone|^mail$|^mobile$|homeaddress|birth|passport"
    "|邮箱|电子邮件|电话|手机|联系方式|住址|(?:家庭|通[讯信]|联系)地址|身份证|证件号|护照|出生|生日"
)
# Also who deposited a work, and marks. These are kept out of problems too, which reports show.
_ADMINISTRATIVE = re.compile(
    f"{PERSONAL.pattern}|provenance|submitter|submittedby|approver|checksum|orcid|authoridentifier"
    "|student(?:id|number|no)|学号|^grade$"
)
_TERM_NAMED = {name_key(name): term for name, term in TERMS.items()}


class Meaning(NamedTuple):
    term: str
    scheme: str | None = None


_MEANINGS = {
    name: Meaning(row["term"], row["scheme"] or None) for row in table("fields") for name in row["names"].split()
}


@lru_cache(maxsize=4096)
def is_administrative(*parts: str) -> bool:
    return any(_ADMINISTRATIVE.search(name_key(part)) for part in parts)


@lru_cache(maxsize=4096)
def listed(element: str, qualifier: str) -> Meaning | None:
    element, qualifier = name_key(element), name_key(qualifier)
    return _MEANINGS.get(f"{element}.{qualifier}") or _MEANINGS.get(f"*.{qualifier}")


@lru_cache(maxsize=4096)
def qualified(element: str, qualifier: str) -> Meaning | None:
    """Of a Dublin Core element. A qualifier that we do not know leaves the element, as DCMI intends."""
    if meaning := listed(element, qualifier):
        return meaning
    term, refinement = _TERM_NAMED.get(name_key(element)), _TERM_NAMED.get(name_key(qualifier))
    # A degree's place or year is no degree.
    if term is None or (term.name == "degree" and qualifier):
        return None
    if refinement and refinement.element == term.name:
        return Meaning(refinement.name)
    if term.name == "date" and "embargo" in qualifier.lower():
        return Meaning("available")
    # Sites put any local number under identifier.uri, so a URI is left to be known by its form.
    scheme = scheme_named(qualifier)
    return Meaning(term.name, scheme if term.name in ("subject", "identifier") and scheme != "URI" else None)


@cache
def _relators() -> dict[str, str]:
    return {name_key(role): row["term"] for row in table("relators") for role in row["roles"].split(";")}


@lru_cache(maxsize=4096)
def term_of_role(role: str) -> str | None:
    """A role is a word, a relator code, or the address of one."""
    role = role.rpartition("/")[2]
    meaning = listed("contributor", role)
    return _relators().get(name_key(role)) or (meaning.term if meaning else None)


def person_named(family: str, given: str) -> str:
    """Doe, Jane; but a Chinese name is written in one piece."""
    return ("" if HAN.search(family) else ", ").join(filter(None, (family, given)))


def add(record: Record, meaning: Meaning | None, name: str, value: str | None, lang: str | None = None) -> None:
    """State a field's value, or report it under its own name."""
    if not (value := (value or "").strip()):
        return
    if meaning:
        record.statements.append(Statement(meaning.term, value, lang, meaning.scheme))
    else:
        record.problems.append(Problem(UNKNOWN_ELEMENT, name, value))
