"""Tells the operator, by webhook or e-mail, that a source or the store is failing or has recovered.

A source's contact and its university's members get an e-mail of their own, about that source only.

A webhook gets the form that its service takes. A failure of the store sends one alert, however many runs it
interrupts.
"""

import base64
import hmac
import json
import re
import smtplib
import ssl
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from typing import Any, NamedTuple
from urllib.parse import urlencode, urljoin, urlsplit
from weakref import WeakKeyDictionary

import msgspec
import urllib3

from harvester import urls_and_redaction
from harvester.proxies_and_tls import Proxy, disable_strict_x509, new_session, proxies_argument, proxy_for
from harvester.urls_and_redaction import Redactor
from oaihub_messages import CodedError, Message, join_messages
from oaipmh.errors import OaihubError
from oaipmh.logs import one_line
from oaipmh.settings import Alerts, Settings
from oaipmh.store import Store, accounts, properties, sources
from oaipmh.store.runs import Run

TIMEOUT = 15
#: WeCom's limit, which is the lowest of the three services'.
_MAX_TEXT_BYTES = 2048
_MAX_ANSWER_BYTES = 65_536
_MAX_REDIRECTS = 5
#: Finds the addresses in a contact, which is free text.
_ADDRESS = re.compile(r"\w[\w.+'-]{0,63}@[\w-]+(?:\.[\w-]+)+", re.ASCII)
_CHECK = Message("webhook.check", "check alerts.webhook")
_CHECK_SECRET = Message("webhook.check_secret", "check alerts.webhook and alerts.webhook_secret")

#: Holds the name of the source whose run raised the open alert, or an empty text.
_PROPERTY = "store_alert"
_lock = threading.RLock()
#: The same value, kept in memory while the store cannot be written.
_unsaved: WeakKeyDictionary[Store, str] = WeakKeyDictionary()


class NotDelivered(CodedError):
    """A webhook did not accept an alert. The message contains no secret."""


class Service(NamedTuple):
    name: str
    hosts: tuple[str, ...]
    #: A part of the URL's path. It also identifies a private deployment on another host.
    path: str


_SERVICES = {
    "wecom": Service("WeCom", ("qyapi.weixin.qq.com",), "/cgi-bin/webhook/send/"),
    "dingtalk": Service("DingTalk", ("oapi.dingtalk.com",), "/robot/send/"),
    "feishu": Service("Feishu", ("open.feishu.cn", "open.larksuite.com"), "/open-apis/bot/v2/hook/"),
}
_DINGTALK, _FEISHU = _SERVICES["dingtalk"], _SERVICES["feishu"]


def service_of(alerts: Alerts, url: str) -> Service | None:
    """Return the chat service that a URL belongs to, or None if the URL gets our own JSON."""
    if alerts.webhook_format != "auto":
        return _SERVICES.get(alerts.webhook_format)
    parts = urlsplit(url)
    for service in _SERVICES.values():
        if parts.hostname in service.hosts or service.path in f"{parts.path}/":
            return service
    return None


