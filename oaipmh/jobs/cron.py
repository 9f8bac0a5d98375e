"""Computes when a source is next due, from its cron line and its recent failures."""

import zlib
from datetime import UTC, datetime, tzinfo
from functools import lru_cache

from cronsim import CronSim, CronSimError

from harvester.datestamps import DAY
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.store import integrity
from oaipmh.store.sources import Source

_MACROS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_FIELDS = (
    (Message("schedule.minute", "minute"), "0-59"),
    (Message("schedule.hour", "hour"), "0-23"),
    (Message("schedule.day", "day-of-month"), "1-31"),
    (Message("schedule.month", "month"), "1-12"),
    (Message("schedule.weekday", "day-of-week"), "0-7"),
)
_HOUR = 3600
_MAX_BACKOFF = 7 * DAY


def schedule_of(source: Source) -> str:
    """Return the source's cron line. The default is nightly between 01:00 and 05:00, at a time set by its name."""
    minute = zlib.crc32(source.name.encode()) % 240
    return source.config.schedule or f"{minute % 60} {1 + minute // 60} * * *"


@lru_cache(maxsize=4096)
def next_time(line: str, after: int, zone: tzinfo = UTC) -> int:
    fields = _MACROS.get(line.strip().lower(), line)
    try:
        if len(fields.split()) != len(_FIELDS):
            raise ValueError
        times = CronSim(fields, datetime.fromtimestamp(after, zone))
        # In the hour that repeats when clocks go back, the next local time can be in the past.
        return next(seconds for moment in times if (seconds := int(moment.timestamp())) > after)
    except (CronSimError, StopIteration, ValueError):
        raise UsageError(
            "schedule.bad_cron",
            "{line!r} is not a cron schedule ({cause}). "
            "Give minute, hour, day, month and weekday, such as '30 2 * * *', or @daily.",
            line=line,
            cause=fault_in(line),
        ) from None


def fault_in(line: str) -> Message:
    """Return what is wrong with a line that `next_time` refuses."""
    values = line.split()
    if len(values) != len(_FIELDS):
        return Message("schedule.field_count", "it must have five fields, and has {count}", count=len(values))
    for index, (value, (name, allowed)) in enumerate(zip(values, _FIELDS, strict=True)):
        alone = " ".join(value if other == index else "*" for other in range(len(_FIELDS)))
        try:
            CronSim(alone, datetime.fromtimestamp(0, UTC))
        except (CronSimError, ValueError):
            return Message(
                "schedule.bad_field",
                "bad {name}: {value!r} is not *, a number in {allowed}, or a list, range or step of those",
                name=name,
                value=value[:40],
                allowed=allowed,
            )
    return Message("schedule.never", "it never comes")


def due_at(source: Source, zone: tzinfo, now: int | None = None) -> int | None:
    """Return when the source is next due, or None if it is not scheduled. Several missed times give one run.

    If `now` is given, a source whose last run is dated in the future is due at once. Its real time is unknown.
    """
    timing = source.timing
    if source.config.url is None or source.config.paused:
        return None
    if now is not None and integrity.has_future_times(timing, now):
        # Round down to the hour. The scheduler takes each different time for a new reason to run.
        return now - now % _HOUR
    if timing.run_at is not None:
        return timing.run_at
    line = schedule_of(source)
    due = next_time(line, timing.after, zone)
    # From the second failure in a row, a source skips 1, 3, 7... scheduled runs, for up to a week.
    backoff = min((next_time(line, due, zone) - due) * (2 ** min(timing.failures - 1, 20) - 1), _MAX_BACKOFF - DAY)
    return next_time(line, timing.after + int(backoff), zone) if timing.failures > 1 else due
