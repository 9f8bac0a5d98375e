"""The OAI-PMH sets that follow from what a record says."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any

from lxml import etree

from metadata_formats.access import OPEN
from metadata_formats.consumers import is_ready
from metadata_formats.degrees import levels
from metadata_formats.disciplines import is_inferred, tree
from metadata_formats.disciplines.concordance import CATALOGUE_2022, ISCED, fields, fields_2022, fields_isced
from metadata_formats.materials import CATEGORIES, code_lists
from metadata_formats.materials.tree import category_codes, parent_code
from metadata_formats.record import DATASET, THESIS, Record, Statement
from metadata_formats.university_list import INSTITUTION

#: The top set of each tree of disciplines. The first is the 2011 catalogue, from which the others follow.
TREES = ("discipline", CATALOGUE_2022, ISCED)
UNCLASSIFIED = "discipline:unclassified"
OPEN_ACCESS = "access:open"
#: The spec and the name are those that OpenAIRE 3 prescribes.
OPENAIRE = "openaire"
FIXED_SETS = ("level:doctoral", "level:master", "level:bachelor", "type:thesis", "type:dataset", OPEN_ACCESS, OPENAIRE)

_SORTING = {"type", "discipline", "degree", "degreeTitle", "degreeLevel"}
_fields_of = attrgetter("term", "value", "lang", "scheme", "code", "wording")
_PROFESSIONAL = " (professional degree)"
_NAMES = {
    "discipline": "学科 / Disciplines",
    UNCLASSIFIED: "未分类 / Unclassified",
    CATALOGUE_2022: "学科（2022 年目录） / Disciplines (2022 catalogue)",
    ISCED: "国际教育标准分类 / Fields of education (ISCED-F 2013)",
    "access": "获取状态 / Access",
    OPEN_ACCESS: "开放获取 / Open access",
    INSTITUTION: "学位授予单位 / Universities",
    OPENAIRE: "OpenAIRE",
    "level": "学位级别 / Degree levels",
    "materials": "材料科学数据分类 / Materials categories",
    "type": "资源类型 / Types",
    "type:thesis": "学位论文 / Theses",
    "type:dataset": "数据集 / Datasets",
}


def _category_spec(code: str) -> str:
    return ":".join(dict.fromkeys(("materials", parent_code(code), code)))


def sets_of(record: Record) -> list[str]:
    """The deepest setSpecs of a normalised record."""
    coded = [(s.term, s.code) for s in record.statements if s.code]
    access = [OPEN_ACCESS] if ("accessStatus", OPEN) in coded else []
    if record.tree:
        return [*map(_category_spec, category_codes(etree.fromstring(record.tree))), "type:dataset", *access]
    if access and is_ready(record, "openaire3"):
        access.append(OPENAIRE)
    universities = sorted({f"{INSTITUTION}:{code}" for term, code in coded if term == "grantor"})
    sorting = tuple([_fields_of(s) for s in record.statements if s.term in _SORTING])
    return _sets_by_fields(sorting) + access + universities


def inferred_sets_of(record: Record) -> set[str]:
    """The sets, ancestors included, that a normalised record is in only because a discipline was inferred."""
    stated = [statement for statement in record.statements if not is_inferred(statement)]
    if len(stated) == len(record.statements):
        return set()
    return with_ancestors(sets_of(record)) - with_ancestors(sets_of(Record(stated, tree=record.tree)))


@lru_cache(maxsize=4096)
def _path_of(spec: str) -> list[str]:
    return [spec.rsplit(":", cut)[0] for cut in range(spec.count(":") + 1)]


def with_ancestors(specs: Iterable[str]) -> set[str]:
    return set(chain.from_iterable(map(_path_of, specs)))


@lru_cache(maxsize=4096)
def _sets_by_fields(statements: tuple[tuple[Any, ...], ...]) -> list[str]:
    record = Record([Statement(*values) for values in statements])
    coded = [(statement.term, statement.code) for statement in record.statements if statement.code]
    if ("type", THESIS) not in coded:
        return ["type:dataset"] if ("type", DATASET) in coded else []
    codes = {code for term, code in coded if term == "discipline"}
    deepest = sorted(codes - {code[:digits] for code in codes for digits in range(2, len(code), 2)})
    return [
        *([tree()[code].set_spec for code in deepest] or [UNCLASSIFIED]),
        *sorted({f"level:{code}" for term, code in coded if term == "degreeLevel"}),
        "type:thesis",
        *(field.set_spec for field in (*fields_2022(record), *fields_isced(record))),
    ]


def tree_of(spec: str) -> str | None:
    """Return the one of `TREES` that a set belongs to, or None if it is no set of a discipline."""
    top = spec.partition(":")[0]
    return top if top in TREES else None


def set_name(spec: str) -> str:
    """A set's name in Chinese and English. A spec that is not ours is its own name."""
    kind, code = spec.partition(":")[0], spec.rpartition(":")[2]
    if kind == "level" and (level := levels().get(code)):
        return f"{level.name}学位论文 / {level.english}"
    if kind == "discipline" and (discipline := tree().get(code)):
        return f"{discipline.name} / {discipline.english}{_PROFESSIONAL if discipline.professional else ''}"
    if kind == ISCED and (field := fields(kind).get(code)):
        return f"{field.name} / {field.english}"
    if kind == CATALOGUE_2022 and (field := fields(kind).get(code)):
        path = field.name if len(code) == 2 else f"{fields(kind)[code[:2]].name}—{field.name}"
        # The third digit of a professional category's code is 5 or 6.
        if code[2:3] in ("5", "6"):
            return f"{path}（专业学位） / {field.english}{_PROFESSIONAL}"
        return f"{path} / {field.english}"
    if kind == "materials" and (category := code_lists()[CATEGORIES].get(code)):
        return f"{category.name} / {category.english}"
    return _NAMES.get(spec, spec)
