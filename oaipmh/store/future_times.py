"""Times that a fast clock has left in the store: finding them, and bringing them back to the present.

Schedules recover without help. Datestamps are repaired only on request, because the store cannot tell whether the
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
#: A harvester may ask from earlier than the date that it was given, and a clock may stay fast after the last change.
_OVERLAP, _QUIET_TIME = 7 * DAY, 30 * DAY
_FACT = "withdrawn_dates"
_BATCH = 1000


class _Withdrawn(msgspec.Struct):
    """A span of future dates that harvesters may have been given, and the date that those records have instead."""

    first: int
    last: int
    redated_to: int

    def explains(self, start: int, now: int) -> bool:
        """Whether a harvester that asks from `start` may have taken that date from this span."""
        if start > now:
            return self.first - _OVERLAP <= start <= self.last + _QUIET_TIME
        return self.first <= start <= self.last + DAY


def is_in(timing: Timing, now: int) -> bool:
    """Whether a source's timing was saved under a fast clock."""
    return timing.after > now + TOLERANCE or (timing.run_at or 0) > now + _LONGEST_PAUSE + TOLERANCE


def forget_in(source: Source, now: int) -> None:
    """Forget the future times of a source that is about to be harvested, so that they put nothing off."""
    progress = source.progress
    if progress.compared_at > now + TOLERANCE:
        progress.compared_at = 0
    if progress.checkpoint_at > now + TOLERANCE:
        progress.checkpoint_at = 0


def future_datestamp(connection: Connection, now: int) -> int | None:
    """The latest datestamp, if it is in the future."""
    datestamp: int = connection.execute(select(clock.c.datestamp)).scalar_one()
    return datestamp if datestamp > now + TOLERANCE else None


def dated_after(connection: Connection, now: int) -> Iterator[str]:
    """The identifiers of the records that are served with a later datestamp."""
    query = select(records.c.identifier).where(records.c.change.is_not(None))
    if connection.execute(select(clock.c.floor)).scalar_one() <= now:
        query = query.where(records.c.datestamp > now)
    found = False
    for identifier in connection.scalars(query.order_by(records.c.change).execution_options(yield_per=_BATCH)):
        found = True
        yield identifier
    if not found:
        yield "the next record to change"


def true_start(connection: Connection, start: int, now: int) -> int:
    """Where a list begins for a harvester that asks from `start`.

    One that came while the clock was fast asks from a date that we gave it then. Taken as it stands, that date would
    hide every change until it comes.
    """
    spans = _withdrawn(connection)
    if start > now and (standing := _span_after(connection, now + TOLERANCE)):
        spans.append(standing)
    return min([start, *(span.redated_to for span in spans if span.explains(start, now))])


def repair(store: Store) -> int | None:
    """Date every record of the future with the present time. Gives their number, or None if there was no need.

    Change numbers stay, so datestamps still rise with them, and a list that is being walked goes on.
    """
    with store.write() as writer:
        connection, now = writer.connection, store.now()
        span = _span_after(connection, now) if future_datestamp(connection, now) else None
        for column in (runs.c.started_at, runs.c.finished_at, rejections.c.tried_at):
            connection.execute(update(column.table).where(column > now + TOLERANCE).values({column.name: now}))
        if span is None:
            return None
        floor = connection.execute(select(clock.c.floor)).scalar_one()
        later = records.c.change.is_not(None) if floor > now else records.c.datestamp > now
        count = connection.execute(select(func.count()).where(later)).scalar_one()
        _repair_provenance(connection, now)
        connection.execute(update(records).where(records.c.datestamp > now).values(datestamp=now))
        connection.execute(update(clock).values(datestamp=now, floor=min(floor, now)))
        earlier = [_Withdrawn(each.first, each.last, min(each.redated_to, now)) for each in _withdrawn(connection)]
        facts.put(connection, _FACT, msgspec.json.encode([*earlier, span]).decode())
    return count


def _withdrawn(connection: Connection) -> list[_Withdrawn]:
    return msgspec.json.decode(facts.get(connection, _FACT) or "[]", type=list[_Withdrawn])


def _span_after(connection: Connection, now: int) -> _Withdrawn | None:
    """The datestamps that are later than `now`, if any is."""
    last, floor = connection.execute(select(clock.c.datestamp, clock.c.floor)).one()
    if last <= now:
        return None
    first = connection.scalar(select(func.min(records.c.datestamp)).where(records.c.datestamp > now)) or last
    return _Withdrawn(min(first, floor) if floor > now else first, last, now)


def _repair_provenance(connection: Connection, now: int) -> None:
    """The first step of a record's provenance is ours, and says when we harvested it."""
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
