import pytest

from oaipmh import takedown
from oaipmh.sources.status import status_of
from tests.support.hub import Hub
from tests.support.shelf import full, thesis


@pytest.mark.usefixtures("database")
def test_each_source_has_its_own_counts_of_served_withheld_and_held_records(hub, repository):
    for name in "abc":
        repository.put(name, thesis(f"雷达{name}", rights="密级：机密"))
    for each in (hub, Hub(hub.store, repository.url, "south")):
        each.harvest()
    for name in ("a", "oai:test:20", "oai:test:21", "oai:test:22"):
        takedown.suppress(hub.store, full(f"north/{name}"))
    takedown.purge(hub.store, [full("north/oai:test:21")])
    for name in ("b", "oai:test:22"):
        repository.delete(name)
    for number in range(12):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    found = status_of(hub.store)
    # South has a copy of each of the three records that are suppressed or purged.
    assert [(each.served, each.withheld, each.held) for each in found] == [(22, 3, 12), (22, 6, 0)]
    assert [status_of(hub.store, [each.source])[0] for each in found] == found
