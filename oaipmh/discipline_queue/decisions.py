"""Makes and takes back decisions on groups and on single theses. Each is stored as an amendment, and logged."""

import re
from typing import NamedTuple

import msgspec

from metadata_formats.disciplines import NO_DISCIPLINE, tree
from metadata_formats.disciplines.queue_groups import Group, Kind, decision_for, may_be_given, name_in, stated_codes
from metadata_formats.rules import BadRules, discipline_code
from oaipmh.discipline_queue import indexing
from oaipmh.discipline_queue.entries import Suggestion, format_group_id, suggestions_of
from oaipmh.discipline_queue.thesis_groups import (
    SavedDecision,
    Thesis,
    id_of_group,
    id_of_single,
    load_decisions,
    read_theses,
)
from oaipmh.errors import OaihubError, UsageError
from oaipmh.ingest.reprocess import reprocess_items
from oaipmh.ingest.run_recording import source_lock
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.store import Connection, Store, amendments, change_log, discipline_queue, open_theses, records, sources
from oaipmh.store.sources import Source

_GROUP_ID = re.compile("[0-9a-f]{15}")
#: In seconds. Another decision on the source usually ends within this time, and a harvest does not.
_LOCK_WAIT = 3


class DecisionConflict(UsageError):
    """The group or its decision is not as the caller saw it."""


class Decision(msgspec.Struct):
    #: The group's id. For a single thesis it is the identifier, if the thesis is served.
    group: str
    kind: Kind
    name: str
    source: str
    #: `NO_DISCIPLINE` if a group is not of one discipline, or a thesis has none.
    code: str
    discipline: str


class Outcome(msgspec.Struct):
    decision: Decision
    #: How many of the group's served theses are now in another discipline's set.
    changed: int
    #: How many could not be given the discipline, because they state another category.
    remaining: int


class Correction(NamedTuple):
    thesis: Thesis
    #: The code of the decision on this thesis by itself, if there is one.
    decided_code: str | None
    suggestions: list[Suggestion]


def _group_id(connection: Connection, reference: str) -> int:
    """Return the id that a group's id or a thesis's identifier stands for."""
    if _GROUP_ID.fullmatch(reference):
        return int(reference, 16)
    thesis = _served_thesis(connection, reference)
    return id_of_single(thesis.source_id, thesis.item_id)


def _served_thesis(connection: Connection, identifier: str) -> Thesis:
    row = records.by_identifier(connection, identifier)
    theses = read_theses(connection, [row.item_id] if row and row.item_id else [])
    if not theses:
        raise UsageError(
            "queue.unknown",
            "{text!r} is neither a group of the queue nor the identifier of a served thesis.",
            text=identifier[:200],
        )
    return theses[0]


def _describe(connection: Connection, group_id: int, saved: SavedDecision, source: str) -> Decision:
    reference, name, code = format_group_id(group_id), name_in(saved.amendment), saved.amendment.code
    if saved.group.kind == "thesis" and (served := read_theses(connection, [int(saved.group.key)])):
        reference, name = served[0].identifier, served[0].title
    return Decision(reference, saved.group.kind, name, source, code or NO_DISCIPLINE, tree()[code].name if code else "")


def _sources_by_id(connection: Connection) -> dict[int, Source]:
    return {source.id: source for source in sources.all_sources(connection)}


def list_decisions(store: Store, skip: int = 0, limit: int | None = None) -> list[Decision]:
    """Return the decisions, newest first."""
    with store.read() as connection:
        by_id = _sources_by_id(connection)
        newest = [pair for pair in reversed(load_decisions(connection).items()) if pair[1].source_id in by_id]
        return [_describe(connection, key, saved, by_id[saved.source_id].name) for key, saved in newest[skip:][:limit]]


def correction(store: Store, identifier: str) -> Correction:
    """Return what an operator needs to know to correct one thesis."""
    with store.read() as connection:
        thesis = _served_thesis(connection, identifier)
        saved = load_decisions(connection).get(id_of_single(thesis.source_id, thesis.item_id))
        listed = open_theses.by_item(connection, [thesis.item_id]).values()
    suggestions = suggestions_of(code for row in listed for code, _ in row.suggestions)
    return Correction(thesis, (saved.amendment.code or NO_DISCIPLINE) if saved else None, suggestions)


def _valid_code(given: str) -> str:
    try:
        code = discipline_code(given)
    except BadRules as error:
        raise UsageError(error) from None
    if len(code) == 2:
        raise UsageError("queue.category", "{code} is only a category. Give a first level, such as 0807.", code=code)
    return code


def _decision_on_thesis(thesis: Thesis, code: str) -> SavedDecision:
    amendment, stated = decision_for("thesis", "", code), stated_codes(thesis.record)
    if not may_be_given(amendment.code, stated):
        raise UsageError(
            "queue.stated",
            "the record states the discipline {codes}, and a decision never overrules that. "
            "If its text is misread, assign the text with `oaihub discipline map`.",
            codes=", ".join(stated),
        )
    return SavedDecision(thesis.source_id, Group("thesis", str(thesis.item_id)), amendment)


