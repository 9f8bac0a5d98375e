"""Applies an operator's corrections to a normalised record.

A correction names values as they are served, so it is applied after normalising, and the record is normalised again.
What follows from a corrected value then changes with it. The result keeps the source's version as `uncorrected`.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.access import EMBARGOED
from metadata_formats.amendments import ADD, REMOVE, SET, Amendment
from metadata_formats.degrees import find_level
from metadata_formats.disciplines import is_inferred
from metadata_formats.disciplines.assignment import SourceContext
from metadata_formats.extensions import Extensions
from metadata_formats.record import (
    CHOSEN_DATE,
    CORRECTION,
    FROM_SOURCE,
    MAIN_DATE,
    THESIS,
    Record,
    Statement,
    is_thesis,
    main_date,
)
from metadata_formats.terms import TERMS
from metadata_formats.theses import normalise, sort_key
from metadata_formats.theses.universities import without_universities

#: A statement of these terms that has a basis was derived from others, and is derived anew after a correction.
_DERIVED_TERMS = frozenset(
    (
        *("advisor", "committeeMember", "organization", "grantor", "discipline", "degreeTitle", "degreeLevel"),
        *("date", "language", "accessStatus", "license", "landingPage", "fullText"),
    )
)
#: A record has one value of each, which normalising chooses among several fields.
ACCESS_TERMS = ("accessStatus", "embargoEnd", "landingPage", "license")
_THESIS_TYPE = Statement("type", "学位论文", code=THESIS)
_ByName = dict[str, list[Statement]]


def _is_usual_type(statement: Statement) -> bool:
    return statement.term == "type" and statement.basis in ("default", "level")


def _by_name(statements: Iterable[Statement]) -> _ByName:
    found = defaultdict(list)
    for statement in statements:
        found[statement.name].append(statement)
    return found


def correctable(record: Record) -> _ByName:
    """Return the statements by their term's name, without the types that oaihub gives to every thesis."""
    return dict(_by_name(statement for statement in record.statements if not _is_usual_type(statement)))


def values_at_source(record: Record, name: str) -> list[str]:
    """Return what the source says of a term. The main date counts as a `date`, since a corrected one overrules it."""
    return [
        statement.value
        for statement in record.from_source.statements
        if (statement.name == name or (name == "date" and statement.code in CHOSEN_DATE))
        and not (_is_usual_type(statement) or is_inferred(statement) or statement.basis == FROM_SOURCE)
    ]


def normalise_alone(name: str, value: str, source: SourceContext, extensions: Extensions) -> Record:
    """Return a thesis that has only this value, normalised."""
    kind = [] if name == "type" else [_THESIS_TYPE]
    context = SourceContext(source.overrides, infers=False)
    return normalise(Record([*kind, Statement(name, value, basis=CORRECTION)]), context, extensions)


def _is_derived(statement: Statement) -> bool:
    is_stated = statement.term == "discipline" and (statement.basis or "").startswith("discipline")
    return _is_usual_type(statement) or bool(statement.basis and statement.name in _DERIVED_TERMS and not is_stated)


def _corrected_statements(old: Sequence[Statement], corrections: Sequence[Amendment]) -> list[Statement]:
    """Return one term's statements after its corrections. A value that stays keeps its language, scheme and ORCID."""
    removed = {correction.value for correction in corrections if correction.action == REMOVE}
    given = [correction for correction in corrections if correction.action in (SET, ADD) and correction.value]
    is_replaced = any(correction.action == SET for correction in corrections)
    kept = [] if is_replaced else [s for s in old if s.value not in removed and not is_inferred(s)]
    known = {s.value: s for s in old if not _is_derived(s)}
    return kept + [known.get(each.value) or Statement(each.term, each.value, basis=CORRECTION) for each in given]


def _mark_main_date(corrected: _ByName, record: Record) -> None:
    """Make a corrected `date` the main date, and likewise the value that replaces the main date."""
    old = main_date(record)
    replaced = old.term if old and old not in corrected.get(old.term, [old]) else "date"
    for name in ("date", replaced):
        for position, statement in enumerate(corrected.get(name, ())):
            if statement.basis == CORRECTION:
                corrected[name][position] = replace(statement, code=MAIN_DATE)
                return


