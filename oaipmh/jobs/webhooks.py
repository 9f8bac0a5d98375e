"""Posts an alert to a webhook, in the form that its service takes, and reads the answer."""

import base64
import hmac
import json
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit

import urllib3

from harvester import address
from harvester.http_session import Proxy, new_session, proxy_for, through
from harvester.redaction import Redactor
from oaipmh.settings import Alerts

TIMEOUT = 15
#: WeCom's limit, which is the lowest of the three services'.
_MAX_TEXT_BYTES = 2048
_MAX_ANSWER_BYTES = 65_536
_MAX_REDIRECTS = 5
_CHECK = "check alerts.webhook"


class NotDelivered(Exception):
    """The message says why, and holds no secret."""


@dataclass(frozen=True)
class Service:
    name: str
    hosts: tuple[str, ...]
    #: What a private deployment on another host has in its path too.
    path: str


_SERVICES = {
    "wecom": Service("WeCom", ("qyapi.weixin.qq.com",), "/cgi-bin/webhook/send/"),
    "dingtalk": Service("DingTalk", ("oapi.dingtalk.com",), "/robot/send/"),
    "feishu": Service("Feishu", ("open.feishu.cn", "open.larksuite.com"), "/open-apis/bot/v2/hook/"),
}
_WECOM, _DINGTALK, _FEISHU = _SERVICES.values()


def service_of(alerts: Alerts, url: str) -> Service | None:
    """None for an address that takes our own JSON."""
    if alerts.webhook_format != "auto":
        return _SERVICES.get(alerts.webhook_format)
    parts = urlsplit(url)
    matches = (each for each in _SERVICES.values() if parts.hostname in each.hosts or each.path in f"{parts.path}/")
    return next(matches, None)


def post(alerts: Alerts, url: str, document: Mapping[str, Any]) -> str:
    """Send the document, or its `text` to a chat service. Gives what the webhook answered. Raises `NotDelivered`."""
    service = service_of(alerts, url)
    secret = alerts.webhook_secret.get_secret_value() if alerts.webhook_secret else ""
    # An answer may quote the request, and the address is a secret: a key in its query, or the end of its path.
    redact = Redactor([secret, *address.secrets_in(url), urlsplit(url).path.rstrip("/").rpartition("/")[2]])
    if service:
        url, document = _chat_request(service, url, _shortened(document["text"]), secret)
        # The last word of WeCom's and DingTalk's paths is no secret, and is common in their answers.
        redact = redact if service is _FEISHU else Redactor([secret, *address.secrets_in(url)])
    status, body, proxy = _exchange(url, json.dumps(document, ensure_ascii=False).encode(errors="replace"))
    code, message = _result_in(body, service)
    answer = f"{service.name if service else 'the webhook'} answered HTTP {status}"
    if code is not None:
        answer += f", code {' '.join(redact(f'{code} ({message})').split())[:300]}"
    elif service and status < 300:
        answer += " without a result code"
    if status < 300 and (code == "0" or (code is None and service is None)):
        return answer
    route = f", through {proxy}" if proxy and code is None else ""
    signing = " and alerts.webhook_secret" if service in (_DINGTALK, _FEISHU) else ""
    raise NotDelivered(f"{answer}{route}; {_CHECK}{signing}")


def _shortened(text: str) -> str:
    """Cut the middle out of a long text. Its last line says where to read the rest."""
    if len(text.encode(errors="replace")) <= _MAX_TEXT_BYTES:
        return text
    head, _, last_line = text.rpartition("\n")
    tail = f"…\n{last_line[:200]}"
    return head.encode(errors="replace")[: _MAX_TEXT_BYTES - len(tail.encode())].decode(errors="ignore") + tail


def _chat_request(service: Service, url: str, text: str, secret: str) -> tuple[str, dict[str, Any]]:
    """The address and the body, signed if the robot has a secret."""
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


def _exchange(url: str, data: bytes) -> tuple[int, bytes, Proxy | None]:
    """The last answer's status and body. Only 307 and 308 are followed: other redirects would drop the alert."""
    proxy = None
    try:
        with new_session() as session:
            for _ in range(_MAX_REDIRECTS + 1):
                proxy = proxy_for(url)
                with session.post(
                    url,
                    data,
                    headers={"Content-Type": "application/json"},
                    proxies=through(proxy),
                    timeout=TIMEOUT,
                    allow_redirects=False,
                    stream=True,
                ) as response:
                    if response.status_code not in (307, 308) or "Location" not in response.headers:
                        return response.status_code, response.raw.read(_MAX_ANSWER_BYTES, decode_content=True), proxy
                    url = urljoin(url, response.headers["Location"])
    except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
        # The error's text would quote the address.
        route = f" through {proxy}; {proxy.remedy}" if proxy else ""
        raise NotDelivered(f"the webhook could not be called ({type(error).__name__}){route}; {_CHECK}") from None
    raise NotDelivered(f"the webhook redirects more than {_MAX_REDIRECTS} times; {_CHECK}")


def _result_in(body: bytes, service: Service | None) -> tuple[str | None, str]:
    """The code and message in an answer. The chat services refuse under HTTP 200, with a code other than 0."""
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