def post(alerts: Alerts, url: str, document: Mapping[str, Any]) -> str:
    """Send the document, or its `text` to a chat service. Return the answer, or raise `NotDelivered`."""
    service = service_of(alerts, url)
    secret = alerts.webhook_secret.get_secret_value() if alerts.webhook_secret else ""
    # An answer may quote the request, and the address is a secret: a key in its query, or the end of its path.
    redact = Redactor([secret, *urls_and_redaction.secrets_in(url), urlsplit(url).path.rstrip("/").rpartition("/")[2]])
    if service:
        url, document = _chat_request(service, url, _shorten(document["text"]), secret)
        # The last word of WeCom's and DingTalk's paths is no secret, and is common in their answers.
        redact = redact if service is _FEISHU else Redactor([secret, *urls_and_redaction.secrets_in(url)])
    status, body, proxy = _send_request(url, json.dumps(document, ensure_ascii=False).encode(errors="replace"))
    code, message = _parse_result(body, service)
    name = service.name if service else Message("webhook.name", "the webhook")
    answer = Message("webhook.answered", "{name} answered HTTP {status}", name=name, status=status)
    if code is not None:
        result = " ".join(redact(f"{code} ({message})").split())[:300]
        answer = Message("webhook.with_code", "{answer}, code {result}", answer=answer, result=result)
    elif service and status < 300:
        answer = Message("webhook.without_code", "{answer} without a result code", answer=answer)
    if status < 300 and (code == "0" or (code is None and service is None)):
        return answer
    if proxy and code is None:
        answer = Message("webhook.through_proxy", "{answer}, through {proxy}", answer=answer, proxy=proxy.name)
    raise NotDelivered(join_messages([answer, _CHECK_SECRET if service in (_DINGTALK, _FEISHU) else _CHECK]))


def _shorten(text: str) -> str:
    """Cut the middle out of a long text. Its last line says where to read the rest."""
    if len(text.encode(errors="replace")) <= _MAX_TEXT_BYTES:
        return text
    head, _, last_line = text.rpartition("\n")
    tail = f"…\n{last_line[:200]}"
    return head.encode(errors="replace")[: _MAX_TEXT_BYTES - len(tail.encode())].decode(errors="ignore") + tail


def _chat_request(service: Service, url: str, text: str, secret: str) -> tuple[str, dict[str, Any]]:
    """Return the URL and the body for a chat service, signed if the robot has a secret."""
    if service is _FEISHU:
        body: dict[str, Any] = {"msg_type": "text", "content": {"text": text}}
        if secret:
            seconds = str(int(time.time()))
            body |= {"timestamp": seconds, "sign": _signature(key=f"{seconds}\n{secret}", message="")}
        return url, body
    if service is _DINGTALK and secret:
        milliseconds = str(int(time.time() * 1000))
        signed = urlencode({"timestamp": milliseconds, "sign": _signature(secret, f"{milliseconds}\n{secret}")})
        parts = urlsplit(url)
        kept = [pair for pair in parts.query.split("&") if pair and not re.match("(timestamp|sign)=", pair)]
        url = parts._replace(query="&".join([*kept, signed])).geturl()
    return url, {"msgtype": "text", "text": {"content": text}}


def _signature(key: str, message: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), message.encode(), "sha256")).decode()


def _send_request(url: str, data: bytes) -> tuple[int, bytes, Proxy | None]:
    """Post the data, and return the status, body and proxy. Redirects other than 307 and 308 would drop the data."""
    proxy = None
    try:
        with new_session() as session:
            for _ in range(_MAX_REDIRECTS + 1):
                proxy = proxy_for(url)
                with session.post(
                    url,
                    data,
                    headers={"Content-Type": "application/json"},
                    proxies=proxies_argument(proxy),
                    timeout=TIMEOUT,
                    allow_redirects=False,
                    stream=True,
                ) as response:
                    if response.status_code not in (307, 308) or "Location" not in response.headers:
                        return response.status_code, response.raw.read(_MAX_ANSWER_BYTES, decode_content=True), proxy
                    url = urljoin(url, response.headers["Location"])
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        # The error's text would quote the address.
        cause = Message("webhook.unreachable", "the webhook could not be called ({error})", error=type(error).__name__)
        if proxy:
            cause = Message(
                "webhook.proxy_failed",
                "{cause} through {proxy}; {remedy}",
                cause=cause,
                proxy=proxy.name,
                remedy=proxy.remedy,
            )
        raise NotDelivered(join_messages([cause, _CHECK])) from None
    cause = Message("webhook.redirects", "the webhook redirects more than {limit} times", limit=_MAX_REDIRECTS)
    raise NotDelivered(join_messages([cause, _CHECK]))


