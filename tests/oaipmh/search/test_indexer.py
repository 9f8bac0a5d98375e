import time
from contextlib import contextmanager

from oaipmh.search.indexer import Indexer
from tests.support.commands import wait_until
from tests.support.shelf import thesis


def test_the_indexer_pauses_between_batches_only_while_records_are_arriving(shelf):
    indexer = Indexer(shelf.store)
    shelf.put({"north/1": thesis("甲")}, index=False)
    assert indexer.run_once() == 0
    shelf.put({"north/2": thesis("乙")}, index=False)
    assert indexer.run_once() > 0
    assert shelf.find() == ["north/1", "north/2"]


def test_the_pause_counts_time_under_the_write_lock_that_used_no_cpu(shelf, monkeypatch):
    indexer, write, commit_seconds = Indexer(shelf.store), shelf.store.write, 0.1

    @contextmanager
    def slow_write():
        with write() as writer:
            yield writer
            time.sleep(commit_seconds)

    indexer.run_once()
    shelf.put({"north/1": thesis("甲")}, index=False)
    monkeypatch.setattr(shelf.store, "write", slow_write)
    # The docs promise that it works a twentieth of the time.
    assert indexer.run_once() >= 19 * commit_seconds


def test_a_second_indexer_takes_over_when_the_first_stops(shelf):
    first, second = Indexer(shelf.store), Indexer(shelf.store)
    first.start()
    wait_until(lambda: shelf.store.is_locked("indexer"))
    second.start()
    first.stop()
    shelf.put({"north/1": thesis("甲")}, index=False)
    try:
        assert wait_until(lambda: shelf.find("甲")) == ["north/1"]
    finally:
        second.stop()
