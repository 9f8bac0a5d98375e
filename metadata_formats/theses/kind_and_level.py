"""Deciding whether a record is a thesis, a dataset or something else, and which degree a thesis was written for."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

from msgspec.structs import replace

from metadata_formats.degrees import Level, find_level, find_national_degree, levels, normalise_degree_title
from metadata_formats.record import CORRECTION, DATASET, THESIS, Problem, Record, Statement
from metadata_formats.vocabularies import table

# "Masters Theses", 学位论文库. The plural is required, since a citation of one thesis is not a series.
_SERIES = re.compile(
    r"\b(?:theses|dissertations|etds|(?:thesis|ph\.?d\.?) (?:collection|series))\b"
    r"|[学學]位[论論]文(?:全文)?(?:数据)?[库庫集]|[博硕碩]{2}士(?:[学學]位)?[论論]文",
    re.IGNORECASE,
)
_LONGEST_SERIES = 150
# Beside a level, these show that a series is one of theses or a programme: "Tesis doctorales", "Mestrado em Física".
_ABOUT_DEGREES = re.compile(
    r"thes[ei]s|thèses|\btes[ei]s?\b|dissert|mémoires|arbeiten|capstone|degree"
    r"|ph\.?d\.? (?:collection|series)|[论論]文|학위"
    r"|^(?:mestrado|doutora(?:mento|do)|maestr[ií]a|doctorado) e[mn] "
    r"|^(?:master|doctor|bachelor)(?:'?s|al|ate)?(?:$| of | in )",
    re.IGNORECASE,
)
# These name one level, but hold another too: "Master's Theses and Dissertations", "Graduate and Undergraduate Theses".
_WITH_HIGHER_LEVEL = re.compile(
    r"(?:and|[&/,]) ?dissertations|dissertations ?(?:and|[&/,])"
    r"|\b(?:post)?graduate\b.*undergrad|undergrad.*\b(?:post)?graduate\b",
    re.IGNORECASE,
)
_ABBREVIATION_IN_SERIES = re.compile(r"\b(?=\S+[A-Z])[A-Z][A-Za-z.]{1,6}(?= (?i:theses|dissertations))")  # MSc Theses
_POSTDOCTORAL = re.compile(
    r"博士[后後](?:研究|出站|工作){0,2}(?:[报報]告|[论論]文)?|post-? ?doc(?:toral|torate)?(?: report)?", re.IGNORECASE
)
# In German a Dissertation is always doctoral. In Britain and Portugal it is usually for a master's degree.
_DISSERTATION = re.compile(r"(?:doc-type:)?Dissertation\b|.*\bDiss\.", re.IGNORECASE)
_GERMAN_UNIVERSITY = re.compile(r"universität|hochschule|\b(?:ETH|RWTH|TU|KIT)\b|\bUniv\., Diss", re.IGNORECASE)
_DEGREE_IN_PHRASE = re.compile(r"(\w+?士)(?:专业)?(?:学位)?(?:论文|研究生)?")  # 工学硕士学位论文
# 資訊系碩士班, "Doctoral", "Masters Program"
_LEVEL_HINT = re.compile(
    r"[硕碩博]{1,2}士(?:在職專|學位學程|班)|^[A-Za-zÀ-ž'.]+(?: (?:\w+ )?(?:[Pp]rogram(?:me)?|[Dd]egree|[Rr]eport))?$"
)

# How an abstract speaks of its own work: "This master's thesis", "In dieser Doktorarbeit", 本博士论文.
_THIS_THESIS = re.compile(
    r"\b(?:this|the present) ((?:ph\.? ?d\.?|doctoral|(?:master|bachelor)(?:['’]?s)?|[mb]\.?sc\.?|undergraduate)"
    r"[ -](?:thesis|dissertation))"
    r"|\b(?:dieser?|vorliegenden?|dit) ((?:master|bachelor|diplom|doktor)arbeit|proefschrift)"
    r"|\b(?:[nd]?esta|presente|cette|ce) ((?:tese|dissertação|tesis|thèse|mémoire) (?:de )?(?:mestrado|doutora\w+"
    r"|doctora\w+|maestría|ma[iî]trise|master))|本([硕碩博]士)(?:[学學]位)?[论論]文",
    re.IGNORECASE,
)
_OPENING_LENGTH = 300


@cache
def _kind_patterns() -> list[tuple[str, re.Pattern[str]]]:
    return [(row["kind"], re.compile(row["pattern"], re.IGNORECASE)) for row in table("types")]


@lru_cache(maxsize=4096)
def _kind_of(text: str) -> str | None:
    return next((kind for kind, pattern in _kind_patterns() if pattern.search(text)), None)


def _series_names(record: Record) -> list[str]:
    names = (s.value for s in record.all("source", "isPartOf", "relation") if not s.scheme)
    return [name for name in names if len(name) <= _LONGEST_SERIES and "://" not in name]


def thesis_collections(record: Record, set_names: Sequence[str]) -> list[str]:
    """Return the names of the record's series and sets that are collections of theses."""
    return [name for name in (*_series_names(record), *set_names) if _is_thesis_collection(name)]


