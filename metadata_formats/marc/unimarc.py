"""Reads UNIMARC and CNMARC bibliographic records, by the crosswalk in vocabularies/unimarc.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import Field, MarcRecord, crosswalk
from metadata_formats.marc.crosswalk import Crosswalk, Row, apply_crosswalk, build_crosswalk
from metadata_formats.marc.dissertation_notes import (
    add_resource_type,
    drop_duplicate_grantors,
    keep_estimated_year,
    thesis_note,
)
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

_TYPES = {"a": "Text", "b": "Text", "g": "MovingImage", "k": "StillImage", "i": "Sound", "j": "Sound"}
# Control numbers, coded data, and the cataloguing source.
_UNREPORTED = frozenset(("035", "100", "102", "105", "106", "135", "801", "830"))
_NAMES = r"([\u3400-\u9fff·,，、 ]{2,40}?)"
_RESPONSIBILITIES = (
    ("creator", re.compile(rf"{_NAMES} ?\[?(?:编著|編著|著|撰)\]?")),
    ("advisor", re.compile(rf"{_NAMES} ?\[?指[导導]\]?")),
    ("advisor", re.compile(rf"(?:[导導][师師]|指[导導](?:教[师師授]|老[师師]))[:： ]*{_NAMES}")),
)


def title(field: Field, row: Row) -> Iterator[Statement]:
    """Read the titles of 200. Each $a (another work in the volume) and each $d (a parallel title) starts a new one."""
    titles: list[list[tuple[str, str]]] = []
    for code, value in field.subfields:
        if code in ("a", "d") or (code in row.codes and not titles):
            titles.append([])
        if code in row.codes:
            titles[-1].append((code, value.lstrip("= ")))
    languages = iter(field.values(row.qualifiers))
    for subfields in titles:
        for statement in crosswalk.phrase(Field(field.tag, tuple(subfields)), row):
            is_parallel = subfields[0][0] == "d"
            yield Statement("alternative", statement.value, next(languages, None)) if is_parallel else statement


def designation(field: Field, row: Row) -> Iterator[Statement]:
    """Read the kind of material, without its display brackets: [博士论文]."""
    return (Statement(row.term, crosswalk.trim(value).strip("[]")) for value in field.values(row.codes))


def variant_title(field: Field, row: Row) -> Iterator[Statement]:
    return (replace(statement, lang=field.first(row.qualifiers)) for statement in crosswalk.phrase(field, row))


def link(field: Field, row: Row) -> Iterator[Statement]:
    """Read the title of a linked item from $t, or from the $a of a title field that $1 embeds."""
    titles, embedded = [], None
    for code, value in field.subfields:
        if code == "1":
            embedded = value[:3]
        elif (code, embedded) in (("t", None), ("a", "200"), ("a", "530"), ("a", "500")):
            titles.append(value)
    return (Statement(row.term, crosswalk.trim(value.strip())) for value in titles or field.values("a"))


def address(field: Field, row: Row) -> Iterator[Statement]:
    """Read 856. Its second indicator marks a thumbnail (1), or a table of contents or other front matter (2)."""
    return crosswalk.address(field, row, field.indicators[1:2] in ("1", "2"))


@cache
def _load_crosswalk() -> Crosswalk:
    own_steps = {step.__name__: step for step in (title, designation, variant_title, link, address, thesis_note)}
    return build_crosswalk(table("unimarc"), crosswalk.STEPS | own_steps)


def _coded_data(marc: MarcRecord, tag: str) -> str:
    return next((value for field in marc.all(tag) for code, value in field.subfields if code == "a"), "")


def _named_on_title_page(marc: MarcRecord) -> Iterator[Statement]:
    """Yield the people in a Chinese statement of responsibility (张三著). Brief records have no 7XX to name them."""
    for field in marc.all("200"):
        for responsibility in field.values("fg"):
            for term, form in _RESPONSIBILITIES:
                if match := form.fullmatch(responsibility):
                    yield from (Statement(term, name) for name in re.split("[,，、] ?", match[1]))


def _add_from_title_page(marc: MarcRecord, record: Record) -> None:
    added = [person for person in _named_on_title_page(marc) if not record.all(person.term)]
    # In a 701 with no role, an advisor would be read as a second author.
    mistaken = [Statement("creator", person.value) for person in added if person.term == "advisor"]
    record.statements = [statement for statement in record.statements if statement not in mistaken] + added


def read_unimarc(marc: MarcRecord) -> Record:
    record = apply_crosswalk(marc, _load_crosswalk(), _UNREPORTED)
    _add_from_title_page(marc, record)
    drop_duplicate_grantors(record)
    year = _coded_data(marc, "100")[9:13]
    has_year = any(year in value and len(value) <= 10 for value in record.values("issued"))
    if re.fullmatch(r"[12]\d{3}", year) and not has_year:
        record.statements.append(Statement("issued", year))
    keep_estimated_year(record)
    # 105 $a/4-7 give the form of the contents: m is a thesis, v a revised one.
    add_resource_type(record, _TYPES.get(marc.leader[6:7]), "m" in _coded_data(marc, "105")[4:8])
    return record
