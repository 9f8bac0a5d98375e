"""Checks what an operator wants to change in a record, and turns it into corrections. It does not use the store."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

from metadata_formats import Record, Statement, secrecy
from metadata_formats.access import STATUSES
from metadata_formats.amendments import ADD, REMOVE, SET
from metadata_formats.degrees import levels
from metadata_formats.disciplines import is_inferred
from metadata_formats.disciplines.assignment import NOT_ASSIGNED
from metadata_formats.disciplines.queue_groups import is_decided
from metadata_formats.extensions import Extensions
from metadata_formats.record import FROM_SOURCE
from metadata_formats.terms import TERMS, family, term_named
from metadata_formats.theses.correcting import ACCESS_TERMS, normalise_alone
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.store.corrections import Correction

MAX_LENGTH, MAX_VALUES = 50_000, 500
#: The terms of which a record has one value at most.
SINGLE_TERMS = ("degreeLevel", *ACCESS_TERMS)
_OTHER_NAMES = {
    **{"author": "creator", "keyword": "subject", "keywords": "subject", "year": "date", "university": "grantor"},
    **{"level": "degreeLevel", "access": "accessStatus", "licence": "license"},
    **{"关键词": "subject", "学科": "discipline", "密级": secrecy.TERM},
}
_CODED_TERMS = ("discipline", "degreeLevel", "accessStatus")
_ADDRESS = Message("correction.give_address", "Give a web address that begins with https:// or http://")
#: What to give instead, for each term whose values must have a certain form.
_ADVICE = {
    **dict.fromkeys(family("date"), Message("correction.give_date", "Give a date such as 2020, 2020-06 or 2020-06-30")),
    **dict.fromkeys(("landingPage", "fullText", "license"), _ADDRESS),
    "discipline": Message("correction.give_discipline", "Give a code or a name of the catalogue, such as 0807"),
    "degreeLevel": Message("correction.give_one_of", "Give one of {choices}", choices=", ".join(levels())),
    "accessStatus": Message("correction.give_one_of", "Give one of {choices}", choices=", ".join(STATUSES)),
    "language": Message("correction.give_language", "Give a language's name or code, such as zh or English"),
}


class Edit(NamedTuple):
    #: `SET`, `ADD` or `REMOVE`. With an empty value, `SET` and `REMOVE` remove all the term's values.
    action: str
    term: str
    value: str = ""


class BadEdit(UsageError):
    """A value or a change that is refused. The message has the value `term`."""


def term_for(word: str, extensions: Extensions) -> str:
    """Return the name of the term that a name, a Chinese label or an everyday word stands for."""
    local = extensions.named(word)
    if name := term_named(word) or (local.name if local else _OTHER_NAMES.get(word.casefold())):
        return name
    raise UsageError(
        "correction.unknown_term",
        "there is no field {word!r}. Did you mean one of these: {names}?",
        word=word[:100],
        names=", ".join(get_close_matches(word[:100], TERMS, cutoff=0.5) or ("title", "creator", "date", "abstract")),
    )


def _normalised(term: str, value: str, reading: SourceReader) -> Record:
    return normalise_alone(term, value, reading.source_context(()), reading.rules.extensions)


def _check_value(term: str, value: str, reading: SourceReader) -> None:
    if len(value) > MAX_LENGTH:
        raise BadEdit("correction.too_long", "{term} may have {limit:,} characters.", term=term, limit=MAX_LENGTH)
    record = _normalised(term, value, reading)
    if secrecy.is_withheld(record):
        return
    harmless = ("repaired",) if term == "discipline" else ("repaired", NOT_ASSIGNED)
    is_faulty = any(problem.kind not in harmless for problem in record.problems)
    usable = [s for s in record.all(term) if s.code or term not in _CODED_TERMS]
    if is_faulty or not any(map(str.isalnum, value)) or (term in _ADVICE and not usable):
        raise BadEdit(
            "correction.bad_value",
            "{value!r} cannot be used for {term}. {advice}.",
            value=value[:200],
            term=term,
            advice=_ADVICE.get(term) or Message("correction.give_value", "Give a real value, or remove the field"),
        )


def _served_as(term: str, value: str, reading: SourceReader) -> set[str]:
    """Return the texts that a typed value may be served as."""
    return {value, *(s.value for s in _normalised(term, value, reading).statements if s.name == term)}


def _to_remove(edit: Edit, shown: Sequence[Statement], reading: SourceReader) -> list[str]:
    """Return the served values that an edit removes. It may name one by its code, or in the source's words."""
    texts = _served_as(edit.term, edit.value, reading) if edit.value else set()
    found = [s for s in shown if not edit.value or s.value in texts or edit.value in (s.code, s.wording)]
    if not found and edit.value:
        raise BadEdit(
            "correction.no_such_value", "the record has no {term} {value!r}.", term=edit.term, value=edit.value[:200]
        )
    for statement in found:
        if is_inferred(statement) or is_decided(statement) or statement.basis == FROM_SOURCE:
            raise BadEdit(
                "correction.not_from_source",
                "oaihub itself gave {term} {value!r}, so it cannot be removed. Put the right value in its place.",
                term=edit.term,
                value=statement.value,
            )
    return [statement.value for statement in found]


