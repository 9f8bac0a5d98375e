"""The materials profile: obligations, conditions, repeats, data types, code lists and extensions."""

import re
from collections.abc import Callable, Iterator
from datetime import datetime

from lxml.etree import _Element

from metadata_formats.materials import CATEGORIES, LANGUAGES, NAMESPACE, ROOT, Definition, code_lists, find_code, paths
from metadata_formats.materials.tree import (
    MATERIALS_STANDARD,
    Extension,
    arrange,
    declared_extensions,
    entity_key,
    extensions_in,
    find_all,
    names_of,
    own_text,
    value_at,
    value_of,
)
from metadata_formats.normalisers.encoding_schemes import fits_scheme
from metadata_formats.readers.materials import is_materials
from metadata_formats.terms import name_key
from metadata_formats.validation.findings import Candidate, Check, Finding
from metadata_formats.xml_text import local_name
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

NOT_MATERIALS = Check(
    "wrong-format",
    "error",
    Text("This is not a materials dataset record"),
    Text("Give a Metadata record, or choose another --profile"),
)
MISSING = Check(
    "missing", "error", Text("The mandatory element {name} is missing or empty"), Text("Add {name} ({label})")
)
EXPECTED = MISSING._replace(name="missing-expected", severity="warning")
NONE_OF = Check("missing-choice", "error", Text("At least one of {names} is required"), Text("Add one of them"))
REQUIRED_HERE = MISSING._replace(name="missing-conditional", problem=Text("{name} is required {condition}"))
REPEATED = Check(
    "repeated",
    "error",
    Text("{name} occurs more often than the {most} allowed"),
    Text("Merge or remove the surplus {name}"),
)
NOT_FIRST = Check("not-first", "error", Text("mdid must be the first element"), Text("Move mdid to the top"))
NOT_UNIQUE = Check(
    "not-unique", "error", Text("An earlier record has the same mdid"), Text("Give each record an mdid of its own")
)
STRAY_TEXT = Check(
    "stray-text",
    "error",
    Text("{name} may hold only other elements, not text"),
    Text("Move the text into one of {names}"),
)
UNDECLARED = Check(
    "undeclared",
    "error",
    Text("{name} is neither a child nor an extension of {parent}"),
    Text("Check its spelling and place, or declare it in mdExtInfo"),
)
UNKNOWN_PARENT = Check(
    "unknown-parent",
    "warning",
    Text("The parent is neither a standard entity nor a declared extension"),
    Text("Give the entity's short name or Chinese label"),
)