def _parse_result(body: bytes, service: Service | None) -> tuple[str | None, str]:
    """Return the code and message in an answer. A chat service refuses with HTTP 200 and a code other than 0."""
    try:
        answer = json.loads(body)
    except (ValueError, RecursionError):
        return None, ""
    if not isinstance(answer, dict):
        return None, ""
    fields = [("errcode", "errmsg")]
    # An unknown address may be a relay to a chat service. Others give `code` an HTTP status, or 1, for success.
    if service or (isinstance(answer.get("code"), int) and answer["code"] >= 1000 and "msg" in answer):
        fields += [("code", "msg"), ("StatusCode", "StatusMessage")]
    for code, message in fields:
        if answer.get(code) is not None:
            return str(answer[code]), str(answer.get(message, ""))
    return None, ""


class Delivery(msgspec.Struct):
    channel: str
    delivered: bool
    #: What the channel answered, or why it could not be reached.
    answer: str


def owners_of(store: Store, name: str) -> list[str]:
    """Return the e-mail addresses of a source's contact and of its university's members."""
    with suppress(OaihubError), store.read() as connection:
        config = sources.require(connection, name).config
        members = [each for each in accounts.all_accounts(connection) if not each.is_admin]
        emails = [member.email for member in members if member.email and member.university == config.university]
        return [*_ADDRESS.findall(config.contact or ""), *emails]
    return []


def send(settings: Settings, run: Run, failing: bool, about_store: bool = False, owners: Sequence[str] = ()) -> bool:
    """Send an alert, and return whether any channel delivered it. A failed channel is added to the run's problems."""
    about = "the store" if about_store else run.source
    subject = f"{settings.repository.name}: {about} {'is failing' if failing else 'has recovered'}"
    lines = [f"The last harvest of {run.source} is {run.status}."]
    lines += [one_line(problem.message) for problem in run.problems if problem.kind == "error"]
    fields = {
        "event": "failing" if failing else "recovered",
        "about": "store" if about_store else "source",
        "source": run.source,
        "run": msgspec.to_builtins(run),
    }
    deliveries = _deliver(settings, subject, "\n".join([*lines, f"See `oaihub status {run.source}`."]), fields)
    deliveries += _tell_owners(settings, owners, subject, "\n".join(lines))
    for delivery in deliveries:
        if not delivery.delivered:
            run.report(
                "alert", Message("alert.not_delivered", "the alert was not delivered: {cause}", cause=delivery.answer)
            )
    return any(delivery.delivered for delivery in deliveries)


def _tell_owners(settings: Settings, owners: Sequence[str], subject: str, text: str) -> list[Delivery]:
    """Send the alert to those owners who do not get it as operators, if e-mail is set up."""
    alerts = settings.alerts
    operators = set(map(str.lower, alerts.email_to))
    recipients = list({owner.lower(): owner for owner in owners if owner.lower() not in operators}.values())
    if not recipients or not (alerts.email_to or alerts.email_from):
        return []
    text += f"\nYou get this as the source's contact, or as its university's member of {settings.repository.name}."
    return _deliver_mail(settings, recipients, subject, text)


def send_test(settings: Settings) -> list[Delivery]:
    """Send a test alert by every channel that is set."""
    fields: dict[str, object] = {"event": "test", "about": "alerts", "source": None, "run": None}
    text = "Alerts reach you here. Nothing is failing.\nSent by `oaihub test-alert`."
    return _deliver(settings, f"{settings.repository.name}: test alert", text, fields)


def _deliver(settings: Settings, subject: str, text: str, fields: dict[str, object]) -> list[Delivery]:
    alerts, deliveries = settings.alerts, []
    if alerts.webhook:
        try:
            answer = post(alerts, alerts.webhook.get_secret_value(), fields | {"text": f"{subject}\n{text}"})
            deliveries.append(Delivery("webhook", True, answer))
        except NotDelivered as error:
            deliveries.append(Delivery("webhook", False, error.message))
    if alerts.email_to:
        deliveries += _deliver_mail(settings, alerts.email_to, subject, text)
    return deliveries


