"""Checks that a store is consistent, and repairs the future times that a fast clock has left in it.

The check reads one snapshot, and needs little memory. Schedules recover from a fast clock automatically. Datestamps
are repaired only on request, because the store cannot tell whether the clock was fast then or is slow now.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import msgspec
import zstandard
from sqlalchemy import Connection, bindparam, func, or_, select, update

from harvester.datestamps import DAY, format_datestamp, parse_datestamp
from metadata_formats import secrecy, stored
from metadata_formats.sets import with_ancestors
from metadata_formats.stored import unpack
from oaipmh.store import properties, serving_rules
from oaipmh.store.database import Store
from oaipmh.store.items import STORED
from oaipmh.store.records import Origin, RecordRow
from oaipmh.store.sources import Source, Timing
from oaipmh.store.tables import (
    clock,
    doubts,
    items,
    members,
    originals,
    records,
    rejections,
    runs,
    set_sizes,
    sets,
    sources,
    withheld_copies,
)

#: Seconds by which a time may be ahead before it counts as in the future. Clocks are corrected by small steps.
TOLERANCE = 300
#: The longest pause that a source may ask for.
_LONGEST_PAUSE = 7 * DAY
#: Margins around a span. A harvester may subtract an overlap, and a clock may stay fast after the last change.
_OVERLAP, _QUIET_TIME = 7 * DAY, 30 * DAY
_PROPERTY = "withdrawn_dates"
_BATCH = 1000

FUTURE_DATESTAMP = "a datestamp is in the future, so the clock is wrong or was wrong"
_EXAMPLES = 5
_STREAMED = {"yield_per": 200}


class _FutureSpan(msgspec.Struct):
    """A span of future dates that harvesters may have seen, and the date that those records have now."""

    first: int
    last: int
    redated_to: int

    def explains(self, start: int, now: int) -> bool:
        """True if a harvester that asks from `start` may have taken that date from this span."""
        if start > now:
            return self.first - _OVERLAP <= start <= self.last + _QUIET_TIME
        return self.first <= start <= self.last + DAY


def has_future_times(timing: Timing, now: int) -> bool:
    """True if a source's timing was saved under a fast clock."""
    return timing.after > now + TOLERANCE or (timing.run_at or 0) > now + _LONGEST_PAUSE + TOLERANCE


def clear_future_times(source: Source, now: int) -> None:
    """Clear the future times in a source's progress, so that they do not delay any part of its next harvest."""
    progress = source.progress
    if progress.compared_at > now + TOLERANCE:
        progress.compared_at = 0
    if progress.checkpoint_at > now + TOLERANCE:
        progress.checkpoint_at = 0


def future_datestamp(connection: Connection, now: int) -> int | None:
    """Return the latest datestamp if it is in the future, or else None."""
    datestamp: int = connection.execute(select(clock.c.datestamp)).scalar_one()
    return datestamp if datestamp > now + TOLERANCE else None


def future_records(connection: Connection, now: int) -> Iterator[str]:
    """Yield the identifiers of the records that are served with a datestamp after `now`."""
    query = select(records.c.identifier).where(records.c.change.is_not(None))
    if connection.execute(select(clock.c.floor)).scalar_one() <= now:
        query = query.where(records.c.datestamp > now)
    has_any = False
    for identifier in connection.scalars(query.order_by(records.c.change).execution_options(yield_per=_BATCH)):
        has_any = True
        yield identifier
    if not has_any:
        yield "the next record to change"


def corrected_start(connection: Connection, start: int, now: int) -> int:
    """Return the time from which to list records for a harvester that asks from `start`.

    A harvester that came while the clock was fast asks from a future date that we gave it. Taken literally, that date
    would hide every change until it arrives.
    """
    spans = _repaired_spans(connection)
    if start > now and (unrepaired := _span_after(connection, now + TOLERANCE)):
        spans.append(unrepaired)
    return min([start, *(span.redated_to for span in spans if span.explains(start, now))])


