"""The HTTP session with one repository: its credentials, its redirects, and errors that show no secret."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from urllib.parse import quote, urlencode, urlsplit

import requests
from requests.auth import HTTPBasicAuth

from harvester import address
from harvester.adapter import LimitedAdapter
from harvester.errors import AccessRefused, HarvestError, LimitExceeded, ProtocolError, Stopped
from harvester.options import Access, Options
from harvester.redaction import Redactor
from harvester.turns import HostLock
from oaihub_messages import Message


@dataclass(frozen=True)
class Reply:
    """The parts of a response that we use. A `requests.Response` would keep its connection open while it lives."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class _Session(requests.Session):
    """Follows redirects as requests does, with our checks before each one."""

    def __init__(self, private_headers: Mapping[str, str]) -> None:
        super().__init__()
        self._private_headers = private_headers
        #: The address of the first request, as requests spells it. Only its host gets the private headers.
        self.origin = ""
        # Otherwise a password in ~/.netrc replaces ours, and its `default` entry goes to every host.
        self.trust_env = False

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """Check a redirect before it is followed, and keep all private headers from other hosts."""
        target = str(prepared_request.url)
        address.base_url(target)  # Raises ValueError unless it is an http or https address.
        if address.is_private(target) and not address.is_private(response.url):
            raise AccessRefused(
                "redirect.private",
                "a public address redirects to the private address {host}, which is not followed; tell the "
                "repository's owner",
                host=address.host_and_port(target),
            )
        headers = prepared_request.headers
        if not self.should_strip_auth(self.origin, target):  # type: ignore[no-untyped-call]
            headers.update(self._private_headers)
            return
        for name in self._private_headers:
            headers.pop(name, None)
        prepared_request.prepare_headers({**headers, **self.headers})


class Transport:
    def __init__(self, url: str, options: Options, access: Access, stop: threading.Event, host_lock: HostLock):
        self.url = url
        #: Where redirects led, if to another base URL.
        self.moved_to: str | None = None
        user, password = requests.utils.get_auth_from_url(url)
        user, password = access.username or user, access.password or password
        self._private_headers = {**access.headers, **_basic_authentication(user, password)}
        values = [form for value in self._private_headers.values() for form in (value, *value.split()[1:])]
        secrets = [password, *values, *address.secrets_in(url), *address.secrets_in(access.proxy or "")]
        self.redact = Redactor([*secrets, *access.secrets])

        self._adapter = LimitedAdapter(options, access, stop, host_lock)
        self._session = _Session(self._private_headers)
        self._session.max_redirects = options.max_redirects
        self._session.mount("http://", self._adapter)
        self._session.mount("https://", self._adapter)
        contact = f" (mailto:{options.contact})" if options.contact else ""
        self._session.headers["User-Agent"] = f"oaihub/{version('oaihub')}{contact}"
        self._session.headers["Accept-Encoding"] = "gzip, deflate"
        if options.contact:
            self._session.headers["From"] = options.contact

    def close(self) -> None:
        self._session.close()

    def pause(self, seconds: float) -> None:
        self._adapter.pause(seconds)

    def describe(self, error: HarvestError) -> Message:
        """Return the error's message without secrets. It names any proxy, since the proxy may have sent the reply."""
        message, proxy = error.message, self._adapter.proxy
        if proxy and "proxy.name" not in message.codes and not isinstance(error, ProtocolError | Stopped):
            message = Message(
                "proxy.was_used", "{cause}. The request went through {proxy}", cause=message, proxy=proxy.name
            )
        return self.redact.in_message(message)

    def get(self, arguments: Mapping[str, str]) -> Reply:
        parts = urlsplit(self.url)
        query = "&".join(filter(None, [parts.query, urlencode(arguments, quote_via=quote)]))
        url = parts._replace(netloc=parts.netloc.rpartition("@")[2], query=query).geturl()
        try:
            request = self._session.prepare_request(requests.Request("GET", url, self._private_headers))
        except ValueError as error:
            raise self._adapter.convert_error(error, url, None) from None
        self._session.origin = str(request.url)
        try:
            reply = self._session.send(request)
        except requests.TooManyRedirects:
            raise LimitExceeded(
                "redirect.too_many",
                "more than {limit} redirects in a row (max_redirects); check the address in a browser",
                limit=self._session.max_redirects,
            ) from None
        except ValueError:
            raise AccessRefused(
                "redirect.invalid", "the repository redirects to something other than an http or https address"
            ) from None
        if reply.history and "verb=" in reply.url:
            moved = address.public_url(address.base_url(reply.url))
            first = address.public_url(address.base_url(self._session.origin))
            self.moved_to = self.redact(moved) if moved != first else None
        return Reply(reply.status_code, reply.headers, reply.content)


def _basic_authentication(user: str, password: str) -> Mapping[str, str]:
    """Return the Authorization header. It is built here so that it can be redacted if a server echoes it."""
    request = requests.PreparedRequest()
    request.prepare_headers({})
    # As bytes, since requests would encode a text as Latin-1.
    return HTTPBasicAuth(user.encode(), password.encode())(request).headers if user else {}
