"""Checks the values of a materials record against their data types and code lists."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime

from lxml.etree import _Element

from metadata_formats.materials.categories import MATERIALS_STANDARD
from metadata_formats.materials.codes import CATEGORIES, LANGUAGES, code_lists, find_code
from metadata_formats.materials.elements import Definition
from metadata_formats.materials.extensions import Extension
from metadata_formats.materials.tree import value_at
from metadata_formats.normalisers.schemes import fits
from metadata_formats.validation.findings import Check, Finding
from oaihub_messages.translation import Text

MALFORMED = Check("malformed", "error", Text("The value is not of the element's type"), Text("Write {form}"))
PARTIAL_DATE = Check(
    "partial-date", "warning", Text("A date should give year, month and day"), Text("Write YYYY-MM-DD")
)
NOT_LISTED = Check(
    "not-in-list",
    "error",
    Text("The value is not in the code list {list}"),
    Text("Use one of {codes}, or declare a new code in mdExtInfo"),
)
PERHAPS_LISTED = NOT_LISTED._replace(name="not-in-open-list", severity="warning")
NAME_FOR_CODE = Check(
    "name-for-code", "warning", Text("A coded value should be written as its code"), Text("Write {code}")
)
WRONG_NAME = Check(
    "wrong-category-name",
    "error",
    Text("The name does not match category {code}"),
    Text("Write {name}, or correct the code"),
)


def _is_date(value: str) -> bool:
    try:
        datetime.fromisoformat(value)
    except ValueError:
        return False
    return True


def _matches(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.ASCII).fullmatch


# A test and a description of the valid values, by element name or else by type.
_FORMS: dict[str, tuple[Callable[[str], object], Text]] = {
    "mdid": (_matches(r"[\w./,， -]+"), Text("only letters, digits, spaces and _ - . / ,")),
    "extDomCode": (_matches(r"\d{3}"), Text("three digits")),
    "extEleMxOc": (_matches(r"[Nn]|\d+"), Text("N or a whole number")),
    "date": (_is_date, Text("an ISO 8601 date, such as 2024-03-01")),
    "url": (
        lambda value: "://" in value and fits(value, "URI"),
        Text("a whole URL, such as https://example.org/data"),
    ),
    "binary": (_matches(r"[A-Za-z0-9+/\s]++(?:=\s*+){0,2}"), Text("Base64")),
    LANGUAGES: (
        lambda value: find_code(LANGUAGES, value) or fits(value, "RFC3066") or fits(value, "ISO639-2"),
        Text("a language code, such as zh-CN, 0x0804 or en"),
    ),
}


def _is_declared(value: str, declared: list[Extension]) -> bool:
    return any(
        extension.is_code and value in (extension.code, extension.name, extension.short_name) for extension in declared
    )


def _check_code(value: str, definition: Definition, path: str, declared: list[Extension]) -> Iterator[Finding]:
    if entry := find_code(definition.type, value):
        if entry.code != value:
            yield NAME_FOR_CODE.at(path, value, "5.2.7", code=entry.code)
    # A.3.4 lacks GBK and GB18030, so any other name of a character set counts as an extension.
    elif not _is_declared(value, declared) and (definition.type != "CharacterSetCode" or value.isdecimal()):
        codes = code_lists()[definition.type].values()
        listed = ", ".join(f"{code.code} {code.name}" for code in codes)
        # Appendix A makes orFunct free text, where section 7 codes it.
        check = PERHAPS_LISTED if definition.name == "orFunct" else NOT_LISTED
        yield check.at(path, value, next(iter(codes)).clause, list=definition.type, codes=listed)


def check_value(value: str, definition: Definition, path: str, declared: list[Extension]) -> Iterator[Finding]:
    if definition.type == "date" and re.fullmatch(r"[0-9]{4}(?:-(?:0[1-9]|1[0-2]))?", value):
        yield PARTIAL_DATE.at(path, value, "A.3.7")
    elif rule := _FORMS.get(definition.name) or _FORMS.get(definition.type):
        is_valid, form = rule
        if not is_valid(value):
            yield MALFORMED.at(path, value, definition.clause, form=form)
    elif definition.type in code_lists():
        yield from _check_code(value, definition, path, declared)


def check_category(topic: _Element, path: str, declared: list[Extension]) -> Iterator[Finding]:
    """Check a category of the materials classification. In any other classification, code and name are free text."""
    standard = find_code("CategoryStandardCode", value_at(topic, "catestd"))
    code, name = value_at(topic, "catecode"), value_at(topic, "catename")
    if not standard or standard.code != MATERIALS_STANDARD or not code or _is_declared(code, declared):
        return
    if not (category := find_code(CATEGORIES, code)):
        yield NOT_LISTED.at(f"{path}/catecode", code, "A.3.15", list=CATEGORIES, codes="430.10 … 430.99")
    elif category.code != code:
        yield NAME_FOR_CODE.at(f"{path}/catecode", code, "5.2.7", code=category.code)
    elif name and (name == code or find_code(CATEGORIES, name) != category):
        yield WRONG_NAME.at(f"{path}/catename", name, "A.3.15", code=code, name=category.name)
