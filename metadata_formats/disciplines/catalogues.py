"""The national catalogues of degree disciplines, indexed by code and by Chinese name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats.terms import name_key
from metadata_formats.text import fold
from metadata_formats.vocabularies import table

NO_DISCIPLINE = "unclassified"
"""Used in place of a code in an override that says that a text names no discipline."""
NO_DISCIPLINE_NAME = "未分类"

# A letter marks a university's own second level, of which only the first four digits are national.
CODE = r"[0-9]{4}[A-Za-z][0-9]|[0-9]{2,6}"
NEW_ENGINEERING = frozenset(f"0{code}" for code in range(854, 862))
"""The eight professional categories that replaced 0852 工程 in 2018."""
_PROFESSIONAL_MARK = "（专业学位）"

_RANK = {4: 0, 6: 1, 2: 2}  # By the length of the code.
# The catalogues add remarks to some names.
_REMARK = re.compile(r"\(含[^)]*\)?|\(.\)|不授博士学位|[(,]可授[^)]*\)?")
_AND = re.compile("[及和暨]")
_FILLER = re.compile("(?<=..)(?<![科化力光文])学(?=与|$)|与其?|的")
_STEP = re.compile("[—–―·/>(]|--")
_GENERIC = re.compile("科学|工程|技术|管理|理论|应用|研究")
_MIN_DISTINCTIVE = 6


class Discipline(NamedTuple):
    code: str
    name: str
    """The path 门类—一级学科—二级学科, as deep as the code goes."""
    english: str
    """Its own English name, without the path."""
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
        """The parent of a second level; any other discipline itself."""
        return tree()[self.code[:4]]

    def contains(self, other: "Discipline") -> bool:
        return other.code.startswith(self.code)


Index = dict[str, list[Discipline]]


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
def english_paths() -> dict[str, str]:
    """Return each discipline's path in English, by its code. No two are the same, and none could be a plain keyword."""
    paths: dict[str, str] = {}
    for code, discipline in tree().items():
        path = "—".join(tree()[code[:digits]].english for digits in range(2, len(code) + 1, 2))
        paths[code] = path + (" (broad field)" if discipline.is_category else "")
        if discipline.name.endswith(_PROFESSIONAL_MARK) or (discipline.professional and path in paths.values()):
            paths[code] += " (professional degree)"
    return paths


@cache
def by_english_path() -> dict[str, Discipline]:
    return {path: tree()[code] for code, path in english_paths().items()}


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
    """A key that ignores case, width, spacing, punctuation and traditional characters."""
    folded = fold(text)
    return name_key(folded.replace("&", "and")) or folded.strip()


def table_entries(vocabulary: str, column: str) -> Iterator[tuple[str, Discipline | None]]:
    """The entries of a table's column, each with its discipline, or with None if it is too broad to have one."""
    for row in table(vocabulary):
        discipline = None if row["code"] == "-" else tree()[row["code"]]
        yield from ((entry, discipline) for entry in row[column].split(";") if entry)


@lru_cache(maxsize=256)
def exact_key(name: str) -> str:
    return _AND.sub("与", name_key(_REMARK.sub("", name).replace("&", "与")))


def loose_key(name: str) -> str:
    """A key that ignores 学, 与 and 其, which people add and drop: 产业经济, 原子分子物理, 机械制造及自动化."""
    return _FILLER.sub("", exact_key(name))


@lru_cache(maxsize=256)
def single_name_key(text: str) -> str:
    """The loose key, or "" if the text is a path: 工程(项目管理) is not 工程与项目管理."""
    return "" if _STEP.search(_REMARK.sub("", text)) else loose_key(text)


def _index(entries: Iterable[tuple[str, Discipline | None]]) -> Index:
    index: Index = {}
    for key, discipline in entries:
        candidates = index.setdefault(key, [])
        if discipline and discipline not in candidates:
            candidates.append(discipline)
    return index


@cache
def official() -> Index:
    """Candidates for each name: 2011 before later editions, then first level, second level, category."""
    rows = sorted(table("disciplines"), key=lambda row: (row["edition"] == "later", _RANK[len(row["code"])]))
    names = [(row["name"], row["code"]) for row in rows]
    names += ((each.name.rpartition("—")[2], code) for code, each in tree().items() if each.professional)
    names += ((row["alias"], row["code"]) for row in table("discipline-aliases") if not row["alias"].isdigit())
    return _index((exact_key(name), tree()[code]) for name, code in names)


@cache
def official_variants() -> Index:
    return _index((loose_key(name), each) for name, candidates in official().items() for each in candidates)


@cache
def common_names() -> Index:
    return _index((exact_key(name), each) for name, each in table_entries("discipline-words-zh", "names"))


@cache
def common_name_variants() -> Index:
    return _index((loose_key(name), each) for name, each in table_entries("discipline-words-zh", "names"))


@cache
def _self_set_names() -> Index:
    return _index((loose_key(name), each) for name, each in table_entries("discipline-names-in-use", "names"))


def self_set_parents(name: str) -> list[Discipline]:
    """The first levels under which universities have set up a second level of this name."""
    return _self_set_names().get(single_name_key(name), [])


def chinese_names() -> Iterator[tuple[str, Discipline]]:
    for index in (official(), common_names(), _self_set_names()):
        yield from ((name, each) for name, candidates in index.items() for each in candidates)


def _deletions(key: str) -> set[str]:
    return {key, *(key[:place] + key[place + 1 :] for place in range(len(key)))}


@cache
def _typo_index() -> Index:
    index = defaultdict(list)
    for key, candidates in official_variants().items():
        # In a short name one character is the whole difference: 核能科学与工程, 风能科学与工程.
        if len(_GENERIC.sub("", key)) >= _MIN_DISTINCTIVE:
            for shorter in _deletions(key):
                if shorter[0] == key[0]:
                    index[shorter].append(candidates[0])
    return dict(index)


def correct_typo(name: str) -> Discipline | None:
    """The one long catalogue name that differs by a character added, dropped, changed or moved."""
    found = {each for key in _deletions(loose_key(name)) for each in _typo_index().get(key, ())}
    return found.pop() if len(found) == 1 else None