def _deliver_mail(settings: Settings, to: Sequence[str], subject: str, text: str) -> list[Delivery]:
    """Send the e-mail. The server may accept it for some recipients and refuse it for others."""
    try:
        refused = _send_mail(settings, to, subject, text)
    except (OSError, UnicodeError) as error:
        answer = Message(
            "alert.mail_failed", "the e-mail could not be sent ({error}); check alerts.smtp_host", error=error
        )
        return [Delivery("e-mail", False, answer)]
    accepted = ", ".join(recipient for recipient in to if recipient not in refused)
    deliveries = [Delivery("e-mail", True, f"the mail server accepted it for {accepted}")]
    for recipient, (code, reason) in refused.items():
        answer = Message(
            "alert.recipient_refused",
            "the mail server refused {recipient} ({reply}); check alerts.email_to",
            recipient=recipient,
            reply=f"{code} {reason.decode(errors='replace')}",
        )
        if recipient not in settings.alerts.email_to:
            answer = Message(
                "alert.owner_refused",
                "the mail server refused {recipient} ({reply}); check the source's contact and the accounts",
                recipient=recipient,
                reply=answer.values["reply"],
            )
        deliveries.append(Delivery("e-mail", False, answer))
    return deliveries


def _send_mail(settings: Settings, to: Sequence[str], subject: str, text: str) -> dict[str, tuple[int, bytes]]:
    """Send the e-mail, and return the recipients that the server refused."""
    alerts = settings.alerts
    sender = alerts.email_from or settings.repository.admin_email or alerts.email_to[0]
    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(to)
    message["Subject"] = " ".join(subject.split())
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=sender.partition("@")[2])
    message.set_content(text, cte="quoted-printable")
    context = disable_strict_x509(ssl.create_default_context())
    with (
        smtplib.SMTP_SSL(alerts.smtp_host, alerts.smtp_port, timeout=TIMEOUT, context=context)
        if alerts.smtp_security == "tls"
        else smtplib.SMTP(alerts.smtp_host, alerts.smtp_port, timeout=TIMEOUT)
    ) as server:
        if alerts.smtp_security == "starttls":
            server.starttls(context=context)
        if alerts.smtp_username and alerts.smtp_password:
            server.login(alerts.smtp_username, alerts.smtp_password.get_secret_value())
        return server.send_message(message)


def report_failure(store: Store, run: Run) -> None:
    with _lock:
        if not _alerted_source(store) and send(store.settings, run, failing=True, about_store=True):
            _unsaved[store] = run.source
        save(store)


def report_recovery(store: Store, run: Run) -> None:
    """Send the recovery alert if the interrupted source has run again, or is no longer scheduled.

    Another source's run proves little: a disk that is nearly full still has room for a small one.
    """
    with _lock:
        name = _alerted_source(store)
        is_over = name and (name == run.source or not _is_scheduled(store, name))
        if is_over and send(store.settings, run, failing=False, about_store=True):
            _unsaved[store] = ""
        save(store)


def save(store: Store) -> None:
    """Store the open alert, so that any process can send the recovery. Does nothing while an alert is being sent."""
    if _lock.acquire(blocking=False):
        try:
            if store in _unsaved:
                with suppress(OaihubError):
                    with store.write() as writer:
                        properties.put(writer.connection, _PROPERTY, _unsaved[store])
                    del _unsaved[store]
        finally:
            _lock.release()


def _alerted_source(store: Store) -> str | None:
    if store not in _unsaved:
        with suppress(OaihubError), store.read() as connection:
            return properties.get(connection, _PROPERTY)
    return _unsaved.get(store)


def _is_scheduled(store: Store, name: str) -> bool:
    with suppress(OaihubError), store.read() as connection:
        source = sources.find(connection, name)
        return source is not None and not source.removed and not source.config.paused
    return True
