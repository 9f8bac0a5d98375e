"""The fixtures `repository`, with 25 records on three pages, and `hub`, which harvests it and never waits."""

import threading

import msgspec
import pytest

from metadata_formats import stored
from oaipmh.jobs.harvests import harvest_now
from oaipmh.sources.status import rejected_records, status_of
from oaipmh.store import items, records, sources
from oaipmh.store.sources import Config, Timing
from tests.support.harvesting import North
from tests.support.repository import Repository


class Unhurried(threading.Event):
    """A stop event that notes each pause instead of making it."""

    def __init__(self):
        super().__init__()
        self.pauses = []

    def wait(self, timeout=None):
        if timeout:
            self.pauses.append(timeout)
        return self.is_set()


class Hub:
    """One source of a store."""

    def __init__(self, store, url, name="north", **config):
        self.store, self.name, self.stop = store, name, Unhurried()
        with store.write() as writer:
            sources.add(writer.connection, name, Config(url, **config), Timing(after=writer.now))

    @property
    def source(self):
        with self.store.read() as connection:
            return sources.require(connection, self.name)

    def configure(self, **changes):
        source = self.source
        with self.store.write() as writer:
            sources.save(writer.connection, source, msgspec.structs.replace(source.config, **changes))

    def set(self, section="harvest", **changes):
        settings = self.store.settings
        setattr(settings, section, getattr(settings, section).model_copy(update=changes))

    def harvest(self, expect="complete", full=False):
        (run,) = harvest_now(self.store, [self.name], self.stop, full)
        assert expect in (None, run.status), run
        return run

    def entries(self):
        """By the source's identifier."""
        source = self.source
        with self.store.read() as connection:
            known = items.page(connection, source.id, ["named", "live", "held", "deleted"], limit=None)
            entries = records.by_item(connection, [each.id for each in known])
        return {each.identifier: entries[each.id] for each in known if each.id in entries}

    def titles(self):
        """Of the records that are served."""
        return {
            identifier: stored.decode(entry.content).values("title")[0]
            for identifier, entry in self.entries().items()
            if entry.live
        }

    def unstored(self):
        return {each.identifier: each for each in rejected_records(self.store, self.name)}

    def status(self):
        return status_of(self.store, [self.name])[0]


def said(run):
    return "\n".join(problem.message for problem in run.problems)


@pytest.fixture
def repository():
    with Repository() as started:
        started.fill(25)
        yield started


@pytest.fixture
def hub(store, repository):
    return Hub(store, repository.url)


@pytest.fixture
def north(store, oaihub):
    """Its repository is empty, and it is yet to be added."""
    with Repository() as started:
        yield North(oaihub, started)
