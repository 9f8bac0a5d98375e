"""What a source's page says while a harvest goes on."""

import re

from oaipmh import jobs
from oaipmh.jobs.harvests import harvest_now
from tests.support.repository import dc, on


def shown(operator):
    operator.open("sources/north/")
    return re.search(r"\d+ (of about \d+|records so far)", operator.text)[0]


def watch(operator, hub):
    """Return the progress that the page shows after each page of a harvest."""
    seen = []
    list(harvest_now(hub.store, ["north"], hub.stop, on_page=lambda run, total: seen.append(shown(operator))))
    return list(dict.fromkeys(seen))


def test_several_sets_are_counted_together_and_a_record_in_both_counts_once(operator, hub, repository):
    repository.records.clear()
    for number in range(30):
        sets = ["a"] if number < 15 else ["b"] if number < 25 else ["a", "b"]
        repository.put(f"oai:test:{number:02}", dc(title=f"Thesis {number}"), sets=sets)
    hub.configure(sets=("a", "b"))
    assert watch(operator, hub) == ["10 records so far", "20 records so far", "30 of about 35", "30 of about 30"]


def test_a_resumed_harvest_counts_on_from_where_it_stopped(operator, hub, repository):
    list(harvest_now(hub.store, ["north"], hub.stop, on_page=lambda *_: jobs.cancel_harvest(hub.store, "north")))
    at_start = []
    repository.faults.append(on(lambda request, reply: at_start.append(shown(operator)), "ListSets"))
    assert watch(operator, hub) == ["20 of about 25", "25 of about 25"]
    assert at_start == ["10 of about 25"]
