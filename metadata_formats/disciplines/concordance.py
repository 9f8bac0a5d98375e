"""The two other trees of disciplines, which follow from the 2011 catalogue: that of 2022, and ISCED-F 2013."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.degrees import is_professional
from metadata_formats.disciplines.catalogues import NEW_ENGINEERING, Discipline, exact_key, official, tree
from metadata_formats.disciplines.matching import explain
from metadata_formats.record import Record
from metadata_formats.text import fold
from metadata_formats.vocabularies import table

CATALOGUE_2022, ISCED = "discipline2022", "isced"
_TABLES = {CATALOGUE_2022: "disciplines-2022", ISCED: "isced"}
_LEVELS = {CATALOGUE_2022: (2, 4), ISCED: (2, 3, 4)}  # By the length of the code.
_DEGREE = re.compile("(.+?)(?:专业)?[硕博]士(?:专业)?(?:学位)?")
_SAYS_PROFESSIONAL = re.compile("[专專][业業](?:学位|學位|型)|[专專][硕碩博]")


class Field(NamedTuple):
    """A node of one of the other trees."""

    code: str
    name: str
    english: str
    set_spec: str


@cache
def fields(scheme: str) -> dict[str, Field]:
    """The nodes of `CATALOGUE_2022` or `ISCED` by code."""
    found = {}
    for row in table(_TABLES[scheme]):
        path = (row["code"][:digits] for digits in _LEVELS[scheme] if digits <= len(row["code"]))
        found[row["code"]] = Field(row["code"], row["name"], row["english"], ":".join((scheme, *path)))
    return found


@cache
def _column(name: str) -> dict[str, str]:
    return {row["code"]: row[name] for row in table("discipline-concordance") if row[name]}


def _inherited(column: str, code: str) -> str | None:
    return next(filter(None, (_column(column).get(code[:digits]) for digits in (6, 4, 2))), None)


def _in_2022(code: str) -> str:
    return _inherited("2022", code) or code[:4]


def is_counterpart(professional: Discipline, academic: Discipline) -> bool:
    """True if the professional discipline is in the category that teaches the academic one, as 0859 is for 0814."""
    is_pair = professional.professional and not academic.professional
    return is_pair and _inherited("professional", academic.code) == _in_2022(professional.code)


def _deepest(codes: Iterable[str], scheme: str) -> list[Field]:
    known = set(codes) & fields(scheme).keys()
    kept = (code for code in known if not any(other != code and other.startswith(code) for other in known))
    return [fields(scheme)[code] for code in sorted(kept)]


def _codes(record: Record) -> set[str]:
    """The record's disciplines without their ancestors."""
    codes = {statement.code for statement in record.all("discipline") if statement.code}
    return codes - {code[:digits] for code in codes for digits in range(2, len(code), 2)}


@lru_cache(maxsize=4096)
def _degree_named(title: str) -> Discipline | None:
    name = _DEGREE.fullmatch(fold(title))
    candidates = official().get(exact_key(name[1]), ()) if name else ()
    # Only engineering degrees are named after a field. 内科学硕士 is an informal name, and may be academic.
    degrees = (each for each in candidates if each == each.first_level or each.first_level.code == "0852")
    return next((each for each in degrees if each.professional), None)


def professional_degree(record: Record) -> Discipline | None:
    """The professional category that the record's degree is named after, as 电子信息硕士 is."""
    return next(filter(None, map(_degree_named, record.values("degreeTitle", "degree"))), None)


def fields_2022(record: Record) -> list[Field]:
    """The first levels of the 2022 catalogue, or else its categories, that hold a normalised thesis."""
    codes, degree = _codes(record), professional_degree(record)
    if codes and degree and len(category := _in_2022(degree.code)) == 4:
        return [fields(CATALOGUE_2022)[category]]
    professional = {_in_2022(code) for code in codes if tree()[code].professional}
    wordings = " ".join(statement.wording or "" for statement in record.all("discipline"))
    is_professional_degree = degree is not None or is_professional(record) or _SAYS_PROFESSIONAL.search(wordings)
    found = set(professional)
    for code in (code for code in codes if not tree()[code].professional):
        # 土木工程 beside the code 0859, or with the degree 工程硕士, is that one professional programme.
        counterpart = _inherited("professional", code)
        if counterpart and (is_professional_degree or counterpart in professional):
            found.add(counterpart)
        else:
            found.add(_in_2022(code))
    return _deepest(found, CATALOGUE_2022)


def fields_isced(record: Record) -> list[Field]:
    """The ISCED-F fields that surely hold a normalised thesis: detailed, narrow or broad."""
    codes = _codes(record)
    for statement in record.all("discipline"):
        # 0854 spans two broad fields, but the name in "085404 计算机技术" tells which.
        if statement.code in NEW_ENGINEERING and (name := re.sub(r"\d", "", statement.wording or "")):
            named = {match.discipline.code for match in explain(name, True) if not match.is_guess}
            codes = (codes - {statement.code}) | named if named else codes
    return _deepest(filter(None, (_inherited("isced", code) for code in codes)), ISCED)
