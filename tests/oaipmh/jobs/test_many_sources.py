"""Many harvests at once: they share the memory, the connections and the places, and one that waits delays no other."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from sqlalchemy import event

from harvester.page_memory import MemoryBudget, PageMemory
from oaipmh import jobs
from oaipmh.jobs.harvests import harvest_now
from oaipmh.jobs.scheduler import Scheduler
from tests.support.commands import wait_until
from tests.support.hub import Hub
from tests.support.repository import Repository, dc, on


@pytest.mark.slow
@pytest.mark.usefixtures("database")
def test_twenty_sources_wait_at_once_with_a_few_connections(store):
    store.settings.harvest = store.settings.harvest.model_copy(update={"processes": 0})
    meeting, in_use = threading.Barrier(20, timeout=90), []
    engine = store.backend.engine
    event.listen(engine, "checkout", lambda *_: in_use.append(engine.pool.checkedout()))
    with ExitStack() as stack:
        repositories = [stack.enter_context(Repository()) for _ in range(20)]
        for repository in repositories:
            repository.put("oai:test:a", dc(title="A"))
            repository.faults.append(on(lambda *_: meeting.wait() and None))
        names = [Hub(store, each.url, f"s{number}").name for number, each in enumerate(repositories)]
        assert [run.added for run in harvest_now(store, names, threading.Event())] == [1] * 20
    assert not meeting.broken
    # Four readers, the writer, and on PostgreSQL the session of the leases.
    assert max(in_use) <= 6


@pytest.mark.parametrize("by_schedule", [False, True])
def test_the_sources_of_one_host_do_not_fill_all_places(hub, by_schedule):
    hub.set(concurrency=2)
    release = threading.Event()
    with Repository() as stuck, ExitStack() as stack:
        stack.callback(release.set)
        stuck.faults.append(on(lambda *_: release.wait(90) and None, verb=None))
        names = [*(Hub(hub.store, stuck.url, name).name for name in "abc"), "north"]
        if by_schedule:
            for name in names:
                jobs.request_harvest(hub.store, name)
            scheduler = Scheduler(hub.store, (ended := []).append)
            stack.callback(scheduler.stop)
            scheduler.tick()
            wait_until(lambda: ended)
            assert ended[0].source == "north"
        else:
            runs = harvest_now(hub.store, names, threading.Event())
            assert next(runs).source == "north"
            release.set()
            assert len(list(runs)) == 3


def test_a_source_that_waits_holds_no_memory_that_others_need(hub, repository):
    """Two of these pages fill the budget, and no download fits in memory."""
    hub.set(pages_mb=0.001)
    release = threading.Event()
    with Repository() as first, Repository() as second:
        for each in (first, second, repository):
            for number in range(25):
                each.put(f"oai:test:{number}", dc(title=f"Thesis {number}", description="word " * 400))
        for each in (first, second):
            each.faults.append(on(lambda *_: release.wait(90) and None, page=2))
        slow = [Hub(hub.store, each.url, name) for each, name in ((first, "a"), (second, "b"))]
        repository.faults.append(on(lambda *_: wait_until(lambda: all(each.titles() for each in slow)) and None))
        runs = harvest_now(hub.store, ["a", "b", "north"], threading.Event())
        assert next(runs).source == "north"
        release.set()
        assert [run.added for run in runs] == [25, 25]
    assert hub.titles() == repository.titles()


def test_a_reply_waits_for_room_until_an_earlier_page_is_stored():
    budget = MemoryBudget(100_000)
    first, second, third = (PageMemory(threading.Event(), budget) for _ in range(3))
    for memory in (first, second):
        memory.reserve(10_000_000)
        memory.keep_for_page()
    (waiting := threading.Thread(target=third.reserve, args=(50_000,))).start()
    with first.storing():
        waiting.join(0.05)
        assert waiting.is_alive()
    waiting.join(90)
    assert not waiting.is_alive()


def test_a_harvest_that_asks_its_server_while_it_stores_a_page_holds_no_room():
    """It does so when two records have one identifier, and the server may then be silent for minutes."""
    budget, stop = MemoryBudget(100_000), threading.Event()
    # With a stop set, a wait for room ends in an error.
    stop.set()
    asking, other = PageMemory(stop, budget), PageMemory(stop, budget)

    def receive_page():
        asking.reserve(10_000_000)
        asking.keep_for_page()

    receive_page()
    with asking.storing(), ThreadPoolExecutor(1) as prefetch:
        asking.reserve(0)
        prefetch.submit(receive_page).result()
        for _ in range(2):
            other.reserve(10_000_000)
            other.keep_for_page()
    assert other.holds_room


def test_sources_on_other_ports_of_one_machine_are_not_held_back(hub):
    hub.set(concurrency=3)
    meeting = threading.Barrier(3, timeout=90)
    with ExitStack() as stack:
        repositories = [stack.enter_context(Repository()) for _ in range(3)]
        for each in repositories:
            each.faults.append(on(lambda *_: meeting.wait() and None, verb="ListSets", times=1))
        names = [Hub(hub.store, each.url, f"s{number}").name for number, each in enumerate(repositories)]
        assert [run.status for run in harvest_now(hub.store, names, threading.Event())] == ["complete"] * 3
    assert not meeting.broken
