"""Finds a dataset's categories in the materials classification (A.3.15)."""

import re

from lxml.etree import _Element

from metadata_formats.materials.codes import CATEGORIES, Code, find_code
from metadata_formats.materials.tree import find_all, value_at

MATERIALS_STANDARD = "002"


def parent_code(code: str) -> str:
    return code[: len("430.40")]


def _category(topic: _Element) -> Code | None:
    if value_at(topic, "catestd") not in (MATERIALS_STANDARD, ""):
        return None
    code = value_at(topic, "catecode")
    if category := find_code(CATEGORIES, code) or find_code(CATEGORIES, value_at(topic, "catename")):
        return category
    # Later editions of GB/T 13745 add second-level codes under the same first level.
    return find_code(CATEGORIES, parent_code(code)) if re.fullmatch(r"430\.\d{4}", code) else None


def category_codes(root: _Element) -> list[str]:
    """Return the codes of the most specific categories in a canonical tree."""
    codes = {category.code for topic in find_all(root, "dataIdInfo/tpCat") if (category := _category(topic))}
    return sorted(codes - {parent_code(code) for code in codes if code != parent_code(code)})
