"""Deciding whether a record is a thesis, a dataset or something else, and which degree a thesis was written for."""

import re
from collections.abc import Iterator
from functools import cache, lru_cache

from msgspec.structs import replace

from metadata_formats.degrees import Level, find_level, find_national_degree, levels, normalise_degree_title
from metadata_formats.record import DATASET, THESIS, Problem, Record, Statement
from metadata_formats.vocabularies import table

# "Masters Theses", 学位论文库. The plural is required, since a citation of one thesis is not a series.
_SERIES = re.compile(
    r"\b(?:theses|dissertations|etds|(?:thesis|ph\.?d\.?) (?:collection|series))\b"
    r"|[学學]位[论論]文(?:全文)?(?:数据)?[库庫集]|[博硕碩]{2}士(?:[学學]位)?[论論]文",
    re.IGNORECASE,
)
_LONGEST_SERIES = 150
_DEGREE_IN_PHRASE = re.compile(r"(\w+?士)(?:专业)?(?:学位)?(?:论文|研究生)?")  # 工学硕士学位论文
# 資訊系碩士班, "Doctoral", "Masters Program"
_LEVEL_HINT = re.compile(
    r"[硕碩博]{1,2}士(?:在職專|學位學程|班)|^[A-Za-zÀ-ž'.]+(?: (?:\w+ )?(?:[Pp]rogram(?:me)?|[Dd]egree|[Rr]eport))?$"
)


@cache
def _kind_patterns() -> list[tuple[str, re.Pattern[str]]]:
    return [(row["kind"], re.compile(row["pattern"], re.IGNORECASE)) for row in table("types")]


@lru_cache(maxsize=4096)
def _kind_of(text: str) -> str | None:
    return next((kind for kind, pattern in _kind_patterns() if pattern.search(text)), None)


def find_thesis_series(record: Record) -> list[str]:
    names = (s.value for s in record.all("source", "isPartOf", "relation") if not s.scheme)
    return [name for name in names if len(name) <= _LONGEST_SERIES and "://" not in name and _SERIES.search(name)]


def _implied_thesis_basis(record: Record, kinds: set[str | None], presumed: str | None) -> str | None:
    """Return "format", "source" or "degree" if that implies a thesis. None counts if the record states another type."""
    degrees = [find_level(text) for text in record.values("degree", "degreeTitle", "degreeLevel")]
    if any(level and level.code == "master" for level in degrees):
        kinds = kinds - {"report"}  # A master's report takes the place of a thesis.
    if kinds - {None, "form"}:
        return None
    if presumed:
        return presumed
    return "degree" if record.all("degreeTitle") or any(degrees) else None


def set_kind(record: Record, has_note: bool, in_series: bool) -> str | None:
    """Return the record's kind, and set it as the code of the type that shows it. Add such a type if there is none."""
    presumed = [s for s in record.all("type") if s.basis in ("format", "source")]
    for statement in presumed:
        record.statements.remove(statement)
    kinds = {statement: _kind_of(statement.value[:200]) for statement in record.all("type")}
    # A materials record is a dataset, though its citation may well name a thesis.
    kind = DATASET if record.tree else THESIS
    if kind == THESIS and THESIS not in kinds.values():
        basis = "note" if has_note else "series" if in_series else None
        if basis := basis or _implied_thesis_basis(
            record, set(kinds.values()), presumed[0].basis if presumed else None
        ):
            record.statements.append(Statement("type", "学位论文", code=THESIS, basis=basis))
            return THESIS
        kind = DATASET
    for statement in kinds:
        if kinds[statement] == kind:
            record.statements[record.statements.index(statement)] = replace(statement, code=kind)
            return kind
    return None


def add_degree_title(record: Record) -> None:
    """Add a national degree's name that stands in the degree, the level or the type: 工学硕士学位论文."""
    if record.all("degreeTitle"):
        return
    for statement in record.all("degree", "degreeLevel", "type"):
        text = statement.wording or statement.value
        if "士" in text and (name := _DEGREE_IN_PHRASE.fullmatch(text)) and find_national_degree(name[1]):
            record.statements += normalise_degree_title(Statement("degreeTitle", name[1], basis=statement.term), record)
            return


def _level_hints(record: Record) -> Iterator[tuple[str, str, Level | None]]:
    """Yield weak evidence of the level, such as "Doctoral" or 資訊系碩士班. It counts only if there is no other."""
    for statement in record.all("description", "organization"):
        if hint := _LEVEL_HINT.search(statement.value[:100]):
            yield statement.term, statement.value, find_level(hint[0])


def set_level(record: Record, notes: list[str], series: list[str]) -> Level | None:
    """Give a thesis the level that its best evidence names, and report any evidence that disagrees."""
    evidence = [
        *((s.term, s.value, levels()[s.code]) for s in record.all("degreeLevel") if s.code),
        *((s.term, s.value, find_level(s.value)) for s in record.all("degreeTitle", "degree")),
        *((s.term, s.value, find_level(s.value)) for s in record.all("type") if s.basis != "level"),
        *(("note", text, find_level(text)) for text in notes),
        *(("series", text, find_level(text, abbreviated=False)) for text in series),
    ]
    named = [(basis, text, level) for basis, text, level in evidence if level]
    if not named:
        named = [(basis, text, level) for basis, text, level in _level_hints(record) if level]
        if len({level for _, _, level in named}) != 1:
            return None
    basis, _, chosen = named[0]
    record.problems += (Problem("level conflict", term, text) for term, text, level in named if level != chosen)
    record.statements = [s for s in record.statements if s.term != "degreeLevel" or s.code in (None, chosen.code)]
    record.derive(Statement("degreeLevel", chosen.name, code=chosen.code, basis=basis))
    return chosen


def add_usual_types(record: Record, level: Level | None) -> None:
    """Add the default type of WH/T 68 (7.1.7), a DCMI type, and the OpenAIRE type that aggregators look for."""
    record.derive(Statement("type", "学位论文", basis="default"))
    if not any(statement.scheme for statement in record.all("type")):
        record.derive(Statement("type", "Text", scheme="DCMIType", basis="default"))
    # OpenAIRE has no word for a thesis of unknown level.
    vocabulary = "info:eu-repo/semantics/"
    if level or not any(value.startswith(vocabulary) for value in record.values("type")):
        name = f"{level.code}Thesis" if level else "other"
        record.derive(Statement("type", vocabulary + name, basis="level"))