def repair(store: Store) -> int | None:
    """Change every future datestamp to the present time. Return their number, or None if there were none.

    Change numbers stay the same, so datestamps still rise with them, and resumption tokens remain valid.
    """
    with store.write() as writer:
        connection, now = writer.connection, store.now()
        span = _span_after(connection, now) if future_datestamp(connection, now) else None
        for column in (runs.c.started_at, runs.c.finished_at, rejections.c.tried_at):
            connection.execute(update(column.table).where(column > now + TOLERANCE).values({column.name: now}))
        if span is None:
            return None
        floor = connection.execute(select(clock.c.floor)).scalar_one()
        is_future = records.c.change.is_not(None) if floor > now else records.c.datestamp > now
        count = connection.execute(select(func.count()).where(is_future)).scalar_one()
        _repair_provenance(connection, now)
        connection.execute(update(records).where(records.c.datestamp > now).values(datestamp=now))
        connection.execute(update(clock).values(datestamp=now, floor=min(floor, now)))
        earlier = [_FutureSpan(old.first, old.last, min(old.redated_to, now)) for old in _repaired_spans(connection)]
        properties.put(connection, _PROPERTY, msgspec.json.encode([*earlier, span]).decode())
    return count


def _repaired_spans(connection: Connection) -> list[_FutureSpan]:
    return msgspec.json.decode(properties.get(connection, _PROPERTY) or "[]", type=list[_FutureSpan])


def _span_after(connection: Connection, now: int) -> _FutureSpan | None:
    """Return the span of the datestamps after `now`, or None if there are none."""
    last, floor = connection.execute(select(clock.c.datestamp, clock.c.floor)).one()
    if last <= now:
        return None
    first = connection.scalar(select(func.min(records.c.datestamp)).where(records.c.datestamp > now)) or last
    return _FutureSpan(min(first, floor) if floor > now else first, last, now)


def _repair_provenance(connection: Connection, now: int) -> None:
    """Repair future harvest dates. Only the first step of a record's provenance was dated by our clock."""
    row, after = records.c, 0
    query = select(row.id, row.origin).where(row.origin.is_not(None), or_(row.datestamp > now, ~row.live))
    while page := connection.execute(query.where(row.id > after).order_by(row.id).limit(_BATCH)).all():
        after, repaired = page[-1].id, []
        for record_id, origin in page:
            steps = msgspec.json.decode(origin, type=list[Origin])
            if steps and (parse_datestamp(steps[0].harvest_date) or 0) > now:
                steps[0].harvest_date = format_datestamp(now)
                repaired.append({"key": record_id, "repaired": msgspec.json.encode(steps)})
        if repaired:
            statement = update(records).where(row.id == bindparam("key")).values(origin=bindparam("repaired"))
            connection.execute(statement, repaired)


@dataclass
class Fault:
    text: str
    count: int = 0
    examples: list[str] = field(default_factory=list)


@dataclass
class _Tally:
    """The contents of the sets, by (setSpec, formats). The sum of hashes shows whether the members are the same."""

    listed: Counter[tuple[str, int]] = field(default_factory=Counter)
    live: Counter[tuple[str, int]] = field(default_factory=Counter)
    hashes: Counter[tuple[str, int]] = field(default_factory=Counter)

    def add(self, spec: str, formats: int, change: int, live: bool = False) -> None:
        self.listed[spec, formats] += 1
        self.live[spec, formats] += live
        self.hashes[spec, formats] += hash(str(change))


def verify(store: Store) -> list[Fault]:
    faults: dict[str, Fault] = {}
    with store.read() as connection:
        findings: Iterator[tuple[str, str]] = chain(
            find_inconsistencies(connection), _future_datestamps(store, connection)
        )
        if damage := store.backend.damage(connection):
            findings = (("the database file is damaged", line) for line in damage)
        for text, where in findings:
            fault = faults.setdefault(text, Fault(text))
            fault.count += 1
            if len(fault.examples) < _EXAMPLES:
                fault.examples.append(where)
    return list(faults.values())


def _future_datestamps(store: Store, connection: Connection) -> Iterator[tuple[str, str]]:
    if future_datestamp(connection, now := store.now()):
        yield from ((FUTURE_DATESTAMP, identifier) for identifier in future_records(connection, now))


