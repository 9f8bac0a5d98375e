"""Posts an alert to a webhook, in the form that its service takes, and reads the answer."""

import base64
import hmac
import json
import re
import time
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlencode, urljoin, urlsplit

import urllib3

from harvester import urls
from harvester.connections import Proxy, new_session, proxies_argument, proxy_for
from harvester.urls import Redactor
from oaihub_messages import CodedError, Message, join_messages
from oaipmh.settings import Alerts

TIMEOUT = 15
#: WeCom's limit, which is the lowest of the three services'.
_MAX_TEXT_BYTES = 2048
_MAX_ANSWER_BYTES = 65_536
_MAX_REDIRECTS = 5
_CHECK = Message("webhook.check", "check alerts.webhook")
_CHECK_SECRET = Message("webhook.check_secret", "check alerts.webhook and alerts.webhook_secret")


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
    redact = Redactor([secret, *urls.secrets_in(url), urlsplit(url).path.rstrip("/").rpartition("/")[2]])
    if service:
        url, document = _chat_request(service, url, _shorten(document["text"]), secret)
        # The last word of WeCom's and DingTalk's paths is no secret, and is common in their answers.
        redact = redact if service is _FEISHU else Redactor([secret, *urls.secrets_in(url)])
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
