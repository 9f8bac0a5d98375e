"""The standard's code lists."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

CATEGORIES = "MaterialsCategory"
LANGUAGES = "LanguageCode"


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