def _decision_on_group(connection: Connection, group_id: int, code: str) -> SavedDecision:
    for thesis in read_theses(connection, discipline_queue.member_ids(connection, group_id, ["waiting"], 1)):
        if group_id in thesis.groups:
            group, _ = thesis.groups[group_id]
            name = thesis.name_of(group_id, _sources_by_id(connection)[thesis.source_id].progress.set_names)
            return SavedDecision(thesis.source_id, group, decision_for(group.kind, name, code))
    raise DecisionConflict("queue.not_listed", "the queue has no group {group}.", group=format_group_id(group_id))


def _require_code(saved: SavedDecision | None, expected: str | None) -> None:
    """Raise `DecisionConflict` unless the group's decision has this code. None expects no decision."""
    if saved is None and expected is not None:
        raise DecisionConflict("queue.undecided", "there is no decision on this group or thesis.")
    if saved and (code := saved.amendment.code or NO_DISCIPLINE) != expected:
        raise DecisionConflict("queue.decided", "this is already decided as {code}. Take that back first.", code=code)


def decide(store: Store, reference: str, code: str) -> Outcome:
    """Give a discipline to a group or a thesis, in the stored records and in those that arrive later.

    `NO_DISCIPLINE` takes a group out of the queue and changes no record. A thesis then stays without a first level.
    """
    code, reference = _valid_code(code), reference.strip()
    is_group = bool(_GROUP_ID.fullmatch(reference))
    if is_group:
        indexing.catch_up(store)
    with store.read() as connection:
        group_id = _group_id(connection, reference)
        _require_code(load_decisions(connection).get(group_id), None)
        if is_group:
            saved = _decision_on_group(connection, group_id, code)
        else:
            saved = _decision_on_thesis(_served_thesis(connection, reference), code)
    return _change(store, group_id, saved, is_undo=False)


def undo(store: Store, reference: str, expected: str | None = None) -> Outcome:
    """Take back a decision. Raises `DecisionConflict` if there is none, or it has another code than `expected`."""
    with store.read() as connection:
        group_id = _group_id(connection, reference.strip())
        decisions = load_decisions(connection)
    if expected is not None or group_id not in decisions:
        _require_code(decisions.get(group_id), expected or "")
    return _change(store, group_id, decisions[group_id], is_undo=True)


def _change(store: Store, group_id: int, saved: SavedDecision, is_undo: bool) -> Outcome:
    """Save or remove a decision, and bring it to the stored records, all under the source's lock."""
    is_single, code = saved.group.kind == "thesis", saved.amendment.code
    with store.read() as connection:
        owner = next(known for known in sources.all_sources(connection, True) if known.id == saved.source_id)
    with source_lock(store, owner.name, _LOCK_WAIT) as source:
        if not is_single:
            indexing.catch_up(store)
        with store.read() as connection:
            expected = (code or NO_DISCIPLINE) if is_undo else None
            _require_code(load_decisions(connection).get(group_id), expected)
            decision = _describe(connection, group_id, saved, source.name)
            item_ids = [int(saved.group.key)] if is_single else _affected_items(connection, group_id, saved)
            before = discipline_queue.disciplines_of(connection, item_ids)
        was_current = source.progress.reading_version == SourceReader.of(store, source).version
        _save(store, source, saved, decision, is_undo)
        if item_ids and (run := reprocess_items(store, source, item_ids)).status != "complete":
            raise OaihubError(run.problems[0].cause)
        if was_current:
            source.progress.reading_version = SourceReader.of(store, source).version
            with store.write() as writer:
                sources.save(writer.connection, source, source.progress)
    if not is_single:
        indexing.catch_up(store)
    with store.read() as connection:
        after = discipline_queue.disciplines_of(connection, item_ids)
        waiting = discipline_queue.member_ids(connection, group_id, ["waiting"]) if code and not is_single else []
    changed = sum(before.get(item_id, specs) != specs for item_id, specs in after.items())
    return Outcome(decision, changed, 0 if is_undo else len(waiting))


def _affected_items(connection: Connection, group_id: int, saved: SavedDecision) -> list[int]:
    """Return the items that a decision on a group may change. Withheld ones may be in it, and be served later."""
    if saved.amendment.code is None:
        return []
    members = discipline_queue.member_ids(connection, group_id, ["waiting", "inferred", "decided"])
    return sorted({*members, *discipline_queue.withheld_ids(connection, saved.source_id)})


def _save(store: Store, source: Source, saved: SavedDecision, decision: Decision, is_undo: bool) -> None:
    """Save or remove the amendment, and log that. Reprocessing becomes due, in case we stop before it is done."""
    kind, key = saved.group
    scope: amendments.Scope = "record" if kind == "thesis" else kind
    # The log outlives a record, so it names a thesis by its identifier and not by its title.
    subject = decision.group if kind == "thesis" else decision.name
    action = "placing undone" if is_undo else "placed"
    source.progress.reading_version = None
    with store.write() as writer:
        connection = writer.connection
        if is_undo:
            amendments.remove(connection, source.id, scope, key, "discipline")
        else:
            # The older of two decisions holds, so no two may have the same time.
            at = max(writer.now, amendments.last_time(connection) + 1)
            amendments.save(connection, source.id, scope, key, saved.amendment, at)
        sources.save(connection, source, source.progress)
        group_id = id_of_group(source.id, saved.group)
        discipline_queue.revisit(connection, discipline_queue.member_ids(connection, group_id, ["waiting"]))
        values = {"discipline": decision.code}
        old, new = (values, None) if is_undo else (None, values)
        change_log.add(writer, action, subject, source.name, source=source.name, old=old, new=new)
