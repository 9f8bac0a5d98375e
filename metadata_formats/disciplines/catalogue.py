"""The tree of degree disciplines, and the codes that lead into it."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.chinese import fold
from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

NO_DISCIPLINE = "unclassified"
"""Stands for a code where an operator has settled that a text names no discipline."""
UNCLASSIFIED_NAME = "未分类"

# A letter marks a university's own second level, of which only the first four digits are national.
CODE = r"[0-9]{4}[A-Za-z][0-9]|[0-9]{2,6}"
_PROFESSIONAL_MARK = "（专业学位）"


class Discipline(NamedTuple):
    code: str
    name: str
    """The path 门类—一级学科—二级学科, as deep as the code goes."""
    english: str
    """The English name of its category or first level; second levels have none."""
    professional: bool

    @property
    def set_spec(self) -> str:
        levels = (self.code[:digits] for digits in range(2, len(self.code) + 1, 2))
        return ":".join(("discipline", *levels))

    @property
    def is_category(self) -> bool:
        return len(self.code) == 2

    @property
    def first_level(self) -> "Discipline":
        """Itself, unless it is a second level."""
        return tree()[self.code[:4]]

    def holds(self, other: "Discipline") -> bool:
        return other.code.startswith(self.code)


@cache
def tree() -> dict[str, Discipline]:
    """Every discipline by its code. No two have the same path."""
    found: dict[str, Discipline] = {}
    rows = table("disciplines")
    academic = {(row["code"][:2], row["name"]) for row in rows if row["kind"] == "academic"}
    for row in rows:
        parent = found.get(row["code"][:-2])
        path = f"{parent.name}—{row['name']}" if parent else row["name"]
        if row["kind"] == "professional" and (row["code"][:-2], row["name"]) in academic:
            path += _PROFESSIONAL_MARK
        found[row["code"]] = Discipline(row["code"], path, row["english"], row["kind"] == "professional")
    return found


@cache
def _codes() -> dict[str, Discipline]:
    aliases = (row for row in table("discipline-aliases") if row["alias"].isdigit())
    return tree() | {row["alias"]: tree()[row["code"]] for row in aliases}


def by_code(code: str) -> Discipline | None:
    """The discipline of a setSpec, or of a code of any edition."""
    code = fold(code).strip()
    if code.startswith("discipline:"):
        code = code.rpartition(":")[2]
    if not re.fullmatch(CODE, code):
        return None
    # Spreadsheets drop the leading zero. Beyond four digits an unknown code is a university's own.
    code = code.zfill(len(code) + len(code) % 2)
    return _codes().get(code) or _codes().get(code[:4])


@lru_cache(maxsize=8192)
def text_key(text: str) -> str:
    """What two texts share if they differ only in case, width, spacing, punctuation or traditional characters."""
    folded = fold(text)
    return name_key(folded.replace("&", "and")) or folded.strip()
