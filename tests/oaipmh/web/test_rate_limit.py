from types import SimpleNamespace

import pytest

from oaipmh.web import middleware
from oaipmh.web.middleware import TokenBuckets


@pytest.fixture
def moment(monkeypatch):
    moment = SimpleNamespace(seconds=1_700_000_000)
    monkeypatch.setattr(middleware, "time", SimpleNamespace(time_ns=lambda: moment.seconds * 10**9))
    return moment


def test_one_who_waits_as_told_is_answered_and_others_never_wait(provider, monkeypatch, moment):
    def ask(sender="192.0.2.1", path="/oai?verb=Identify"):
        response = provider.client.get(path, environ_base={"REMOTE_ADDR": sender})
        return response.status_code, response.headers.get("Retry-After")

    assert {ask() for _ in range(5)} == {(200, None)}
    monkeypatch.setenv("OAIHUB_REPOSITORY__RATE_LIMIT", "3")
    provider.restart()
    assert [ask() for _ in range(5)] == [(200, None)] * 3 + [(503, "20")] * 2
    assert ask(path="/oai/?verb=Identify") == (503, "20")
    assert ask("192.0.2.2") == ask(path="/health") == (200, None)
    moment.seconds += 20
    assert [ask(), ask()] == [(200, None), (503, "20")]


def test_processes_share_one_allowance_as_do_the_addresses_of_one_ipv6_network(tmp_path, moment):
    first, second = TokenBuckets(2, tmp_path), TokenBuckets(2, tmp_path)
    assert [first.spend("2001:db8::1"), second.spend("2001:db8::2"), first.spend("2001:db8::3")] == [0, 0, 30]
    assert second.spend("2001:db8:0:1::1") == 0


def test_a_clock_that_is_set_back_locks_nobody_out(moment):
    allowances = TokenBuckets(2, None)
    allowances.spend("192.0.2.1")
    moment.seconds -= 86400
    moment.seconds += allowances.spend("192.0.2.1")
    assert allowances.spend("192.0.2.1") == 0
