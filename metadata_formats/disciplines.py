"""The tree of degree disciplines, and finding a place in it by code, name or path."""

import re
from collections import defaultdict
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.chinese import HAN, fold
from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

_CODE = r"\d{4}[A-Z]\d|\d{2,6}"
_CODE_AND_NAME = re.compile(
    rf"[(\[]?(?P<before>{_CODE})(?!\d)[)\]]?[ :.-]*(?P<name>\D*)"
    rf"|(?P<named>\D+?)[ (\[:]*(?P<after>{_CODE})[)\]]?"
)
_PATH_STEP = re.compile(r"[-‐–—―>→/]+")
_DEPARTMENT = re.compile(r"^(?:.*[.,:] )?(?:department|dept\.?|school|faculty|college) of ", re.IGNORECASE)
_PROFESSIONAL_MARK = "（专业学位）"
_RANK = {4: 0, 6: 1, 2: 2}  # By the length of the code.
_LONGEST = 300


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


def _key(name: str) -> str:
    # The catalogues add remarks in brackets to some names, and people swap 与, 及 and 和.
    name = re.sub(r"\(含[^)]*\)|不授博士学位", "", name).replace("&", "and")
    return re.sub("[及和]", "与", name_key(name))


@cache
def _names() -> dict[str, list[Discipline]]:
    """Candidates for each name: 2011 before later editions, then first level, second level, category."""
    rows = sorted(table("disciplines"), key=lambda row: (row["edition"] == "later", _RANK[len(row["code"])]))
    index = defaultdict(list)
    for row in rows:
        discipline = tree()[row["code"]]
        for name in {row["name"], discipline.name.rpartition("—")[2]}:
            index[_key(name)].append(discipline)
        # Professional degrees are a Chinese institution, which an English name is no evidence of.
        if row["english"] and not discipline.professional:
            index[_key(row["english"])].append(discipline)
    for row in table("discipline-aliases"):
        if not row["alias"].isdigit():
            index[_key(row["alias"])].append(tree()[row["code"]])
    return dict(index)


@cache
def _codes() -> dict[str, Discipline]:
    aliases = (row for row in table("discipline-aliases") if row["alias"].isdigit())
    return tree() | {row["alias"]: tree()[row["code"]] for row in aliases}


def _by_code(code: str) -> Discipline | None:
    # Spreadsheets drop the leading zero. Beyond four digits an unknown code is a university's own.
    code = code.zfill(len(code) + len(code) % 2)
    return _codes().get(code) or _codes().get(code[:4])


def _by_name(name: str, professional: bool, context: Discipline | None = None) -> Discipline | None:
    candidates = _names().get(_key(name), [])
    if context:
        below = [found for found in candidates if found.code[:-2].startswith(context.code)]
        candidates = sorted(below, key=lambda found: found.code[:-2] != context.code) or candidates
    candidates = [found for found in candidates if found.professional == professional] or candidates
    return candidates[0] if candidates else None


def _by_path(text: str, professional: bool) -> list[Discipline]:
    """Each step narrows the one before it; a step from another branch names a further discipline."""
    found: list[Discipline] = []
    steps = _PATH_STEP.split(text)
    for number, name in enumerate(steps):
        last = found[-1] if found else None
        step = _one(name, professional, last)
        if step is None:
            break
        if number == 0 and (category := tree()[step.code[:2]]).name == name.strip():
            step = category
        # A degree may be awarded under another category than the discipline's own: 理学—计算机科学与技术.
        if last and (step.code.startswith(last.code) or len(last.code) == 2):
            found.pop()
        found.append(step)
    return found


def _one(text: str, professional: bool, context: Discipline | None = None) -> Discipline | None:
    parts = _CODE_AND_NAME.fullmatch(text.strip())
    if not parts or _key(text) in _names():
        return _by_name(_DEPARTMENT.sub("", text), professional, context)
    coded = _by_code(parts["before"] or parts["after"])
    name = parts["name"] or parts["named"] or ""
    if coded and coded in _names().get(_key(name), []):
        return coded
    named = _by_name(name, coded.professional if coded else professional, coded)
    if named and not (coded and coded.code.startswith(named.code)):
        return named
    # Beside unknown words a short number may be anything: a year of entry, a class, a room.
    certain = named or not name or (HAN.search(name) and len(parts["before"] or parts["after"]) >= 4)
    return coded if certain else None


def _in_part(text: str, professional: bool) -> list[Discipline]:
    if HAN.search(text) and _PATH_STEP.search(text) and (path := _by_path(text, professional)):
        return path
    if whole := _one(text, professional):
        return [whole]
    # Names have commas of their own, so a list is believed only if all of it is known.
    listed = [_one(name, professional) for name in re.split("[、,]", text)]
    return list(filter(None, listed)) if all(listed) else []


@lru_cache(maxsize=8192)
def _match(text: str, professional: bool) -> tuple[Discipline, ...]:
    parts = fold(text).split(";")
    return tuple(dict.fromkeys(found for part in parts for found in _in_part(part, professional)))


def match_discipline(text: str, *, professional: bool = False) -> list[Discipline]:
    """The disciplines that a text names; none if it cannot be placed with certainty.

    A name that is both academic and professional is academic, unless `professional` says that the
    degree is a professional one.
    """
    return list(_match(text, professional)) if len(text) <= _LONGEST else []
