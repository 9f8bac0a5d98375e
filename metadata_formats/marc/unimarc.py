"""UNIMARC and CNMARC bibliographic records. The rows are in vocabularies/unimarc.tsv."""

import re
from collections.abc import Iterator
from functools import cache

from msgspec.structs import replace

from metadata_formats.marc import steps
from metadata_formats.marc.crosswalk import Crosswalk, Row, carry, crosswalk_of
from metadata_formats.marc.record import Field, MarcRecord
from metadata_formats.marc.theses import add_resource_type, settle_grantors, thesis_note
from metadata_formats.record import Record, Statement
from metadata_formats.vocabularies import table

_TYPES = {"a": "Text", "b": "Text", "g": "MovingImage", "k": "StillImage", "i": "Sound", "j": "Sound"}
# Control numbers, coded data, and who catalogued the record.
_HOUSEKEEPING = frozenset(("035", "100", "102", "105", "106", "135", "801", "830"))
_NAMES = r"([\u3400-\u9fff·,，、 ]{2,40}?)"
_RESPONSIBILITIES = (
    ("creator", re.compile(rf"{_NAMES} ?\[?(?:编著|編著|著|撰)\]?")),
    ("advisor", re.compile(rf"{_NAMES} ?\[?指[导導]\]?")),
    ("advisor", re.compile(rf"(?:[导導][师師]|指[导導](?:教[师師授]|老[师師]))[:： ]*{_NAMES}")),
)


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


def designation(field: Field, row: Row) -> Iterator[Statement]:
    """The kind of material, which is displayed in brackets after the title: [博士论文]."""
    return (Statement(row.term, steps.trim(value).strip("[]")) for value in field.values(row.codes))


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
    own = {step.__name__: step for step in (title, designation, variant_title, link, thesis_note)}
    return crosswalk_of(table("unimarc"), steps.STEPS | own)


def _coded(marc: MarcRecord, tag: str) -> str:
    return next((value for field in marc.all(tag) for code, value in field.subfields if code == "a"), "")


def _named_on_title_page(marc: MarcRecord) -> Iterator[Statement]:
    """Brief records have no 7XX. A Chinese statement of responsibility is regular enough to stand in: 张三著."""
    for field in marc.all("200"):
        for statement in field.values("fg"):
            for term, form in _RESPONSIBILITIES:
                if found := form.fullmatch(statement):
                    yield from (Statement(term, name) for name in re.split("[,，、] ?", found[1]))


def _add_from_title_page(marc: MarcRecord, record: Record) -> None:
    added = [named for named in _named_on_title_page(marc) if not record.all(named.term)]
    # In a 701 with no role, an advisor would pass for a second author.
    mistaken = [Statement("creator", named.value) for named in added if named.term == "advisor"]
    record.statements = [statement for statement in record.statements if statement not in mistaken] + added


def read_unimarc(marc: MarcRecord) -> Record:
    record = carry(marc, crosswalk(), _HOUSEKEEPING)
    _add_from_title_page(marc, record)
    settle_grantors(record)
    year = _coded(marc, "100")[9:13]
    if re.fullmatch(r"[12]\d{3}", year) and not any(
        year in value and len(value) <= 10 for value in record.values("issued")
    ):
        record.statements.append(Statement("issued", year))
    # 105 $a/4-7 give the form of the contents: m is a thesis, v a revised one.
    add_resource_type(record, _TYPES.get(marc.leader[6:7]), "m" in _coded(marc, "105")[4:8])
    return record