@lru_cache(maxsize=4096)
def _is_thesis_collection(name: str) -> bool:
    return bool(_SERIES.search(name))


def _is_postdoctoral(record: Record) -> bool:
    """True if "postdoctoral" stands in place of a degree. Simple Dublin Core sends a degree as a description."""
    degrees = record.values("degree", "degreeTitle", "degreeLevel", "type")
    texts = degrees + record.values("description")
    return any(map(_POSTDOCTORAL.fullmatch, texts)) and not any(
        find_level(text) for text in degrees if not _POSTDOCTORAL.fullmatch(text)
    )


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


def set_kind(record: Record, has_note: bool) -> str | None:
    """Return the record's kind, and set it as the code of the type that shows it. Add such a type if there is none."""
    presumed = [s for s in record.all("type") if s.basis in ("format", "source")]
    for statement in presumed:
        record.statements.remove(statement)
    kinds = {statement: _kind_of(statement.value[:200]) for statement in record.all("type")}
    # A materials record is a dataset, though its citation may well name a thesis.
    kind = DATASET if record.tree else THESIS
    if kind == THESIS and _is_postdoctoral(record):
        return None
    if kind == THESIS and THESIS not in kinds.values():
        in_series = bool(thesis_collections(record, ()))
        basis = "note" if has_note else "series" if in_series else None
        basis = basis or _implied_thesis_basis(record, set(kinds.values()), presumed[0].basis if presumed else None)
        if basis and not any(statement.basis == CORRECTION for statement in kinds):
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


def _levels_in_abstracts(record: Record) -> Iterator[tuple[str, str, Level | None]]:
    for text in record.values("abstract", "description"):
        if phrase := _THIS_THESIS.search(text, 0, _OPENING_LENGTH):
            yield "abstract", phrase[0], find_level(phrase[0])


@lru_cache(maxsize=4096)
def _level_of_collection(name: str) -> Level | None:
    """Return the level of all theses in a series or a set with this name, or None."""
    if not _ABOUT_DEGREES.search(name):
        return None
    level = find_level(name, abbreviated=False) or find_level(" ".join(_ABBREVIATION_IN_SERIES.findall(name)))
    return None if level and level.code != "doctoral" and _WITH_HIGHER_LEVEL.search(name) else level


def _german_dissertations(record: Record, notes: list[str]) -> Iterator[tuple[str, str, Level | None]]:
    is_german = "ger" in record.values("language") or any(
        map(_GERMAN_UNIVERSITY.search, record.values("grantor") + notes)
    )
    stated = [(s.term, s.value) for s in record.all("type", "degree", "degreeTitle", "degreeLevel")]
    for basis, text in [*stated, *(("note", text) for text in notes)] if is_german else ():
        if _DISSERTATION.match(text):
            yield basis, text, levels()["doctoral"]


def set_level(record: Record, notes: list[str], sets: list[str]) -> Level | None:
    """Give a thesis the level that its best evidence names, and report any evidence that disagrees.

    `sets` has the names and specs of the source's sets that hold the record.
    """
    evidence = [
        *((s.term, s.value, levels()[s.code]) for s in record.all("degreeLevel") if s.code),
        *((s.term, s.value, find_level(s.value)) for s in record.all("degreeTitle", "degree")),
        *((s.term, s.value, find_level(s.value)) for s in record.all("type") if s.basis != "level"),
        *(("note", text, find_level(text)) for text in notes),
        *(("series", text, _level_of_collection(text)) for text in _series_names(record)),
    ]
    named = [(basis, text, level) for basis, text, level in evidence if level]
    in_sets = (("set", name, _level_of_collection(name)) for name in sets)
    for weaker in (_german_dissertations(record, notes), _level_hints(record), in_sets, _levels_in_abstracts(record)):
        if not named:
            named = [(basis, text, level) for basis, text, level in weaker if level]
            if len({level for _, _, level in named}) > 1:
                return None
    if not named:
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
