"""Deciding whether a record is a thesis, a dataset or something else."""

import re
from functools import cache, lru_cache

from msgspec.structs import replace

from metadata_formats.normalisers.degrees import Level, level_in
from metadata_formats.record import DATASET, THESIS, Record, Statement
from metadata_formats.vocabularies import table

# A series holds theses, in the plural; a citation of one thesis is no series.
_SERIES = re.compile(
    r"\b(?:theses|dissertations|etds|(?:thesis|ph\.?d\.?) (?:collection|series))\b"
    r"|[学學]位[论論]文(?:全文)?(?:数据)?[库庫集]|[博硕碩]{2}士(?:[学學]位)?[论論]文",
    re.IGNORECASE,
)
_LONGEST_SERIES = 150


@cache
def _kinds() -> list[tuple[str, re.Pattern[str]]]:
    return [(row["kind"], re.compile(row["pattern"], re.IGNORECASE)) for row in table("types")]


@lru_cache(maxsize=4096)
def _kind_of(text: str) -> str | None:
    return next((kind for kind, pattern in _kinds() if pattern.search(text)), None)


def thesis_series(record: Record) -> list[str]:
    names = (s.value for s in record.all("source", "isPartOf", "relation") if not s.scheme)
    return [name for name in names if len(name) <= _LONGEST_SERIES and "://" not in name and _SERIES.search(name)]


def _implied_by(record: Record, kinds: set[str | None], in_thesis_format: bool) -> str | None:
    """A thesis format or a degree counts unless the record has an explicit other type."""
    degrees = [level_in(text) for text in record.values("degree", "degreeTitle", "degreeLevel")]
    if any(level and level.code == "master" for level in degrees):
        kinds = kinds - {"report"}  # A master's report stands in for a thesis.
    if kinds - {None, "form"}:
        return None
    return "format" if in_thesis_format else "degree" if record.all("degreeTitle") or any(degrees) else None


def settle_kind(record: Record, has_note: bool, in_series: bool) -> str | None:
    """Mark the type that makes the record a thesis or a dataset, adding one if need be."""
    from_format = [s for s in record.all("type") if s.basis == "format"]
    for statement in from_format:
        record.statements.remove(statement)
    kinds = {statement: _kind_of(statement.value[:200]) for statement in record.all("type")}
    # A materials record is a dataset, though its citation may well name a thesis.
    kind = DATASET if record.tree else THESIS
    if kind == THESIS and THESIS not in kinds.values():
        basis = "note" if has_note else "series" if in_series else None
        if basis := basis or _implied_by(record, set(kinds.values()), bool(from_format)):
            record.statements.append(Statement("type", "学位论文", code=THESIS, basis=basis))
            return THESIS
        kind = DATASET
    for statement in kinds:
        if kinds[statement] == kind:
            record.statements[record.statements.index(statement)] = replace(statement, code=kind)
            return kind
    return None


def add_usual_types(record: Record, level: Level | None) -> None:
    """WH/T 68's default type (7.1.7), a DCMI type beside it, and the one by which aggregators know a thesis."""
    record.derive(Statement("type", "学位论文", basis="default"))
    if not any(statement.scheme for statement in record.all("type")):
        record.derive(Statement("type", "Text", scheme="DCMIType", basis="default"))
    # OpenAIRE has no word for a thesis of unknown level.
    vocabulary = "info:eu-repo/semantics/"
    if level or not any(value.startswith(vocabulary) for value in record.values("type")):
        name = f"{level.code}Thesis" if level else "other"
        record.derive(Statement("type", vocabulary + name, basis="level"))
