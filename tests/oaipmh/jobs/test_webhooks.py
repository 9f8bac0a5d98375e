"""Alerts to chat services, against mocks on loopback."""

import base64
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
from aiosmtpd.controller import Controller

from tests.support.commands import free_port
from tests.support.repository import Reply, on

PATHS = {
    "wecom": "/cgi-bin/webhook/send?key=sEcReT-token",
    "dingtalk": "/robot/send?access_token=sEcReT-token",
    "feishu": "/open-apis/bot/v2/hook/sEcReT-token",
}


class Chat(BaseHTTPRequestHandler):
    """Answers as `server.service` does, or else with `server.answers`."""

    def do_POST(self):
        server, body = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.calls.append((self.path, self.headers, body))
        status, answer, headers = server.answers.pop(0) if server.answers else (200, self.judge(body), {})
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def judge(self, body):
        if self.server.service == "feishu":
            if body.get("msg_type") != "text":
                return {"code": 9499, "msg": "bad request"}
            self.server.shown.append(body["content"]["text"])
            return {"code": 0, "msg": "success"}
        if body.get("msgtype") != "text" or len(body["text"]["content"].encode()) > 2048:
            return {"errcode": 40008, "errmsg": "bad message"}
        self.server.shown.append(body["text"]["content"])
        return {"errcode": 0, "errmsg": "ok"}


@pytest.fixture
def chat(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Chat) as server:
        server.calls, server.shown, server.answers = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"

        def act_as(service, path=None):
            server.service = service
            monkeypatch.setenv("OAIHUB_ALERTS__WEBHOOK", server.url + (path or PATHS[service]))

        server.act_as = act_as
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize("service", PATHS)
def test_a_refused_alert_is_reported_and_sent_again_in_the_services_own_form(oaihub, hub, repository, chat, service):
    chat.act_as(service)
    code, message = ("code", "msg") if service == "feishu" else ("errcode", "errmsg")
    chat.answers = [(200, {code: 45009, message: "too frequent: sEcReT-token"}, {})]
    repository.faults.append(on(Reply(status=403), verb=None))
    said = oaihub("harvest", status=1).output
    assert "45009 (too frequent: ***)" in said
    for _ in range(2):
        oaihub("harvest", status=1)
    repository.faults.clear()
    oaihub("harvest")
    assert [text.splitlines()[0] for text in chat.shown] == ["oaihub: north is failing", "oaihub: north has recovered"]


@pytest.mark.parametrize("service", PATHS)
def test_a_test_alert_arrives_however_long_its_text(oaihub, chat, service):
    chat.act_as(service, f"/gateway{PATHS[service]}")
    assert "webhook: delivered" in oaihub("test-alert", env={"OAIHUB_REPOSITORY__NAME": "论文" * 2000}).stdout
    assert chat.shown[0].endswith("`oaihub test-alert`.")


@pytest.mark.parametrize(
    ("path", "status", "answer", "delivered"),
    [
        (PATHS["wecom"], 200, b"<html>Sign in</html>", False),
        (PATHS["dingtalk"], 200, {"errcode": "310000", "errmsg": "keywords not in content"}, False),
        (PATHS["feishu"], 200, {"StatusCode": 0, "StatusMessage": "success"}, True),
        (PATHS["feishu"], 400, {"code": 19021, "msg": "sign match fail"}, False),
        ("/hook", 200, b"ok", True),
        ("/hook", 202, b"", True),
        ("/hook", 200, {"code": 200, "msg": "ok"}, True),
        ("/hook", 200, {"errcode": 93000, "errmsg": "invalid webhook url"}, False),
        ("/hook", 200, {"code": 19001, "msg": "bad token"}, False),
        ("/hook", 302, b"", False),
    ],
)
def test_the_answer_decides_whether_an_alert_was_delivered(oaihub, chat, path, status, answer, delivered):
    chat.act_as(None, path)
    chat.answers = [(status, answer, {"Location": "/sign-in"})]
    (delivery,) = json.loads(oaihub("test-alert", "--json", status=0 if delivered else 1).stdout)
    assert (delivery["channel"], delivery["delivered"]) == ("webhook", delivered)
    assert f"HTTP {status}" in delivery["answer"]


def test_a_service_behind_a_relay_is_named_by_the_setting(oaihub, chat):
    chat.act_as("wecom", "/relay")
    oaihub("test-alert", env={"OAIHUB_ALERTS__WEBHOOK_FORMAT": "wecom"})
    assert len(chat.shown) == 1


def test_a_robot_with_a_secret_gets_signed_requests(oaihub, chat):
    def signature(key, message):
        return base64.b64encode(hmac.digest(key.encode(), message.encode(), "sha256")).decode()

    for service in ("dingtalk", "feishu"):
        chat.act_as(service)
        oaihub("test-alert", env={"OAIHUB_ALERTS__WEBHOOK_SECRET": "SEC123"})
    query, body = dict(parse_qsl(urlsplit(chat.calls[0][0]).query)), chat.calls[1][2]
    assert (query["access_token"], len(query["timestamp"]), len(body["timestamp"])) == ("sEcReT-token", 13, 10)
    assert query["sign"] == signature("SEC123", f"{query['timestamp']}\nSEC123")
    assert body["sign"] == signature(f"{body['timestamp']}\nSEC123", "")


def test_a_webhook_gets_no_password_from_netrc(oaihub, hub, repository, chat, tmp_path):
    (netrc := tmp_path / "netrc").write_text("default login bob password private\n")
    chat.act_as(None, "/hook")
    chat.answers = [(307, b"", {"Location": "/moved"}), (200, b"", {})]
    repository.faults.append(on(Reply(status=403), verb=None))
    oaihub("harvest", status=1, env={"NETRC": str(netrc)})
    assert [(path, headers["Authorization"], body["event"]) for path, headers, body in chat.calls] == [
        ("/hook", None, "failing"),
        ("/moved", None, "failing"),
    ]


def test_a_proxy_that_stops_an_alert_is_named(oaihub, chat):
    chat.act_as("wecom")
    environment = {"http_proxy": f"http://127.0.0.1:{free_port()}", "no_proxy": "", "NO_PROXY": ""}
    said = oaihub("test-alert", status=1, env=environment).stdout
    assert "(set by http_proxy)" in said
    assert "sEcReT" not in said


class Choosy:
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"


def test_a_test_alert_names_each_recipient_that_was_refused(oaihub):
    assert "alerts.webhook" in oaihub("test-alert", status=2).stderr
    server = Controller(Choosy(), "127.0.0.1", free_port(), server_hostname="localhost", ready_timeout=60)
    server.start()
    environment = {
        "OAIHUB_ALERTS__SMTP_HOST": "127.0.0.1",
        "OAIHUB_ALERTS__SMTP_PORT": str(server.port),
        "OAIHUB_ALERTS__EMAIL_TO": "library@example.edu,gone@example.edu",
    }
    try:
        accepted, refused = oaihub("test-alert", status=1, env=environment).stdout.splitlines()
    finally:
        server.stop()
    assert accepted == "e-mail: delivered: the mail server accepted it for library@example.edu"
    assert "NOT delivered: the mail server refused gone@example.edu (550 No such user)" in refused
