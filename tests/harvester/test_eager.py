"""The next page is asked for before this one is parsed, and the list is the same for it."""

import pytest

from harvester import Client, Listing, Options, eager
from tests.support.commands import wait_until
from tests.support.repository import Reply, on, replacing


@pytest.fixture(autouse=True)
def _pages_of_any_size(monkeypatch, repository):
    monkeypatch.setattr(eager, "SIZES", range(10**9))
    repository.page_size = 5


def pages_asked(repository):
    return [request.page for request in repository.requests if request.verb == "ListRecords"]


def listed(repository):
    with Client(repository.url, Options(backoff=0)) as client:
        return [item.identifier for item in Listing(client)]


def test_a_page_is_asked_for_before_it_is_wanted_and_only_once(repository):
    with Client(repository.url) as client:
        batches = Listing(client).batches()
        first = [next(batches), next(batches)]
        wait_until(lambda: pages_asked(repository) == [1, 2, 3])
        assert [item.identifier for batch in (*first, *batches) for item in batch.items] == list(repository.records)
    assert pages_asked(repository) == [1, 2, 3, 4, 5]


def test_the_reply_after_a_page_that_must_be_repeated_is_not_used(repository):
    repository.faults.append(on(lambda _, reply: Reply(reply.body[-300:]), page=2, times=1))
    assert listed(repository) == list(repository.records)
    assert pages_asked(repository) == [1, 2, 3, 2, 3, 4, 5]


def test_a_failure_of_the_early_request_is_retried_as_any_other(repository):
    repository.faults.append(on(Reply(status=None), page=3, times=1))
    assert listed(repository) == list(repository.records)
    assert pages_asked(repository) == [1, 2, 3, 3, 4, 5]


def test_a_token_that_was_guessed_wrongly_loses_nothing(repository):
    repository.faults.append(on(replacing(b">token-", b">&#116;oken-"), page=2))
    assert listed(repository) == list(repository.records)


@pytest.mark.parametrize("used", [None, "same"])
def test_a_server_that_may_keep_the_position_itself_is_not_asked_early(used):
    reply = eager.Reply(200, {}, b"<resumptionToken>same</resumptionToken></ListRecords></OAI-PMH>")
    assert eager._next_token(reply, used) is None
    assert eager._next_token(reply, "other") == "same"
