"""Looking up one whole Chinese name: in the catalogues, among the names in use, or with a slip in it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

from metadata_formats.disciplines.catalogue import Discipline, tree
from metadata_formats.disciplines.matches import Rule
from metadata_formats.terms import name_key
from metadata_formats.vocabularies import table

Index = dict[str, list[Discipline]]

_RANK = {4: 0, 6: 1, 2: 2}  # By the length of the code.
# The catalogues add remarks to some names.
_REMARK = re.compile(r"\(含[^)]*\)?|\(.\)|不授博士学位|[(,]可授[^)]*\)?")
_FILLER = re.compile("(?<=..)(?<![科化力光文])学(?=与|$)|与其?|的")
_STEP = re.compile("[—–―·/>(]|--")
_GENERIC = re.compile("科学|工程|技术|管理|理论|应用|研究")
_LEAST_DISTINCTIVE = 6


def exact_key(name: str) -> str:
    return re.sub("[及和暨]", "与", name_key(_REMARK.sub("", name).replace("&", "与")))


def loose_key(name: str) -> str:
    """People add and drop 学, 与 and 其: 产业经济, 原子分子物理, 机械制造及自动化."""
    return _FILLER.sub("", exact_key(name))


def _as_one_name(text: str) -> str:
    """The loose key, unless the text has steps: 工程(项目管理) is not 工程与项目管理."""
    return "" if _STEP.search(_REMARK.sub("", text)) else loose_key(text)


def listed(vocabulary: str, column: str) -> Iterator[tuple[str, Discipline | None]]:
    """The entries of a table's column. One with no discipline is known to be too wide to place."""
    for row in table(vocabulary):
        discipline = None if row["code"] == "-" else tree()[row["code"]]
        yield from ((entry, discipline) for entry in row[column].split(";") if entry)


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
def _variants() -> Index:
    return _index((loose_key(name), each) for name, candidates in official().items() for each in candidates)


@cache
def _labelled() -> Index:
    return _index((exact_key(name), each) for name, each in listed("discipline-words-zh", "names"))


@cache
def _labelled_variants() -> Index:
    return _index((loose_key(name), each) for name, each in listed("discipline-words-zh", "names"))


@cache
def _in_use() -> Index:
    return _index((loose_key(name), each) for name, each in listed("discipline-names-in-use", "names"))


def readings(name: str) -> Iterator[tuple[Rule, list[Discipline]]]:
    """What each table has for a name, best table first. No candidates means that it is too wide to place."""
    exact, loose = exact_key(name), _as_one_name(name)
    for rule, index, key in (
        (Rule.CATALOGUE, official, exact),
        (Rule.IN_USE, _labelled, exact),
        (Rule.VARIANT, _variants, loose),
        (Rule.IN_USE, _labelled_variants, loose),
    ):
        if key in index():
            yield rule, index()[key]


def universities_parents(name: str) -> list[Discipline]:
    """The first levels under which universities have set this name."""
    return _in_use().get(_as_one_name(name), [])


def every_name() -> Iterator[tuple[str, Discipline]]:
    for index in (official(), _labelled(), _in_use()):
        yield from ((name, each) for name, candidates in index.items() for each in candidates)


def _with_one_less(key: str) -> set[str]:
    return {key, *(key[:place] + key[place + 1 :] for place in range(len(key)))}


@cache
def _slips() -> Index:
    index = defaultdict(list)
    for key, candidates in _variants().items():
        # In a short name one character is the whole difference: 核能科学与工程, 风能科学与工程.
        if len(_GENERIC.sub("", key)) >= _LEAST_DISTINCTIVE:
            for shorter in _with_one_less(key):
                if shorter[0] == key[0]:
                    index[shorter].append(candidates[0])
    return dict(index)


def mistyped(name: str) -> Discipline | None:
    """The one long catalogue name that differs by a character added, dropped, changed or moved."""
    found = {each for key in _with_one_less(loose_key(name)) for each in _slips().get(key, ())}
    return found.pop() if len(found) == 1 else None
