import threading

import pytest

from oaipmh import jobs
from tests.support.commands import wait_until
from tests.support.repository import Reply, Repository, on

CAUSE = "refuses access"


@pytest.fixture
def failing(hub, repository):
    repository.faults.append(on(Reply(status=403), verb=None))
    for _ in range(4):
        hub.harvest("failed")


def needs_attention(operator):
    overview = operator.open("")
    assert (CAUSE in overview) == (CAUSE in operator.open("sources/north/").partition("History")[0])
    return CAUSE in overview and "No problems" not in overview


@pytest.mark.usefixtures("failing")
def test_a_failing_source_keeps_its_cause_until_a_harvest_succeeds(operator, hub, repository, request):
    operator.open("sources/north/")
    for button in ("Pause", "Resume", "Harvest now", "Cancel the harvest"):
        operator.press(button)
        assert needs_attention(operator), button
    asked, release = threading.Event(), threading.Event()
    repository.faults[:] = [on(lambda request, reply: asked.set() or (release.wait(90) and None), page=2)]
    request.getfixturevalue("scheduler")
    operator.press("Harvest now")
    asked.wait(90)
    assert needs_attention(operator)
    operator.press("Cancel the harvest")
    release.set()
    wait_until(lambda: hub.status().state != "running")
    assert needs_attention(operator)
    assert "No run has succeeded since" in operator.text
    wait_until(lambda: hub.harvest(None).status == "complete")
    assert not needs_attention(operator)


@pytest.mark.usefixtures("database", "failing")
@pytest.mark.parametrize("way", ["console", "command"])
def test_a_mended_address_is_harvested_at_once_and_its_old_failure_is_forgotten(operator, oaihub, hub, way):
    operator.open("sources/north/settings")
    operator.press("Save", title="North")
    assert needs_attention(operator)
    assert hub.status().next_run > hub.store.now() + 86400
    with Repository() as mended:
        if way == "console":
            operator.open("sources/north/settings")
            operator.press("Save", url=mended.url)
        else:
            oaihub("source", "edit", "north", "--url", mended.url)
    assert not needs_attention(operator)
    assert "Waiting to start" in operator.text
    assert hub.source.timing.failures == 0


def test_new_sets_are_harvested_at_once_unless_the_source_is_paused(operator, hub, repository):
    repository.sets |= {"a": "A", "b": "B"}
    for spec, paused in (("a", True), ("b", False)):
        hub.configure(paused=paused)
        operator.open("sources/north/settings")
        operator.press("Save", sets=spec)
        assert bool(jobs.pending_requests(hub.store)) != paused
