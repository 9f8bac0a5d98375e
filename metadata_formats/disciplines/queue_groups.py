"""The groups of theses that an operator can place with one decision, and the decision that holds for a record."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, get_args

from metadata_formats.amendments import Amendment
from metadata_formats.disciplines.catalogues import NO_DISCIPLINE, NO_DISCIPLINE_NAME, text_key, tree
from metadata_formats.disciplines.evidence import evidence
from metadata_formats.disciplines.matches import Method, is_inferred
from metadata_formats.disciplines.matching import MAX_TEXT_LENGTH
from metadata_formats.names import split_institution
from metadata_formats.record import Record, Statement, is_thesis

Kind = Literal["programme", "collection", "advisor", "thesis"]

_DECIDED_BASES = tuple(f"{kind}: {Method.OVERRIDE.value}" for kind in get_args(Kind))
_MAX_OF_A_KIND = 10
# "Master of Science" names no programme, and "Master of Science in Packaging" does.
_DEGREE_WITH_SUBJECT = re.compile(r" (?:in|em|en) \w")


class Group(NamedTuple):
    """Theses of one source that have something in common."""

    kind: Kind
    #: The same for all spellings of the name. For a collection it is the setSpec, and for a thesis its item id.
    key: str


#: The decisions on the groups of one source, oldest first. One without a code says "not one discipline".
Decisions = Mapping[tuple[str, str], Amendment]


def _programmes(record: Record) -> Iterator[str]:
    """Yield the texts that name a programme or a department, whether or not they match a discipline."""
    for statement in record.all("discipline"):
        is_from_the_field = (statement.basis or "discipline").startswith("discipline")
        if is_from_the_field and (statement.wording or statement.value) != NO_DISCIPLINE_NAME:
            yield statement.wording or statement.value
    for tier in evidence(record, (), (), (), professional=False):
        for term, text, _, _ in tier:
            if term in ("organization", "publisher", "grantor"):
                institution, has_unit = split_institution(text)
                if has_unit or (term == "organization" and institution is None):
                    yield text
            elif term == "note" or (term == "degreeTitle" and _DEGREE_WITH_SUBJECT.search(text)):
                yield text


def _person_key(name: str) -> str:
    """Return one key for "Silva, Ana" and "Ana Silva"."""
    surname, _, given = name.partition(",")
    return text_key(f"{given} {surname}")


def groups_of(record: Record, set_specs: Sequence[str]) -> dict[Group, str]:
    """Return the groups of a normalised thesis, each with its name as this record spells it."""
    advisors = record.values("advisor") or record.values("contributor")
    keyed: dict[Kind, dict[str, str]] = {
        "programme": {text_key(text): text for text in _programmes(record)},
        "collection": {spec: spec for spec in set_specs},
        "advisor": {_person_key(name): name for name in advisors},
    }
    return {
        Group(kind, key): name
        for kind, names in keyed.items()
        for key, name in list(names.items())[:_MAX_OF_A_KIND]
        if key and len(name) <= MAX_TEXT_LENGTH
    }


def decision_for(kind: Kind, name: str, code: str) -> Amendment:
    """Return the amendment that stands for a decision. With `NO_DISCIPLINE` it has no code."""
    basis = f"{kind}: {Method.OVERRIDE.value}" + (f" “{name}”" if name else "")
    if code == NO_DISCIPLINE:
        return Amendment("discipline", NO_DISCIPLINE_NAME, None, basis)
    return Amendment("discipline", tree()[code].name, code, basis)


def name_in(decision: Amendment) -> str:
    """Return the name that `decision_for` was given."""
    return (decision.basis or "").partition("“")[2].removesuffix("”")


def is_decided(statement: Statement) -> bool:
    """True if the statement comes from a decision on a group or a thesis."""
    return (statement.basis or "").startswith(_DECIDED_BASES)


def stated_codes(record: Record) -> list[str]:
    """Return the codes of the disciplines that are neither inferred nor decided."""
    return [s.code for s in record.all("discipline") if s.code and not is_inferred(s) and not is_decided(s)]


def may_be_given(code: str | None, stated: Sequence[str]) -> bool:
    """True if a decision contradicts nothing: at most a category is stated, and the code, if any, is within it."""
    if any(len(known) > 2 for known in stated):
        return False
    return not stated or code is None or code[:2] in stated


def find_decision(
    record: Record, set_specs: Sequence[str], own: Sequence[Amendment], decisions: Decisions
) -> Amendment | None:
    """Return the decision that holds for a normalised record.

    One on the thesis itself comes first, and then the oldest, so that a new decision does not undo an earlier one.
    """
    stated = stated_codes(record)
    if not is_thesis(record) or not may_be_given(None, stated):
        return None
    for amendment in own:
        if is_decided(amendment.statement) and may_be_given(amendment.code, stated):
            return amendment
    applying = {
        group
        for group in (groups_of(record, set_specs) if decisions else ())
        if group in decisions and decisions[group].code and may_be_given(decisions[group].code, stated)
    }
    return next(decisions[group] for group in decisions if group in applying) if applying else None
