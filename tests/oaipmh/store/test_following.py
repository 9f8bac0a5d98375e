"""A harvester that always asks from the responseDate of its last first page misses no change."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from oaipmh.store import Store, records
from tests.support.provider import deletion, item, text

pytestmark = pytest.mark.usefixtures("database")


class Follower:
    def __init__(self, provider):
        self.provider, self.titles, self.since = provider, {}, {}

    def poll(self):
        pages = list(self.provider.pages("ListRecords", **self.since))
        self.since = {"from": text(pages[0], "responseDate")}
        for record in (record for page in pages for record in page.iterfind("*/{*}record")):
            self.titles[text(record, "header/identifier")] = text(record, "title")
        return self.titles


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", [True, False], ids=["as it is", "with the mechanism taken out"])
def test_a_follower_ends_equal_to_a_store_that_four_slow_writers_fill(clock, provider, monkeypatch, mechanism):
    provider.validating, publish, follower = False, records.publish, Follower(provider)
    dated, polled = threading.Event(), threading.Event()

    def publish_slowly(writer, edits):
        """A second passes, and the follower begins a poll, between dating a page and committing it."""
        further = publish(writer, edits)
        clock.now += 1
        polled.clear()
        dated.set()
        polled.wait(0.05 if mechanism else 60)
        return further

    def write(source):
        chance = random.Random(source)
        for version in range(4):
            edited, gone = chance.sample("abcde", 2)
            provider.put(item(edited, f"{version}版"), deletion(gone), item(f"new{version}"), source=source)
            time.sleep(0.01)

    monkeypatch.setattr(records, "publish", publish_slowly)
    if not mechanism:
        monkeypatch.setattr(Store, "committed_now", lambda store, timeout: store.now())
    with ThreadPoolExecutor(4) as pool:
        writers = [pool.submit(write, source) for source in ("north", "south", "east", "west")]
        while not all(writer.done() for writer in writers):
            if dated.wait(0.05):
                dated.clear()
                follower.poll()
                polled.set()
        for writer in writers:
            writer.result()
    whole = Follower(provider).poll()
    assert len(whole) > 16
    assert (follower.poll() == whole) == mechanism
