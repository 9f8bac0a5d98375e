import threading
from types import SimpleNamespace

import pytest

from oaipmh.console.operator import patience
from oaipmh.errors import OaihubError, UsageError
from tests.support.commands import wait_until


@pytest.fixture
def release(monkeypatch):
    monkeypatch.setattr(patience, "FOR_WORK", 0)
    monkeypatch.setattr(patience, "FOR_FIGURES", 0)
    event = threading.Event()
    yield event
    event.set()


def test_long_work_goes_on_after_the_request_has_been_answered(release):
    ended = threading.Event()
    assert patience.awaited(lambda: release.wait() and ended.set()) is None
    release.set()
    wait_until(ended.is_set)


def test_figures_are_reckoned_once_for_each_state_and_old_ones_are_marked(release):
    reckonings, calls = patience.Reckonings(), []

    def work():
        release.wait()
        calls.append(None)
        return len(calls)

    assert [reckonings.of("key", 1, work) for _ in range(3)] == [(None, False)] * 3
    release.set()
    wait_until(lambda: reckonings.of("key", 1, work) == (1, True))
    release.clear()
    assert reckonings.of("key", 2, work) == (1, False)
    release.set()
    wait_until(lambda: reckonings.of("key", 2, work) == (2, True))


def test_slow_figures_rest_before_they_are_reckoned_again(monkeypatch):
    clock, reckonings = SimpleNamespace(now=0, monotonic=lambda: clock.now), patience.Reckonings()
    monkeypatch.setattr(patience, "time", clock)

    def work():
        clock.now += 100
        return clock.now

    assert reckonings.of("key", 1, work) == (100, True)
    assert (reckonings.of("key", 2, work), clock.now) == ((100, False), 100)
    clock.now = 400
    wait_until(lambda: reckonings.of("key", 2, work) == (500, True))


def test_a_failure_is_raised_once_and_the_work_is_tried_again():
    reckonings = patience.Reckonings()

    def fail():
        raise UsageError("no")

    with pytest.raises(UsageError):
        wait_until(lambda: reckonings.of("key", 1, fail).is_current)
    wait_until(lambda: reckonings.of("key", 1, lambda: 7) == (7, True))


def test_work_that_fails_after_its_page_has_gone_is_logged(monkeypatch, caplog):
    release = threading.Event()

    def work():
        release.wait(90)
        raise OaihubError("the file is cut off")

    monkeypatch.setattr(patience, "FOR_WORK", 0)
    assert patience.awaited(work) is None
    release.set()
    wait_until(lambda: "the file is cut off" in caplog.text)
