from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from oaipmh.errors import UsageError
from oaipmh.jobs.cron import due_at, next_time, schedule_of
from oaipmh.store.sources import Config, Progress, Source, Timing

SHANGHAI, NEW_YORK = ZoneInfo("Asia/Shanghai"), ZoneInfo("America/New_York")


def runs(line, start, zone=SHANGHAI, lasting=0, failing=False, count=3):
    """When a source is harvested, if each run takes so long."""
    timing = Timing(after=int(datetime.fromisoformat(start).replace(tzinfo=zone).timestamp()))
    source, times = Source(1, "north", Config("http://127.0.0.1/oai", schedule=line), Progress(), timing, False), []
    for _ in range(count):
        due = due_at(source, zone)
        times.append(f"{datetime.fromtimestamp(due, zone):%a %d %H:%M}")
        timing.after, timing.failures = due + lasting, timing.failures + failing
    return times


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("0 2 * * 0", ["Sun 09 02:00", "Sun 16 02:00", "Sun 23 02:00"]),
        ("0 2 * * 7", ["Sun 09 02:00", "Sun 16 02:00", "Sun 23 02:00"]),
        ("30 2 * * 1-5", ["Fri 07 02:30", "Mon 10 02:30", "Tue 11 02:30"]),
        ("0 2 * * 5-7", ["Fri 07 02:00", "Sat 08 02:00", "Sun 09 02:00"]),
        (" @Daily ", ["Fri 07 00:00", "Sat 08 00:00", "Sun 09 00:00"]),
        ("0 2 12 * mon", ["Mon 10 02:00", "Wed 12 02:00", "Mon 17 02:00"]),
    ],
)
def test_a_line_means_what_cron_means_in_the_configured_zone(line, expected):
    assert runs(line, "2025-03-06 12:00") == expected


@pytest.mark.parametrize("lasting", [0, 40 * 60, 90 * 60])
def test_a_change_of_the_clocks_neither_doubles_nor_drops_a_run(lasting):
    assert runs("30 1 * * *", "2025-11-01", NEW_YORK, lasting) == ["Sat 01 01:30", "Sun 02 01:30", "Mon 03 01:30"]
    assert runs("30 2 * * *", "2025-03-08", NEW_YORK, lasting) == ["Sat 08 02:30", "Sun 09 03:00", "Mon 10 02:30"]


def test_a_failing_source_is_tried_less_often_and_at_least_weekly():
    days = [time.split()[1] for time in runs("0 2 * * *", "2025-03-01", lasting=60, failing=True, count=6)]
    assert days == ["01", "02", "04", "08", "15", "22"]


@pytest.mark.parametrize("line", ["", "nightly", "61 * * * *", "* * * * * *", "0 0 30 2 *", "@reboot"])
def test_a_wrong_line_is_refused_with_an_example(line):
    with pytest.raises(UsageError, match="such as '30 2"):
        next_time(line, 0)


def test_default_schedules_are_spread_over_the_night():
    lines = {schedule_of(Source(1, f"s{number}", Config(), Progress(), Timing(), False)) for number in range(40)}
    assert len(lines) > 30
    assert {line.split()[1] for line in lines} == set("1234")
