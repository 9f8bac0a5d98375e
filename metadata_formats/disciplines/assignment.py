"""Assigning disciplines to a record, by the best evidence that it has."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from metadata_formats.amendments import Amendment
from metadata_formats.degrees import is_professional
from metadata_formats.disciplines.broad_names import narrow
from metadata_formats.disciplines.catalogues import NO_DISCIPLINE_NAME, text_key, tree
from metadata_formats.disciplines.concordance import is_counterpart, professional_degree
from metadata_formats.disciplines.evidence import Evidence, evidence
from metadata_formats.disciplines.matches import (
    INFERRED,
    MAX_DISCIPLINES,
    Match,
    Method,
    deepest,
    is_inferred,
    prefer_listed,
    prefer_narrow,
    prefer_official,
)
from metadata_formats.disciplines.matching import explain
from metadata_formats.disciplines.overrides import find_override
from metadata_formats.disciplines.votes import record_votes, winner
from metadata_formats.names import split_institution
from metadata_formats.record import Problem, Record, Statement, is_thesis

NOT_ASSIGNED = "discipline not placed"

# The catalogue of undergraduate majors shares only its categories with ours: its 080902 is 软件工程, ours 电路与系统.
_MAJOR_CODE = re.compile(r"(?<!\d)(\d\d)\d{4}[TK]{0,2}(?![\dA-Za-z])")
_SCHEME = "disciplineList"
# Served when an override says "no discipline", so that an oaihub downstream does not match the texts again.
_LEFT_UNASSIGNED = Statement("discipline", NO_DISCIPLINE_NAME, scheme=_SCHEME, basis=Method.OVERRIDE.value)


@dataclass(frozen=True)
class SourceContext:
    """What is known of a record beyond its metadata."""

    #: A discipline code, or `NO_DISCIPLINE`, for each overridden text. It is cached, so do not change it once used.
    overrides: Mapping[str, str] = field(default_factory=dict)
    #: The names of the source's own sets that hold the record.
    set_names: Sequence[str] = ()
    #: The setSpecs of those sets, also of the ones whose names are unknown.
    set_specs: Sequence[str] = ()
    #: The disciplines that an operator has decided for groups of the source's theses, by scope and key.
    decisions: Mapping[tuple[str, str], Amendment] = field(default_factory=dict)
    #: False turns the votes off.
    infers: bool = True
    #: The access status of the source's records that state none.
    default_access: str | None = None
    #: The day on which the source last changed the record, if it says so.
    datestamp: str = ""


def _statement(match: Match, term: str, wording: str | None = None) -> Statement:
    name, code = match.discipline.name, match.discipline.code
    return Statement("discipline", name, None, _SCHEME, code, None if wording == name else wording, match.basis(term))


def _is_assigned(statement: Statement) -> bool:
    """True if an oaihub made the statement, and so has already weighed the other evidence."""
    assigned = tree().get(statement.code or "")
    return statement.scheme == _SCHEME and statement.value == (assigned.name if assigned else _LEFT_UNASSIGNED.value)


def _matched(statement: Statement, professional: bool, undergraduate: bool) -> Sequence[Match]:
    assigned = tree().get(statement.code or "")
    if assigned and assigned.name == statement.value:
        again = explain(statement.wording or statement.value, professional)
        return [match for match in again if match.discipline == assigned] or [
            Match(assigned, Method.CODE, assigned.code)
        ]
    if undergraduate and (code := _MAJOR_CODE.search(f"{statement.code or ''} {statement.value}")):
        name = _MAJOR_CODE.sub("", statement.value).strip(" ()（）[]-")
        return explain(name, professional) or explain(code[1])
    with_code = explain(f"{statement.code} {statement.value}") if statement.code else ()
    return with_code or explain(statement.value, professional)


def _restated(statement: Statement, matches: list[Match]) -> list[Statement]:
    text = statement.wording or statement.value
    if _is_assigned(statement) and not statement.code and not matches:
        return [_LEFT_UNASSIGNED]
    if _is_assigned(statement) and statement.basis and [match.discipline.code for match in matches] == [statement.code]:
        return [statement]
    assigned = [_statement(match, "discipline", text) for match in matches]
    return assigned or [Statement("discipline", text if _is_assigned(statement) else statement.value, statement.lang)]


def _follow_professional_code(matched: dict[Statement, Sequence[Match]]) -> None:
    """Read 土木工程 beside the code 085901 as that one professional programme, unless it has a code of its own."""
    coded = [match for matches in matched.values() for match in matches if match.method is Method.CODE]

    def follow(match: Match, statement: Statement) -> Match:
        if match.method is Method.OVERRIDE or match.discipline.code[:4] in f"{statement.code} {statement.value}":
            return match
        return next((code for code in coded if is_counterpart(code.discipline, match.discipline)), match)

    for statement, matches in matched.items() if coded else ():
        matched[statement] = list(dict.fromkeys(follow(match, statement) for match in matches))


def _assign_stated(record: Record, context: SourceContext, professional: bool) -> tuple[list[Match], bool]:
    """Replace the stated disciplines by catalogue entries. Return the matches, and whether they are final."""
    stated = record.all("discipline")
    if not stated:
        return [], False
    is_final = any(map(_is_assigned, stated))
    upstream = any(_is_assigned(statement) and not is_inferred(statement) for statement in stated)
    undergraduate = any(s.code == "bachelor" for s in record.statements)
    matched: dict[Statement, Sequence[Match]] = {}
    for statement in stated:
        if (
            overridden := find_override(context.overrides, statement.wording or statement.value, statement.value)
        ) is not None:
            matched[statement], is_final = overridden, True
        elif matches := _matched(statement, professional, undergraduate):
            matches = matches if _is_assigned(statement) else narrow(matches, record)
            # What an oaihub upstream left unassigned stays so, unless a rule of ours put it there.
            matched[statement] = matches if not upstream or _is_assigned(statement) or statement.basis else ()
        elif not _is_assigned(statement):
            record.report(NOT_ASSIGNED, statement)
    if any(not m.discipline.is_category for s, matches in matched.items() if not is_inferred(s) for m in matches):
        # A stated first level replaces what was inferred elsewhere.
        record.statements = [s for s in record.statements if not is_inferred(s)]
        matched = {s: matches for s, matches in matched.items() if not is_inferred(s)}
    _follow_professional_code(matched)
    found = [match for matches in matched.values() for match in matches]
    kept = found if upstream else prefer_listed(prefer_narrow(prefer_official(found)))
    record.statements = [
        each
        for s in record.statements
        for each in (_restated(s, [m for m in matched.get(s, ()) if m in kept]) if s.term == "discipline" else [s])
        if not (kept and each is _LEFT_UNASSIGNED)
    ]
    return kept, is_final


def _leads_further(match: Match, categories: list[Match]) -> bool:
    within = any(category.discipline.contains(match.discipline) for category in categories)
    return not categories or (within and not match.discipline.is_category)


def _sets_disagree(tier: list[Evidence]) -> bool:
    """A thesis may be listed under several departments. Its sets then only vote."""
    readings = (each.read(each.text) for each in tier if each.term == "set")
    codes = [{m.discipline.first_level for m in found if not m.discipline.is_category} for found in readings]
    return any(one and other and not one & other for one in codes for other in codes)


def _infer(record: Record, context: SourceContext, categories: list[Match]) -> bool:
    """Add the first level that the votes clearly give, within the categories that are known. True if there is one."""
    if not context.infers:
        return False
    votes = record_votes(record, context.set_names, context.set_specs)
    code = winner(votes, [match.discipline.code for match in categories])
    if code:
        basis = INFERRED + votes[code].basis
        record.derive(Statement("discipline", tree()[code].name, scheme=_SCHEME, code=code, basis=basis))
    return code is not None


def _from_evidence(
    tiers: Iterable[list[Evidence]], context: SourceContext, known: list[Match]
) -> tuple[dict[Match, str], bool]:
    """The matches of the strongest evidence, each with its term, and whether an override decided.

    After a category the search goes on, since weaker evidence may give a first level within it.
    """
    best: dict[Match, str] = {}
    for tier in tiers:
        overridden = [
            (each, found)
            for each in tier
            if (found := find_override(context.overrides, each.text, each.whole)) is not None
        ]
        if overridden:
            return {match: each.term for each, found in overridden for match in found} or best, True
        terms = {match: each.term for each in tier for match in each.read(each.text)}
        if _sets_disagree(tier):
            continue
        found = deepest(match for match in terms if _leads_further(match, [*best] or known))
        if found and len(found) <= MAX_DISCIPLINES:
            best = {match: terms[match] for match in found}
            if not all(match.discipline.is_category for match in found):
                break
    return best, False


def _add(record: Record, statement: Statement) -> None:
    # Our own oai_dc carries a category as a bare subject, which would otherwise be served twice.
    as_subject = Statement("subject", statement.value)
    if as_subject in record.statements:
        record.statements[record.statements.index(as_subject)] = statement
    else:
        record.derive(statement)


def _is_institution(text: str) -> bool:
    institution, has_unit = split_institution(text)
    return institution is not None and not has_unit


def _report_unassigned(record: Record) -> None:
    """Report the text that an operator could override, unless a stated discipline has been reported."""
    if record.all("discipline"):
        return
    units = [s for s in record.all("organization") if not _is_institution(s.value)]
    # A school that a thesis note names as the grantor is no unit.
    bodies = (s for s in record.all("publisher", "grantor") if s.basis != "note")
    units = units or [s for s in bodies if split_institution(s.value)[1]][:1]
    distinct = {text_key(s.wording or s.value): Problem(NOT_ASSIGNED, s.term, s.wording or s.value) for s in units}
    record.problems += distinct.values()


def assign(record: Record, notes: Sequence[str], context: SourceContext) -> None:
    """Match a record's stated disciplines. If they give a thesis no first level, look for one in its other fields."""
    thesis = is_thesis(record)
    if not thesis and not record.all("discipline"):
        return
    professional = is_professional(record) or professional_degree(record) is not None
    known, is_final = _assign_stated(record, context, professional)
    if not thesis or any(not match.discipline.is_category for match in known):
        return
    if not is_final:
        tiers = evidence(record, notes, context.set_names, context.set_specs, professional)
        derived, is_final = _from_evidence(tiers, context, known)
        term_of = {match.words: term for match, term in derived.items()}
        for match in narrow(list(derived), record):
            _add(record, _statement(match, derived.get(match) or term_of[match.words]))
            known.append(match)
    if not is_final and all(match.discipline.is_category for match in known) and _infer(record, context, known):
        return
    if known:
        return
    if not is_final:
        _report_unassigned(record)
    elif _LEFT_UNASSIGNED not in record.statements:
        record.statements.append(_LEFT_UNASSIGNED)
