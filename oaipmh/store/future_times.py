"""Finds and repairs the future times that a fast clock has left in the store.

Schedules recover automatically. Datestamps are repaired only on request, because the store cannot tell whether the
clock was fast then or is slow now.
"""

from collections.abc import Iterator

import msgspec
from sqlalchemy import Connection, bindparam, func, or_, select, update

from harvester.datestamps import DAY, format_datestamp, parse_datestamp
from oaipmh.store import facts
from oaipmh.store.database import Store
from oaipmh.store.records import Origin
from oaipmh.store.sources import Source, Timing
from oaipmh.store.tables import clock, records, rejections, runs

#: Seconds by which a time may be ahead before it counts as in the future. Clocks are corrected by small steps.
TOLERANCE = 300
#: The longest pause that a source may ask for.
_LONGEST_PAUSE = 7 * DAY
#: Margins around a span. A harvester may subtract an overlap, and a clock may stay fast after the last change.
_OVERLAP, _QUIET_TIME = 7 * DAY, 30 * DAY
_PROPERTY = "withdrawn_dates"
_BATCH = 1000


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


def is_in(timing: Timing, now: int) -> bool:
    """True if a source's timing was saved under a fast clock."""
    return timing.after > now + TOLERANCE or (timing.run_at or 0) > now + _LONGEST_PAUSE + TOLERANCE


def forget_in(source: Source, now: int) -> None:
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
        facts.put(connection, _PROPERTY, msgspec.json.encode([*earlier, span]).decode())
    return count


def _repaired_spans(connection: Connection) -> list[_FutureSpan]:
    return msgspec.json.decode(facts.get(connection, _PROPERTY) or "[]", type=list[_FutureSpan])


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
