"""The elements and code lists of 材料科学数据元数据内容标准规范, the standard for materials science datasets."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

NAMESPACE = "urn:oaihub:materials:1.0"
EXTENSION_NAMESPACE = "urn:oaihub:materials:1.0:extension"

CATEGORIES = "MaterialsCategory"
LANGUAGES = "LanguageCode"


class Definition(NamedTuple):
    name: str
    need: str
    repeatable: bool
    type: str
    clause: str
    label: str
    other_spellings: tuple[str, ...] = ()

    @property
    def children(self) -> Mapping[str, "Definition"]:
        """The definitions of the child elements by name, in the standard's order."""
        return types().get(self.type, {})

    def child(self, spelling: str) -> "Definition | None":
        """Look up a child by any spelling of its name. Short names are unique only under their parent."""
        return _children_by_spelling(self.type).get(name_key(spelling))


ROOT = Definition("Metadata", "M", False, "Metadata", "7.1", "元数据")


@cache
def types() -> dict[str, dict[str, Definition]]:
    """Return the children of each entity and data type."""
    children: dict[str, dict[str, Definition]] = {}
    for row in table("materials-elements"):
        spellings = tuple(filter(None, row["other_spellings"].split(";")))
        children.setdefault(row["parent"], {})[row["name"]] = Definition(
            row["name"], row["need"], row["most"] == "N", row["type"], row["clause"], row["label"], spellings
        )
    return children


@cache
def _children_by_spelling(parent: str) -> dict[str, Definition]:
    children = types().get(parent, {}).values()
    return {name_key(name): child for child in children for name in (child.name, *child.other_spellings)}


def paths(definition: Definition = ROOT, prefix: str = "") -> Iterator[tuple[str, Definition]]:
    """Yield every path from the root with its definition. Data types are expanded wherever they are used."""
    yield prefix + definition.name, definition
    for child in definition.children.values():
        yield from paths(child, f"{prefix}{definition.name}/")


class Code(NamedTuple):
    code: str
    name: str
    english: str
    printed: str
    clause: str


@cache
def code_lists() -> dict[str, dict[str, Code]]:
    lists: dict[str, dict[str, Code]] = {}
    for row in table("materials-codes"):
        lists.setdefault(row["list"], {})[row["code"]] = Code(*(row[field] for field in Code._fields))
    return lists


def _code_key(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip()
    # 5.2.7 calls codes integers, so 1 is 001. Punctuation counts in a number: -1 and 0.1 are no codes.
    return text.zfill(3) if re.fullmatch(r"[\W\d_]+", text) else name_key(text)


@cache
def _codes_by_spelling(code_list: str) -> dict[str, Code]:
    return {
        _code_key(spelling): code
        for code in code_lists().get(code_list, {}).values()
        # A category is also known without its "(包括…)".
        for spelling in (code.code, code.name, code.name.partition("(")[0], code.english, code.printed)
        if spelling
    }


def find_code(code_list: str, text: str) -> Code | None:
    """Look up an entry by its code, its Chinese name or its English name, including the standard's misprints."""
    return _codes_by_spelling(code_list).get(_code_key(text))


def code_name(code_list: str, text: str) -> str:
    """Return the Chinese name of a code. Other text is returned unchanged, because a list may be extended."""
    return code.name if (code := find_code(code_list, text)) else text