CONDITIONS = {
    "if code": Text("when eleDataType is a code list element"),
    "unless code": Text("unless eleDataType is a code list element"),
    "unless listed": Text("unless eleDataType is a code list, an enumeration or a code list element"),
    "if conditional": Text("when exEleOb is conditional"),
}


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
        lambda value: "://" in value and fits_scheme(value, "URI"),
        Text("a whole URL, such as https://example.org/data"),
    ),
    "binary": (_matches(r"[A-Za-z0-9+/\s]++(?:=\s*+){0,2}"), Text("Base64")),
    LANGUAGES: (
        lambda value: find_code(LANGUAGES, value) or fits_scheme(value, "RFC3066") or fits_scheme(value, "ISO639-2"),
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


def _has_content(element: _Element) -> bool:
    return bool(len(element) or value_of(element))


def _is_present(element: _Element, definition: Definition) -> bool:
    """True unless the element is an empty value. An empty entity is present, so that its children are checked."""
    return bool(definition.children) or _has_content(element) or (definition.type == "open" and bool(element.keys()))


def _with_paths(path: str, elements: list[_Element]) -> Iterator[tuple[str, _Element]]:
    for number, element in enumerate(elements, 1):
        yield f"{path}/{local_name(element)}{f'[{number}]' if len(elements) > 1 else ''}", element


def _check_missing(element: _Element, definition: Definition, path: str) -> Iterator[Finding]:
    children = definition.children.values()
    absent = [child for child in children if not any(_is_present(el, child) for el in find_all(element, child.name))]
    for child in absent:
        location = (f"{path}/{child.name}", "", child.clause)
        if child.need in ("M", "expected"):
            yield (MISSING if child.need == "M" else EXPECTED).at(*location, name=child.name, label=child.label)
        elif child.need in CONDITIONS and Extension.declared_by(element).requires(child.need):
            yield REQUIRED_HERE.at(*location, name=child.name, label=child.label, condition=CONDITIONS[child.need])
    choices = [child for child in children if child.need == "either"]
    if choices and set(choices) <= set(absent):
        yield NONE_OF.at(path, "", choices[-1].clause, names=", ".join(child.name for child in choices))


def _check_extensions(
    element: _Element, names: frozenset[str], path: str, declared: list[Extension]
) -> Iterator[Finding]:
    by_name: dict[str, list[_Element]] = {}
    for child in extensions_in(element):
        by_name.setdefault(name_key(local_name(child)), []).append(child)
    allowed = [extension for extension in declared if extension.parents & names and extension.is_element]
    for extension in allowed:
        name = extension.short_name or extension.name
        used = [child for key in sorted(extension.names) for child in by_name.get(key, ())]
        if extension.is_mandatory and not any(map(_has_content, used)):
            yield MISSING.at(f"{path}/{name}", "", "7.13.2.5", name=name, label=extension.name)
        for number, (child_path, child) in enumerate(_with_paths(path, used), 1):
            if extension.most.isdecimal() and number > float(extension.most):
                yield REPEATED.at(child_path, value_of(child), "7.13.2.8", name=name, most=extension.most)
            yield from _check_extensions(child, extension.names, child_path, declared)
    for key in sorted(by_name.keys() - {key for extension in allowed for key in extension.names}):
        for child_path, child in _with_paths(path, by_name[key]):
            yield UNDECLARED.at(child_path, value_of(child), "7.13", name=local_name(child), parent=local_name(element))


def _check_element(
    element: _Element, definition: Definition, path: str, declared: list[Extension]
) -> Iterator[Finding]:
    if not definition.children:
        if value := value_of(element):
            yield from check_value(value, definition, path, declared)
        return
    if text := own_text(element):
        yield STRAY_TEXT.at(path, text, definition.clause, name=definition.name, names=", ".join(definition.children))
    yield from _check_missing(element, definition, path)
    for child in definition.children.values():
        numbered = _with_paths(path, find_all(element, child.name))
        used = [(child_path, occurrence) for child_path, occurrence in numbered if _is_present(occurrence, child)]
        for number, (child_path, occurrence) in enumerate(used):
            if number and not child.repeatable:
                yield REPEATED.at(child_path, value_of(occurrence), child.clause, name=child.name, most=1)
            yield from _check_element(occurrence, child, child_path, declared)
    if definition.name == "tpCat":
        yield from check_category(element, path, declared)
    yield from _check_extensions(element, names_of(definition), path, declared)


def _check_parents(root: _Element, declared: list[Extension]) -> Iterator[Finding]:
    known = {name for _, entity in paths() for name in names_of(entity)}
    known.update(name for extension in declared for name in extension.names)
    for info_path, info in _with_paths(ROOT.name, find_all(root, "mdExtInfo")):
        for path, declaration in _with_paths(info_path, find_all(info, "extEleInfo")):
            # The parent of a code is its list.
            parents = [] if Extension.declared_by(declaration).is_code else find_all(declaration, "extEleParEnt")
            for parent_path, parent in _with_paths(path, parents):
                if _has_content(parent) and entity_key(value_of(parent)) not in known:
                    yield UNKNOWN_PARENT.at(parent_path, value_of(parent), "7.13.2.10")


def check(candidate: Candidate) -> Iterator[Finding]:
    source = candidate.element
    if name_key(local_name(source)) != "metadata" or not (is_materials(source) or NAMESPACE in str(source.tag)):
        yield NOT_MATERIALS.at(local_name(source), "", ROOT.clause)
        return
    root = arrange(source)
    if mdid := value_at(root, "mdid"):
        if name_key(local_name(source.findall("*")[0])) != "mdid":
            yield NOT_FIRST.at(f"{ROOT.name}/mdid", mdid, ROOT.clause)
        if mdid in candidate.seen:
            yield NOT_UNIQUE.at(f"{ROOT.name}/mdid", mdid, ROOT.clause)
        candidate.seen.add(mdid)
    declared = declared_extensions(root)
    yield from _check_element(root, ROOT, ROOT.name, declared)
    if declared:
        yield from _check_parents(root, declared)
