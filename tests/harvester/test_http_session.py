"""Retries, redirects, proxies and limits of HTTP requests, and politeness to servers."""

import socket
import ssl
import threading
import time
from base64 import b64encode
from dataclasses import replace
from itertools import repeat

import pytest
import trustme

from harvester import Access, AccessRefused, Client, HarvestError, LimitExceeded, Options, urls_and_redaction
from oaipmh.jobs.cron import due_at
from oaipmh.jobs.harvests import harvest_now
from tests.support.hub import Hub, said
from tests.support.repository import DAY, Reply, Repository, on


@pytest.mark.parametrize(
    ("status", "headers"),
    [
        (503, {"Retry-After": "120"}),
        (429, {"retry-after": " 120 "}),
        (503, {"Retry-After": "Wed, 21 Oct 2015 07:30:00 GMT", "Date": "Wed, 21 Oct 2015 07:28:00 GMT"}),
    ],
)
def test_retry_after_is_waited_out_and_is_no_failure(hub, repository, status, headers):
    hub.set(retries=0)
    repository.faults.append(on(Reply(status=status, headers=headers), page=2, times=3))
    hub.harvest()
    assert hub.stop.pauses == [120] * 3
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize(("asked", "away"), [("7200", 7200), ("9" * 30, 7 * DAY)])
def test_a_long_retry_after_ends_the_run_and_plans_the_next(hub, repository, asked, away):
    repository.faults.append(on(Reply(status=503, headers={"Retry-After": asked}), page=2, times=1))
    run = hub.harvest("incomplete")
    assert "come back at" in said(run)
    assert run.started_at <= due_at(hub.source, None) - away <= run.finished_at
    assert hub.harvest().added == 15
    assert [request.page for request in repository.asked("ListRecords")] == [1, 2, 2, 3]


def test_retry_after_on_a_good_reply_is_ignored(hub, repository):
    repository.faults.append(lambda _, reply: replace(reply, headers={"Retry-After": "60"}))
    assert (hub.harvest().added, hub.stop.pauses) == (25, [])


@pytest.mark.parametrize("status", [500, 502, 503, 504, None])
def test_a_failed_page_is_retried_with_backoff(hub, repository, status):
    repository.faults.append(on(Reply(b"<h1>Oops</h1>", status), page=2, times=3))
    hub.harvest()
    assert hub.stop.pauses == [2, 4, 8]
    assert hub.titles() == repository.titles()


def dripping(pause):
    for byte in repeat(b" "):
        yield byte
        time.sleep(pause)


@pytest.mark.parametrize(
    ("fault", "limit"),
    [
        (lambda *_: time.sleep(30), "timeout"),
        (lambda *_: Reply(dripping(30)), "timeout"),
        (lambda *_: Reply(dripping(0.05)), "timeout"),
        (lambda *_: Reply(chunk * 1000 for chunk in dripping(0.05)), "response_timeout"),
    ],
)
def test_a_stalled_or_dripping_page_is_retried(hub, repository, fault, limit):
    hub.set(**{limit: 0.3})
    repository.faults.append(on(fault, page=2, times=1))
    hub.harvest()
    assert hub.stop.pauses
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize("status", [400, 404, 422])
def test_an_oai_error_is_read_whatever_the_status(hub, repository, status):
    repository.faults.append(lambda _, reply: replace(reply, status=status) if b"<error" in reply.body else None)
    hub.harvest()
    repository.now += DAY
    hub.harvest(full=True)
    assert hub.harvest().proof == ["the list was empty"]


def test_a_crashed_server_that_says_no_records_is_not_believed(hub, repository):
    repository.faults.append(on(repository.error("noRecordsMatch", 500), verb=None))
    assert "HTTP 500" in said(hub.harvest("failed"))


@pytest.mark.parametrize(("status", "remedy"), [(401, "--password"), (403, "ask its owner"), (407, "--proxy")])
def test_a_refusal_stops_the_run_and_names_the_remedy(hub, repository, status, remedy):
    repository.faults.append(on(Reply(status=status), page=2))
    assert remedy in said(hub.harvest("incomplete"))
    assert repository.requests[-1].page == 2
    assert (hub.stop.pauses, len(hub.titles())) == ([], 10)


