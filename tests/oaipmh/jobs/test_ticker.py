import threading
from datetime import datetime, timedelta

import pytest
from apscheduler.schedulers import base

from oaipmh.jobs import scheduler


@pytest.mark.parametrize("days", [-365, 365])
def test_the_ticks_go_on_when_the_clock_jumps(monkeypatch, days):
    ticks, jump = threading.Semaphore(0), []

    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + timedelta(days=sum(jump))

    def tick():
        jump[:] = [days]
        ticks.release()

    for module in (base, scheduler):
        monkeypatch.setattr(module, "datetime", Clock)
    (started := scheduler.Ticker(tick, 0.05)).start()
    assert all(ticks.acquire(timeout=30) for _ in range(5))
    started.shutdown()