def find_inconsistencies(connection: Connection) -> Iterator[tuple[str, str]]:
    """Yield (fault, where) for each inconsistency among the tables, as this transaction sees them."""
    expected = _Tally()
    last_change, last_datestamp = connection.execute(select(clock.c.change, clock.c.datestamp)).one()
    latest = 0
    withheld = {
        *connection.scalars(select(doubts.c.item_id).where(~doubts.c.released).union(select(withheld_copies.c.item_id)))
    }
    rules, update = serving_rules.ServingRules(connection), serving_rules.pending_update(connection)
    excluded: Counter[str] = Counter()
    released = {*connection.scalars(select(doubts.c.item_id).where(doubts.c.released))}
    for row in connection.execute(select(records).order_by(records.c.change).execution_options(**_STREAMED)):
        record = RecordRow(*row)
        yield from (
            (text, record.identifier)
            for text in _faults_in(record, record.item_id in withheld, record.item_id in released)
        )
        is_waiting = update is not None and record.id > update.after
        if record.is_public and not is_waiting and rules.apply(record.sets) != (record.sets, record.excluded):
            yield "a record does not follow the custom sets, or the choice to serve theses only", record.identifier
        if record.excluded:
            excluded[serving_rules.source_of(record.sets)] += 1
        if record.change is not None:
            if record.change > last_change or not latest <= (record.datestamp or -1) <= last_datestamp:
                yield "a datestamp is out of order, so a harvest by date may miss the record", record.identifier
            latest = record.datestamp or latest
            for spec, formats, live in record.memberships():
                expected.add(spec, formats, record.change, live)
    yield from _faults_of_sets(connection, expected)
    counted = serving_rules.excluded_counts(connection)
    for name in sorted(counted.keys() | excluded):
        if counted[name] != excluded[name]:
            yield "the count of a source's excluded records is wrong", name
    yield from _faults_of_items(connection)
    owned = select(items.c.id).where(items.c.id == records.c.item_id).exists()
    for identifier in connection.scalars(select(records.c.identifier).where(records.c.content.is_not(None), ~owned)):
        yield "a record belongs to no source, so no harvest can change or delete it", identifier


def _faults_in(record: RecordRow, is_withheld: bool, is_released: bool) -> Iterator[str]:
    """Yield the faults of one record.

    `is_withheld` says that it is doubtful or a withheld copy, and `is_released` that its wordings are released.
    """
    if record.is_public != (record.content is not None and not (record.classified or record.suppressed or is_withheld)):
        yield "a withheld or deleted record is served" if record.is_public else "a record is withheld for no reason"
    if record.live and record.change is None:
        yield "a record is in no list"
    unrecorded = set(record.sets.split()) - with_ancestors(record.served_sets.split())
    if record.live and (unrecorded or record.formats & ~record.served_formats):
        yield "a record's deletion would not reach all its sets and formats"
    try:
        msgspec.json.decode(record.origin or b"[]", type=list[Origin])
        result = secrecy.assess(stored.decode(record.content)).result if record.content else "public"
        if record.live and (result == "classified" or (result == "doubtful" and not is_released)):
            yield "a classified record is served; run `oaihub reprocess`"
    except (ValueError, msgspec.DecodeError):
        yield "a record cannot be decoded"


def _faults_of_sets(connection: Connection, expected: _Tally) -> Iterator[tuple[str, str]]:
    specs: dict[int, str] = {row.id: row.spec for row in connection.execute(select(sets))}
    actual = _Tally()
    for row in connection.execute(select(members).execution_options(yield_per=5000)):
        actual.add(specs.get(row.set_id, "?"), row.formats, row.change)
    wrong = {key[0] for key in actual.hashes.keys() | expected.hashes if actual.hashes[key] != expected.hashes[key]}
    yield from (("a set does not list exactly its records", spec) for spec in sorted(wrong))
    sizes = {
        (specs.get(row.set_id, "?"), row.formats): (row.listed, row.live)
        for row in connection.execute(select(set_sizes))
    }
    keys = sizes.keys() | expected.listed
    wrong = {key[0] for key in keys if sizes.get(key, (0, 0)) != (expected.listed[key], expected.live[key])}
    yield from (("a set's size is wrong", spec) for spec in sorted(wrong))


def _faults_of_items(connection: Connection) -> Iterator[tuple[str, str]]:
    query = (
        select(sources.c.name, items.c.identifier, items.c.state, records.c.content, originals.c.data)
        .select_from(items)
        .outerjoin(sources, sources.c.id == items.c.source_id)
        .outerjoin(records, records.c.item_id == items.c.id)
        .outerjoin(originals, originals.c.item_id == items.c.id)
    )
    for source, identifier, state, content, original in connection.execute(query.execution_options(**_STREAMED)):
        where = f"{source}/{identifier}"
        if source is None:
            yield "a record has no source", where
        if state not in STORED:
            if content or original:
                yield "a deleted or purged record still has content", where
        elif not content:
            yield "a harvested record is missing", where
        elif not _unpacks(original, content):
            yield "a record's original is missing or damaged", where


def _unpacks(original: bytes | None, content: bytes) -> bool:
    try:
        return bool(original and unpack(original, content))
    except zstandard.ZstdError:
        return False