def test_a_redirect_to_https_is_followed_once_its_authority_is_given(hub, repository, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with Repository(tls=context) as secure:
        secure.fill(15)
        repository.faults.append(
            lambda request, _: Reply(status=301, headers={"Location": secure.url + request.path.removeprefix("/oai")})
        )
        assert "--ca-file" in said(hub.harvest("failed"))
        hub.configure(ca_file=str(tmp_path / "ca.pem"), username="ann", password="sesame", headers={"X-Key": "k3y"})
        assert f"oaihub source edit north --url {secure.url}`" in said(hub.harvest())
    assert hub.titles() == secure.titles()
    assert repository.requests[-1].headers["Authorization"] == "Basic " + b64encode(b"ann:sesame").decode()
    assert not any("Authorization" in each.headers or "X-Key" in each.headers for each in secure.requests)


@pytest.mark.parametrize(
    ("location", "cause"), [("/oai?verb=Identify", "max_redirects"), ("about:blank", "http"), ("http://[", "http")]
)
def test_a_redirect_that_leads_nowhere_fails(hub, repository, location, cause):
    repository.faults.append(on(Reply(status=302, headers={"Location": location}), verb=None))
    assert cause in said(hub.harvest("failed"))


def test_a_public_address_may_not_redirect_to_a_private_one(repository, monkeypatch):
    assert urls_and_redaction.is_private(repository.url)
    with Repository() as inner, Client(repository.url) as client:
        monkeypatch.setattr(urls_and_redaction, "is_private", lambda url: url.startswith(inner.url))
        repository.faults.append(on(Reply(status=302, headers={"Location": inner.url}), verb=None))
        with pytest.raises(AccessRefused, match="private address"):
            client.identify()
    assert inner.requests == []


def redirect(repository, to, body=b""):
    """The next request to the repository is redirected."""
    reply = Reply(body, status=302, headers={"Location": f"{to}?verb=Identify"})
    repository.faults.append(on(reply, verb=None, times=1))


def test_the_guard_on_private_addresses_holds_at_a_later_redirect(repository, monkeypatch):
    with Repository() as second, Repository() as inner, Client(repository.url) as client:
        monkeypatch.setattr(urls_and_redaction, "is_private", lambda url: url.startswith(inner.url))
        redirect(repository, second.url)
        redirect(second, inner.url)
        with pytest.raises(AccessRefused, match="private address"):
            client.identify()
    assert (len(second.requests), inner.requests) == (1, [])


def test_credentials_and_headers_go_only_to_the_repository_through_any_redirects(repository):
    access = Access("图书馆", "口令口令", {"X-Key": "k3y", "Cookie": "session=1", "User-Agent": "private"})
    private = {"Authorization": "Basic " + b64encode("图书馆:口令口令".encode()).decode(), **access.headers}
    with Repository() as other, Client(repository.url, access=access) as client:
        redirect(repository, other.url)
        redirect(other, repository.url)
        client.identify()
    assert [{name: each.headers[name] for name in private} for each in repository.requests] == [private] * 2
    (foreign,) = other.requests
    assert [name for name in private if name in foreign.headers] == ["User-Agent"]
    assert foreign.headers["User-Agent"].startswith("oaihub/")
    assert client.transport.moved_to is None


def test_the_size_limit_holds_for_the_body_of_a_redirect(repository):
    redirect(repository, repository.url, b" " * 200_000)
    with Client(repository.url, Options(max_response_mb=0.1)) as client, pytest.raises(LimitExceeded, match="larger"):
        client.identify()


def test_a_secret_that_the_server_echoes_is_in_no_value_of_the_message(repository):
    body = b'<OAI-PMH><error code="badArgument">sesame-42 is wrong</error></OAI-PMH>'
    repository.faults.append(on(Reply(body), verb=None))
    with Client(repository.url, access=Access("ann", "sesame-42")) as client, pytest.raises(HarvestError) as caught:
        client.identify()
    assert caught.value.message.values == {"reply": "badArgument: *** is wrong"}


@pytest.mark.parametrize(
    ("failure", "code"), [(socket.gaierror, "network.unknown_host"), (ConnectionRefusedError, "network.no_connection")]
)
def test_a_failed_connection_is_reported_with_its_cause(repository, monkeypatch, failure, code):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(socket, "getaddrinfo", fail)
    with Client(repository.url, Options(retries=0)) as client, pytest.raises(HarvestError) as caught:
        client.identify()
    assert caught.value.message.code == code


def test_requests_go_through_the_proxy(hub, repository):
    with Repository() as proxy:
        proxy.fill(3)
        hub.configure(proxy=proxy.url.replace("//", "//ann:sesame@").removesuffix("/oai"))
        assert hub.harvest().added == 3
    assert repository.requests == []
    assert proxy.requests[0].path.startswith(repository.url)
    assert "Proxy-Authorization" in proxy.requests[0].headers


def test_requests_name_the_operator_and_keep_the_delay(hub, repository):
    hub.set("repository", admin_email="library@example.edu")
    hub.configure(delay=3000)
    hub.harvest()
    assert [round(pause, -3) for pause in hub.stop.pauses] == [3000] * (len(repository.requests) - 1)
    assert {request.headers["From"] for request in repository.requests} == {"library@example.edu"}
    assert all("oaihub/" in request.headers["User-Agent"] for request in repository.requests)


def test_one_host_gets_one_request_at_a_time(store, repository):
    busy, overlaps = threading.Lock(), []

    def slowly(request, reply):
        if busy.acquire(blocking=False):
            time.sleep(0.01)
            busy.release()
        else:
            overlaps.append(request)

    repository.faults.append(slowly)
    names = [Hub(store, repository.url, name).name for name in "abc"]
    assert [run.added for run in harvest_now(store, names, threading.Event())] == [25] * 3
    assert overlaps == []


def test_sources_on_different_ports_are_harvested_at_once(store, repository):
    meeting = threading.Barrier(2, timeout=60)
    with Repository() as other:
        other.fill(5)
        for each in (repository, other):
            each.faults.append(on(lambda *_: meeting.wait() and None, page=1))
        names = [Hub(store, repository.url, "a").name, Hub(store, other.url, "b").name]
        assert {run.added for run in harvest_now(store, names, threading.Event())} == {25, 5}
    assert not meeting.broken
