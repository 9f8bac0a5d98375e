"""Placing a record in the tree of disciplines, by the best evidence that it has."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from metadata_formats.disciplines import Match, Rule, explain, text_key, tree
from metadata_formats.disciplines.catalogue import UNCLASSIFIED_NAME
from metadata_formats.disciplines.evidence import Evidence, evidence, focused
from metadata_formats.disciplines.matches import MOST_JOINED, deepest, trusted
from metadata_formats.disciplines.settled import settled
from metadata_formats.normalisers.degrees import is_professional
from metadata_formats.normalisers.people import split_institution
from metadata_formats.record import Problem, Record, Statement, is_thesis

NOT_PLACED = "discipline not placed"

# The catalogue of undergraduate majors shares only its categories with ours: its 080902 is 软件工程, ours 电路与系统.
_MAJOR_CODE = re.compile(r"(?<!\d)(\d\d)\d{4}[TK]{0,2}(?![\dA-Za-z])")
_SCHEME = "disciplineList"
# Served where an operator has so decided, or an oaihub downstream would match the texts again.
_UNCLASSIFIED = Statement("discipline", UNCLASSIFIED_NAME, scheme=_SCHEME, basis=Rule.SETTLED.value)


@dataclass(frozen=True)
class Local:
    """What is known of a record beyond its metadata."""

    #: Discipline codes, or `NO_DISCIPLINE`, by the text that an operator has settled. Not to be changed once used.
    names: Mapping[str, str] = field(default_factory=dict)
    #: The names of the source's own sets that hold the record.
    set_names: Sequence[str] = ()


def _statement(match: Match, term: str, wording: str | None = None) -> Statement:
    name, code = match.discipline.name, match.discipline.code
    return Statement("discipline", name, None, _SCHEME, code, None if wording == name else wording, match.basis(term))


def _is_verdict(statement: Statement) -> bool:
    """Whether an oaihub made the statement, having weighed all the evidence that it had."""
    placed = tree().get(statement.code or "")
    return statement.scheme == _SCHEME and statement.value == (placed.name if placed else _UNCLASSIFIED.value)


def _matched(statement: Statement, professional: bool, undergraduate: bool) -> Sequence[Match]:
    placed = tree().get(statement.code or "")
    if placed and placed.name == statement.value:
        again = explain(statement.wording or statement.value, professional)
        return [match for match in again if match.discipline == placed] or [Match(placed, Rule.CODE, placed.code)]
    if undergraduate and (code := _MAJOR_CODE.search(f"{statement.code or ''} {statement.value}")):
        name = _MAJOR_CODE.sub("", statement.value).strip(" ()（）[]-")
        return explain(name, professional) or explain(code[1])
    with_code = explain(f"{statement.code} {statement.value}") if statement.code else ()
    return with_code or explain(statement.value, professional)


def _restated(statement: Statement, matches: list[Match]) -> list[Statement]:
    text = statement.wording or statement.value
    if _is_verdict(statement) and not statement.code and not matches:
        return [_UNCLASSIFIED]
    if _is_verdict(statement) and statement.basis and [match.discipline.code for match in matches] == [statement.code]:
        return [statement]
    placed = [_statement(match, "discipline", text) for match in matches]
    return placed or [Statement("discipline", text if _is_verdict(statement) else statement.value, statement.lang)]


def _place_stated(record: Record, local: Local, professional: bool) -> tuple[list[Match], bool]:
    """Replace the record's disciplines by their places. Gives those, and whether they are the last word."""
    stated = record.all("discipline")
    if not stated:
        return [], False
    is_final = upstream = any(map(_is_verdict, stated))
    undergraduate = any(s.code == "bachelor" for s in record.statements)
    places: dict[Statement, Sequence[Match]] = {}
    for statement in stated:
        if (decided := settled(local.names, statement.wording or statement.value, statement.value)) is not None:
            places[statement], is_final = decided, True
        elif matches := focused(_matched(statement, professional, undergraduate), record):
            # What an oaihub upstream left unplaced stays so, unless a rule of ours put it there.
            places[statement] = matches if not upstream or _is_verdict(statement) or statement.basis else ()
        elif not _is_verdict(statement):
            record.report(NOT_PLACED, statement)
    found = [match for matches in places.values() for match in matches]
    kept = found if upstream else trusted(found)
    record.statements = [
        each
        for s in record.statements
        for each in (_restated(s, [m for m in places.get(s, ()) if m in kept]) if s.term == "discipline" else [s])
        if not (kept and each is _UNCLASSIFIED)
    ]
    return kept, is_final


def _leads_further(match: Match, categories: list[Match]) -> bool:
    within = any(category.discipline.holds(match.discipline) for category in categories)
    return not categories or (within and not match.discipline.is_category)


def _infer(tiers: Iterable[list[Evidence]], local: Local, known: list[Match]) -> tuple[dict[Match, str], bool]:
    """The places that other fields give, each with its term, and whether an operator had a say.

    A category is only a beginning: weaker evidence may lead further into it.
    """
    best: dict[Match, str] = {}
    for tier in tiers:
        decided = [(each, found) for each in tier if (found := settled(local.names, each.text, each.whole)) is not None]
        if decided:
            return {match: each.term for each, found in decided for match in found} or best, True
        terms = {match: each.term for each in tier for match in each.read(each.text)}
        found = deepest(match for match in terms if _leads_further(match, [*best] or known))
        if found and len(found) <= MOST_JOINED:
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


def _report_unplaced(record: Record) -> None:
    """Name the text that an operator could settle, unless a discipline has been reported."""
    if record.all("discipline"):
        return
    units = [s for s in record.all("organization") if not _is_institution(s.value)]
    # A school that a thesis note names as the grantor is no unit.
    bodies = (s for s in record.all("publisher", "grantor") if s.basis != "note")
    units = units or [s for s in bodies if split_institution(s.value)[1]][:1]
    distinct = {text_key(s.wording or s.value): Problem(NOT_PLACED, s.term, s.wording or s.value) for s in units}
    record.problems += distinct.values()


def place(record: Record, notes: Sequence[str], local: Local) -> None:
    """Place the disciplines that a record states and, if they leave a thesis short of a first level, infer one."""
    thesis = is_thesis(record)
    if not thesis and not record.all("discipline"):
        return
    professional = is_professional(record)
    known, is_final = _place_stated(record, local, professional)
    if not thesis or any(not match.discipline.is_category for match in known):
        return
    if not is_final:
        inferred, is_final = _infer(evidence(record, notes, local.set_names, professional), local, known)
        for match in focused(list(inferred), record):
            _add(record, _statement(match, inferred[match]))
        known += inferred
    if known:
        return
    if not is_final:
        _report_unplaced(record)
    elif _UNCLASSIFIED not in record.statements:
        record.statements.append(_UNCLASSIFIED)
