from itertools import count
from types import SimpleNamespace

from oaipmh.operations.catalogue import indexer
from oaipmh.operations.catalogue.indexer import Indexer
from oaipmh.store.catalogue import indexing
from tests.support.commands import wait_until
from tests.support.shelf import thesis


def test_it_rests_for_the_time_that_it_kept_writers_out_whoever_did_the_work(shelf, monkeypatch):
    monkeypatch.setattr(indexer, "_QUIET_SECONDS", 3600)
    monkeypatch.setattr(indexing, "time", SimpleNamespace(monotonic=count(step=1000).__next__))
    following = Indexer(shelf.store)
    following.turn()
    shelf.put({"north/1": thesis("甲")}, index=False)
    assert following.turn() == 19_000


def test_one_that_stands_by_takes_over(shelf, monkeypatch):
    monkeypatch.setattr(indexer, "_STANDBY_SECONDS", 0.01)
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
