import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from pydantic import SecretStr

from oaipmh import accounts, sources
from oaipmh.errors import Unavailable
from oaipmh.jobs.alerts import service_of
from oaipmh.jobs.scheduler import Scheduler
from oaipmh.settings import Alerts
from oaipmh.store import Store
from oaipmh.store.accounts import Account
from tests.support.commands import free_port
from tests.support.hub import Hub, said
from tests.support.repository import Reply, on


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.calls.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response_only(self.server.status)
        self.end_headers()


@pytest.fixture
def webhook(hub):
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.calls, server.status = [], 200
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        hub.set("alerts", webhook=SecretStr(f"http://127.0.0.1:{server.server_port}/sEcReT"))
        yield server
        server.shutdown()


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def mailbox(hub):
    server = Controller(Mailbox(), "127.0.0.1", free_port(), server_hostname="localhost", ready_timeout=60)
    server.start()
    hub.set("alerts", email_to=["library@example.edu"], smtp_host="127.0.0.1", smtp_port=server.port)
    yield server.handler
    server.stop()


def test_one_alert_when_a_source_fails_and_one_when_it_recovers(hub, repository, webhook, mailbox):
    hub.set("repository", name="学位论文库")
    hub.harvest()
    repository.faults.append(on(Reply(status=500), verb=None))
    for _ in range(3):
        hub.harvest("failed")
    assert hub.status().state == "failing"
    repository.faults.clear()
    hub.harvest()
    hub.harvest()
    assert [(call["event"], call["source"]) for call in webhook.calls] == [("failing", "north"), ("recovered", "north")]
    assert [mail["Subject"] for mail in mailbox] == ["学位论文库: north is failing", "学位论文库: north has recovered"]
    assert "HTTP 500" in mailbox[0].get_content()
    assert hub.status().state == "complete"


def test_an_alert_that_reached_nobody_is_reported_and_sent_again(hub, repository, webhook):
    hub.set("alerts", after_failures=2, email_to=["library@example.edu"], smtp_host="127.0.0.1", smtp_port=free_port())
    repository.faults.append(on(Reply(status=403), verb=None))
    webhook.status = 500
    hub.harvest("failed")
    assert webhook.calls == []
    report = said(hub.harvest("failed"))
    assert "check alerts.webhook" in report
    assert "check alerts.smtp_host" in report
    assert "sEcReT" not in report
    webhook.status = 200
    hub.harvest("failed")
    hub.harvest("failed")
    assert len(webhook.calls) == 2


def test_a_service_is_known_by_its_host():
    hosts = ["qyapi.weixin.qq.com", "oapi.dingtalk.com", "open.feishu.cn", "open.feishu.cn.example.edu"]
    services = [service_of(Alerts(), f"https://{host}/hook") for host in hosts]
    assert [service and service.name for service in services] == ["WeCom", "DingTalk", "Feishu", None]


def cut_off(hub, repository):
    """The store takes no write from the first page on, until the run has ended."""

    def refuse(*arguments, **options):
        raise Unavailable("the database is restarting")

    # Without news there would be no page to store.
    repository.fill(1)
    with pytest.MonkeyPatch.context() as patch:
        repository.faults.append(on(lambda request, reply: patch.setattr(hub.store, "write", refuse)))
        hub.harvest("failed")
    repository.faults.clear()


def told(webhook):
    return [(call["about"], call["event"]) for call in webhook.calls]


def test_a_failing_store_is_one_alert_and_any_process_tells_of_its_recovery(hub, repository, webhook):
    south = Hub(hub.store, repository.url, "south")
    for each in (hub, south, hub):
        cut_off(each, repository)
    Scheduler(hub.store, on_run=lambda run: None).tick()
    with Store(hub.store.settings) as another:
        hub.store = south.store = another
        south.harvest()
        assert told(webhook) == [("store", "failing")]
        hub.harvest()
        hub.harvest()
    assert told(webhook) == [("store", "failing"), ("store", "recovered")]


def test_pausing_the_source_that_was_cut_off_does_not_silence_the_store(hub, repository, webhook):
    south = Hub(hub.store, repository.url, "south")
    cut_off(hub, repository)
    hub.configure(paused=True)
    south.harvest()
    cut_off(south, repository)
    assert told(webhook) == [("store", "failing"), ("store", "recovered"), ("store", "failing")]


@pytest.mark.parametrize(
    ("changes", "told_too"),
    [
        ({"university": "10003"}, []),
        ({"university": ""}, []),
        ({"university": "10003", "contact": "zhang@example.edu"}, ["zhang@example.edu"]),
        ({"university": "北京大学"}, ["zhang@example.edu"]),
    ],
)
def test_a_contact_gets_no_alerts_once_the_source_has_left_its_university(hub, repository, mailbox, changes, told_too):
    for edit in ({"contact": "zhang@example.edu"}, {"university": "10001"}, changes):
        sources.edit(hub.store, hub.source.name, edit)
    repository.faults.append(on(Reply(status=500), verb=None))
    hub.harvest("failed")
    assert [mail["To"] for mail in mailbox] == ["library@example.edu", *told_too]


def test_a_sources_contact_and_members_get_a_mail_of_their_own_about_that_source(hub, repository, mailbox):
    accounts.set_random_password(hub.store)
    for name, university in (("li", "10001"), ("wang", "10003"), ("zhao", None)):
        accounts.add(hub.store, Account(name, university, f"{name}@example.edu"), "long enough to pass")
    hub.configure(university="10001", contact="张老师，邮箱zhang@example.edu；LI@example.edu, library@example.edu")
    aggregator = Hub(hub.store, repository.url, "south")
    repository.faults.append(on(Reply(status=500), verb=None))
    hub.harvest("failed")
    aggregator.harvest("failed")
    assert [(mail["To"], "south" in mail.as_string()) for mail in mailbox] == [
        ("library@example.edu", False),
        ("zhang@example.edu, li@example.edu", False),
        ("library@example.edu", True),
    ]
    assert "500" in mailbox[1].get_content()
