"""Gives each grantor of a thesis the code of its university, and gives a thesis with no grantor that of its source."""

from collections.abc import Mapping

from msgspec.structs import replace

from metadata_formats.amendments import Amendment
from metadata_formats.grantors import MAX_LENGTH, UNIT, shipped_amendment
from metadata_formats.record import FROM_SOURCE, THESIS, Record, Statement
from metadata_formats.text import HAN
from metadata_formats.theses import sort_key
from metadata_formats.university_list import LOCAL

_MAX_GRANTORS = 10


def text_of(grantor: Statement) -> str:
    """Return the text that is looked up. The wording may have a campus that normalising took for a department."""
    return (grantor.wording or grantor.value)[: MAX_LENGTH + 1]


def _is_translation(grantor: Statement, other: Statement) -> bool:
    in_two_languages = bool(grantor.lang and other.lang and grantor.lang != other.lang)
    return in_two_languages or bool(HAN.search(grantor.value)) != bool(HAN.search(other.value))


def _without_translations(grantors: list[Statement]) -> list[Statement]:
    """Remove the local code from a name that only repeats a listed or an earlier one in another language."""
    for number, grantor in enumerate(grantors):
        preferred = (s for n, s in enumerate(grantors) if s.code and (n < number or not s.code.startswith(LOCAL)))
        if (grantor.code or "").startswith(LOCAL) and any(_is_translation(grantor, other) for other in preferred):
            grantors[number] = replace(grantor, code=None)
    return grantors


def with_universities(record: Record, known: Mapping[str, Amendment]) -> tuple[Record, dict[str, Amendment]]:
    """Return a normalised record with its universities, and the amendments that were applied, by text.

    `known` has the source's amendments by a grantor's text, and under "" that for no grantor. Any other text is looked
    up in the shipped list. The result of an earlier call is replaced.
    """
    found = [statement for statement in record.statements if statement.term == "grantor" or statement.code == THESIS]
    if not any(statement.term == "type" for statement in found):
        return record, {}
    stated = [s for s in found if s.term == "grantor" and s.basis != FROM_SOURCE][:_MAX_GRANTORS]
    applied, grantors = {}, []
    for grantor in stated:
        text = text_of(grantor)
        amendment = applied[text] = known.get(text) or shipped_amendment(text)
        if amendment.value:
            grantor = replace(grantor, value=amendment.value, wording=text)
        grantors.append(replace(grantor, code=amendment.code))
    if len(grantors) > 1:
        grantors = _without_translations(grantors)
    coded = iter(grantors)
    statements = [
        next(coded, statement) if statement.term == "grantor" else statement
        for statement in record.statements
        if statement.basis != FROM_SOURCE
    ]
    if all(amendment.basis == UNIT for amendment in applied.values()):
        default = applied[""] = known.get("") or shipped_amendment("")
        if default.code:
            statements = sorted([*statements, default.statement], key=sort_key)
    return replace(record, statements=statements), applied


def without_universities(record: Record) -> Record:
    """Return the record with its grantors as the source stated them, for comparing a stored version with a new one."""
    kept = (statement for statement in record.statements if statement.basis != FROM_SOURCE)
    return replace(record, statements=[replace(s, code=None) if s.term == "grantor" else s for s in kept])
