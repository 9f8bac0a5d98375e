"""A running server, read over HTTP while its own schedule harvests. FULL_SIZE=1 runs the full size."""

import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import requests
from lxml import etree

from oaipmh import jobs
from oaipmh.settings import Settings
from oaipmh.store import Store
from tests.support.commands import serving, wait_until
from tests.support.hub import Hub
from tests.support.provider import error_of, text
from tests.support.repository import Repository, dc, on

pytestmark = pytest.mark.slow

RECORDS = 6000 if os.environ.get("FULL_SIZE") else 60
PAGE = RECORDS // 6


def walk(url, verb):
    """The identifiers of a whole list. Any answer but a page fails."""
    arguments, found = {"metadataPrefix": "oai_dc"}, []
    while arguments:
        response = requests.get(url, {"verb": verb, **arguments}, timeout=120)
        assert response.status_code == 200, response.text
        page = etree.fromstring(response.content)
        assert error_of(page) is None or (error_of(page), found) == ("noRecordsMatch", [])
        found += [text(header, "identifier") for header in page.iter("{*}header")]
        arguments = (token := text(page, "resumptionToken")) and {"resumptionToken": token}
    return found


def test_sixteen_clients_walk_lists_during_a_harvest_on_sqlite(store, home):
    walked, sizes = threading.Semaphore(0), set()

    def client(verb):
        while jobs.pending_requests(store):
            found = walk(f"{server.url}/oai", verb)
            assert len(found) == len(set(found))
            sizes.add(len(found))
            walked.release()

    def after_some_walks(*_):
        for _ in range(8):
            walked.acquire(timeout=10)

    settings = {"OAIHUB_REPOSITORY__PAGE_SIZE": str(2 * PAGE)}
    with Repository(PAGE) as repository, serving(home, "--workers", 2, env=settings) as server:
        repository.fill(RECORDS)
        repository.faults.append(on(after_some_walks))
        Hub(store, repository.url)
        jobs.request_harvest(store, "north")
        with ThreadPoolExecutor(16) as pool:
            list(pool.map(client, ["ListRecords", "ListIdentifiers"] * 8))
        assert len(walk(f"{server.url}/oai", "ListRecords")) == RECORDS
    assert any(0 < size < RECORDS for size in sizes)
    assert [word for word in ("locked", "ERROR", "Traceback") if word in server.log.read_text()] == []


@pytest.mark.usefixtures("database")
def test_a_downstream_oaihub_that_polls_while_four_sources_are_harvested_ends_equal(store, home, tmp_path):
    chance, polled, sizes = random.Random(4), threading.Condition(), set()

    def after_a_poll(*_):
        with polled:
            polled.wait(5)

    def poll():
        downstream.harvest()
        sizes.add(len(downstream.titles()))
        with polled:
            polled.notify_all()

    with ExitStack() as stack:
        repositories = {name: stack.enter_context(Repository(PAGE)) for name in ("north", "south", "east", "west")}
        server = stack.enter_context(serving(home, env={"OAIHUB_REPOSITORY__PAGE_SIZE": str(3 * PAGE)}))
        own = stack.enter_context(Store(Settings.model_construct(home=tmp_path / "downstream")))
        downstream = Hub(own, f"{server.url}/oai", format="oai_dc")
        # With neither an overlap nor a comparison, nothing makes up for a change that a poll missed.
        downstream.set(overlap=0, compare_days=0)
        for name, repository in repositories.items():
            repository.fill(RECORDS)
            repository.faults.append(on(after_a_poll))
            Hub(store, repository.url, name)
        for version in range(2):
            for name, repository in repositories.items():
                for number, identifier in enumerate(chance.sample(sorted(repository.titles()), 3 * PAGE * version)):
                    if number % 3:
                        repository.put(identifier, dc(title=f"Second edition {number}", type="Doctoral thesis"))
                    else:
                        repository.delete(identifier)
                jobs.request_harvest(store, name)
            wait_until(lambda: poll() or not jobs.pending_requests(store), 600)
        poll()
    assert len(sizes) > 2
    assert downstream.titles() == {
        f"oai:oaihub.local:{name}/{identifier}": title
        for name, repository in repositories.items()
        for identifier, title in repository.titles().items()
    }
