"""Finds the fields that an `unknown` rule names: unknown elements, and MARC subfields that are not carried."""

from collections.abc import Sequence

from lxml.etree import _Element
from msgspec.structs import replace

from metadata_formats.files.headings import heading_key
from metadata_formats.marc import xml
from metadata_formats.marc.crosswalk import NOT_CARRIED
from metadata_formats.marc.record import Field
from metadata_formats.record import UNKNOWN_ELEMENT, Problem, Record

_SEGMENT = " in segment "


def subfields_in(name: str) -> tuple[str, list[str]]:
    """Split a name such as 200$f$g into the field and the subfield codes."""
    first, between, segment = name.partition(_SEGMENT)
    tag, *codes = (part.strip() for part in first.split("$"))
    return tag + between + segment, codes


def name_of_subfields(field: str, codes: Sequence[str]) -> str:
    tag, between, segment = field.partition(_SEGMENT)
    return "$".join([tag, *filter(None, codes)]) + between + segment


def has_name(problem: Problem, name: str) -> bool:
    if problem.kind == UNKNOWN_ELEMENT:
        return heading_key(problem.term.rpartition("}")[2]) == heading_key(name.rpartition("}")[2])
    if problem.kind != NOT_CARRIED:
        return False
    # Case matters: in CNMARC, $A is the pinyin of $a.
    (field, codes), (wanted, wanted_codes) = subfields_in(problem.term), subfields_in(name)
    return field == wanted and (not wanted_codes or set(codes or [""]) <= set(wanted_codes))


def _split_problem(problem: Problem, fields: list[Field]) -> list[Problem]:
    """Split a field's problem by subfield. The problem does not pair codes with texts, so we search the fields."""
    name, codes = subfields_in(problem.term)
    # CCFC's codes are read in upper case.
    for convert_case in (str, str.upper):
        for field in fields:
            pairs = ((convert_case(code), value.strip()) for code, value in field.subfields)
            subfields = [(code, text) for code, text in pairs if text and code in ("", *codes)]
            has_the_codes = [code for code in dict(subfields) if code] == codes
            if has_the_codes and " | ".join(text for _, text in subfields) == problem.value:
                return [Problem(NOT_CARRIED, name_of_subfields(name, [code]), text) for code, text in subfields]
    return [problem]


def split_by_subfield(record: Record, root: _Element, names: Sequence[str]) -> Record:
    """Return the record with one problem for each subfield of the named fields, instead of one for the field."""
    wanted = {subfields_in(name)[0] for name in names}
    named = {
        problem
        for problem in record.problems
        if wanted and problem.kind == NOT_CARRIED and subfields_in(problem.term)[0] in wanted
    }
    if not named:
        return record
    fields = [field for element in root.iter("*") if xml.is_marc(element) for field in xml.from_element(element).fields]
    problems = []
    for problem in record.problems:
        problems += _split_problem(problem, fields) if problem in named else [problem]
    return replace(record, problems=problems)
