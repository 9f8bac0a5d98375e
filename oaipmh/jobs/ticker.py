"""Calls a function at a steady interval, also after the machine's clock has jumped."""

from collections.abc import Callable
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler


class Ticker(BackgroundScheduler):  # type: ignore[misc]
    """A background timer. It calls `tick` when it starts, and then every `seconds`."""

    def __init__(self, tick: Callable[[], None], seconds: float) -> None:
        super().__init__(timezone=UTC)
        self._seconds = seconds
        self.add_job(tick, "interval", seconds=seconds, next_run_time=datetime.now(UTC), misfire_grace_time=None)

    def _process_jobs(self) -> float:
        """Reschedule after a clock jump. APScheduler would sleep through a jump back, and list each missed tick."""
        now = datetime.now(UTC)
        for job in self.get_jobs():
            if abs((job.next_run_time - now).total_seconds()) > 2 * self._seconds:
                job.modify(next_run_time=now)
        wait: float | None = super()._process_jobs()
        return self._seconds if wait is None else min(wait, self._seconds)
