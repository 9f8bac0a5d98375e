import pytest

from oaipmh.jobs.scheduler import Scheduler
from oaipmh.web.operator import background
from tests.support.operator import operator, password  # noqa: F401


@pytest.fixture
def scheduler(store):
    """What `oaihub serve` runs beside the web workers."""
    started = Scheduler(store, on_run=lambda run: None)
    started.start()
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def _figures_are_waited_for(monkeypatch):
    """However slow the machine is."""
    monkeypatch.setattr(background, "FIGURES_TIMEOUT", 90)