def _distinct(values: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(values))


def apply_edits(
    correction: Correction, edits: Sequence[Edit], shown: Sequence[Statement], reading: SourceReader
) -> tuple[Correction, list[str]]:
    """Return a term's correction after these edits, and the term's new values. `shown` are its served statements."""
    term, values = correction.term, [statement.value for statement in shown]
    replaces, added, removed = correction.replaces, list(correction.added), list(correction.removed)
    given = [edit for edit in edits if edit.action == ADD or (edit.action == SET and edit.value)]
    if any(edit.action == SET or not edit.value for edit in edits):
        if not given:
            _to_remove(Edit(REMOVE, term), shown, reading)
        replaces, added, removed, values = True, [], [], []
    for edit in edits:
        if edit.action == REMOVE and edit.value:
            gone = _to_remove(edit, shown, reading)
            # An added text may have been split into several values, and must then stay for the others.
            own = [value for value in added if (_served_as(term, value, reading) - {value} or {value}) <= set(gone)]
            added, values = [v for v in added if v not in own], [v for v in values if v not in gone]
            if not own or set(gone) & set(correction.source_values):
                removed += gone
    for edit in given[: MAX_VALUES + 1]:
        if edit.value not in (statement.value for statement in shown):
            _check_value(term, edit.value, reading)
        served = _served_as(term, edit.value, reading)
        removed = [value for value in removed if value not in served]
        added.append(edit.value)
        values.append(edit.value)
    _check_count(term, len(set(values)), bool(shown))
    return correction._replace(replaces=replaces, added=_distinct(added), removed=_distinct(removed)), values


def _check_count(term: str, count: int, had_values: bool) -> None:
    if count > 1 and term in SINGLE_TERMS:
        raise BadEdit("correction.one_value", "a record has one {term}. Replace it, and do not add one.", term=term)
    if count > MAX_VALUES:
        raise BadEdit("correction.too_many", "{term} may have {limit:,} values.", term=term, limit=MAX_VALUES)
    if term == "title" and had_values and not count:
        raise BadEdit("correction.needed", "a record needs a {term}. Put the right one in its place.", term=term)


def edits_between(term: str, old: Sequence[str], new: Sequence[str]) -> list[Edit]:
    """Return the edits that turn one list of values into another. Adding or removing leaves the rest to the source."""
    if old and list(new[: len(old)]) == list(old):
        return [Edit(ADD, term, value) for value in new[len(old) :]]
    if new and list(new) == [value for value in old if value in new]:
        return [Edit(REMOVE, term, value) for value in old if value not in new]
    return [Edit(SET, term, value) for value in new or [""]]
