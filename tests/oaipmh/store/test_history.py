import pytest

from oaipmh.ingest.run_recording import recorded_run
from oaipmh.store import runs
from tests.support.hub import Hub
from tests.support.repository import DAY

pytestmark = pytest.mark.usefixtures("database")


@pytest.mark.parametrize(("days", "gap", "kept"), [(400, 16, 27), (400, 100, 21), (0, 100, 30)])
def test_old_runs_go_except_the_last_twenty_and_the_last_success(clock, store, days, gap, kept):
    hub, first = Hub(store, None), clock.now
    hub.set("schedule", history_days=days)
    for number in range(30):
        with recorded_run(store, hub.source, "harvest") as intake:
            intake.run.status = "complete" if number < 2 else "failed"
        clock.now += gap * DAY
    with store.read() as connection:
        assert len(runs.latest(connection, hub.source, 100)) == kept
        assert runs.last_successes(connection) == {hub.source.id: first + gap * DAY}
