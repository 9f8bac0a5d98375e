"""A schedule as a librarian states it, to and from its cron line."""

import re
from typing import NamedTuple

from flask_babel import gettext

from oaipmh.console.operator.common import Refusal, store, typed
from oaipmh.errors import UsageError
from oaipmh.jobs.cron import next_time

_LINES = {
    "hourly": "{minute} * * * *",
    "daily": "{minute} {hour} * * *",
    "weekly": "{minute} {hour} * * {weekday}",
    "monthly": "{minute} {hour} 1 * *",
}
_PARTS = {"minute": r"(?P<minute>\d\d?)", "hour": r"(?P<hour>\d\d?)", "weekday": "(?P<weekday>[0-6])"}
_RUNS_SHOWN = 3


class Schedule(NamedTuple):
    #: A key of `_LINES`, "nightly" for the default, or "cron".
    every: str = "nightly"
    time: str = "02:00"
    weekday: str = "1"
    cron: str = ""

    def line(self) -> str | None:
        """None for the default."""
        if self.every == "nightly":
            return None
        hour, _, minute = self.time.partition(":")
        try:
            if self.every in _LINES:
                line = _LINES[self.every].format(minute=int(minute[:2]), hour=int(hour), weekday=int(self.weekday))
            else:
                line = self.cron
            next_time(line, 0)
        except (ValueError, UsageError):
            if self.every in _LINES:
                raise Refusal(gettext("Give the time as 02:30."), field="time") from None
            advice = gettext("A cron line has five fields: minute, hour, day, month and weekday, as in 30 2 * * *.")
            raise Refusal(advice, field="cron") from None
        return line


def of_line(line: str | None) -> Schedule:
    if line is None:
        return Schedule()
    for every, form in _LINES.items():
        if match := re.fullmatch(form.replace("*", r"\*").format_map(_PARTS), line):
            parts = {"hour": "0", "weekday": "1"} | match.groupdict()
            return Schedule(every, f"{parts['hour']:0>2}:{parts['minute']:0>2}", parts["weekday"], line)
    return Schedule("cron", cron=line)


def of_form() -> Schedule:
    return Schedule(**{field: value for field in Schedule._fields if (value := typed(field))})


def coming(line: str, first: int | None = None) -> list[int]:
    """The next few times."""
    zone = store().settings.schedule.zone
    times = [first or next_time(line, store().now(), zone)]
    while len(times) < _RUNS_SHOWN:
        times.append(next_time(line, max(times[-1], store().now()), zone))
    return times
