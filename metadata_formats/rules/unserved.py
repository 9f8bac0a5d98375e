"""The fields that `unknown` can name: those that no reader knows, and the MARC subfields that are not carried."""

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
    """The field and the codes in a name such as 200$f$g."""
    first, between, segment = name.partition(_SEGMENT)
    tag, *codes = (part.strip() for part in first.split("$"))
    return tag + between + segment, codes


def name_of_subfields(field: str, codes: Sequence[str]) -> str:
    tag, between, segment = field.partition(_SEGMENT)
    return "$".join([tag, *filter(None, codes)]) + between + segment


def is_named(problem: Problem, name: str) -> bool:
    if problem.kind == UNKNOWN_ELEMENT:
        return heading_key(problem.term.rpartition("}")[2]) == heading_key(name.rpartition("}")[2])
    if problem.kind != NOT_CARRIED:
        return False
    # Case matters: in CNMARC, $A is the pinyin of $a.
    (field, codes), (wanted, wanted_codes) = subfields_in(problem.term), subfields_in(name)
    return field == wanted and (not wanted_codes or set(codes or [""]) <= set(wanted_codes))


def _parted(problem: Problem, fields: list[Field]) -> list[Problem]:
    """A problem does not say which text had which code, so its field is sought, under whatever tag it was sent."""
    name, codes = subfields_in(problem.term)
    # CCFC's codes are read in upper case.
    for spelt in (str, str.upper):
        for field in fields:
            pairs = ((spelt(code), value.strip()) for code, value in field.subfields)
            left = [(code, text) for code, text in pairs if text and code in ("", *codes)]
            has_the_codes = [code for code in dict(left) if code] == codes
            if has_the_codes and " | ".join(text for _, text in left) == problem.value:
                return [Problem(NOT_CARRIED, name_of_subfields(name, [code]), text) for code, text in left]
    return [problem]


def by_subfield(record: Record, root: _Element, names: Sequence[str]) -> Record:
    """With one problem for each subfield of the named fields, where the reader gives one for the whole field."""
    wanted = {subfields_in(name)[0] for name in names}
    named = {p for p in record.problems if wanted and p.kind == NOT_CARRIED and subfields_in(p.term)[0] in wanted}
    if not named:
        return record
    fields = [field for each in root.iter("*") if xml.is_marc(each) for field in xml.from_element(each).fields]
    return replace(
        record, problems=[each for p in record.problems for each in (_parted(p, fields) if p in named else [p])]
    )
