"""UNIMARC and CNMARC bibliographic records. The rows are in vocabularies/unimarc.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import steps
from metadata_formats.marc.crosswalk import Crosswalk, Row, carry, crosswalk_of
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.marc.theses import add_resource_type, thesis_note
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

_TYPES = {"a": "Text", "b": "Text", "g": "MovingImage", "k": "StillImage", "i": "Sound", "j": "Sound"}
_RESPONSIBILITY = re.compile(r"([\u3400-\u9fff·,，、 ]{2,40}?) ?\[?(编著|編著|著|撰|指导|指導)\]?")


def title(field: Field, row: Row) -> Iterator[Statement]:
    """What follows a parallel title ($d) belongs to that. A second $a is another work in the same volume."""
    titles: list[list[tuple[str, str]]] = []
    for code, value in field.subfields:
        if code in ("a", "d") or (code in row.codes and not titles):
            titles.append([])
        if code in row.codes:
            titles[-1].append((code, value.lstrip("= ")))
    languages = iter(field.values(row.qualifiers))
    for subfields in titles:
        for statement in steps.phrase(Field(field.tag, tuple(subfields)), row):
            is_parallel = subfields[0][0] == "d"
            yield Statement("alternative", statement.value, next(languages, None)) if is_parallel else statement


def variant_title(field: Field, row: Row) -> Iterator[Statement]:
    return (replace(statement, lang=field.first(row.qualifiers)) for statement in steps.phrase(field, row))


def link(field: Field, row: Row) -> Iterator[Statement]:
    """The title of a linked item: in $t, or in the $a of a 200 that $1 embeds."""
    titles, embedded = [], None
    for code, value in field.subfields:
        if code == "1":
            embedded = value[:3]
        elif (code, embedded) in (("t", None), ("a", "200"), ("a", "530"), ("a", "500")):
            titles.append(value)
    return (Statement(row.term, steps.trim(value.strip())) for value in titles or field.values("a"))


@cache
def crosswalk() -> Crosswalk:
    own = {step.__name__: step for step in (title, variant_title, link, thesis_note)}
    return crosswalk_of(table("unimarc"), steps.STEPS | own)


def _coded(marc: MarcRecord, tag: str) -> str:
    return next((value for field in marc.all(tag) for code, value in field.subfields if code == "a"), "")


def _named_on_title_page(marc: MarcRecord) -> Iterator[Statement]:
    """Brief records have no 7XX. A Chinese statement of responsibility is regular enough to stand in: 张三著."""
    for field in marc.all("200"):
        for statement in field.values("fg"):
            if found := _RESPONSIBILITY.fullmatch(statement):
                term = "advisor" if found[2] in ("指导", "指導") else "creator"
                yield from (Statement(term, name) for name in re.split("[,，、] ?", found[1]))


def read_unimarc(marc: MarcRecord) -> Record:
    record = carry(marc, crosswalk())
    if not record.all("creator"):
        record.statements += _named_on_title_page(marc)
    year = _coded(marc, "100")[9:13]
    if re.fullmatch(r"[12]\d{3}", year) and not any(
        year in value and len(value) <= 10 for value in record.values("issued")
    ):
        record.statements.append(Statement("issued", year))
    # 105 $a/4-7 give the form of the contents: m is a thesis, v a revised one.
    add_resource_type(record, _TYPES.get(marc.leader[6:7]), "m" in _coded(marc, "105")[4:8])
    return record