def _without_other_levels(statements: list[Statement], levels: Sequence[Statement]) -> list[Statement]:
    """Replace the types that contradict a corrected degree level, such as masterThesis."""
    wanted = {None, *(find_level(statement.value) for statement in levels)}
    return [_THESIS_TYPE if s.term == "type" and find_level(s.value) not in wanted else s for s in statements]


def _merge(record: Record, before: Record, after: Record, corrected: _ByName) -> Record:
    """Return the record with the terms that are corrected, or that differ between `before` and `after`."""
    old, new = _by_name(before.statements), _by_name(after.statements)
    changed = {name: new[name] for name in (*new, *old, *corrected) if name in corrected or old[name] != new[name]}
    waiting = dict(changed)
    statements = [s for at in record.statements for s in (waiting.pop(at.name, ()) if at.name in changed else [at])]
    statements += (statement for group in waiting.values() for statement in group)
    statements = [replace(s, basis=None) if s.basis == CORRECTION else s for s in statements]
    solved = set(before.problems) - set(after.problems)
    problems = [p for p in record.problems if p not in solved and p.term not in corrected]
    problems += (p for p in after.problems if p.term in corrected or p not in before.problems)
    return Record(sorted(statements, key=sort_key), list(dict.fromkeys(problems)), record.tree, uncorrected=record)


def _is_status(statement: Statement) -> bool:
    return statement.term == "accessStatus" and not secrecy.find_marks(statement.term, statement.value)


def _overrule(record: Record, corrected: _ByName, name: str, given: Sequence[Statement]) -> None:
    """Give the record this one corrected value, whatever its rights, links and dates imply."""
    dropped = {name}
    if name == "accessStatus" and given[-1].code != EMBARGOED and "embargoEnd" not in corrected:
        dropped.add("embargoEnd")
    record.statements = [*(s for s in record.statements if s.name not in dropped), given[-1]]


def with_corrections(
    record: Record, amendments: Iterable[Amendment], source: SourceContext, extensions: Extensions
) -> Record:
    """Return a normalised record with its corrections. Its universities must then be looked up again."""
    corrections = defaultdict(list)
    for amendment in amendments:
        # A local term may no longer be declared.
        if amendment.action and (amendment.term in TERMS or extensions.named(amendment.term)):
            corrections[amendment.term].append(amendment)
    if not corrections:
        return record
    old = correctable(record)
    corrected = {name: _corrected_statements(old.get(name, ()), own) for name, own in corrections.items()}
    _mark_main_date(corrected, record)
    stated = [statement for statement in record.statements if not _is_derived(statement)]
    statements = [statement for statement in stated if statement.name not in corrected]
    if "type" in corrected:
        corrected["type"] = [replace(statement, basis=CORRECTION) for statement in corrected["type"]]
    elif corrected.get("degreeLevel"):
        statements = _without_other_levels(statements, corrected["degreeLevel"])
    # A valid status is put in afterwards. Normalising would also keep its words as a statement of rights.
    statements += (s for group in corrected.values() for s in group if not _is_status(s))
    before, after = (normalise(Record(each, [], record.tree), source, extensions) for each in (stated, statements))
    for name, group in corrected.items():
        given = [s for each in group for s in normalise_alone(name, each.value, source, extensions).statements]
        # A value that was replaced or removed must not be derived again. A secrecy level stays in any case.
        unwanted = {s.value for s in old.get(name, ())} - {s.value for s in (*group, *Record(given).all(name))}
        unwanted |= {correction.value for correction in corrections[name] if correction.action == REMOVE}
        if name != secrecy.TERM:
            after.statements = [
                s for s in after.statements if s.name != name or s.value not in unwanted or _is_usual_type(s)
            ]
        if name in ACCESS_TERMS and (own := Record(given).all(name)):
            _overrule(after, corrected, name, own)
    merged = _merge(record, before, after, corrected)
    return merged if is_thesis(merged) else without_universities(merged)
